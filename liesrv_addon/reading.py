"""Actions -> Clips, from their curves alone: the scene's frame and pose are never touched."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import bpy
import numpy as np

from ..core.arrays import Array
from ..core.errors import InputError
from ..core.lie import quaternion
from ..core.limits import check_size
from ..core.motion.clip import Clip, Skeleton
from ..core.motion.upright import upright
from ..core.steps import Steps, part
from . import actions, curves
from .constraints import switch_paths
from .curves import Keyed
from .rig import ROW, Channel, Rig, rig_of

MARKER_SUFFIX = "\0"  # tells apart markers of one name


@dataclass(frozen=True)
class Source:
    """An action's curves at whole steps from its first frame to its last."""

    name: str
    frames: Array
    samples: dict[Channel, Array]
    keyed: dict[Channel, Keyed]
    markers: dict[str, float]

    def is_sparse(self, channel: Channel) -> bool:
        keys = self.keyed[channel].frames
        inside = np.searchsorted(keys, self.frames[-1], "right") - np.searchsorted(
            keys, self.frames[0]
        )
        return bool(inside <= max(2, 0.6 * len(self.frames)))

    @property
    def hand_keyed(self) -> bool:
        moving = [self.is_sparse(channel) for channel, keyed in self.keyed.items() if keyed.varies]
        return 2 * sum(moving) > len(moving)


@dataclass(frozen=True)
class Reading:
    """Clips of one skeleton, with all that is needed to write one back."""

    rig: Rig
    scales: Array
    sources: list[Source]
    clips: list[Clip]
    values: list[Channel]  # the columns of each clip's `values`
    switches: list[Channel]
    first_pose: Array  # (joints, ROW)
    notes: list[str]


def read(
    armature: bpy.types.Object,
    sources: Sequence[bpy.types.Action],
    start: float | None = None,
    end: float | None = None,
) -> Steps[Reading]:
    read_sources, notes = [], []
    for i, action in enumerate(sources):
        sampling = _source(armature, action, start, end, notes)
        read_sources.append((yield from part(sampling, i / len(sources), (i + 1) / len(sources))))
    keyed = list(dict.fromkeys(channel for source in read_sources for channel in source.samples))
    rig = rig_of(armature, set(keyed))
    for source in read_sources:
        check_size(len(source.frames), len(rig.names))
        if not any(
            channel in rig.cells or _current(armature, channel) is not None
            for channel in source.samples
        ):
            raise InputError(f"{source.name} animates no bone of {armature.name}")
    others = [channel for channel in keyed if channel not in rig.cells]
    switching = switch_paths(armature)
    switches = [
        channel for channel in others if _is_switch(armature, channel, read_sources, switching)
    ]
    values = [channel for channel in others if channel not in set(switches)]

    changeable = np.zeros((len(rig.names), ROW), bool)
    for source in read_sources:
        for channel in source.keyed.keys() & rig.cells.keys():
            # A locked channel that is animated all the same must still loop.
            changeable[rig.cells[channel]] |= (
                source.keyed[channel].varies or not rig.locked[rig.cells[channel]]
            )
    scales = _scales(armature, rig, read_sources)
    skeleton = rig.skeleton(scales, changeable)
    clips = [
        _clip(armature, rig, scales, skeleton, source, values, switches) for source in read_sources
    ]
    first_pose = _table(rig, read_sources[0], slice(1))[..., 0]
    origin = skeleton.offsets[0] + clips[0].shifts[0, 0] @ rig.rest[0, :3, :3].T
    return Reading(
        rig, scales, read_sources, upright(clips, origin), values, switches, first_pose, notes
    )


def _source(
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
    first, last = (
        (action.frame_start, action.frame_end)
        if action.use_frame_range
        else (np.min(ends), np.max(ends))
    )
    generated = any(len(curve.modifiers) for curve in found.values())
    for frame in (start, end):
        if (
            frame is not None
            and not generated
            and not min(first, np.min(ends)) - 1 < frame < max(last, np.max(ends)) + 1
        ):
            raise InputError(
                f"Frame {frame:g} is outside {action.name}, which runs from {first:g} to {last:g}"
            )
    first, last = float(first if start is None else start), float(last if end is None else end)
    if last < first or (last == first and (start, end) != (None, None)):
        raise InputError(f"The range must end after it starts, not run from {first:g} to {last:g}")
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
    return Source(action.name, frames, samples, keyed, _markers(action, frames))


def _repairs(points: dict[Channel, Array], frames: int) -> dict[Channel, Array]:
    """Factors for quaternion keys whose sign or length would spoil the frames between them."""
    repairs = {}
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


def _current(armature: bpy.types.Object, channel: Channel) -> object:
    try:
        value = armature.path_resolve(channel[0])
        return (
            value[channel[1]] if hasattr(value, "__len__") and not isinstance(value, str) else value
        )
    except (ValueError, IndexError):
        return None


def _is_switch(
    armature: bpy.types.Object, channel: Channel, sources: list[Source], switching: set[str]
) -> bool:
    if any(
        source.keyed[channel].stepped and source.keyed[channel].varies
        for source in sources
        if channel in source.keyed
    ):
        return True
    if channel[0].endswith("scale"):
        return False
    own = [source.samples[channel] for source in sources if channel in source.samples]
    snaps = all(np.isin(each, (0, 1)).all() for each in own) and any(np.ptp(each) for each in own)
    stepped = all(source.keyed[channel].stepped for source in sources if channel in source.keyed)
    whole = isinstance(_current(armature, channel), int | str)
    return snaps or stepped or whole or channel[0] in switching


def _at_rest(armature: bpy.types.Object, channel: Channel) -> float:
    """The value of a channel that only other sources key."""
    owner, _, name = channel[0].rpartition(".")
    value = _current(armature, channel)
    if owner and value is not None and not name.endswith("]"):
        definition = armature.path_resolve(owner).bl_rna.properties.get(name)
        if (
            owner.endswith('"]')
            and ".constraints[" not in owner
            and getattr(definition, "type", "") == "FLOAT"
        ):
            return (
                definition.default_array[channel[1]] if definition.is_array else definition.default
            )
    return float(value) if isinstance(value, int | float) else 0.0


def _scales(armature: bpy.types.Object, rig: Rig, sources: list[Source]) -> Array:
    """Each joint's size in the world, with scale taken as even and steady."""
    scales = np.ones(len(rig.names))
    for joint, name in enumerate(rig.names):
        path = armature.pose.bones[name].path_from_id("scale") if joint else "scale"
        own = [s.samples[path, i] for s in sources for i in range(3) if (path, i) in s.samples]
        own = own or [np.ones(1) if joint else np.array(armature.scale)]
        above = scales[rig.parents[joint]] if joint else rig.outer_scale
        scales[joint] = above * max(np.abs(np.concatenate(own)).mean(), 1e-6)
    return scales


def _table(rig: Rig, source: Source, frames: slice) -> Array:
    table = np.repeat(rig.unkeyed[..., None], len(source.frames[frames]), axis=2)
    for channel in source.samples.keys() & rig.cells.keys():
        table[rig.cells[channel]] = source.samples[channel][frames]
    return table


def _clip(
    armature: bpy.types.Object,
    rig: Rig,
    scales: Array,
    skeleton: Skeleton,
    source: Source,
    values: list[Channel],
    switches: list[Channel],
) -> Clip:
    count = len(source.frames)

    def columns(channels: list[Channel]) -> Array:
        table = np.empty((count, len(channels)))
        for i, channel in enumerate(channels):
            table[:, i] = (
                source.samples[channel]
                if channel in source.samples
                else _at_rest(armature, channel)
            )
        return table

    wxyz, shifts = rig.poses(_table(rig, source, slice(None)), scales)
    return Clip(
        skeleton,
        wxyz,
        shifts,
        actions.frame_time(armature),
        columns(values),
        columns(switches),
        name=source.name,
        first_frame=float(source.frames[0]),
        frame_step=float(np.ptp(source.frames)) / (count - 1) if count > 1 else 1.0,
        markers=source.markers,
        hand_keyed=source.hand_keyed,
    )


def blank_reading(armature: bpy.types.Object) -> tuple[Reading, Skeleton]:
    """For writing a clip that came from elsewhere: every bone, free to move, and no sources."""
    rig = rig_of(armature)
    scales = _scales(armature, rig, [])
    changeable = np.zeros((len(rig.names), ROW), bool)
    changeable[
        tuple(np.array([cell for cell in rig.cells.values() if cell[0]]).reshape(-1, 2).T)
    ] = True
    skeleton = rig.skeleton(scales, changeable)
    # The object's own turn becomes part of the rest pose, and the clip starts from its origin.
    wxyz = rig.poses(rig.unkeyed[..., None], scales)[0]
    rest, offsets = skeleton.rest.copy(), skeleton.offsets.copy()
    rest[0] = quaternion.multiply(rest[0], wxyz[0, 0])
    offsets[0] = 0
    return Reading(rig, scales, [], [], [], [], rig.unkeyed, []), replace(
        skeleton, rest=rest, offsets=offsets
    )
