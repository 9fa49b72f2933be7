"""Single F-curves in bulk: their keys as arrays, and their values at any frames."""

import math
import zlib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, cast

import bpy
import numpy as np

from ...core.arrays import Array, dot, norm
from ...core.clip.splicing import BEZIER, CONSTANT, LINEAR, Bezier
from .settings import settings_of

FREE, ALIGNED = 0, 3  # Blender's own numbers for these handle types
_SPARSE = 0.6  # keys a frame
_UNEVEN = 0.1  # of their length, from which quaternion keys bend the frames between them
_NEGATED = -0.55  # neighbouring quaternion keys this opposed are a sign flip, not a long turn


def get(curve: bpy.types.FCurve, name: str, width: int = 1, kind: type = np.float32) -> Array:
    points = curve.keyframe_points
    values: Array = np.empty(len(points) * width, kind)
    points.foreach_get(name, values)
    return values.reshape(-1, width) if width > 1 else values


def put(curve: bpy.types.FCurve, name: str, values: Array, kind: type = np.float32) -> None:
    curve.keyframe_points.foreach_set(name, np.ascontiguousarray(values, kind).ravel())


def is_muted(curve: bpy.types.FCurve) -> bool:
    return curve.mute or bool(curve.group and getattr(curve.group, "mute", False))


@dataclass(frozen=True)
class Keyed:
    """What the writer needs to know of a source's curve."""

    frames: Array
    stepped: bool
    varies: bool
    sparse: bool
    group: str
    modified: bool  # by modifiers that do more than repeat it


@dataclass(frozen=True)
class Keys:
    """A curve ready to be written."""

    points: Array  # (keys, 2)
    interpolation: Array | int = LINEAR
    handles: tuple[Array, Array] | None = None
    handle_type: int = ALIGNED
    error: float = 0.0  # how far it is from the samples that it stands for, in tolerances

    def later(self, frames: float) -> "Keys":
        if not frames:
            return self
        delay = np.array([frames, 0])
        handles = self.handles and (self.handles[0] + delay, self.handles[1] + delay)
        return replace(self, points=self.points + delay, handles=handles)


def joined(pieces: list[Keys]) -> Keys:
    """One after another, each from frame 0; where two meet, they share a key."""
    points, kinds, start = [], [], 0.0
    for piece in pieces:
        moved = piece.later(start)
        left, right = moved.handles or (moved.points, moved.points)
        points.append(np.stack([left, moved.points, right], axis=1).astype(float))
        kinds.append(np.broadcast_to(piece.interpolation, len(piece.points)))
        if len(points) > 1:
            points[-1][0, 0] = points[-2][-1, 0]
            points[-2], kinds[-2] = points[-2][:-1], kinds[-2][:-1]
        start = moved.points[-1, 0]
    whole = keys_of(Bezier(np.concatenate(points), np.concatenate(kinds)))
    return replace(whole, error=max(piece.error for piece in pieces))


def fill(curve: bpy.types.FCurve, keys: Keys) -> None:
    count = len(keys.points)
    curve.keyframe_points.add(count)
    put(curve, "co", keys.points)
    put(curve, "interpolation", np.full(count, keys.interpolation, np.int32), np.int32)
    for side, handles in zip(("handle_left", "handle_right"), keys.handles or (), strict=False):
        put(curve, f"{side}_type", np.full(count, keys.handle_type), np.int32)
        put(curve, side, handles)
    curve.update()


def bezier_of(curve: bpy.types.FCurve) -> Bezier:
    points = np.stack(
        [get(curve, name, 2) for name in ("handle_left", "co", "handle_right")], axis=1
    )
    return Bezier(points.astype(float), get(curve, "interpolation", kind=np.int32))


def keys_of(curve: Bezier) -> Keys:
    left, points, right = np.swapaxes(curve.points, 0, 1)
    # Free handles keep their shape when a Cycles modifier is added; automatic ones would move.
    return Keys(points, curve.kinds, (left, right), FREE)


def points_of(curve: bpy.types.FCurve) -> Array:
    """(keys, 2): frame and value of each key, or of each sample of a baked curve."""
    if len(curve.keyframe_points) or not len(curve.sampled_points):
        return get(curve, "co", 2)
    return np.array([point.co for point in curve.sampled_points], np.float32)


def sampled(
    curve: bpy.types.FCurve, points: Array, frames: Array, whole: bool = False
) -> tuple[Array, Keyed]:
    """The curve's values at `frames`, avoiding Blender's slow evaluation where keys tell all.

    A property that holds `whole` numbers shows them so, whatever lies between its keys.
    """
    if len(points) <= 2 and not whole and (still := _still(curve, frames)):
        return still
    keys, values = points.T
    first = int(np.searchsorted(keys, frames[0] - 1e-3))
    on_keys = (
        len(keys) >= first + len(frames)
        and np.abs(keys[first : first + len(frames)] - frames).max() < 1e-3
    )
    modified = whole or any(not m.mute and m.type != "CYCLES" for m in curve.modifiers)
    stepped = (
        len(curve.keyframe_points) > 1 and curve.keyframe_points[0].interpolation == "CONSTANT"
    )
    stepped = stepped and bool((get(curve, "interpolation", kind=np.int32)[:-1] == CONSTANT).all())
    if on_keys and not modified:
        result = values[first : first + len(frames)]
    elif not modified and _is_polyline(curve, points, frames):
        result = np.interp(frames, keys, values)
    else:
        result = np.array([curve.evaluate(frame) for frame in frames.tolist()])
    result = np.trunc(result) if whole else result
    group = curve.group.name if curve.group else ""
    varies = bool(result.max() > result.min())
    if modified and varies:
        keys = frames
    elif varies and (turns := _turns_to_cover(curve, keys, frames)):
        keys = np.unique(np.add.outer(np.array(turns) * np.ptp(keys), keys))
    inside = np.searchsorted(keys, frames[-1], "right") - np.searchsorted(keys, frames[0])
    sparse = bool(inside <= max(2, _SPARSE * len(frames)))
    return result, Keyed(keys, stepped, varies, sparse, group, modified)


def _still(curve: bpy.types.FCurve, frames: Array) -> tuple[Array, Keyed] | None:
    """Most curves of an imported rig hold one value, and need no array work to tell."""
    keys = curve.keyframe_points[:]
    values = {point[1] for key in keys for point in (key.co, key.handle_left, key.handle_right)}
    if len(values) != 1 or len(curve.modifiers):
        return None
    stepped, group = len(keys) > 1 and keys[0].interpolation == "CONSTANT", curve.group
    times = np.array([key.co[0] for key in keys], np.float32)
    keyed = Keyed(times, stepped, False, True, group.name if group else "", False)
    return np.full(len(frames), values.pop()), keyed


def repeat_mode(curve: bpy.types.FCurve) -> str:
    """How a Cycles modifier repeats the curve for ever, if one does."""
    for each in cast(Any, curve.modifiers):
        endless = each.type == "CYCLES" and not (each.cycles_before or each.cycles_after)
        if endless and not (each.mute or each.use_restricted_range) and each.mode_after != "NONE":
            return each.mode_after
    return ""


def _turns_to_cover(curve: bpy.types.FCurve, keys: Array, frames: Array) -> range:
    """Which repeats of a cyclic curve the frames fall in, if they go beyond its keys."""
    if keys[0] - 1e-3 <= frames.min() and frames.max() <= keys[-1] + 1e-3:
        return range(0)
    if not repeat_mode(curve).startswith("REPEAT") or keys[-1] <= keys[0]:
        return range(0)
    first, last = (np.array([frames.min(), frames.max()]) - keys[0]) / np.ptp(keys)
    return range(math.floor(first), math.ceil(last))


def bezier_over(curve: bpy.types.FCurve, frames: Array) -> Bezier:
    """With its keys repeated as far as `frames`, if a modifier does that without a jump."""
    own = bezier_of(curve)
    period = own.points[-1, 1] - own.points[0, 1]
    turns = _turns_to_cover(curve, own.frames, frames)
    if not turns or (abs(period[1]) > 1e-6 and repeat_mode(curve) != "REPEAT_OFFSET"):
        return own
    own.points[0, 0] = own.points[-1, 0] - period
    points = [own.points[:-1] + turn * period for turn in turns]
    last = own.points[:1] + turns.stop * period
    kinds = np.append(np.tile(own.kinds[:-1], len(turns)), own.kinds[0])
    return Bezier(np.concatenate([*points, last]), kinds)


def _is_polyline(curve: bpy.types.FCurve, points: Array, frames: Array) -> bool:
    if not len(curve.keyframe_points):
        return False
    if (points[:, 1] == points[0, 1]).all():
        handles = (get(curve, side, 2)[:, 1] for side in ("handle_left", "handle_right"))
        if all((each == points[0, 1]).all() for each in handles):
            return True
    inside = points[0, 0] - 1e-3 <= frames[0] and frames[-1] <= points[-1, 0] + 1e-3
    return inside and bool((get(curve, "interpolation", kind=np.int32)[:-1] == LINEAR).all())


def quaternion_repair(points: list[Array]) -> Array | None:
    """Factors (keys,) that give four curves' keys unit length and like signs, if they need it."""
    if any(len(own) != len(points[0]) or (own[:, 0] != points[0][:, 0]).any() for own in points):
        return None
    wxyz = np.stack([own[:, 1] for own in points], axis=1)
    lengths = np.maximum(norm(wxyz), 1e-9)
    flips = dot(wxyz[1:], wxyz[:-1]) < _NEGATED * lengths[1:] * lengths[:-1]
    # A finished cycle was approved as Blender shows it, whatever the lengths of its keys.
    finished = np.allclose(wxyz[0], wxyz[-1], atol=1e-4)
    if not flips.any() and (finished or np.ptp(lengths) < _UNEVEN * lengths.max()):
        return None
    return np.cumprod(np.concatenate([[1], np.where(flips, -1, 1)])) / lengths


def scale_keys(curve: bpy.types.FCurve, factors: Array) -> None:
    for name in ("co", "handle_left", "handle_right"):
        put(curve, name, get(curve, name, 2) * np.stack([np.ones_like(factors), factors], axis=1))
    curve.update()


def fingerprint(curves: Iterable[bpy.types.FCurve]) -> int:
    """Changes with anything about the curves that changes how they play."""
    crc = 0
    for curve in curves:
        kinds = get(curve, "interpolation", kind=np.int32)
        settings = curve.data_path, curve.array_index, is_muted(curve), curve.extrapolation
        crc = zlib.crc32(repr((settings, [*map(settings_of, curve.modifiers)])).encode(), crc)
        parts = [points_of(curve), kinds]
        if kinds.max(initial=0) >= BEZIER:
            parts += [get(curve, side, 2) for side in ("handle_left", "handle_right")]
        if kinds.max(initial=0) > BEZIER:
            parts += [get(curve, name) for name in ("back", "amplitude", "period")]
            parts.append(get(curve, "easing", kind=np.int32))
        for own in parts:
            crc = zlib.crc32(own.data, crc)
    return crc
