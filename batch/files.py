"""Working on files: BVH directly, and every other format through Blender."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from types import ModuleType

import numpy as np

from ..core import bvh
from ..core.blend import blend, transition
from ..core.blend.takes import usable_clips
from ..core.blend.weights import Weights
from ..core.character.reading import with_character
from ..core.clip.clip import Clip
from ..core.clip.result import Result
from ..core.direct.directed import make_loop
from ..core.direct.follow import follow
from ..core.direct.mirror import mirror
from ..core.direct.path import Route
from ..core.direct.path_file import read_points
from ..core.errors import InputError
from ..core.files import Pending, all_or_none, check_output
from ..core.lie import quaternion
from ..core.matching.retarget import retargeted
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
from . import sets
from .quiet import quiet
from .task import SUFFIXES, Outcome, Outputs, Selection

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
    take = _read(source, getattr(options, "root_bone", ""))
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
    takes = [_read(path) for path in inputs]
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
    output, is_folder = outputs.file, sets.is_folder(outputs.file)
    if output.suffix.lower() == ".bvh" or (is_folder and output.is_file()):
        raise InputError(f"{output}: a BVH file holds one loop, so name a folder as the output")
    facts = sets.facts_file(output)
    sets.earlier_facts(output)  # so that a file in the way is refused before the work
    with all_or_none() as pending:
        outputs = replace(outputs, beside=(facts,), pending=pending)
        if blender := blender_for(inputs, output / "loop.bvh" if is_folder else output, selection):
            outcome = blender.sync_files(inputs, outputs, options, selection)
        else:
            outcome = _sync_bvh(inputs, outputs, options, pending)
        results = tuple(sets.finished(output, outcome.report.results, pending))
    report = SetReport(results=results, output=str(output), clips_file=str(facts))
    return replace(outcome, report=report)


def _sync_bvh(
    inputs: Sequence[Path], outputs: Outputs, options: SyncOptions, pending: Pending
) -> Outcome:
    takes = [_read(path, options.root_bone) for path in inputs]
    (clips, notes), names = _on_first_skeleton(takes), [f"{path.stem} Loop" for path in inputs]
    results = [member.result for member in outputs.run(sync(clips, names, notes, options))]
    paths = sets.files_for_loops(outputs.file, [result.report.name for result in results], inputs)
    for path, result in zip(paths, results, strict=True):
        pending.scratch_for(path).write_bytes(bvh.to_text(takes[0].layout, result.clip).encode())
    reports = (replace(r.report, output=str(p)) for r, p in zip(results, paths, strict=True))
    clips = [replace(result.clip, name=result.report.name) for result in results]
    return Outcome(SetReport(results=tuple(reports)), clips)


def _read(path: Path, root_bone: str = "") -> bvh.Bvh:
    """Upright, whichever axis the file has up."""
    take = bvh.with_root_joint(bvh.read(path), root_bone)
    return replace(take, clip=with_character([take.clip])[0])


def _on_first_skeleton(takes: Sequence[bvh.Bvh]) -> tuple[list[Clip], list[str]]:
    """With the character that all of them show."""
    skeleton = replace(takes[0].clip.skeleton, character=None)
    matched = [(replace(takes[0].clip, skeleton=skeleton), list[str]())]
    matched += [retargeted(take.clip, skeleton) for take in takes[1:]]
    doubts = [note for t in takes if (own := t.clip.skeleton.character) for note in own.doubts]
    notes = [*dict.fromkeys(doubts), *(note for _, own in matched for note in own)]
    return with_character([clip for clip, _ in matched]), notes


def _named(outcome: Outcome, output: Path) -> Outcome:
    return replace(outcome, report=replace(outcome.report, output=str(output)))
