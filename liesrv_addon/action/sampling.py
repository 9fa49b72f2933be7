"""One action's curves as arrays over its frames, as the animator sees them."""

from collections import Counter
from dataclasses import dataclass

import bpy
import numpy as np

from ...core.arrays import Array
from ...core.clip.clip import MARKER_SUFFIX
from ...core.clip.trimming import backwards_range_error, outside_range_error
from ...core.errors import InputError
from ...core.limits import check_size
from ...core.steps import Steps
from ..blender import actions, curves
from ..blender.curves import Keyed
from ..blender.paths import Channel


@dataclass(frozen=True)
class Source:
    """An action's curves at whole steps from its first frame to its last."""

    name: str
    frames: Array
    samples: dict[Channel, Array]
    keyed: dict[Channel, Keyed]
    markers: dict[str, float]
    repaired: frozenset[Channel]

    def at(self, channel: Channel, frames: Array) -> Array:
        return np.interp(frames, self.frames, self.samples[channel])

    @property
    def hand_keyed(self) -> bool:
        moving = [keyed.sparse for keyed in self.keyed.values() if keyed.varies]
        return 2 * sum(moving) > len(moving)


def sampled_source(
    armature: bpy.types.Object,
    action: bpy.types.Action,
    start: float | None,
    end: float | None,
    notes: list[str],
) -> Steps[Source]:
    found = {
        (c.data_path, c.array_index): c
        for c in actions.curves_of(armature, action)
        if not curves.is_muted(c)
    }
    points = {channel: curves.points_of(curve) for channel, curve in found.items()}
    points = {
        channel: own for channel, own in points.items() if len(own) or len(found[channel].modifiers)
    }
    ends = [own[[0, -1], 0] for own in points.values() if len(own)]
    if not ends:
        raise InputError(f"{action.name} has no keys for {armature.name}, or they are all muted")
    endless = any(len(curve.modifiers) for curve in found.values())
    first, last = _range(action, np.min(ends), np.max(ends), endless, start, end)
    steps = max(round(last - first), int(last > first))
    check_size(steps + 1, len(points) // 10)
    if abs(steps - (last - first)) > 1e-3:
        stretch = steps / (last - first) - 1
        notes.append(f"{action.name} was stretched by {stretch:+.1%} to {steps} whole frames")
    frames = np.linspace(first, last, steps + 1)

    samples, keyed, repairs = {}, {}, _repairs(points, len(frames))
    # Keys are repaired on a copy, since the source is never changed.
    copy = action.copy() if repairs else None
    try:
        if copy:
            in_copy = actions.twins_in(copy, armature, action)
            for channel, factors in repairs.items():
                curves.scale_keys(in_copy[channel], factors)
                found[channel], points[channel] = (
                    in_copy[channel],
                    curves.points_of(in_copy[channel]),
                )
        for channel, own in points.items():
            samples[channel], keyed[channel] = curves.sampled(found[channel], own, frames)
            if not np.isfinite(samples[channel]).all():
                raise InputError(f"{action.name} has a value that is not a number in {channel[0]}")
            yield len(samples) / len(points)
    finally:
        if copy:
            bpy.data.actions.remove(copy)
    return Source(action.name, frames, samples, keyed, _markers(action, frames), frozenset(repairs))


def _range(
    action: bpy.types.Action,
    low: float,
    high: float,
    endless: bool,
    start: float | None,
    end: float | None,
) -> tuple[float, float]:
    """The frames asked for, or the action's own. Its keys run from `low` to `high`."""
    first, last = (action.frame_start, action.frame_end) if action.use_frame_range else (low, high)
    for frame in () if endless else (start, end):
        if frame is not None and not min(first, low) - 1 < frame < max(last, high) + 1:
            raise outside_range_error(frame, action.name, first, last)
    first, last = float(first if start is None else start), float(last if end is None else end)
    if last <= first and (start, end) != (None, None):
        raise backwards_range_error(first, last)
    return first, last


def _repairs(points: dict[Channel, Array], frames: int) -> dict[Channel, Array]:
    """Factors for quaternion keys whose sign or length would spoil the frames between them."""
    repairs: dict[Channel, Array] = {}
    for (path, index), first in points.items():
        between_keys = len(first) > 1 and (len(first) < frames or (first[:, 0] % 1).any())
        if index == 0 and path.endswith("rotation_quaternion") and between_keys:
            channels = [(path, i) for i in range(4)]
            four = [points[channel] for channel in channels if channel in points]
            if len(four) == 4 and (factors := curves.quaternion_repair(four)) is not None:
                repairs |= dict.fromkeys(channels, factors)
    return repairs


def _markers(action: bpy.types.Action, frames: Array) -> dict[str, float]:
    markers, seen = {}, Counter[str]()
    for marker in sorted(action.pose_markers, key=lambda marker: marker.frame):
        if frames[0] - 0.5 <= marker.frame <= frames[-1] + 0.5:
            name = marker.name + MARKER_SUFFIX * seen[marker.name]
            markers[name] = float(np.interp(marker.frame, frames, np.arange(len(frames))))
            seen[marker.name] += 1
    return markers
