"""Working on the formats that need Blender."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import bpy

from ..core import bvh
from ..core.clip.clip import Clip
from ..core.commands.inspect import Inspection
from ..core.corrections import NO_CORRECTIONS, UserCorrections
from ..core.edits.path import turned_routes
from ..core.errors import InputError
from ..core.files import check_output
from ..core.lie import quaternion
from ..core.notes import Note
from ..core.options import LoopOptions, Options, RetargetOptions, SyncOptions
from ..core.reports import ActionsReport, Failure, LoopReport, SetReport
from ..core.steps import finish
from ..liesrv_addon import jobs
from ..liesrv_addon.action import reading
from ..liesrv_addon.action.needs import Needs
from ..liesrv_addon.action.takes import take_of
from ..liesrv_addon.blender.records import TAKE
from ..liesrv_addon.inspecting import inspect_rig
from ..liesrv_addon.rig.evaluator import leaving_no_trace
from ..liesrv_addon.scenery.terrains import terrain_of
from . import sets
from .quiet import quiet
from .scene import loading
from .scene.results import Opened, name_in_file, own_clips, saved
from .task import Outcome, Outputs, Selection, Target

_O = TypeVar("_O", bound=Options)


def _check_outputs(loaded: Path, outputs: Sequence[Path]) -> None:
    for output in outputs:
        check_output(output, loading.files_used(loaded), f"a part of {loaded}")


@quiet()
def check_linked(source: Path, outputs: Sequence[Path]) -> None:
    try:
        loading.load(source)
    except InputError:
        return  # the batch reports this file's error when its turn comes
    _check_outputs(source, outputs)


def opened(source: Path, outputs: Outputs, selection: Selection) -> Opened:
    loaded = loading.load(source)
    _check_outputs(source, outputs.paths)
    return Opened(loading.armature_named(selection.armature), loaded, selection.deform_only)


@quiet()
def run_files(
    inputs: Sequence[Path], outputs: Outputs, options: Options, selection: Selection, *more: Any
) -> Outcome:
    given, options = options.corrections, in_the_scene(inputs[0], options)
    if isinstance(options, LoopOptions):
        options = replace(options, add_root=True)
        if selection.all_actions:
            return _loop_all(opened(inputs[0], outputs, selection), outputs, options)
    file, sources, notes = _opened_with_takes(inputs, outputs, selection, given)
    if _is_y_up(inputs[0]):
        more = tuple(turned_routes(more, bvh.Y_TO_Z))
    more = (*more, terrain_of(selection.ground)) if selection.ground else more
    made, clips = outputs.run(jobs.make(file.armature, sources, options, *more)), []
    if outputs.plot:
        used = (made.report.start, made.report.end) if isinstance(made.report, LoopReport) else ()
        needs = Needs(given=options.corrections)
        clips = clips_of(file.armature, sources, needs, *used) + clips_of(
            file.armature, [made.action], needs
        )
    return Outcome(saved(outputs, file, [made.report.with_notes(notes)])[0], clips)


def _is_y_up(path: Path) -> bool:
    return path.suffix.lower() != ".blend"


def in_the_scene(path: Path, options: _O) -> _O:
    """Return the `options` with their up axis converted from the file's axes to the scene's."""
    return replace(options, corrections=_in_the_scene(path, options.corrections))


def _in_the_scene(path: Path, given: UserCorrections) -> UserCorrections:
    return given.from_y_up() if _is_y_up(path) else given


@quiet()
def inspect_files(
    inputs: Sequence[Path], outputs: Outputs, given: UserCorrections, selection: Selection
) -> Inspection:
    if len(inputs) > 1 or selection.actions:
        file, sources, _ = _opened_with_takes(inputs, outputs, selection, given)
    else:  # a file that has several actions and plays none is read all the same
        file, sources = opened(inputs[0], outputs, selection), []
    given = in_the_scene(inputs[0], Options(corrections=given)).corrections
    turn = bvh.Y_TO_Z if _is_y_up(inputs[0]) else quaternion.IDENTITY
    return outputs.run(inspect_rig(file.armature, sources, given, turn)).inspection


def _loop_all(file: Opened, outputs: Outputs, options: LoopOptions) -> Outcome:
    results: list[LoopReport | Failure] = []
    outputs.run(jobs.make_all_cyclic(file.armature, options, results))
    done = [result for result in results if isinstance(result, LoopReport)]
    failed = tuple(result for result in results if isinstance(result, Failure))
    written = saved(outputs, file, done) if done else ()
    return Outcome(ActionsReport(results=tuple(written), failed=failed), [])


@quiet()
def sync_files(
    inputs: Sequence[Path], outputs: Outputs, options: SyncOptions, selection: Selection
) -> Outcome:
    """Make a set of loops, and write it to one file, or into a folder as a BVH for each loop."""
    given, chosen = options.corrections, in_the_scene(inputs[0], replace(options, add_root=True))
    file, sources, notes = _opened_with_takes(inputs, outputs, selection, given)
    if len(set(inputs)) == len(inputs) > 1:  # downloaded takes often share one name
        for source, path in zip(sources, inputs, strict=True):
            source[TAKE] = path.stem
    made = outputs.run(jobs.run(file.armature, sources, chosen))
    reports = [each.report for each in made]
    takes = [[source.name for source in report.sources] for report in reports]
    for own in reversed(notes):  # a note from importing goes with the loop of its take
        take = [str(own.values.get("take")).removesuffix(".bvh")]
        place = takes.index(take) if take in takes else 0
        reports[place] = reports[place].with_notes([own])
    paths = sets.files_for_loops(outputs.file, [report.name for report in reports], inputs)
    clips = (
        clips_of(file.armature, [each.action for each in made], Needs(given=chosen.corrections))
        if outputs.plot
        else []
    )
    written = saved(outputs, file, reports, paths)
    named = (
        replace(own, output=str(p))
        for own, p in zip(written, paths or [outputs.file] * len(written), strict=True)
    )
    return Outcome(SetReport(results=tuple(named)), clips)


def _opened_with_takes(
    inputs: Sequence[Path], outputs: Outputs, selection: Selection, given: UserCorrections
) -> tuple[Opened, list[bpy.types.Action], list[Note]]:
    """Open the first file and import the others' takes. Return the file, the actions and notes."""
    names: Sequence[str | None] = selection.actions or [None] * len(inputs)
    paths = [*inputs] * len(names) if len(inputs) == 1 else inputs
    if len(names) != len(paths):
        raise InputError(f"Give --action once for each of the {len(paths)} files, or not at all")
    takes = list(zip(paths, names, strict=True))
    foreign = {
        take: _clips_in(*take, outputs, selection, given.for_another(()))
        for take in takes
        if take[0].resolve() != paths[0].resolve()
    }
    file = opened(paths[0], outputs, selection)
    armature = file.armature
    own = {take: loading.action_of(armature, take[1]) for take in takes if take not in foreign}
    imported = {
        take: outputs.run(jobs.import_clip(armature, *clips)) for take, clips in foreign.items()
    }
    sources = [own.get(take) or imported[take].action for take in takes]
    return file, sources, [note for each in imported.values() for note in each.report.notes]


def clips_of(
    armature: bpy.types.Object,
    sources: list[bpy.types.Action],
    needs: Needs,
    start: float | None = None,
    end: float | None = None,
) -> list[Clip]:
    takes = [take_of(armature, source) for source in sources]
    return finish(leaving_no_trace(reading.read)(armature, takes, start, end, needs)).clips


def _clips_in(
    path: Path,
    name: str | None,
    outputs: Outputs,
    selection: Selection,
    given: UserCorrections,
    kinds: tuple[bool, ...] = (True, False),
) -> list[Clip]:
    """Open a file and return its take as `take_in` does. A BVH file gives a single clip."""
    given = _in_the_scene(path, given)
    if path.suffix.lower() == ".bvh":
        return [bvh.read(path).clip.corrected(given)]
    armature = opened(path, outputs, selection).armature
    return take_in(path, armature, loading.action_of(armature, name), given, kinds)


def take_in(
    path: Path,
    armature: bpy.types.Object,
    action: bpy.types.Action,
    given: UserCorrections = NO_CORRECTIONS,
    kinds: tuple[bool, ...] = (True, False),
) -> list[Clip]:
    """Return an action of the open file as a clip for each of `kinds`.

    True reads the take bare, as its keys alone give it. False reads it as Blender shows it.
    """
    needs = (Needs(bare=bare, on_the_spot=False, given=given) for bare in kinds)
    clips = (clips_of(armature, [action], own)[0] for own in needs)
    return [replace(own, name=action.get(TAKE, action.name), file=path.name) for own in clips]


@quiet()
def retarget_file(
    source: Path, outputs: Outputs, options: RetargetOptions, selection: Selection, to: Target
) -> Outcome:
    name = next(iter(selection.actions), None)
    (take,) = _clips_in(source, name, outputs, Selection(), options.corrections, (False,))
    file = opened(to.file, outputs, selection)
    armature, given = file.armature, _in_the_scene(to.file, to.corrections)
    stays_in_blender = to.file.suffix.lower() == outputs.file.suffix.lower() == ".blend"
    notes = loading.change_rate(armature, take.frame_time, rescale=not stays_in_blender)
    own, name = own_clips(file, outputs.file), take.name.removesuffix(".bvh")
    if any(name in (action.name, name_in_file(action, file)) for action in own):
        name += " Retargeted"
    made = outputs.run(jobs.import_retargeted(armature, take, options, given, name))
    clips = [take, *clips_of(armature, [made.action], Needs(given=given))] if outputs.plot else []
    kept = own.values() if outputs.file.suffix.lower() not in (".blend", ".bvh") else []
    report, *_ = saved(outputs, file, [made.report.with_notes(later=notes), *kept])
    return Outcome(report, clips)
