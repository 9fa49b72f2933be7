"""Working on files: BVH directly, and every other format through Blender."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import Any

from ..core import bvh
from ..core.character.reading import with_character
from ..core.clip.clip import Clip
from ..core.clip.result import Result
from ..core.clip.skeleton import Skeleton
from ..core.commands import command_for, shared_notes
from ..core.commands.common.takes import usable_clips
from ..core.corrections import UserCorrections
from ..core.edits.path import turned_routes
from ..core.errors import InputError
from ..core.files import all_or_none, check_output
from ..core.lie import quaternion
from ..core.matching.by_name import OtherSkeletonError, explained_by, on_skeleton
from ..core.notes import Note, note
from ..core.options import Options, RetargetOptions, SyncOptions
from ..core.reports import SetReport
from ..core.steps import finish
from . import sets
from .quiet import quiet
from .task import Outcome, Outputs, Selection, check_format


def blender_for(inputs: Sequence[Path], output: Path, selection: Selection) -> ModuleType | None:
    """Check the output, and return the `through_blender` module if any file needs it, or None."""
    check_output(output, inputs)
    return blender_to_read([*inputs, output], selection)


def blender_to_read(paths: Sequence[Path], selection: Selection) -> ModuleType | None:
    for path in paths:
        check_format(path)
    others = [path for path in paths if path.suffix.lower() != ".bvh"]
    if not others:
        if selection.armature or selection.actions:
            raise InputError("A BVH file holds one take, so --armature and --action do not apply")
        if selection.ground:
            raise InputError("A BVH file holds no mesh, so --ground needs a .blend, FBX or glTF")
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


def run_files(
    inputs: Sequence[Path], outputs: Outputs, options: Options, selection: Selection, *more: Any
) -> Outcome:
    """Run the command that the `options` are for, and write its result on the first skeleton.

    A route among the further inputs, `more`, is in the axes of the first input file.
    """
    if isinstance(options, SyncOptions):
        return _sync_files(inputs, outputs, options, selection)
    if blender := blender_for(inputs, outputs.file, selection):
        outcome = blender.run_files(inputs, outputs, options, selection, *more)
    else:
        first, clips, (result,) = _run_on_bvh(inputs, outputs, options, *more)
        bvh.write(outputs.file, first.layout, result.clip)
        outcome = Outcome(
            result.report, [*_plotted(clips, result), result.clip] if outputs.plot else []
        )
    return replace(outcome, report=replace(outcome.report, output=str(outputs.file)))


def _plotted(clips: list[Clip], result: Result[Any]) -> list[Clip]:
    """Return the sources to plot: the frames used of a single take, or all of several takes."""
    if len(clips) > 1:
        return [clip for clip, _ in usable_clips(clips)]
    used = result.source_frames.min(), result.source_frames.max()
    return [clips[0].cut(*(round(clips[0].index_of(frame)) for frame in used))]


def _sync_files(
    inputs: Sequence[Path], outputs: Outputs, options: SyncOptions, selection: Selection
) -> Outcome:
    """Write a set of loops to one file or a folder of BVH files, and its facts for an engine."""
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
            outcome = _sync_bvh(inputs, outputs, options)
        results = tuple(sets.finished(output, outcome.report.results, pending))
    report = SetReport(results=results, output=str(output), clips_file=str(facts))
    return replace(outcome, report=report)


def _sync_bvh(inputs: Sequence[Path], outputs: Outputs, options: SyncOptions) -> Outcome:
    assert outputs.pending
    first, _, results = _run_on_bvh(inputs, outputs, options, [f"{p.stem} Loop" for p in inputs])
    paths = sets.files_for_loops(outputs.file, [result.report.name for result in results], inputs)
    for path, result in zip(paths, results, strict=True):
        outputs.pending.scratch_for(path).write_bytes(
            bvh.to_text(first.layout, result.clip).encode()
        )
    reports = (replace(r.report, output=str(p)) for r, p in zip(results, paths, strict=True))
    clips = [replace(result.clip, name=result.report.name) for result in results]
    return Outcome(SetReport(results=tuple(reports)), clips)


def _run_on_bvh(
    inputs: Sequence[Path], outputs: Outputs, options: Options, *more: Any
) -> tuple[bvh.Bvh, list[Clip], list[Result[Any]]]:
    first, clips, notes = bvh_takes(inputs, options.corrections, getattr(options, "root_bone", ""))
    upright = turned_routes(more, clips[0].skeleton.rest[0])
    results = outputs.run(command_for(options).run(clips, options, *upright))
    noted = zip(results, shared_notes(notes, results, clips), strict=True)
    back = quaternion.to_matrix(clips[0].skeleton.rest[0]).T
    return first, clips, [replace(r, report=r.report.with_notes(n).turned(back)) for r, n in noted]


def bvh_takes(
    inputs: Sequence[Path], given: UserCorrections, root_bone: str = ""
) -> tuple[bvh.Bvh, list[Clip], list[Note]]:
    """Read BVH files. Return the first file, all takes upright on its skeleton, and notes."""
    takes: list[bvh.Bvh] = []
    for path in inputs:
        take, own = bvh.with_root_joint(bvh.read(path), root_bone), given.from_y_up()
        own = own.for_another(take.clip.skeleton.names) if takes else own
        takes.append(replace(take, clip=with_character([take.clip.corrected(own)])[0]))
    clips, notes = _on_first_skeleton(takes) if len(takes) > 1 else ([takes[0].clip], [])
    return takes[0], clips, notes


def _on_first_skeleton(takes: Sequence[bvh.Bvh]) -> tuple[list[Clip], list[Note]]:
    """Put all takes on the first one's skeleton, and read one character from all of them."""
    skeleton = replace(takes[0].clip.skeleton, character=None)
    matched = [(replace(takes[0].clip, skeleton=skeleton), list[Note]())]
    matched += [_carried_over(take.clip, takes[0].clip, skeleton) for take in takes[1:]]
    doubts = [each for t in takes if (own := t.clip.skeleton.character) for each in own.doubts]
    notes = [*dict.fromkeys(doubts), *(each for _, own in matched for each in own)]
    return with_character([clip for clip, _ in matched]), notes


def _carried_over(take: Clip, first: Clip, skeleton: Skeleton) -> tuple[Clip, list[Note]]:
    """Put `take` on the `first` take's `skeleton`: by bone names, or else by retargeting."""
    try:
        return on_skeleton(take, skeleton)
    except OtherSkeletonError as error:
        with explained_by(error):
            (result,) = finish(
                command_for(options := RetargetOptions()).run([take], options, first)
            )
    notes = [note("retargeted", take=take.name), *result.report.notes]
    return replace(result.clip, skeleton=skeleton), notes
