"""Working on the formats that need Blender."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import bpy

from ..core import bvh
from ..core.blend.weights import Weights
from ..core.clip.clip import Clip
from ..core.errors import InputError
from ..core.files import check_output
from ..core.options import BlendOptions, LoopOptions, OfOneTake, PlantOptions, TransitionOptions
from ..core.reports import ActionsReport, Failure, LoopReport, Report
from ..core.steps import Steps, finish
from ..liesrv_addon import jobs
from ..liesrv_addon.action import reading
from ..liesrv_addon.action.storing import Stored
from ..liesrv_addon.action.takes import take_of
from ..liesrv_addon.blender import actions, nla
from ..liesrv_addon.blender.records import TAKE
from ..liesrv_addon.rig.stand_in import leaving_no_trace
from . import loading
from .quiet import quiet
from .saving import save
from .task import Outcome, Outputs, Picked

_JOBS: dict[type, Callable[..., Steps[Stored[Report]]]] = {
    LoopOptions: jobs.make_cyclic,
    PlantOptions: jobs.plant,
}


@dataclass(frozen=True)
class _Opened:
    armature: bpy.types.Object
    hierarchy: loading.Hierarchy | None


def _check_outputs(loaded: Path, outputs: Sequence[Path]) -> None:
    for output in outputs:
        check_output(output, loading.files_used(loaded), f"a part of {loaded}")


@quiet()
def check_linked(source: Path, outputs: Sequence[Path]) -> None:
    try:
        loading.load(source)
    except InputError:
        return  # it fails again in its turn, and the rest go on
    _check_outputs(source, outputs)


def _opened(source: Path, outputs: Outputs, picked: Picked) -> _Opened:
    hierarchy = loading.load(source)
    _check_outputs(source, outputs.paths)
    return _Opened(loading.armature_named(picked.armature), hierarchy)


def _saved(output: Path, file: _Opened, reports: Sequence[Report]) -> list[Report]:
    results = [actions.action_named(report.action) for report in reports]
    if output.suffix.lower() != ".blend":
        _drop_numbers(results)
        reports = [  # other formats have no NLA to get in the way
            replace(own, notes=tuple(n for n in own.notes if not n.startswith(nla.HINDRANCE)))
            for own in reports
        ]
    names = [action.name for action in results]
    notes = save(output, file.armature, results, file.hierarchy)
    return [
        replace(report, action=name).with_notes(later=own)
        for report, name, own in zip(reports, names, notes, strict=True)
    ]


def _drop_numbers(results: list[bpy.types.Action]) -> None:
    """A result need not be "Walk Loop.001" for the sake of an action that is left behind."""
    for action in results:
        name = re.sub(r"\.\d{3}$", "", action.name)
        if (other := bpy.data.actions.get((name, None))) and other not in results:
            other.name = "Source"
            action.name = name


@quiet()
def rework_file(source: Path, outputs: Outputs, options: OfOneTake, picked: Picked) -> Outcome:
    file = _opened(source, outputs, picked)
    if picked.all_actions and isinstance(options, LoopOptions):
        return _loop_all(file, outputs.file, options)
    action = loading.action_of(file.armature, next(iter(picked.actions), None))
    made = finish(_JOBS[type(options)](file.armature, action, options))
    clips = []
    if outputs.plot:
        used = (made.report.start, made.report.end) if isinstance(made.report, LoopReport) else ()
        clips += _clips(file.armature, [action], *used)
        clips += _clips(file.armature, [made.action])
    return Outcome(_saved(outputs.file, file, [made.report])[0], clips)


def _loop_all(file: _Opened, output: Path, options: LoopOptions) -> Outcome:
    results: list[LoopReport | Failure] = []
    finish(jobs.make_all_cyclic(file.armature, options, results))
    done = [result for result in results if isinstance(result, LoopReport)]
    failed = tuple(result for result in results if isinstance(result, Failure))
    saved = _saved(output, file, done) if done else ()
    return Outcome(ActionsReport(results=tuple(saved), failed=failed), [])


@quiet()
def blend_files(
    inputs: Sequence[Path],
    outputs: Outputs,
    options: BlendOptions | TransitionOptions,
    weights: Weights,
    picked: Picked,
) -> Outcome:
    file, sources, notes = _gathered(inputs, outputs, picked)
    made: Stored[Report]
    if isinstance(options, TransitionOptions):
        made = finish(jobs.transition(file.armature, sources, options))
    else:
        made = finish(jobs.blend(file.armature, sources, weights, options))
    clips = _clips(file.armature, [*sources, made.action]) if outputs.plot else []
    return Outcome(_saved(outputs.file, file, [made.report.with_notes(earlier=notes)])[0], clips)


def _gathered(
    inputs: Sequence[Path], outputs: Outputs, picked: Picked
) -> tuple[_Opened, list[bpy.types.Action], list[str]]:
    """The first file, with an action for each take of any of them; and notes."""
    names: Sequence[str | None] = picked.actions or [None] * len(inputs)
    paths = [*inputs] * len(names) if len(inputs) == 1 else inputs
    if len(names) != len(paths):
        raise InputError(f"Give --action once for each of the {len(paths)} files, or not at all")
    takes = list(zip(paths, names, strict=True))
    foreign = {
        take: _clip_in(*take, outputs, picked)
        for take in takes
        if take[0].resolve() != paths[0].resolve()
    }
    file = _opened(paths[0], outputs, picked)
    armature = file.armature
    own = {take: loading.action_of(armature, take[1]) for take in takes if take not in foreign}
    imported = {take: finish(jobs.import_clip(armature, clip)) for take, clip in foreign.items()}
    sources = [own.get(take) or imported[take].action for take in takes]
    return file, sources, [note for each in imported.values() for note in each.report.notes]


def _clips(
    armature: bpy.types.Object,
    sources: list[bpy.types.Action],
    start: float | None = None,
    end: float | None = None,
    bare: bool = False,
) -> list[Clip]:
    takes = [take_of(armature, source) for source in sources]
    return finish(leaving_no_trace(reading.read)(armature, takes, start, end, bare)).clips


def _clip_in(path: Path, name: str | None, outputs: Outputs, picked: Picked) -> Clip:
    if path.suffix.lower() == ".bvh":
        return bvh.read(path).clip
    armature = _opened(path, outputs, picked).armature
    action = loading.action_of(armature, name)
    return replace(_clips(armature, [action], bare=True)[0], name=action.get(TAKE, action.name))
