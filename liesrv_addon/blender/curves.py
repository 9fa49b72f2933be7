"""Single F-curves in bulk: their keys as arrays, and their values at any frames."""

import math
import zlib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, cast

import bpy
import numpy as np

from ...core.arrays import Array, dot, norm
from ...core.clip.splicing import BEZIER, CONSTANT, LINEAR, Bezier
from .settings import settings_of

FREE, ALIGNED = 0, 3  # Blender's own numbers for these handle types
_ENUM = np.uint8  # as Blender stores them, which it copies five times as fast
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


def kinds_of(curve: bpy.types.FCurve) -> Array:
    """(keys,): the interpolation of each."""
    return get(curve, "interpolation", kind=_ENUM)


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
        delay = np.array([frames, 0.0])
        handles = self.handles and (self.handles[0] + delay, self.handles[1] + delay)
        return Keys(self.points + delay, self.interpolation, handles, self.handle_type, self.error)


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
    put(curve, "interpolation", np.full(count, keys.interpolation, _ENUM), _ENUM)
    for side, handles in zip(("handle_left", "handle_right"), keys.handles or (), strict=False):
        put(curve, f"{side}_type", np.full(count, keys.handle_type), _ENUM)
        put(curve, side, handles)
    curve.update()


def bezier_of(curve: bpy.types.FCurve) -> Bezier:
    points = np.stack(
        [get(curve, name, 2) for name in ("handle_left", "co", "handle_right")], axis=1
    )
    return Bezier(points.astype(float), kinds_of(curve))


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
    # Bytes compare in one call, where arrays take several.
    kinds, modifiers = kinds_of(curve).tobytes()[:-1], curve.modifiers[:]
    modified = whole or any(not each.mute and each.type != "CYCLES" for each in modifiers)
    if not modified and (own := _keys_on(keys, frames)):
        result = values[own]
    elif not modified and _is_polyline(curve, points, kinds, frames):
        result = np.interp(frames, keys, values)
    else:
        result = np.array([curve.evaluate(frame) for frame in frames.tolist()])
    result = np.trunc(result) if whole else result
    varies = bool(np.count_nonzero(result != result[0]))
    if modified and varies:
        keys = frames
    elif varies and modifiers and (turns := _turns_to_cover(curve, keys, frames)):
        keys = np.unique(np.add.outer(np.array(turns) * np.ptp(keys), keys))
    inside = keys.searchsorted(frames[-1], "right") - keys.searchsorted(frames[0])
    sparse = bool(inside <= max(2, _SPARSE * len(frames)))
    stepped, group = bool(kinds) and kinds.count(CONSTANT) == len(kinds), curve.group
    return result, Keyed(keys, stepped, varies, sparse, group.name if group else "", modified)


def _keys_on(keys: Array, frames: Array) -> slice | None:
    """The keys that lie on `frames`, if each has one and there are none between."""
    first = int(keys.searchsorted(frames[0] - 1e-3))
    own = slice(first, first + len(frames))
    if own.stop > len(keys) or np.count_nonzero(np.abs(keys[own] - frames) >= 1e-3):
        return None
    return own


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


def _is_polyline(curve: bpy.types.FCurve, points: Array, kinds: bytes, frames: Array) -> bool:
    if not len(curve.keyframe_points):
        return False
    inside = points[0, 0] - 1e-3 <= frames[0] and frames[-1] <= points[-1, 0] + 1e-3
    if inside and kinds.count(LINEAR) == len(kinds):
        return True
    handles = (get(curve, side, 2) for side in ("handle_left", "handle_right"))
    return not any(np.count_nonzero(own[:, 1] != points[0, 1]) for own in chain([points], handles))


def quaternion_repair(points: list[Array]) -> Array | None:
    """Factors (keys,) that give four curves' keys unit length and like signs, if they need it."""
    if len({own[:, 0].tobytes() for own in points}) > 1:
        return None
    wxyz = np.array([own[:, 1] for own in points]).T
    lengths = np.maximum(norm(wxyz), 1e-9)
    flips = dot(wxyz[1:], wxyz[:-1]) < _NEGATED * lengths[1:] * lengths[:-1]
    # A finished cycle was approved as Blender shows it, whatever the lengths of its keys.
    finished = np.abs(wxyz[0] - wxyz[-1]).max() < 1e-4
    if not flips.any() and (finished or lengths.min() > (1 - _UNEVEN) * lengths.max()):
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
        kinds = kinds_of(curve).astype(np.int32)  # as in the checksums that files hold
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
