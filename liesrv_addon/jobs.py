"""Read, run `core`, write: the one path for actions, behind the panel, `api` and `batch`.

Each job can be stopped between steps, and then leaves the file as it was.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ..core.character.reading import with_character
from ..core.clip.clip import Clip
from ..core.clip.result import Result
from ..core.clip.trimming import usable_range
from ..core.commands import command_for, shared_notes
from ..core.corrections import NO_CORRECTIONS, UserCorrections
from ..core.edits.path import turned_routes
from ..core.edits.terrain import Terrain
from ..core.errors import InputError
from ..core.library import search
from ..core.lie import quaternion
from ..core.options import (
    BlendOptions,
    LoopOptions,
    MirrorOptions,
    Options,
    PackOptions,
    PlantOptions,
    RetargetOptions,
    SearchOptions,
    SmoothOptions,
    SyncOptions,
)
from ..core.reports import Failure, LoopReport, Report, SearchReport
from ..core.steps import Stages, Steps, part
from .action import reading
from .action.needs import Needs, needs_of, with_known_bones
from .action.sided import mirrored_source
from .action.storing import Stored, edits_of, is_as_made, result_name, source_of, store_result
from .action.takes import Pick, Take, take_of, take_of_rig
from .blender import actions, nla
from .blender.armatures import armature_problem, check_armature, check_object, frame_time
from .blender.paths import owner_of, set_channel
from .blender.records import SOURCE, TAKE, is_our_loop, is_take, record_of
from .origins import Origin, remember
from .parts.listing import remove_result
from .parts.playing import play, reset_added
from .preview import restoring, whole
from .rig.evaluator import leaving_no_trace
from .rig.roots import root_bone_there


def run(
    armature: bpy.types.Object,
    sources: Sequence[Pick | None],
    options: Options,
    *more: Any,
    name: str | None = None,
) -> Steps[list[Stored[Any]]]:
    """Run the command that the `options` are for. A source of None is the take that is playing."""
    command_for(options).check_count(len(sources))
    if not isinstance(options, LoopOptions | BlendOptions):  # the rest need a body
        check_armature(armature)
    elif armature_problem(armature) and options.needs_bones:
        check_object(armature)
        raise InputError(
            f"{armature.name} has no bones, so it cannot use Symmetric, Root Bone or a choice "
            "of bones"
        )
    takes = [given_or_playing(armature, source) for source in sources]
    if isinstance(options, PlantOptions):
        takes = [_before_planting(armature, takes[0], options)]
    if isinstance(options, SmoothOptions):
        takes = [_before_smoothing(armature, takes[0], options)]
    if (
        isinstance(options, LoopOptions)
        and (options.find or options.average or options.vary)
        and sources[0] is options.start is options.end is None
    ):
        takes = [_before_looping(armature, takes[0])]
    return (yield from run_on_takes(armature, takes, options, more, name))


def run_on_takes(
    armature: bpy.types.Object,
    takes: list[Take],
    options: Options,
    more: Sequence[Any] = (),
    name: str | None = None,
) -> Steps[list[Stored[Any]]]:
    root_bone = getattr(options, "root_bone", ""), getattr(options, "add_root", False)
    with root_bone_there(armature, *root_bone) as notes:
        takes[0] = takes[0].with_notes(notes)
        return (yield from _run(armature, takes, options, more, name))


def retarget(
    armature: bpy.types.Object,
    source: bpy.types.Object,
    pick: Pick | None,
    options: RetargetOptions,
    name: str | None = None,
) -> Steps[Stored[Any]]:
    """Put a take of the `source` rig, or the one that it plays, on the `armature`."""
    check_armature(armature)
    if source == armature:
        raise InputError(f"{source.name} is the character itself; choose the rig that has the take")
    take = take_of_rig(source, given_or_playing(source, pick))
    (made,) = yield from run_on_takes(armature, [take], options, name=name)
    return made


def make(
    armature: bpy.types.Object,
    sources: Sequence[Pick | None],
    options: Options,
    *more: Any,
    name: str | None = None,
) -> Steps[Stored[Any]]:
    """Call `run` for a command that gives one result, and return that result."""
    (made,) = yield from run(armature, sources, options, *more, name=name)
    return made


@leaving_no_trace
def _run(
    armature: bpy.types.Object,
    takes: list[Take],
    options: Options,
    more: Sequence[Any],
    name: str | None,
) -> Steps[list[Stored[Any]]]:
    read, results = yield from part(_worked_out(armature, takes, options, more), 0, 0.8)
    made = yield from part(_stored(armature, read, results, takes, options, name), 0.8, 1)
    remember(armature, [stored.action for stored in made], Origin(takes, options, list(more)))
    if isinstance(options, MirrorOptions):  # or the side no longer keyed would keep its last pose
        for channel, value in read.sources[0].spare.items():
            set_channel(armature, channel, value)
    return made


@leaving_no_trace
def preview_smooth(armature: bpy.types.Object, source: Pick, options: SmoothOptions) -> Steps[None]:
    """Show the result of Smooth as a preview, without keeping it."""
    takes = [_before_smoothing(armature, given_or_playing(armature, source), options)]
    read, (result,) = yield from _worked_out(armature, takes, options, ())
    whole.show(armature, "smooth", read, result, takes, options.bones)


def _worked_out(
    armature: bpy.types.Object, takes: list[Take], options: Options, more: Sequence[Any]
) -> Steps[tuple[reading.Reading, list[Result[Any]]]]:
    stage, command = Stages(2, 5), command_for(options)
    if isinstance(options, RetargetOptions):
        (take,), needs = takes, Needs(on_the_spot=False, given=options.corrections)
        theirs = yield from stage(reading.read(take.rig, [replace(take, rig=None)], needs=needs))
        read, result = yield from stage(reading.retargeted(armature, theirs.clips[0], options))
        return replace(read, notes=theirs.notes), [result]
    needs = needs_of(armature, takes[0], options, any(isinstance(own, Terrain) for own in more))
    read = yield from stage(reading.read(armature, takes, *_range(takes[0], options), needs))
    if isinstance(options, PackOptions):
        more = [[take.action.get(TAKE, take.action.name) for take in takes], *more]
    elif isinstance(options, SyncOptions):
        more = [[result_name([take], command.suffix) for take in takes]]
    known = with_known_bones(armature, read.clips[0], options)
    results = yield from stage(command.run(read.clips, known, *turned_routes(more, read.upright)))
    back = quaternion.to_matrix(read.upright).T
    results = [replace(result, report=result.report.turned(back)) for result in results]
    if isinstance(options, MirrorOptions):
        assert needs.twins
        read = replace(
            read, sources=[mirrored_source(armature, needs.twins, read.sources[0], needs.spare)]
        )
    return read, results


def _stored(
    armature: bpy.types.Object,
    read: reading.Reading,
    results: list[Result[Any]],
    takes: list[Take],
    options: Options,
    name: str | None,
) -> Steps[list[Stored[Any]]]:
    """Store all of the results as actions, or none if one fails, and play the first."""
    shown, made, stage = actions.active_action(armature), [], Stages(*[1] * len(results))
    try:
        for result, notes in zip(
            results, shared_notes(read.notes, results, read.clips), strict=True
        ):
            own = [takes[i] for i in result.takes or range(len(takes))]
            called = (
                name
                or getattr(result.report, "name", "")
                or result_name(own, command_for(options).suffix)
            )
            used = replace(read.only_takes(result.takes) if result.takes else read, notes=notes)
            made.append(
                (yield from stage(store_result(armature, used, result, own, called, options)))
            )
    except BaseException:
        if made:
            play(armature, shown)
        for stored in made:
            remove_result(stored.action)
        raise
    if len(made) > 1:
        play(armature, made[0].action)
    return made


def _range(take: Take, options: Options) -> tuple[float | None, float | None]:
    """Return the range of frames to read, with None for an open end. Only a loop reads a part."""
    if not isinstance(options, LoopOptions):
        return None, None
    # A loop in place will stand where its take began.
    from_start = options.root == "in-place" and (options.start or 0) >= take.first_frame
    return None if from_start else options.start, options.end


def given_or_playing(armature: bpy.types.Object, pick: Pick | None) -> Take:
    """Return the take of `pick`, or else of the active action, or else of the selected strip."""
    check_object(armature)
    playing = (
        restoring.action_before if restoring.shows(armature, "smooth") else actions.shown_action
    )
    pick = pick or playing(armature)
    if pick is None and not nla.strips_of(armature):
        raise InputError(f"{armature.name} has no active action")
    return take_of(armature, pick or nla.selected_strip(armature))


def _before_looping(armature: bpy.types.Object, take: Take) -> Take:
    """Return the source of an unedited loop of ours, since only that can hold a better range."""
    loop = take.action
    if is_our_loop(loop) and loop.get(SOURCE) and is_as_made(armature, loop):
        return take_of(armature, source_of(armature, loop))
    return take


def loop_together(
    objects: list[bpy.types.Object], options: LoopOptions
) -> Steps[list[Stored[Any]]]:
    """Loop the objects over the same frames, so they stay in step. Find Loop uses the first."""
    takes = {each: given_or_playing(each, None) for each in objects}
    # An object that another one carries or reads is looped as a part of that.
    parts = {owner_of(each, tag) for each, take in takes.items() for tag in take.parts if tag}
    takes = {each: take for each, take in takes.items() if each not in parts} or takes
    ends = [
        end
        for take in takes.values()
        for own in take.parts.values()
        for end in own.action.frame_range[:]
    ]
    start, end = (
        own if own is not None else usual
        for own, usual in zip((options.start, options.end), (min(ends), max(ends)), strict=True)
    )
    options, stage, made = replace(options, start=start, end=end), Stages(*[1] * len(takes)), {}
    try:
        for each, take in takes.items():
            (stored,) = yield from stage(run_on_takes(each, [take], options))
            made[each] = stored
            options = replace(options, find=False, start=stored.report.start, end=stored.report.end)
    except BaseException:
        for each, stored in made.items():
            play(each, takes[each].action)
            remove_result(stored.action)
        raise
    return [*made.values()]


def make_all_cyclic(
    armature: bpy.types.Object, options: LoopOptions, results: list[LoopReport | Failure]
) -> Steps[None]:
    """Loop each of the rig's actions that has no loop yet. Reports are appended to `results`."""
    check_armature(armature)
    every = actions.actions_of(armature)
    done = [action.get(SOURCE) for action in every if is_our_loop(action)]
    todo = [take_of(armature, a) for a in every if a not in done and is_take(a)]
    if not todo:
        raise InputError(f"{armature.name} has no action that is not looped already")
    owners = [owner_of(armature, tag) for tag in {tag for take in todo for tag in take.parts}]
    shown = [(owner, actions.active_action(owner), actions.active_slot(owner)) for owner in owners]
    stage = Stages(*[1] * len(todo))
    try:
        for take in todo:
            try:
                (made,) = yield from stage(run_on_takes(armature, [take], options))
                results.append(replace(made.report, source=take.action.name))
            except InputError as error:
                results.append(Failure(source=take.action.name, error=str(error)))
    finally:
        reset_added(armature)
        for each in shown:
            actions.assign(*each)


def _before_smoothing(armature: bpy.types.Object, take: Take, options: SmoothOptions) -> Take:
    """Return the take's source if the same frames and bones are being smoothed again.

    Starting from the source lets a lower strength smooth less.
    """
    made = record_of(take.action).get("options", {})
    again = (
        "strength" in made and replace(SmoothOptions(**made), strength=options.strength) == options
    )
    if again and take.action.get(SOURCE) and not edits_of(armature, take.action)[0]:
        return take_of(armature, source_of(armature, take.action))
    return take


def _before_planting(armature: bpy.types.Object, take: Take, options: PlantOptions) -> Take:
    """Return the take's source if the same frames are being planted again.

    Starting from the source lets a contact be undone. Edited contacts and markers carry over.
    """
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
def find_similar(
    armature: bpy.types.Object, query: Pick | None, folder: Path | None, options: SearchOptions
) -> Steps[SearchReport]:
    take = given_or_playing(armature, query)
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
    takes = [take, *(take_of(armature, action) for action in others)]
    read = yield from part(
        reading.read(armature, takes, needs=Needs(given=options.corrections)), 0, 0.3
    )
    options = replace(options, corrections=NO_CORRECTIONS)  # the folder's files have other axes
    clips = [
        replace(clip, name=a.name_full) for clip, a in zip(read.clips[1:], others, strict=True)
    ]
    return (yield from part(search.search(read.clips[0], folder or clips, options), 0.3, 1))


@leaving_no_trace
def import_clip(
    armature: bpy.types.Object,
    take: Clip,
    as_shown: Clip | None = None,
    *,
    given: UserCorrections = NO_CORRECTIONS,
) -> Steps[Stored[Report]]:
    """Store a clip from a file or another rig as a new action.

    `as_shown` is the same clip with its rig's constraints, for retargeting.
    """
    check_armature(armature)
    clip, notes = usable_range(with_character([take])[0])

    def retimed() -> Steps[Clip]:
        yield 0.0
        return (usable_range(as_shown)[0] if as_shown else clip).retimed(frame_time(armature))

    carrying = reading.on_this_rig(armature, clip.retimed(frame_time(armature)), retimed(), given)
    read, clip, more = yield from part(carrying, 0, 0.8)
    report = Report(frames=len(clip), seconds=clip.seconds, notes=(*notes, *more))
    result = Result(
        clip, report, clip.labels(np.arange(len(clip)))[:, None][:, : len(read.sources)]
    )
    storing = store_result(armature, read, result, [], take.name.removesuffix(".bvh"))
    return (yield from part(storing, 0.8, 1))


@leaving_no_trace
def import_retargeted(
    armature: bpy.types.Object,
    take: Clip,
    options: RetargetOptions,
    given: UserCorrections,
    name: str,
) -> Steps[Stored[Any]]:
    """Retarget a file's clip, frame for frame, as a new action. `given` is for the armature."""
    check_armature(armature)
    read, result = yield from part(reading.retargeted(armature, take, options, given), 0, 0.8)
    return (yield from part(store_result(armature, read, result, [], name), 0.8, 1))
