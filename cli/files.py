"""Looping and blending files: BVH directly, and every other format through Blender."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from types import ModuleType
from typing import Any

from ..core import bvh
from ..core.errors import InputError
from ..core.files import check_output
from ..core.motion import blend, cyclic, transition
from ..core.motion.clip import Clip
from ..core.motion.retarget import retargeted
from ..core.options import BlendOptions, LoopOptions, TransitionOptions
from ..core.steps import finish
from .running import quiet

SUFFIXES = (".bvh", ".blend", ".fbx", ".glb", ".gltf")


@dataclass(frozen=True)
class Choice:
    """Which parts of a file with several armatures or actions to use."""

    armature: str | None = None
    actions: tuple[str, ...] = ()
    all_actions: bool = False


@dataclass(frozen=True)
class Outcome:
    report: dict[str, Any]
    clips: list[Clip]  # the sources and then the result, for plots


def _blender_for(inputs: Sequence[Path], output: Path, choice: Choice) -> ModuleType | None:
    """The module that works through Blender, if these files need it."""
    check_output(output, inputs)
    for path in (*inputs, output):
        if path.suffix.lower() not in SUFFIXES:
            raise InputError(f"{path}: the format must be one of {', '.join(SUFFIXES)}")
    others = [path for path in (*inputs, output) if path.suffix.lower() != ".bvh"]
    if not others:
        if choice.armature or choice.actions:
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
    from . import in_blender

    return in_blender


def loop_file(source: Path, output: Path, options: LoopOptions, choice: Choice) -> Outcome:
    if blender := _blender_for([source], output, choice):
        return _named(Outcome(*blender.loop_file(source, output, options, choice)), output)
    take = bvh.read(source)
    result = finish(cyclic.make_cyclic(take.clip, options))
    bvh.write(output, take.layout, result.clip)
    used = take.clip.cut(result.report["start"] - 1, result.report["end"] - 1)
    return _named(Outcome(result.report, [used, result.clip]), output)


def blend_files(
    inputs: Sequence[Path],
    output: Path,
    options: BlendOptions | TransitionOptions,
    weights: blend.Weights,
    choice: Choice,
) -> Outcome:
    """The result is on the first input's skeleton, at its frame rate."""
    if blender := _blender_for(inputs, output, choice):
        return _named(
            Outcome(*blender.blend_files(inputs, output, options, weights, choice)), output
        )
    takes = [bvh.read(path) for path in inputs]
    matched = [retargeted(take.clip, takes[0].clip.skeleton) for take in takes]
    clips = [clip for clip, _ in matched]
    if isinstance(options, TransitionOptions):
        result = finish(transition.transition(clips, options))
    else:
        result = finish(blend.blend(finish(blend.prepare(clips, options)), weights))
    bvh.write(output, takes[0].layout, result.clip)
    notes = [note for _, own in matched for note in own] + result.report["notes"]
    return _named(
        Outcome(result.report | {"notes": notes}, [*blend.usable(clips)[0], result.clip]), output
    )


def _named(outcome: Outcome, output: Path) -> Outcome:
    return replace(outcome, report=outcome.report | {"output": str(output)})
