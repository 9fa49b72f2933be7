"""Read, run `core`, write: the one path for actions, behind the panel, `api` and `batch`.

Each job can be stopped between steps, and then leaves the file as it was.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import bpy
import numpy as np

from ..core.blend import blend as blending
from ..core.blend import transition as transitions
from ..core.blend.weights import Weights
from ..core.character.reading import with_character
from ..core.clip.clip import Clip
from ..core.clip.result import Result
from ..core.clip.trimming import usable_range
from ..core.direct import follow as following
from ..core.direct import mirror as mirroring
from ..core.direct.directed import make_loop
from ..core.direct.path import Route
from ..core.errors import InputError
from ..core.library import search
from ..core.options import (
    BlendOptions,
    FollowOptions,
    LoopOptions,
    MirrorOptions,
    PlantOptions,
    SearchOptions,
    SyncOptions,
    TransitionOptions,
)
from ..core.plant.plant_feet import plant_feet
from ..core.reports import (
    BlendReport,
    Failure,
    FollowReport,
    LoopReport,
    MemberReport,
    MirrorReport,
    PlantReport,
    Report,
    SearchReport,
    TransitionReport,
)
from ..core.sets import sync as syncing
from ..core.steps import Stages, Steps, part
from .action import reading
from .action.needs import needs_of
from .action.sided import mirrored_source
from .action.storing import Stored, edits_of, is_as_made, result_name, source_of, store_result
from .action.takes import Pick, Take, take_of
from .blender import actions, nla
from .blender.armatures import check_armature, frame_time
from .blender.paths import owner_of, set_channel
from .blender.records import SOURCE, is_our_loop, is_take, record_of
from .parts.listing import remove_result
from .parts.playing import play, reset_added
from .rig.evaluator import leaving_no_trace
from .rig.roots import root_bone_there


def _given_or_playing(armature: bpy.types.Object, pick: Pick | None) -> Take:
    """Without a pick, the active action; or with none, the selected NLA strip."""
    check_armature(armature)
    pick = pick or actions.active_action(armature)
    if pick is None and not nla.strips_of(armature):
        raise InputError(f"{armature.name} has no active action")
    return take_of(armature, pick or nla.selected_strip(armature))


def _takes_of(armature: bpy.types.Object, picks: Sequence[Pick]) -> list[Take]:
    check_armature(armature)
    return [take_of(armature, pick) for pick in picks]


def make_cyclic(
    armature: bpy.types.Object, source: Pick | None, options: LoopOptions, name: str | None = None
) -> Steps[Stored[LoopReport]]:
    take = _given_or_playing(armature, source)
    if options.find and (source, options.start, options.end) == (None, None, None):
        take = _before_looping(armature, take)
    return (yield from _make_cyclic(armature, take, options, name))


def _before_looping(armature: bpy.types.Object, take: Take) -> Take:
    """A better range than that of a poor or a found loop can only be in its source."""
    loop = take.action
    if is_our_loop(loop) and loop.get(SOURCE) and is_as_made(armature, loop):
        return take_of(armature, source_of(armature, loop))
    return take


def _make_cyclic(
    armature: bpy.types.Object, take: Take, options: LoopOptions, name: str | None = None
) -> Steps[Stored[LoopReport]]:
    with root_bone_there(armature, options.root_bone, options.add_root) as notes:
        return (yield from _looped(armature, take.with_notes(notes), options, name))


@leaving_no_trace
def _looped(
    armature: bpy.types.Object, take: Take, options: LoopOptions, name: str | None
) -> Steps[Stored[LoopReport]]:
    start, needs = options.start, needs_of(armature, take, options)
    if options.root == "in-place" and start is not None and start >= take.first_frame:
        start = None  # the loop will stand where the take began
    read = yield from part(reading.read(armature, [take], start, options.end, needs), 0, 0.2)
    clip, known = read.clips[0], options
    if options.bones:
        if missing := [bone for bone in options.bones if bone not in armature.pose.bones]:
            raise InputError(f"No bone is called {', '.join(map(repr, missing))}")
        # Bones without keys on their rotation or location may still have others to loop.
        joints = tuple(bone for bone in options.bones if bone in clip.skeleton.names)
        known = replace(options, bones=joints or ("",))  # the object, since none is an error
    result = yield from part(make_loop(clip, known), 0.2, 0.8)
    name = name or result_name([take], "Loop")
    return (yield from part(store_result(armature, read, result, [take], name, options), 0.8, 1))


def make_all_cyclic(
    armature: bpy.types.Object, options: LoopOptions, results: list[LoopReport | Failure]
) -> Steps[None]:
    """Loop each of the rig's actions that has no loop yet. Reports are appended to `results`."""
    check_armature(armature)
    every = actions.actions_of(armature)
    done = [action.get(SOURCE) for action in every if is_our_loop(action)]
    todo = _takes_of(armature, [a for a in every if a not in done and is_take(a)])
    if not todo:
        raise InputError(f"{armature.name} has no action that is not looped already")
    owners = [owner_of(armature, tag) for tag in {tag for take in todo for tag in take.parts}]
    shown = [(owner, actions.active_action(owner), actions.active_slot(owner)) for owner in owners]
    stage = Stages(*[1] * len(todo))
    try:
        for take in todo:
            try:
                made = yield from stage(_make_cyclic(armature, take, options))
                results.append(replace(made.report, source=take.action.name))
            except InputError as error:
                results.append(Failure(source=take.action.name, error=str(error)))
    finally:
        reset_added(armature)
        for each in shown:
            actions.assign(*each)


@leaving_no_trace
def plant(
    armature: bpy.types.Object, source: Pick | None, options: PlantOptions, name: str | None = None
) -> Steps[Stored[PlantReport]]:
    take = _before_planting(armature, _given_or_playing(armature, source), options)
    needs = needs_of(armature, take, options)
    read = yield from part(reading.read(armature, [take], needs=needs), 0, 0.2)
    result = yield from part(plant_feet(read.clips[0], options), 0.2, 0.8)
    name = name or result_name([take], "Planted")
    return (yield from part(store_result(armature, read, result, [take], name, options), 0.8, 1))


def _before_planting(armature: bpy.types.Object, take: Take, options: PlantOptions) -> Take:
    """Planting the same frames again starts from the source, so that a contact can be undone."""
    record = record_of(take.action)
    made = record.get("options", {})
    again = "keep" in made and (made["start"], made["end"]) == (options.start, options.end)
    if not (again and take.action.get(SOURCE)):
        return take
    moved, set_contacts = edits_of(armature, take.action)
    if moved:
        return take
    source = take_of(armature, source_of(armature, take.action))
    return replace(source, contacts=take.parts[""] if set_contacts else None, markers=take.action)


@leaving_no_trace
def mirror(
    armature: bpy.types.Object, source: Pick | None, options: MirrorOptions, name: str | None = None
) -> Steps[Stored[MirrorReport]]:
    take = _given_or_playing(armature, source)
    needs = needs_of(armature, take, options)
    read = yield from part(reading.read(armature, [take], needs=needs), 0, 0.4)
    result = yield from part(mirroring.mirror(read.clips[0], options), 0.4, 0.6)
    image = mirrored_source(armature, needs.twins, read.sources[0], needs.spare)
    name = name or result_name([take], "Mirrored")
    storing = store_result(armature, replace(read, sources=[image]), result, [take], name, options)
    made = yield from part(storing, 0.6, 1)
    for channel, value in image.spare.items():  # the side that was keyed would stay as it is now
        set_channel(armature, channel, value)
    return made


@leaving_no_trace
def follow(
    armature: bpy.types.Object,
    source: Pick | None,
    options: FollowOptions,
    route: Route,
    name: str | None = None,
) -> Steps[Stored[FollowReport]]:
    take = _given_or_playing(armature, source)
    needs = needs_of(armature, take, options)
    read = yield from part(reading.read(armature, [take], needs=needs), 0, 0.1)
    route = route.through(read.upright(route.points))
    result = yield from part(following.follow(read.clips[0], options, route), 0.1, 0.8)
    name = name or result_name([take], "Path")
    return (yield from part(store_result(armature, read, result, [take], name, options), 0.8, 1))


def sync(
    armature: bpy.types.Object, sources: Sequence[Pick], options: SyncOptions
) -> Steps[list[Stored[MemberReport]]]:
    takes = _takes_of(armature, sources)
    if len(takes) < 2:
        raise InputError("A set needs two or more takes")
    with root_bone_there(armature, options.root_bone, options.add_root) as notes:
        return (yield from _synced(armature, [takes[0].with_notes(notes), *takes[1:]], options))


@leaving_no_trace
def _synced(
    armature: bpy.types.Object, takes: list[Take], options: SyncOptions
) -> Steps[list[Stored[MemberReport]]]:
    needs = needs_of(armature, takes[0], options)
    read = yield from part(reading.read(armature, takes, needs=needs), 0, 0.15)
    names = [result_name([take], "Loop") for take in takes]
    members = yield from part(syncing.sync(read.clips, names, read.notes, options), 0.15, 0.8)
    shown, made, stage = actions.active_action(armature), [], Stages(*[1] * len(members))
    try:
        for member in members:
            own, result = [takes[i] for i in member.takes], member.result
            storing = store_result(
                armature, read.only_takes(member.takes), result, own, result.report.name, options
            )
            made.append((yield from part(stage(storing), 0.8, 1)))
    except BaseException:
        play(armature, shown)
        for stored in made:
            remove_result(stored.action)
        raise
    play(armature, made[0].action)
    return made


@leaving_no_trace
def blend(
    armature: bpy.types.Object,
    sources: Sequence[Pick],
    weights: Weights,
    options: BlendOptions,
    name: str | None = None,
) -> Steps[Stored[BlendReport]]:
    takes = _takes_of(armature, sources)
    read = yield from part(reading.read(armature, takes), 0, 0.2)
    ready = yield from part(blending.align(read.clips, options), 0.2, 0.4)
    result = yield from part(blending.blend(ready, weights), 0.4, 0.8)
    name = name or result_name(takes, "Blend")
    return (yield from part(store_result(armature, read, result, takes, name, options), 0.8, 1))


@leaving_no_trace
def transition(
    armature: bpy.types.Object,
    sources: Sequence[Pick],
    options: TransitionOptions,
    name: str | None = None,
) -> Steps[Stored[TransitionReport]]:
    takes = _takes_of(armature, sources)
    read = yield from part(reading.read(armature, takes), 0, 0.2)
    result = yield from part(transitions.transition(read.clips, options), 0.2, 0.8)
    name = name or result_name(takes, "Transition")
    return (yield from part(store_result(armature, read, result, takes, name, options), 0.8, 1))


@leaving_no_trace
def find_similar(
    armature: bpy.types.Object, query: Pick | None, folder: Path | None, options: SearchOptions
) -> Steps[SearchReport]:
    take = _given_or_playing(armature, query)
    others = [
        action
        for action in ([] if folder else actions.actions_of(armature))
        if action != take.action
        and any(
            len(c.keyframe_points) and not actions.is_muted(c)
            for c in actions.curves_of(armature, action)
        )
    ]
    if not folder and not others:
        raise InputError(f"{armature.name} has no other action to compare with")
    read = yield from part(reading.read(armature, [take, *_takes_of(armature, others)]), 0, 0.3)
    clips = [
        replace(clip, name=a.name_full) for clip, a in zip(read.clips[1:], others, strict=True)
    ]
    return (yield from part(search.search(read.clips[0], folder or clips, options), 0.3, 1))


@leaving_no_trace
def import_clip(armature: bpy.types.Object, take: Clip) -> Steps[Stored[Report]]:
    """A clip from a file or another rig, as a new action on this armature's bones of like names."""
    check_armature(armature)
    clip, notes = usable_range(with_character([take])[0])
    carrying = reading.on_this_rig(armature, clip.retimed(frame_time(armature)))
    blank, clip, more = yield from part(carrying, 0, 0)
    report = Report(frames=len(clip), seconds=clip.seconds, notes=(*notes, *more))
    result = Result(clip, report, np.zeros((len(clip), 0)))
    return (yield from store_result(armature, blank, result, [], take.name.removesuffix(".bvh")))
