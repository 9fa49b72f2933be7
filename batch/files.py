"""Working on files: BVH directly, and every other format through Blender."""

import json
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from types import ModuleType

import numpy as np

from ..core import bvh
from ..core.blend import blend, transition
from ..core.blend.takes import usable_clips
from ..core.blend.weights import Weights
from ..core.clip.clip import Clip
from ..core.clip.result import Result
from ..core.clip.retarget import retargeted
from ..core.direct.directed import make_loop
from ..core.direct.follow import follow
from ..core.direct.mirror import mirror
from ..core.direct.path import Route, read_points
from ..core.errors import InputError
from ..core.files import check_output, write_bytes
from ..core.json_data import as_json
from ..core.lie import quaternion
from ..core.options import (
    BlendOptions,
    FollowOptions,
    LoopOptions,
    MirrorOptions,
    OfOneTake,
    PlantOptions,
    SyncOptions,
    TransitionOptions,
)
from ..core.plant.plant_feet import plant_feet
from ..core.reports import Report, SetReport
from ..core.sets.sync import sync
from ..core.steps import Steps
from ..core.summary import clip_facts
from .quiet import quiet
from .task import SUFFIXES, Outcome, Outputs, Selection, files_for_loops

_FORMAT = 1  # of the file beside a set
_METHODS: dict[type, Callable[..., Steps[Result[Report]]]] = {
    LoopOptions: make_loop,
    MirrorOptions: mirror,
    FollowOptions: follow,
    PlantOptions: plant_feet,
}


def blender_for(inputs: Sequence[Path], output: Path, selection: Selection) -> ModuleType | None:
    """The module that works through Blender, if these files need it."""
    check_output(output, inputs)
    for path in (*inputs, output):
        if path.suffix.lower() not in SUFFIXES:
            raise InputError(f"{path}: the format must be one of {', '.join(SUFFIXES)}")
    others = [path for path in (*inputs, output) if path.suffix.lower() != ".bvh"]
    if not others:
        if selection.armature or selection.actions:
            raise InputError("A BVH file holds one take, so --armature and --action do not apply")
        return None
    try:
        with quiet():
            import bpy  # noqa: F401
    except ImportError as error:
        raise InputError(
            f"{others[0]}: {others[0].suffix} files need Blender ({error}). Run `pip install bpy`, "
            "or install the extension and run `blender --command liesrv ...`"
        ) from None
    from . import through_blender

    return through_blender


def rework_file(
    source: Path,
    outputs: Outputs,
    options: OfOneTake,
    selection: Selection,
    path: Path | None = None,
) -> Outcome:
    """One take in and one out, by the method that the `options` are for.

    Follow also takes a `path`, as rows of x,y,z in the axes of the take's file.
    """
    output, route = outputs.file, None
    if path:
        check_output(output, [path])
        route = Route(read_points(path), str(path))
    if blender := blender_for([source], output, selection):
        return _named(blender.rework_file(source, outputs, options, selection, route), output)
    take = bvh.with_root_joint(bvh.read(source), getattr(options, "root_bone", ""))
    if route:
        route = route.through(quaternion.rotated(take.clip.skeleton.rest[0], route.points))
    result = outputs.run(_METHODS[type(options)](take.clip, options, *([route] if route else [])))
    bvh.write(output, take.layout, result.clip)
    used = take.clip.cut(*(round(end(result.source_frames)) - 1 for end in (np.min, np.max)))
    return _named(Outcome(result.report, [used, result.clip]), output)


def blend_files(
    inputs: Sequence[Path],
    outputs: Outputs,
    options: BlendOptions | TransitionOptions,
    weights: Weights,
    selection: Selection,
) -> Outcome:
    """The result is on the first input's skeleton, at its frame rate."""
    output = outputs.file
    if blender := blender_for(inputs, output, selection):
        return _named(blender.blend_files(inputs, outputs, options, weights, selection), output)
    takes = [bvh.read(path) for path in inputs]
    clips, notes = _on_first_skeleton(takes)
    plotted = usable_clips(clips)[0] if outputs.plot else []
    result: Result[Report]
    if isinstance(options, TransitionOptions):
        result = outputs.run(transition.transition(clips, options))
    else:
        result = outputs.run(blend.blend(outputs.run(blend.align(clips, options)), weights))
    bvh.write(output, takes[0].layout, result.clip)
    report = result.report.with_notes(earlier=notes)
    return _named(Outcome(report, [*plotted, result.clip]), output)


def sync_files(
    inputs: Sequence[Path], outputs: Outputs, options: SyncOptions, selection: Selection
) -> Outcome:
    """Into one file or a folder of BVH files, with a file of what an engine needs to know."""
    output, is_folder = outputs.file, outputs.file.suffix.lower() not in SUFFIXES
    if output.suffix.lower() == ".bvh" or (is_folder and output.is_file()):
        raise InputError(f"{output}: a BVH file holds one loop, so name a folder as the output")
    facts = output / "clips.json" if is_folder else output.with_suffix(".clips.json")
    _check_is_ours(facts)
    outputs = replace(outputs, beside=(facts,))
    if blender := blender_for(inputs, output / "loop.bvh" if is_folder else output, selection):
        outcome = blender.sync_files(inputs, outputs, options, selection)
    else:
        outcome = _sync_bvh(inputs, outputs, options)
    reports = [as_json(report) for report in outcome.report.results]
    clips = [
        clip_facts(own, own.get("action", own["name"])) | {"file": Path(own["output"]).name}
        for own in reports
    ]
    write_bytes(facts, json.dumps({"liesrv": _FORMAT, "clips": clips}, indent=1).encode())
    return replace(
        outcome, report=replace(outcome.report, output=str(output), clips_file=str(facts))
    )


def _check_is_ours(facts: Path) -> None:
    with suppress(ValueError, TypeError):
        if not facts.exists() or "liesrv" in json.loads(facts.read_bytes()):
            return
    raise InputError(f"{facts} was not written by LieSRV and is never overwritten; move it")


def _sync_bvh(inputs: Sequence[Path], outputs: Outputs, options: SyncOptions) -> Outcome:
    takes = [bvh.with_root_joint(bvh.read(path), options.root_bone) for path in inputs]
    (clips, notes), names = _on_first_skeleton(takes), [f"{path.stem} Loop" for path in inputs]
    results = [member.result for member in outputs.run(sync(clips, names, notes, options))]
    paths = files_for_loops(outputs, [result.report.name for result in results], inputs)
    for path, result in zip(paths, results, strict=True):
        bvh.write(path, takes[0].layout, result.clip)
    reports = (replace(r.report, output=str(p)) for r, p in zip(results, paths, strict=True))
    clips = [replace(result.clip, name=result.report.name) for result in results]
    return Outcome(SetReport(results=tuple(reports)), clips)


def _on_first_skeleton(takes: Sequence[bvh.Bvh]) -> tuple[list[Clip], list[str]]:
    matched = [retargeted(take.clip, takes[0].clip.skeleton) for take in takes]
    return [clip for clip, _ in matched], [note for _, own in matched for note in own]


def _named(outcome: Outcome, output: Path) -> Outcome:
    return replace(outcome, report=replace(outcome.report, output=str(output)))
