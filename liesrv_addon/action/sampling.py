"""One action's curves as arrays over its frames, as the animator sees them."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import astuple, dataclass, field, replace
from functools import cached_property

import bpy
import numpy as np

from ...core.arrays import Array
from ...core.clip.clip import Clip
from ...core.clip.markers import MARKER_SUFFIX
from ...core.clip.trimming import backwards_range_error, outside_range_error
from ...core.errors import InputError
from ...core.limits import JOINT_BYTES, check_memory, check_size
from ...core.notes import Note, note
from ...core.steps import Steps
from ..blender import curves
from ..blender.actions import SAME_FRAME, is_muted
from ..blender.armatures import pose_bones
from ..blender.paths import Channel, current_value, readable, split_tag
from ..blender.records import TAKE
from ..blender.stances import DOWN, stance_curves
from ..parts.listing import Part
from ..rig.pose import AT_REST
from . import one_curve
from .one_curve import Keyed
from .takes import Take, curves_in

_KEY_BYTES = 180  # a result's key in Blender, its evaluated copy, and our arrays
_TRANSFORMS = tuple(AT_REST)
_JUMP = 1e-3  # a smaller change is rounding in a channel that keeps still, and not a step
_FEW_FRAMES = 4
BETWEEN_PAUSES = 5000  # samples


@dataclass(frozen=True)
class Source:
    """An action's curves at whole steps from its first frame to its last."""

    name: str
    frames: Array
    samples: dict[Channel, Array]
    keyed: dict[Channel, Keyed]
    markers: dict[str, float]
    repaired: frozenset[Channel]
    meant_to_loop: bool
    stances: dict[str, Array]
    spare: dict[Channel, float] = field(default_factory=dict)  # unkeyed, but there to be moved
    aliases: dict[Channel, tuple[Channel, float]] = field(
        default_factory=dict
    )  # in a mirror image: the channel that each is taken from, and its factor

    def at(self, channel: Channel, frames: Array) -> Array:
        return np.interp(frames, self.frames, self.samples[channel])

    @cached_property
    def hand_keyed(self) -> bool:
        moving = [
            own.sparse
            for (path, _), own in self.keyed.items()
            if own.varies and not split_tag(path)[0]
        ]
        return 2 * sum(moving) > len(moving)


def sampled_source(
    armature: bpy.types.Object,
    take: Take,
    start: float | None,
    end: float | None,
    notes: list[Note],
) -> Steps[Source]:
    name = take.action.name
    name = take.action.get(TAKE, name) if "mixamo.com" in name else name
    found = {channel: c for channel, c in curves_in(take.parts).items() if not is_muted(c)}
    points = {channel: curves.points_of(curve) for channel, curve in found.items()}
    points = {
        c: own
        for c, own in points.items()
        if len(own) or (not split_tag(c[0])[0] and len(found[c].modifiers))
    }
    own = {c: keys for c, keys in points.items() if len(keys) and not split_tag(c[0])[0]}
    own = own if armature.pose else {c: keys for c, keys in points.items() if len(keys)}
    if not own:
        raise InputError(f"{name} has no keys for {armature.name}, or they are all muted")
    period = _period(found, own)
    frames = _frames(take, found if armature.pose else None, own, period, start, end, notes)
    check_size(len(frames), max(len(points) // 10, 1))
    check_memory(len(frames), len(points) * _KEY_BYTES + len(pose_bones(armature)) * JOINT_BYTES)

    samples, keyed, repairs = {}, {}, _repairs(points, len(frames))
    with _repaired(take, repairs) as repaired:
        for channel, keys in points.items():
            curve = repaired.get(channel, found[channel])
            keys = curves.points_of(curve) if channel in repaired else keys
            part, whole = take.parts[split_tag(channel[0])[0]], _is_whole(armature, channel)
            samples[channel], keyed[channel] = _sampled(part, curve, keys, frames, whole)
            if len(samples) * len(frames) % BETWEEN_PAUSES < len(frames):
                yield len(samples) / len(points)
    for (path, index), values in samples.items():
        if not math.isfinite(values.sum() if keyed[path, index].varies else values[0]):
            raise InputError(f"{name} has a value that is not a number in {readable(path)}")
    keyed = _with_steps(keyed, samples, frames)
    loops = bool(period) or take.action.use_cyclic
    stances = {
        foot: one_curve.sampled(curve, curves.points_of(curve), frames)[0] > DOWN
        for foot, curve in stance_curves(armature, (take.contacts or take.parts[""]).holder).items()
    }
    markers = _markers(take.markers or take.action, frames)
    return Source(name, frames, samples, keyed, markers, frozenset(repairs), loops, stances)


def dense_source(clip: Clip, frames: Array, samples: dict[Channel, Array]) -> Source:
    """Return a source for samples that are in no action, as if keyed on every frame."""
    keyed = {
        channel: Keyed(frames, False, bool(np.ptp(own)), False, _group_of(channel), False)
        for channel, own in samples.items()
    }
    loops, stances = clip.meant_to_loop, clip.stances
    return Source(clip.name, frames, samples, keyed, clip.markers, frozenset(), loops, stances)


def with_spare(source: Source, values: dict[Channel, float], sparse: bool = False) -> Source:
    """Return the source with each of these channels that it does not key held at its value."""
    spare = {channel: value for channel, value in values.items() if channel not in source.keyed}
    samples = dict(
        zip(spare, np.outer([*spare.values()], np.ones(len(source.frames))), strict=True)
    )
    ends = source.frames[[0, -1]]
    keyed = {
        channel: Keyed(ends, False, False, sparse or source.hand_keyed, _group_of(channel), False)
        for channel in spare
    }
    return replace(
        source,
        samples=source.samples | samples,
        keyed=source.keyed | keyed,
        spare=source.spare | spare,
    )


def _group_of(channel: Channel) -> str:
    """Return the name of the group that Blender would put the channel's curve in."""
    names = channel[0].split('"')
    return names[1] if len(names) > 1 else "Object Transforms"


def _sampled(
    part: Part, curve: bpy.types.FCurve, keys: Array, frames: Array, whole: bool
) -> tuple[Array, Keyed]:
    """Sample a part's curve at the rig's `frames`, allowing for the part's timing in the NLA."""
    if not part.is_shifted:
        return one_curve.sampled(curve, keys, frames, whole)
    offset, scale, low, high = astuple(part.timing)
    values, keyed = one_curve.sampled(
        curve, keys, np.clip(offset + scale * frames, low, high), whole
    )
    return values, keyed._replace(frames=(keyed.frames - offset) / scale, modified=True)


def _is_whole(armature: bpy.types.Object, channel: Channel) -> bool:
    return not channel[0].endswith(_TRANSFORMS) and isinstance(
        current_value(armature, channel), int | str
    )


@contextmanager
def _repaired(
    take: Take, repairs: dict[Channel, Array]
) -> Iterator[dict[Channel, bpy.types.FCurve]]:
    """Yield repaired copies of the curves in `repairs`, since a source is never changed."""
    tags = {split_tag(path)[0] for path, _ in repairs}
    copies = {tag: replace(take.parts[tag], action=take.parts[tag].action.copy()) for tag in tags}
    try:
        repaired = curves_in(copies)
        for channel, factors in repairs.items():
            one_curve.scale_keys(repaired[channel], factors)
        yield {channel: repaired[channel] for channel in repairs}
    finally:
        for copy in copies.values():
            bpy.data.actions.remove(copy.action)


def _period(found: dict[Channel, bpy.types.FCurve], points: dict[Channel, Array]) -> float:
    """Return the period with which Cycles modifiers repeat all moving curves, or 0 if none."""
    periods = []
    for channel, keys in points.items():
        mode = one_curve.repeat_mode(found[channel])
        if np.count_nonzero(keys[:, 1] != keys[0, 1]):
            if not mode:
                return 0.0
            periods.append(np.ptp(keys[:, 0]) * (2 if mode == "MIRROR" else 1))
    turns = max(periods, default=0) / np.array(periods)
    return float(max(periods)) if periods and np.abs(turns - turns.round()).max() < 1e-3 else 0.0


def _with_steps(
    keyed: dict[Channel, Keyed], samples: dict[Channel, Array], frames: Array
) -> dict[Channel, Keyed]:
    """Mark as stepped each curve that only jumps, by its keys, a modifier or baking on twos."""
    # Exporters give constant interpolation to every transform that keeps still.
    keyed = {
        c: own._replace(stepped=False)
        if own.stepped and not own.varies and c[0].endswith(_TRANSFORMS)
        else own
        for c, own in keyed.items()
    }
    jumps, glides = defaultdict[str, list[Array]](list), set[str]()
    for (path, index), values in samples.items():
        if path not in glides and keyed[path, index].varies:
            changes = values[1:] != values[:-1]
            only_jumps = not (changes[1:] & changes[:-1]).any() and len(frames) > _FEW_FRAMES
            if not (keyed[path, index].stepped or only_jumps):
                glides.add(path)
            elif keyed[path, index].stepped or np.ptp(values) > _JUMP:
                jumps[path].append(changes)
    when = {path: np.any(own, axis=0) for path, own in jumps.items() if path not in glides}
    # If all that moves does so in steps, then so must whatever a correction sets moving.
    every = np.any(list(when.values()), axis=0) if when and not glides else None

    def stepped(path: str, own: Keyed) -> Keyed:
        if own.stepped or (changes := when.get(path, every)) is None:
            return own
        keys = frames[np.append(True, changes)]
        return own._replace(frames=keys, stepped=True, sparse=True, modified=True)

    return {channel: stepped(channel[0], own) for channel, own in keyed.items()} if when else keyed


def _frames(
    take: Take,
    found: dict[Channel, bpy.types.FCurve] | None,
    points: dict[Channel, Array],
    period: float,
    start: float | None,
    end: float | None,
    notes: list[Note],
) -> Array:
    """Return the frames to sample: the range asked for, or else the take's, in whole steps.

    If the curves that were `found` are given, the range must lie among their keys.
    """
    action, strip = take.action, take.strip
    times = np.concatenate(list(points.values()))[:, 0]
    low, high = times.min(), times.max()
    if strip:
        first, last = strip.action_frame_start, strip.action_frame_end
    elif action.use_frame_range:
        first, last = action.frame_start, action.frame_end
    else:
        first, last = low, low + period if period else high
    if (
        found
        and (start, end) != (None, None)
        and not any(len(curve.modifiers) for curve in found.values())
    ):
        for frame in (start, end):
            if frame is not None and not min(first, low) - 1 < frame < max(last, high) + 1:
                raise outside_range_error(frame, action.name, first, last)
    first, last = float(first if start is None else start), float(last if end is None else end)
    if last <= first and (start, end) != (None, None):
        raise backwards_range_error(first, last)
    length = (last - first) * (strip.scale if strip else 1)
    steps = max(round(length), int(last > first))
    check_size(steps + 1, 1)
    if abs(steps - length) > SAME_FRAME:
        notes.append(note("stretched", take=action.name, change=steps / length - 1, frames=steps))
    return np.linspace(first, last, steps + 1)


def _repairs(points: dict[Channel, Array], frames: int) -> dict[Channel, Array]:
    """Return factors for quaternion keys whose sign or length would spoil the frames between."""
    repairs: dict[Channel, Array] = {}
    for (path, index), first in points.items():
        if index or not path.endswith("rotation_quaternion") or len(first) < 2:
            continue
        if len(first) < frames or (first[:, 0] % 1).any():
            channels = [(path, i) for i in range(4)]
            four = [points[channel] for channel in channels if channel in points]
            if len(four) == 4 and (factors := one_curve.quaternion_repair(four)) is not None:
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
