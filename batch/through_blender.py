"""Looping and blending the formats that need Blender."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import bpy

from ..core import bvh
from ..core.blend.weights import Weights
from ..core.clip.clip import Clip
from ..core.errors import InputError
from ..core.options import BlendOptions, LoopOptions, TransitionOptions
from ..core.reports import ActionsReport, Failure, LoopReport, Report
from ..core.steps import finish
from ..liesrv_addon import jobs
from ..liesrv_addon.action import reading
from ..liesrv_addon.action.storing import Stored
from ..liesrv_addon.blender import actions
from ..liesrv_addon.rig.stand_in import leaving_no_trace
from . import formats
from .quiet import quiet
from .task import Outcome, Picked


@quiet()
def loop_file(source: Path, output: Path, options: LoopOptions, picked: Picked) -> Outcome:
    formats.load(source)
    armature = formats.armature_named(picked.armature)
    if picked.all_actions:
        return _loop_all(armature, output, options)
    action = formats.action_of(armature, next(iter(picked.actions), None))
    made = finish(jobs.make_cyclic(armature, action, options))
    clips = _clips(armature, [action], made.report.start, made.report.end)
    clips += _clips(armature, [made.action])
    formats.save(output, armature, [made.action])
    return Outcome(made.report, clips)


def _loop_all(armature: bpy.types.Object, output: Path, options: LoopOptions) -> Outcome:
    results: list[LoopReport | Failure] = []
    finish(jobs.make_all_cyclic(armature, options, results))
    done = tuple(result for result in results if isinstance(result, LoopReport))
    if done:
        formats.save(output, armature, [actions.action_named(result.action) for result in done])
    failed = tuple(result for result in results if isinstance(result, Failure))
    return Outcome(ActionsReport(results=done, failed=failed), [])


@quiet()
def blend_files(
    inputs: Sequence[Path],
    output: Path,
    options: BlendOptions | TransitionOptions,
    weights: Weights,
    picked: Picked,
) -> Outcome:
    names: Sequence[str | None] = picked.actions or [None] * len(inputs)
    paths = [*inputs] * len(names) if len(inputs) == 1 else inputs
    if len(names) != len(paths):
        raise InputError(f"Give --action once for each of the {len(paths)} files, or not at all")
    takes = list(zip(paths, names, strict=True))
    foreign = {
        take: _clip_in(*take, picked) for take in takes if take[0].resolve() != paths[0].resolve()
    }
    formats.load(paths[0])
    armature = formats.armature_named(picked.armature)
    own = {take: formats.action_of(armature, take[1]) for take in takes if take not in foreign}
    imported = {take: finish(jobs.import_clip(armature, clip)) for take, clip in foreign.items()}
    sources = [own.get(take) or imported[take].action for take in takes]
    made: Stored[Report]
    if isinstance(options, TransitionOptions):
        made = finish(jobs.transition(armature, sources, options))
    else:
        made = finish(jobs.blend(armature, sources, weights, options))
    clips = _clips(armature, [*sources, made.action])
    notes = [note for each in imported.values() for note in each.report.notes]
    formats.save(output, armature, [made.action])
    return Outcome(made.report.with_notes(earlier=notes), clips)


def _clips(*arguments: Any, **named: Any) -> list[Clip]:
    return finish(leaving_no_trace(reading.read)(*arguments, **named)).clips


def _clip_in(path: Path, name: str | None, picked: Picked) -> Clip:
    if path.suffix.lower() == ".bvh":
        return bvh.read(path).clip
    formats.load(path)
    armature = formats.armature_named(picked.armature)
    return _clips(armature, [formats.action_of(armature, name)], bare=True)[0]
