"""Reading and writing all the keys of an F-curve at once, as arrays."""

from dataclasses import dataclass, replace
from functools import lru_cache

import bpy
import numpy as np

from ...core.arrays import Array
from ...core.clip.splicing import LINEAR, Bezier

FREE, ALIGNED = 0, 3  # Blender's own numbers for these handle types
_ENUM = np.uint8  # Blender's own type for key enums, which it copies five times as fast


def get(curve: bpy.types.FCurve, name: str, width: int = 1, kind: type = np.float32) -> Array:
    points = curve.keyframe_points
    values: Array = np.empty(len(points) * width, kind)
    points.foreach_get(name, values)
    return values.reshape(-1, width) if width > 1 else values


def put(curve: bpy.types.FCurve, name: str, values: Array, kind: type = np.float32) -> None:
    curve.keyframe_points.foreach_set(name, np.ascontiguousarray(values, kind).ravel())


def kinds_of(curve: bpy.types.FCurve) -> Array:
    """Return the interpolation (keys,) of each key, as Blender's enum numbers."""
    return get(curve, "interpolation", kind=_ENUM)


@dataclass(frozen=True)
class Keys:
    """A curve ready to be written."""

    points: Array  # (keys, 2)
    interpolation: Array | int = LINEAR
    handles: tuple[Array, Array] | None = None
    handle_type: int = ALIGNED
    error: float = 0.0  # its distance from the samples that it was fitted to, in tolerances

    def later(self, frames: float) -> "Keys":
        if not frames:
            return self
        delay = np.array([frames, 0.0])
        handles = self.handles and (self.handles[0] + delay, self.handles[1] + delay)
        return Keys(self.points + delay, self.interpolation, handles, self.handle_type, self.error)


def joined(pieces: list[Keys]) -> Keys:
    """Join pieces that each start at frame 0, end to end. Where two meet, they share a key."""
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


@lru_cache(maxsize=8)
def _all(count: int, kind: int) -> Array:
    return np.full(count, kind, _ENUM)


def fill(curve: bpy.types.FCurve, keys: Keys) -> None:
    points, count = curve.keyframe_points, len(keys.points)
    points.add(count)
    points.foreach_set("co", np.ascontiguousarray(keys.points, np.float32).ravel())
    kinds = keys.interpolation
    points.foreach_set(
        "interpolation", _all(count, kinds) if isinstance(kinds, int) else kinds.astype(_ENUM)
    )
    for side, handles in zip(("handle_left", "handle_right"), keys.handles or (), strict=False):
        points.foreach_set(f"{side}_type", _all(count, keys.handle_type))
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
    """Return the frame and value (keys, 2) of each key, or of each sample of a baked curve."""
    if len(keys := get(curve, "co", 2)) or not len(curve.sampled_points):
        return keys
    return np.array([point.co for point in curve.sampled_points], np.float32)
