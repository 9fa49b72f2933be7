"""Actions -> Clips. The frame and pose of the user's scene are never touched."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import bpy
import numpy as np

from ...core.arrays import Array
from ...core.clip.clip import Clip, evaluated
from ...core.clip.kinematics import standing_points
from ...core.clip.skeleton import Skeleton
from ...core.clip.upright import turned_upright
from ...core.errors import InputError
from ...core.lie import quaternion
from ...core.limits import check_size
from ...core.steps import Stages, Steps, part
from ..blender.armatures import frame_time
from ..blender.paths import Channel, current_value, split_path
from ..rig.channels import ROW, Rig, rig_of
from ..rig.model import Model, model_of
from ..rig.pose import Curves, fixed_pose, rest_pose
from ..rig.probe import Played, UnevaluableError
from ..rig.stand_in import StandIn
from ..rig.switches import switch_paths
from .sampling import Source, sampled_source


@dataclass(frozen=True)
class Reading:
    """Clips of one skeleton, with all that is needed to write one back."""

    rig: Rig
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
    bare: bool = False,
) -> Steps[Reading]:
    """A `bare` reading has the bones' own hierarchy and keys, as a file for another rig would."""
    stage, sampled, notes = Stages(*[1] * len(sources), len(sources)), [], list[str]()
    for action in sources:
        sampled.append((yield from stage(sampled_source(armature, action, start, end, notes))))
    try:
        return (yield from stage(_reading(armature, sampled, notes, bare)))
    except UnevaluableError as error:
        notes.append(f"Feet were not planted, since {armature.name} cannot be evaluated: {error}")
    reading = yield from part(_reading(armature, sampled, notes, True), 1, 1)
    skeleton = replace(reading.clips[0].skeleton, plantable=False)
    return replace(reading, clips=[replace(clip, skeleton=skeleton) for clip in reading.clips])


def _reading(
    armature: bpy.types.Object, sources: list[Source], notes: list[str], bare: bool
) -> Steps[Reading]:
    keyed = dict.fromkeys(channel for source in sources for channel in source.samples)
    pose = fixed_pose(armature, keyed)
    rig = rig_of(armature, pose, keyed)
    for source in sources:
        check_size(len(source.frames), len(rig.names))
        if not any(
            c in rig.cells or current_value(armature, c) is not None for c in source.samples
        ):
            raise InputError(f"{source.name} animates no bone of {armature.name}")
    others, switching = [c for c in keyed if c not in rig.cells], switch_paths(armature)
    switches = [c for c in others if _is_switch(armature, c, sources, switching)]
    values = [c for c in others if c not in set(switches)]
    every = _with_all_channels(armature, rig, sources, list(keyed))

    stage = Stages(*[1] * (1 + len(sources)))
    played = _played(rig, sources, every, values, switches)
    model = yield from stage(
        model_of(armature, StandIn(armature.name, pose, bare=bare), rig, played)
    )
    clips = []
    for source, own in zip(sources, every, strict=True):
        clip = _clip(model, source, own, values, switches, frame_time(armature))
        clips.append((yield from stage(evaluated(clip))))
    first_pose = model.rig.table_of({c: own[:1] for c, own in every[0].items()}, 1)[..., 0]
    clips = turned_upright(clips, standing_points(clips[0])[0])
    return Reading(model.rig, sources, clips, values, switches, first_pose, notes)


def _with_all_channels(
    armature: bpy.types.Object, rig: Rig, sources: list[Source], keyed: list[Channel]
) -> list[Curves]:
    """Each source's samples, with what only the others key at rest."""
    partly = [c for c in keyed if any(c not in source.samples for source in sources)]
    rests = {
        c: rig.unkeyed[rig.cells[c]] if c in rig.cells else _at_rest(armature, c, sources)
        for c in partly
    }
    return [
        dict(zip(rests, np.outer([*rests.values()], np.ones(len(source.frames))), strict=True))
        | source.samples
        for source in sources
    ]


def _played(
    rig: Rig,
    sources: list[Source],
    every: list[Curves],
    values: list[Channel],
    switches: list[Channel],
) -> Played:
    changeable, varying = np.zeros((len(rig.names), ROW), bool), set()
    for source in sources:
        for channel, keyed in source.keyed.items():
            if keyed.varies or any(own[channel][0] != every[0][channel][0] for own in every[1:]):
                varying.add(channel)
            if channel in rig.cells:
                # A locked channel that is animated all the same must still loop.
                changeable[rig.cells[channel]] |= keyed.varies or not rig.locked[rig.cells[channel]]
    # The rig is studied with its switches as they mostly are.
    states = _columns(every[0], switches, len(sources[0].frames))
    typical = (
        int(np.abs(states - np.median(states, axis=0)).sum(axis=1).argmin()) if switches else 0
    )
    tried = [(every[0], typical)]
    tried += [
        (own, len(s.frames) * k // 3)
        for own, s in zip(every[:2], sources, strict=False)
        for k in (1, 2)
    ]
    curves = {c: np.array([own[c][frame] for own, frame in tried]) for c in every[0]}
    spreads = {
        c: max(np.abs(own[c] - curves[c][0]).max() for own in every)
        for c in varying - rig.cells.keys()
    }
    return Played(curves, changeable, frozenset(varying), spreads, values + switches)


def _columns(curves: Curves, channels: list[Channel], frames: int) -> Array:
    return np.array([curves[channel] for channel in channels], float).reshape(-1, frames).T


def _clip(
    model: Model,
    source: Source,
    curves: Curves,
    values: list[Channel],
    switches: list[Channel],
    step: float,
) -> Clip:
    count = len(source.frames)
    return Clip(
        model.skeleton,
        *model.rig.poses(model.rig.table_of(source.samples, count)),
        step,
        _columns(curves, values, count),
        _columns(curves, switches, count),
        name=source.name,
        first_frame=float(source.frames[0]),
        frame_step=float(np.ptp(source.frames)) / (count - 1) if count > 1 else 1.0,
        markers=source.markers,
        hand_keyed=source.hand_keyed,
    )


def blank_reading(armature: bpy.types.Object) -> Steps[tuple[Reading, Skeleton]]:
    """For writing a clip that came from elsewhere: every bone, free to move, and no sources."""
    pose = rest_pose(armature)
    rig = rig_of(armature, pose, None)
    changeable = np.zeros((len(rig.names), ROW), bool)
    for joint, place in rig.cells.values():
        changeable[joint, place] = joint > 0
    played = Played({}, changeable, frozenset(), {}, [])
    model = yield from model_of(armature, StandIn(armature.name, pose, bare=True), rig, played)
    # The object's own turn becomes part of the rest pose, and the clip starts from its origin.
    rest, offsets = model.skeleton.rest.copy(), model.skeleton.offsets.copy()
    rest[0] = quaternion.multiply(rest[0], rig.poses(rig.unkeyed[..., None])[0][0, 0])
    offsets[0] = 0
    skeleton = replace(model.skeleton, rest=rest, offsets=offsets)
    return Reading(model.rig, [], [], [], [], rig.unkeyed, []), skeleton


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
