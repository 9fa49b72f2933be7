"""One F-curve's values at any frames, and the repair of quaternion keys."""

import math
from functools import lru_cache
from typing import Any, NamedTuple, cast

import bpy
import numpy as np

from ...core.arrays import Array, dot, norm
from ...core.clip.splicing import BEZIER, CONSTANT, LINEAR, Bezier
from ..blender.actions import SAME_FRAME
from ..blender.curves import bezier_of, get, kinds_of, put

_SPARSE = 0.6  # keys a frame
_UNEVEN = 0.1  # quaternion keys whose lengths differ by this share bend the frames between them
_NEGATED = -0.55  # neighbouring quaternion keys this opposed are a sign flip, not a long turn


class Keyed(NamedTuple):
    """What the writer needs to know of a source's curve."""

    frames: Array
    stepped: bool
    varies: bool
    sparse: bool
    group: str
    modified: bool  # whether modifiers do more than repeat the curve


def sampled(
    curve: bpy.types.FCurve, points: Array, frames: Array, whole: bool = False
) -> tuple[Array, Keyed]:
    """Return the curve's values at `frames`, and how it is keyed.

    Blender's slow evaluation is skipped where the keys tell all. The values of a property that
    holds `whole` numbers are truncated, as Blender shows them.
    """
    keys, values = points[:, 0], points[:, 1]
    # Bytes compare in one call, where arrays take several.
    kinds, modifiers, group = kinds_of(curve).tobytes()[:-1], curve.modifiers[:], curve.group
    modified = whole or any(not each.mute and each.type != "CYCLES" for each in modifiers)
    stepped, name = bool(kinds) and kinds.count(CONSTANT) == len(kinds), group.name if group else ""
    on_frames, covers, sparse = _timing(keys.tobytes(), keys.dtype, frames.tobytes())
    if not modified and _is_still(curve, values, kinds if not on_frames else b""):
        return np.full(len(frames), values[0]), Keyed(keys, stepped, False, sparse, name, False)
    if not modified and on_frames:
        result = values[on_frames]
    elif not modified and covers and kinds and kinds.count(LINEAR) == len(kinds):
        result = np.interp(frames, keys, values)
    else:
        result = np.array([*map(curve.evaluate, frames.tolist())])
    result = np.trunc(result) if whole else result
    varies = bool(np.count_nonzero(result != result[0]))
    if modified and varies:
        keys = frames
    elif varies and modifiers and (turns := _turns_to_cover(curve, keys, frames)):
        keys = np.unique(np.add.outer(np.array(turns) * np.ptp(keys), keys))
    if modified or modifiers:
        sparse = _timing(keys.tobytes(), keys.dtype, frames.tobytes())[2]
    return result, Keyed(keys, stepped, varies, sparse, name, modified)


@lru_cache(maxsize=8)  # most curves of an action have their keys on the same frames
def _timing(times: bytes, kind: Any, at: bytes) -> tuple[slice | None, bool, bool]:
    """Compare the key `times` with the frames `at`, both given as bytes for the cache.

    Return the slice of keys on those frames (None unless each frame has one), whether the keys span
    the frames, and whether they are sparse.
    """
    keys, frames = np.frombuffer(times, kind), np.frombuffer(at)
    first = int(keys.searchsorted(frames[0] - SAME_FRAME))
    own = slice(first, first + len(frames))
    is_on = own.stop <= len(keys) and (np.abs(keys[own] - frames) < SAME_FRAME).all()
    covers = len(keys) and keys[0] - SAME_FRAME <= frames[0] and frames[-1] <= keys[-1] + SAME_FRAME
    inside = keys.searchsorted(frames[-1], "right") - keys.searchsorted(frames[0])
    return own if is_on else None, bool(covers), bool(inside <= max(2, _SPARSE * len(frames)))


def _is_still(curve: bpy.types.FCurve, values: Array, kinds: bytes) -> bool:
    """Return whether the curve holds one value, in its keys and in any Bézier handles."""
    shown = values.tobytes()
    if not shown or shown != shown[:4] * len(values):
        return False
    sides = ("handle_left", "handle_right") if BEZIER in kinds else ()
    return all(get(curve, side, 2)[:, 1].tobytes() == shown for side in sides)


def repeat_mode(curve: bpy.types.FCurve) -> str:
    """Return the mode in which a Cycles modifier repeats the curve for ever, or ""."""
    for each in cast(Any, curve.modifiers):
        endless = each.type == "CYCLES" and not (each.cycles_before or each.cycles_after)
        if endless and not (each.mute or each.use_restricted_range) and each.mode_after != "NONE":
            return each.mode_after
    return ""


def _turns_to_cover(curve: bpy.types.FCurve, keys: Array, frames: Array) -> range:
    """Return which repeats of a cyclic curve the frames fall in, if they go beyond its keys."""
    if keys[0] - SAME_FRAME <= frames.min() and frames.max() <= keys[-1] + SAME_FRAME:
        return range(0)
    if not repeat_mode(curve).startswith("REPEAT") or keys[-1] <= keys[0]:
        return range(0)
    first, last = (np.array([frames.min(), frames.max()]) - keys[0]) / np.ptp(keys)
    return range(math.floor(first), math.ceil(last))


def bezier_over(curve: bpy.types.FCurve, frames: Array) -> Bezier:
    """Return the curve with its keys repeated over `frames`, if it cycles without a jump."""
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


def quaternion_repair(points: list[Array]) -> Array | None:
    """Return factors (keys,) that give quaternion keys unit length and like signs, or None.

    `points` has the keys of the four curves. None means that they need no repair, or lie on
    different frames.
    """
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
