"""Actions -> Clips. The frame and pose of the user's scene are never touched."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import filterfalse

import bpy
import numpy as np

from ...core.arrays import Array
from ...core.character.reading import with_character
from ...core.clip.clip import Clip, evaluated
from ...core.clip.result import Result
from ...core.clip.scales import STILL
from ...core.clip.skeleton import Skeleton
from ...core.commands import command_for
from ...core.corrections import NO_CORRECTIONS, UserCorrections
from ...core.errors import InputError
from ...core.lie import quaternion
from ...core.limits import check_size
from ...core.matching.by_name import OtherSkeletonError, explained_by, on_skeleton
from ...core.notes import Note, note
from ...core.options import RetargetOptions
from ...core.reports import RetargetReport
from ...core.steps import Stages, Steps, part
from ..blender.armatures import frame_time, pose_bones
from ..blender.corrections import stored_on
from ..blender.paths import Channel, bone_in, current_value, split_path, split_tag
from ..rig.channels import ROW, Rig, is_location, rig_of
from ..rig.evaluator import Evaluator, dismiss
from ..rig.model import Model, model_of
from ..rig.other_takes import known_of, takes_of
from ..rig.plain import plain_rig
from ..rig.posable import keyed_by, posable, posed_values
from ..rig.pose import Curves, fixed_pose, rest_pose
from ..rig.probe import Played, UnevaluableError
from ..rig.switches import in_one_space, switch_paths, switched_controls
from .foreign import other_rigs
from .kinds import as_columns, is_switch, played_by, with_all_channels
from .needs import Needs
from .sampling import Source, dense_source, sampled_source, with_spare
from .sided import sides_for, twin_of
from .takes import Take

_NOTHING_MORE = Needs()
_STILL = 1e-3  # a value that varies by less is constant; importers leave scales noisy


@dataclass(frozen=True)
class Reading:
    """Clips of one skeleton, with all that is needed to write one back."""

    model: Model
    sources: list[Source]
    clips: list[Clip]
    values: list[Channel]  # the columns of each clip's `values`
    switches: list[Channel]
    first_pose: Array  # (joints, ROW)
    notes: list[Note]
    spare: dict[Channel, float] = field(default_factory=dict)  # as in `Needs.spare`

    @property
    def rig(self) -> Rig:
        return self.model.rig

    @cached_property
    def keyed_joints(self) -> Array:
        """Whether a source keys any channel of each joint (joints,). Without sources, all count."""
        cells, keyed = self.rig.cells, np.full(len(self.rig.names), not self.sources)
        keyed[[cells[c][0] for source in self.sources for c in source.keyed if c in cells]] = True
        return keyed

    def only_takes(self, takes: Sequence[int]) -> "Reading":
        """Return the reading of only these takes, for writing a result made from them.

        Channels that only the other takes key become spare, since the command may have moved them.
        """
        keyed = {c for source in self.sources for c in source.keyed if c in self.rig.cells}
        spare = {
            c: float(self.rig.unkeyed[cell]) for c, cell in self.rig.cells.items() if c in keyed
        }
        sources = [with_spare(self.sources[i], spare) for i in takes]
        clips = [self.clips[i] for i in takes]
        return replace(self, sources=sources, clips=clips, spare=spare | self.spare)

    @property
    def upright(self) -> Array:
        """The rotation (4,) from the scene to the clips' world, which may have been turned."""
        seen, read = self.model.skeleton.rest[0], self.clips[0].skeleton.rest[0]
        return quaternion.multiply(read, quaternion.inverse(seen))

    def as_keyed(self, clip: Clip) -> Steps[Clip]:
        return self.model.probe.as_keyed(self.model.skeleton, clip)


def read(
    armature: bpy.types.Object,
    takes: Sequence[Take],
    start: float | None = None,
    end: float | None = None,
    needs: Needs = _NOTHING_MORE,
) -> Steps[Reading]:
    stage, sampled = Stages(*[1] * len(takes), len(takes)), []
    notes = [note for take in takes for note in take.notes]
    for take in takes:
        sampling = _carried_over if take.rig else sampled_source
        source = yield from stage(sampling(armature, take, start, end, notes))
        sampled.append(with_spare(source, needs.spare))
    try:
        return (yield from stage(_reading(armature, sampled, notes, needs)))
    except UnevaluableError as error:
        notes.append(note("unevaluable", armature=armature.name, cause=str(error)))
    reading = yield from part(_reading(armature, sampled, notes, replace(needs, bare=True)), 1, 1)
    skeleton = replace(reading.clips[0].skeleton, plantable=False)
    return replace(reading, clips=[replace(clip, skeleton=skeleton) for clip in reading.clips])


def _reading(
    armature: bpy.types.Object, sources: list[Source], notes: list[Note], needs: Needs
) -> Steps[Reading]:
    if not armature.pose:  # an object's keys are all that there is to it
        needs = replace(needs, bare=True, given=UserCorrections(up="z"))
    keyed = dict.fromkeys(channel for source in sources for channel in source.samples)
    pose = fixed_pose(armature, keyed)
    given = needs.given.over(stored_on(armature))
    given.check_bones(pose_bones(armature).keys())
    given = given.for_another(()) if needs.bare else given  # without constraints, it is no body
    rig = rig_of(armature, pose, keyed, given.bones.values())
    for source in reversed(sources):  # where an object is now may be any frame's leftover
        for channel in source.samples.keys() & rig.cells.keys():
            if rig.objects[rig.cells[channel][0]]:
                rig.unkeyed[rig.cells[channel]] = source.samples[channel][0]
    for source in sources:
        check_size(len(source.frames), len(rig.names))
        its = (c for c in source.samples if not split_tag(c[0])[0] and c not in source.spare)
        if armature.pose and not any(
            c in rig.cells or current_value(armature, c) is not None for c in its
        ):
            raise InputError(f"{source.name} animates no bone of {armature.name}")
    others, switching = [c for c in keyed if c not in rig.cells], switch_paths(armature)
    switches = [c for c in others if is_switch(armature, c, sources, switching)]
    if needs.twins:  # a switch stays one on the other side
        other = {twin_of(armature, needs.twins, channel)[0] for channel in switches}
        switches = [c for c in others if c in other or c in switches]
    values = list(filterfalse(set(switches).__contains__, others))
    every = with_all_channels(armature, rig, sources, list(keyed))

    stage = Stages(*[1] * (2 + len(sources)))
    played = replace(
        played_by(rig, sources, every, values, switches), on_the_spot=needs.on_the_spot
    )
    tags = tuple(filter(None, rig.tags))
    plain = plain_rig(armature, pose, tags, [path for path, _ in others], needs.bare)
    evaluator = Evaluator(armature.name, pose, tags, bare=needs.bare, plain=plain)
    model = yield from stage(model_of(armature, evaluator, rig, played))
    model = (
        model
        if armature.pose
        else replace(model, skeleton=replace(model.skeleton, plantable=False))
    )
    skeleton = model.skeleton
    skeleton.check_room(sum(len(source.frames) for source in sources))
    clips = []
    for source, curves in zip(sources, every, strict=True):
        clip = _clip(model, source, curves, values, switches, frame_time(armature))
        clips.append((yield from stage(evaluated(clip))))
    if (own := skeleton.evaluation) and (switched := (yield from switched_controls(clips))):
        model = model.evaluating(own.turn_holds, own.shift_holds, own.driven, switched)
        clips = [in_one_space(replace(clip, skeleton=model.skeleton), switched) for clip in clips]
    if needs.twins:
        sides = sides_for(armature, needs.twins, model.rig, values + switches, sources[0])
        clips = [replace(clip, skeleton=replace(clip.skeleton, sides=sides)) for clip in clips]
    known = None
    if not needs.bare:
        known = yield from stage(known_of(armature, model, set(other_rigs(armature))))
    first_pose = model.rig.table_from_curves({c: own[:1] for c, own in every[0].items()}, 1)[..., 0]
    return Reading(
        model,
        sources,
        with_character([clip.corrected(given) for clip in clips], known),
        values,
        switches,
        first_pose,
        notes,
        needs.spare,
    )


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
        *model.rig.poses(model.rig.table_from_curves(source.samples, count)),
        step,
        as_columns(curves, values, count),
        as_columns(curves, switches, count),
        name=source.name,
        first_frame=float(source.frames[0]),
        frame_step=float(np.ptp(source.frames)) / (count - 1) if count > 1 else 1.0,
        markers=source.markers,
        stances=source.stances,
        hand_keyed=source.hand_keyed,
        meant_to_loop=source.meant_to_loop,
        column_bones=tuple(bone_in(path) for path, _ in values + switches),
        path_channels=tuple(values.index(channel) for channel in model.path_channels),
    )


def _carried_over(
    armature: bpy.types.Object,
    take: Take,
    start: float | None,
    end: float | None,
    notes: list[Note],
) -> Steps[Source]:
    """Return another rig's take as a source, with the curves that it would have on this rig."""
    own, rig = replace(take, rig=None, notes=[]), take.rig
    clip = (yield from part(read(rig, [own], start, end, Needs(bare=True)), 0, 0.4)).clips[0]
    if "" in clip.skeleton.names:  # where the other rig stands in the scene is no part of its take
        joint = clip.skeleton.names.index("")
        clip.translations[:, joint] -= clip.translations[0, joint]

    def as_shown() -> Steps[Clip]:
        return (yield from read(rig, [own], start, end, Needs(on_the_spot=False))).clips[0]

    reading, clip, said = yield from part(on_this_rig(armature, clip, as_shown()), 0.4, 1)
    notes += said
    if reading.sources:
        return reading.sources[0]
    return dense_source(clip, clip.labels(np.arange(len(clip))), bone_channels(reading, clip))


def on_this_rig(
    armature: bpy.types.Object,
    take: Clip,
    as_shown: Steps[Clip] | None = None,
    given: UserCorrections = NO_CORRECTIONS,
) -> Steps[tuple[Reading, Clip, list[Note]]]:
    """Put a clip from a file or another rig on the bones of like names, or else retarget it.

    Return a reading to write it with, the clip, and notes. `as_shown` gives the take with its rig's
    constraints, which only retargeting needs.
    """
    blank, skeleton = yield from part(_blank_reading(armature), 0, 0.1)
    try:
        clip, notes = on_skeleton(take, skeleton)
    except OtherSkeletonError as error:
        take = (yield from part(as_shown, 0.1, 0.3)) if as_shown else take
        with explained_by(error):
            reading, result = yield from part(
                retargeted(armature, take, RetargetOptions(), given), 0.3, 1
            )
        return reading, result.clip, [note("retargeted", take=take.name), *result.report.notes]
    if np.ptp(np.hstack([clip.values, clip.switches]), axis=0).max(initial=0) > _STILL:
        notes.append(note("other-rig", take=take.name))
    return blank, replace(clip, values=clip.values[:, :0], switches=clip.switches[:, :0]), notes


def retargeted(
    armature: bpy.types.Object,
    take: Clip,
    options: RetargetOptions,
    given: UserCorrections = NO_CORRECTIONS,
) -> Steps[tuple[Reading, Result[RetargetReport]]]:
    """Retarget the take, and return a reading to write it with, and the result.

    `given` has the corrections for this armature, not for the take's.
    """
    dismiss()  # the action of a rig's copy is no take
    takes = list(takes_of(armature, set(other_rigs(armature))))
    keyed, posing = keyed_by(takes), posable(armature, given.over(stored_on(armature)), takes)
    model, character = yield from part(posing, 0, 0.2)
    (result,) = yield from part(command_for(options).run([take], options, character), 0.2, 1)
    rig, clip = model.rig, result.clip
    table = rig.table_from_poses(clip.wxyz, clip.translations, rig.unkeyed)
    units = np.where(np.arange(ROW) < 3, result.size / rig.scales[:, None], 1)
    changes = np.abs(table - rig.unkeyed[..., None]).max(axis=2) > STILL * units
    paths = {c[0] for c, cell in rig.cells.items() if changes[cell] and not rig.objects[cell[0]]}
    samples = {c: table[cell] for c, cell in rig.cells.items() if c[0] in paths}
    # What the rig's own takes or its pose have left would otherwise show. A pose below all that is
    # keyed, such as that of a tail, does no harm on a plain rig.
    posed, moved = posed_values(armature, rig), [rig.joint_of(channel) for channel in samples]
    matters = clip.skeleton.below[:, moved].any(axis=1) | bool(clip.skeleton.evaluation)
    posed = {channel: own for channel, own in posed.items() if matters[rig.joint_of(channel)]}
    held = _held_values(armature, rig, (keyed | posed.keys()) - samples.keys())
    source = dense_source(clip, clip.labels(np.arange(len(clip))), samples)
    source = replace(with_spare(source, held, sparse=True), spare={})
    rest = [channel for channel in held if channel not in rig.cells]
    clip = replace(clip, switches=as_columns(source.samples, rest, len(clip)))
    read = Reading(model, [source], [clip], [], rest, rig.unkeyed, [], posed)
    return read, replace(result, clip=clip)


def _held_values(armature: bpy.types.Object, rig: Rig, keyed: set[Channel]) -> dict[Channel, float]:
    """Return values to hold the bones' `keyed` channels at: transforms at rest, switches as set."""
    held = {}
    for channel in sorted(c for c in keyed if c[0].startswith("pose.")):
        name, now = split_path(channel[0])[1], current_value(armature, channel)
        if channel in rig.cells:
            held[channel] = float(rig.unkeyed[rig.cells[channel]])
        elif isinstance(now, int | float) and not name.startswith(("location", "rotation")):
            held[channel] = 1.0 if name == "scale" else float(now)
    return held


def bone_channels(blank: Reading, clip: Clip) -> Curves:
    """Return the clip's curves: the rotation of every bone, and the location of any that shift."""
    table = blank.rig.table_from_poses(clip.wxyz, clip.translations, blank.first_pose)
    shifting = clip.translations.any(axis=(0, 2))
    return {
        channel: table[joint, place]
        for channel, (joint, place) in blank.rig.cells.items()
        if joint and (shifting[joint] or not is_location(place))
    }


def _blank_reading(armature: bpy.types.Object) -> Steps[tuple[Reading, Skeleton]]:
    """Return a sourceless reading with every bone free, and its skeleton, for a foreign clip."""
    pose = rest_pose(armature)
    rig = rig_of(armature, pose, None)
    changeable = np.zeros((len(rig.names), ROW), bool)
    for joint, place in rig.cells.values():
        changeable[joint, place] = joint > 0
    played = Played({}, changeable, frozenset(), {}, (), [])
    evaluator = Evaluator(
        armature.name, pose, bare=True, plain=plain_rig(armature, pose, (), (), True)
    )
    model = yield from model_of(armature, evaluator, rig, played)
    # The object's own turn becomes part of the rest pose, and the clip starts from its origin.
    rest, offsets = model.skeleton.rest.copy(), model.skeleton.offsets.copy()
    rest[0] = quaternion.multiply(rest[0], rig.poses(rig.unkeyed[..., None])[0][0, 0])
    offsets[0] = 0
    skeleton = replace(model.skeleton, rest=rest, offsets=offsets, standing=None)
    return Reading(model, [], [], [], [], rig.unkeyed, []), skeleton
