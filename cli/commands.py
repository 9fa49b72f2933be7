"""One function for each command. Each gives the report that is printed."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from types import ModuleType

from ..batch.clusters import clusters_in, distances_between
from ..batch.files import blend_files, rework_file, sync_files
from ..batch.folders import loop_files
from ..batch.task import ANY_ENGINE, Outputs, Selection
from ..core import bvh, sample
from ..core.blend.weights import chosen_weights
from ..core.errors import InputError
from ..core.files import foreign_error, overwriting_error
from ..core.json_data import Json, as_json
from ..core.library import search as searching
from ..core.options import BlendOptions, LoopOptions, TransitionOptions
from .running import with_progress, workers


def _plots(wanted: object) -> ModuleType | None:
    """Asked for before the work starts, so that a missing Matplotlib wastes none."""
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
    return Selection(asked.armature, tuple(asked.action), getattr(asked, "all_actions", False))


def _outputs(asked: Namespace) -> Outputs:
    return Outputs(
        asked.output, asked.plot, getattr(asked, "engine", ANY_ENGINE), run=with_progress
    )


def cyclic(asked: Namespace) -> Json:
    plots, many = _plots(asked.plot), len(asked.inputs) > 1 or asked.inputs[0].is_dir()
    if plots and (many or asked.all_actions):
        raise InputError("--plot draws one loop, not a batch")
    if many:
        with workers(asked.jobs) as executor:
            return with_progress(
                loop_files(
                    asked.inputs,
                    asked.output,
                    asked.options,
                    _selection(asked),
                    executor,
                    asked.engine,
                )
            )
    outcome = rework_file(asked.inputs[0], _outputs(asked), asked.options, _selection(asked))
    if plots:
        plots.save(plots.loop(*outcome.clips), asked.plot)
    return as_json(outcome.report)


def plant(asked: Namespace) -> Json:
    return _reworked(asked, "feet")


def mirror(asked: Namespace) -> Json:
    return _reworked(asked, "side_by_side")


def follow(asked: Namespace) -> Json:
    return _reworked(asked, "from_above", asked.path)


def _reworked(asked: Namespace, plot: str, path: Path | None = None) -> Json:
    plots = _plots(asked.plot)
    outcome = rework_file(asked.inputs[0], _outputs(asked), asked.options, _selection(asked), path)
    if plots:
        plots.save(getattr(plots, plot)(*outcome.clips), asked.plot)
    return as_json(outcome.report)


def sync(asked: Namespace) -> Json:
    plots = _plots(asked.plot)
    outcome = sync_files(asked.inputs, _outputs(asked), asked.options, _selection(asked))
    if plots:
        plots.save(plots.side_by_side(*outcome.clips), asked.plot)
    return as_json(outcome.report)


def blend(asked: Namespace) -> Json:
    factor = getattr(asked, "factors", None) or getattr(asked, "factor", None)
    weights = chosen_weights(
        max(len(asked.inputs), len(asked.action)), factor, getattr(asked, "weights", None)
    )
    plots = _plots(asked.plot)
    outcome = blend_files(asked.inputs, _outputs(asked), asked.options, weights, _selection(asked))
    if plots:
        plots.save(
            plots.side_by_side(*outcome.clips[:-1], replace(outcome.clips[-1], name="Result")),
            asked.plot,
        )
    return as_json(outcome.report)


transition = blend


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
        rework_file(take, Outputs(loop), LoopOptions(), selection)
        for take, loop in zip(takes, loops, strict=True)
    ]
    outcomes.append(blend_files(loops, Outputs(jog), BlendOptions(), [0.5, 0.5], selection))
    outcomes.append(blend_files(loops, Outputs(change), TransitionOptions(), [], selection))
    plots.save(plots.loop(*outcomes[0].clips), picture)
    return {"results": [as_json(outcome.report) for outcome in outcomes], "plot": str(picture)}
