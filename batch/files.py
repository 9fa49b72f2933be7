"""Working on files: BVH directly, and every other format through Blender."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from types import ModuleType

from ..core import bvh
from ..core.blend import blend, transition
from ..core.blend.takes import usable_clips
from ..core.blend.weights import Weights
from ..core.clip.result import Result
from ..core.clip.retarget import retargeted
from ..core.errors import InputError
from ..core.files import check_output
from ..core.loop import cyclic
from ..core.options import BlendOptions, LoopOptions, OfOneTake, PlantOptions, TransitionOptions
from ..core.plant.plant_feet import plant_feet
from ..core.reports import Report
from ..core.steps import Steps, finish
from .quiet import quiet
from .task import SUFFIXES, Outcome, Outputs, Picked

_METHODS: dict[type, Callable[..., Steps[Result[Report]]]] = {
    LoopOptions: cyclic.make_cyclic,
    PlantOptions: plant_feet,
}


def blender_for(inputs: Sequence[Path], output: Path, picked: Picked) -> ModuleType | None:
    """The module that works through Blender, if these files need it."""
    check_output(output, inputs)
    for path in (*inputs, output):
        if path.suffix.lower() not in SUFFIXES:
            raise InputError(f"{path}: the format must be one of {', '.join(SUFFIXES)}")
    others = [path for path in (*inputs, output) if path.suffix.lower() != ".bvh"]
    if not others:
        if picked.armature or picked.actions:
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


def rework_file(source: Path, outputs: Outputs, options: OfOneTake, picked: Picked) -> Outcome:
    """One take in and one out, by the method that the `options` are for."""
    output = outputs.file
    if blender := blender_for([source], output, picked):
        return _named(blender.rework_file(source, outputs, options, picked), output)
    take = bvh.read(source)
    result = finish(_METHODS[type(options)](take.clip, options))
    bvh.write(output, take.layout, result.clip)
    used = take.clip.cut(*(round(end) - 1 for end in result.source_frames[[0, -1], 0]))
    return _named(Outcome(result.report, [used, result.clip]), output)


def blend_files(
    inputs: Sequence[Path],
    outputs: Outputs,
    options: BlendOptions | TransitionOptions,
    weights: Weights,
    picked: Picked,
) -> Outcome:
    """The result is on the first input's skeleton, at its frame rate."""
    output = outputs.file
    if blender := blender_for(inputs, output, picked):
        return _named(blender.blend_files(inputs, outputs, options, weights, picked), output)
    takes = [bvh.read(path) for path in inputs]
    matched = [retargeted(take.clip, takes[0].clip.skeleton) for take in takes]
    clips = [clip for clip, _ in matched]
    result: Result[Report]
    if isinstance(options, TransitionOptions):
        result = finish(transition.transition(clips, options))
    else:
        result = finish(blend.blend(finish(blend.align(clips, options)), weights))
    bvh.write(output, takes[0].layout, result.clip)
    report = result.report.with_notes(earlier=[note for _, own in matched for note in own])
    return _named(Outcome(report, [*usable_clips(clips)[0], result.clip]), output)


def _named(outcome: Outcome, output: Path) -> Outcome:
    return replace(outcome, report=replace(outcome.report, output=str(output)))
