"""One function for each command. Each returns the report to print."""

from argparse import Namespace
from dataclasses import replace
from types import ModuleType
from typing import Any

from ..batch.clusters import clusters_in, distances_between
from ..batch.files import blender_for, run_files
from ..batch.folders import run_folder
from ..batch.inspecting import inspect_files
from ..batch.path_file import read_points
from ..batch.retargeting import retarget_file
from ..batch.task import Outputs, Selection, Target
from ..core import bvh, sample
from ..core.commands import command_for
from ..core.corrections import corrections_given
from ..core.edits.mixing.weights import chosen_weights
from ..core.edits.path import Route
from ..core.errors import InputError
from ..core.files import check_output, foreign_error, overwriting_error
from ..core.json_data import Json, as_json
from ..core.library import search as searching
from ..core.options import BlendOptions, LoopOptions, TransitionOptions
from .running import with_progress, workers


def run(asked: Namespace) -> Json:
    if asked.option_class:
        given = corrections_given(asked.character, asked.up)
        asked.options = replace(asked.options, corrections=given)
    own = cyclic, retarget, pack, inspect, export, distance, search, cluster, demo
    return {each.__name__: each for each in own}.get(asked.command, edit)(asked)


def _plots(wanted: object) -> ModuleType | None:
    """Import `plots` if `wanted`. Call this first, so that a missing Matplotlib wastes no work."""
    if not wanted:
        return None
    try:
        from . import plots
    except ImportError:
        raise InputError(
            "Plots need Matplotlib, which Blender lacks; use the pip package"
        ) from None
    return plots


def _selection(asked: Namespace) -> Selection:
    flags = {
        name: getattr(asked, name)
        for name in ("all_actions", "deform_only", "ground")
        if name in asked
    }
    return Selection(asked.armature, tuple(getattr(asked, "action", ())), **flags)


def _outputs(asked: Namespace) -> Outputs:
    return Outputs(asked.output, getattr(asked, "plot", None), asked.engine, run=with_progress)


def edit(asked: Namespace) -> Json:
    """Run any command of `core.commands` on the input files, and plot the result if asked."""
    plots, more = _plots(asked.plot), _further_inputs(asked)
    outcome = run_files(asked.inputs, _outputs(asked), asked.options, _selection(asked), *more)
    if plots:
        plots.save(getattr(plots, command_for(asked.options).plot)(*outcome.clips), asked.plot)
    return as_json(outcome.report)


def _further_inputs(asked: Namespace) -> list[Any]:
    if "path" in asked:
        check_output(asked.output, [asked.path])
        return [Route(read_points(asked.path), str(asked.path))]
    if "weights" in asked:
        takes = max(len(asked.inputs), len(asked.action))
        return [chosen_weights(takes, asked.factors or asked.factor, asked.weights)]
    return []


def _batch(asked: Namespace, to: Target | None = None) -> Json | None:
    """Run the command on each of several files or a folder. Return None for a single input file."""
    many, selection = len(asked.inputs) > 1 or asked.inputs[0].is_dir(), _selection(asked)
    if asked.plot and (many or selection.all_actions):
        raise InputError("--plot draws one result, not a batch")
    if not many:
        return None
    with workers(asked.jobs) as executor:
        work = run_folder(
            asked.inputs, asked.output, asked.options, selection, executor, asked.engine, to
        )
        return with_progress(work)


def cyclic(asked: Namespace) -> Json:
    return _batch(asked) or edit(asked)


def retarget(asked: Namespace) -> Json:
    plots, to = _plots(asked.plot), Target(asked.to, corrections_given(asked.to_character))
    if not asked.to.is_file():
        raise InputError(f"{asked.to}: No such file")
    if report := _batch(asked, to):
        return report
    outcome = retarget_file(asked.inputs[0], _outputs(asked), asked.options, _selection(asked), to)
    if plots:
        plots.save(plots.side_by_side(*outcome.clips), asked.plot)
    return as_json(outcome.report)


def pack(asked: Namespace) -> Json:
    if not blender_for([asked.to], asked.output, Selection()):
        raise InputError(
            f"{asked.output}: a BVH file holds one clip; write .glb, .gltf, .fbx or .blend"
        )
    from ..batch.packing import pack_files  # which needs Blender

    return as_json(
        pack_files(asked.to, asked.inputs, _outputs(asked), asked.options, _selection(asked))
    )


def inspect(asked: Namespace) -> Json:
    plots, given = _plots(asked.plot), asked.options.corrections
    found = inspect_files(asked.inputs, asked.output, given, _selection(asked))
    if plots:
        plots.save(plots.character(found.motions[0], as_json(found.report)), asked.plot)
    return as_json(found.report)


def export(asked: Namespace) -> Json:
    if not blender_for(asked.inputs, asked.output, _selection(asked)):
        raise InputError(f"{asked.inputs[0]} is a BVH file already; name another format")
    from ..batch.exporting import export_file  # which needs Blender

    outputs = Outputs(asked.output, engine=asked.engine)
    return as_json(export_file(asked.inputs[0], outputs, _selection(asked)))


def distance(asked: Namespace) -> Json:
    plots = _plots(asked.plot)
    with workers(asked.jobs) as executor:
        report = with_progress(distances_between(asked.inputs, asked.options, executor))
    if plots and report.clips:
        plots.save(plots.table(report.clips, report.distances), asked.plot)
    return as_json(report)


def search(asked: Namespace) -> Json:
    plots = _plots(asked.plot)
    with workers(asked.jobs) as executor:
        report = with_progress(
            searching.search(asked.query, asked.library, asked.options, executor)
        )
    if plots:
        plots.save(plots.matches(asked.query.name, report.matches), asked.plot)
    return as_json(report)


def cluster(asked: Namespace) -> Json:
    plots = _plots(asked.plot)
    with workers(asked.jobs) as executor:
        report = with_progress(clusters_in(asked.library, asked.groups, asked.options, executor))
    if plots:
        plots.save(plots.tree(report.clips, report.linkage, len(report.clusters)), asked.plot)
    return as_json(report)


def demo(asked: Namespace) -> Json:
    plots, folder, selection = _plots(True), asked.output, Selection()
    assert plots
    takes = [folder / "walk.bvh", folder / "run.bvh"]
    loops = [path.with_stem(f"{path.stem}_loop") for path in takes]
    jog, change = folder / "jog_loop.bvh", folder / "walk_to_run.bvh"
    samples = [sample.take(gait, fps=60) for gait in (sample.WALK, sample.RUN)]
    for path in (*takes, *loops, jog, change):
        if path.exists() and bvh.read(path).clip.skeleton.names != samples[0].clip.skeleton.names:
            raise overwriting_error(path, "not the demo's")
    picture = asked.plot or folder / "before_after.png"
    if picture.exists() and not (asked.plot or change.exists()):
        raise foreign_error(picture)
    for path, take in zip(takes, samples, strict=True):
        bvh.write(path, take.layout, take.clip)
    outcomes = [
        run_files([take], Outputs(loop, picture), LoopOptions(), selection)
        for take, loop in zip(takes, loops, strict=True)
    ]
    outcomes.append(run_files(loops, Outputs(jog), BlendOptions(), selection, [0.5, 0.5]))
    outcomes.append(run_files(loops, Outputs(change), TransitionOptions(), selection))
    plots.save(plots.loop(*outcomes[0].clips), picture)
    return {"results": [as_json(outcome.report) for outcome in outcomes], "plot": str(picture)}
