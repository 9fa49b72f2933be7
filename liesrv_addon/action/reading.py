"""Actions -> Clips, from their curves alone: the scene's frame and pose are never touched."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import bpy
import numpy as np

from ...core.arrays import Array
from ...core.clip.clip import Clip
from ...core.clip.skeleton import Skeleton
from ...core.clip.upright import turned_upright
from ...core.errors import InputError
from ...core.lie import quaternion
from ...core.limits import check_size
from ...core.steps import Steps, part
from ..blender.armatures import frame_time
from ..blender.paths import Channel, current_value, split_path
from ..rig.constraints import switch_paths
from ..rig.model import ROW, Rig, rig_of
from .sampling import Source, sampled_source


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
    read_sources, notes = [], list[str]()
    for i, action in enumerate(sources):
        sampling = sampled_source(armature, action, start, end, notes)
        read_sources.append((yield from part(sampling, i / len(sources), (i + 1) / len(sources))))
    keyed = list(dict.fromkeys(channel for source in read_sources for channel in source.samples))
    rig = rig_of(armature, set(keyed))
    for source in read_sources:
        check_size(len(source.frames), len(rig.names))
        if not any(
            channel in rig.cells or current_value(armature, channel) is not None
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
    partly = [c for c in others if any(c not in source.samples for source in read_sources)]
    rests = {channel: _at_rest(armature, channel, read_sources) for channel in partly}
    step = frame_time(armature)
    clips = [
        _clip(step, rests, rig, scales, skeleton, source, values, switches)
        for source in read_sources
    ]
    first_pose = _table(rig, read_sources[0], slice(1))[..., 0]
    origin = skeleton.offsets[0] + clips[0].shifts[0, 0] @ rig.rest[0, :3, :3].T
    return Reading(
        rig,
        scales,
        read_sources,
        turned_upright(clips, origin),
        values,
        switches,
        first_pose,
        notes,
    )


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
    whole = isinstance(current_value(armature, channel), int | str)
    return snaps or stepped or whole or channel[0] in switching


def _at_rest(armature: bpy.types.Object, channel: Channel, sources: list[Source]) -> float:
    """The value of a channel that only other sources key. The current one may be their leftover."""
    owner, name, custom = split_path(channel[0])
    default: Any = None
    if current_value(armature, channel) is not None:
        holder = armature.path_resolve(owner) if owner else armature
        if custom:
            default = holder.id_properties_ui(name).as_dict().get("default")
        elif isinstance(holder, bpy.types.PoseBone):
            definition: Any = holder.bl_rna.properties[name]
            default = (
                definition.default_array
                if getattr(definition, "is_array", False)
                else definition.default
            )
    if hasattr(default, "__len__") and not isinstance(default, str):
        default = default[channel[1]]
    if isinstance(default, int | float):
        return float(default)
    return float(
        next(source.samples[channel][0] for source in sources if channel in source.samples)
    )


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
    frame_time: float,
    rests: dict[Channel, float],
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
            table[:, i] = source.samples[channel] if channel in source.samples else rests[channel]
        return table

    wxyz, shifts = rig.poses(_table(rig, source, slice(None)), scales)
    return Clip(
        skeleton,
        wxyz,
        shifts,
        frame_time,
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
