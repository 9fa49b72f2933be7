"""Read, run `core`, write: the one path for actions, behind the panel, `api` and `batch`.

Each job can be stopped between steps, and then leaves the file as it was.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import bpy
import numpy as np

from ..core.blend import blend as blending
from ..core.blend import transition as transitions
from ..core.blend.weights import Weights
from ..core.clip.clip import Clip
from ..core.clip.result import Result
from ..core.clip.retarget import retargeted
from ..core.clip.trimming import usable_range
from ..core.errors import InputError
from ..core.library import search
from ..core.loop import cyclic
from ..core.options import BlendOptions, LoopOptions, SearchOptions, TransitionOptions
from ..core.reports import BlendReport, Failure, LoopReport, Report, SearchReport, TransitionReport
from ..core.steps import Steps, part
from .action import reading
from .action.storing import Stored, result_name, store_result
from .blender import actions
from .blender.armatures import check_armature, frame_time
from .blender.records import SOURCE, record_of
from .rig.stand_in import leaving_no_trace


def _given_or_active(
    armature: bpy.types.Object, action: bpy.types.Action | None
) -> bpy.types.Action:
    check_armature(armature)
    if found := action or actions.active_action(armature):
        return found
    raise InputError(f"{armature.name} has no active action")


@leaving_no_trace
def make_cyclic(
    armature: bpy.types.Object,
    source: bpy.types.Action | None,
    options: LoopOptions,
    name: str | None = None,
) -> Steps[Stored[LoopReport]]:
    source = _given_or_active(armature, source)
    read = yield from part(reading.read(armature, [source], options.start, options.end), 0, 0.2)
    clip = read.clips[0]
    known = options
    if options.bones:
        if missing := [bone for bone in options.bones if bone not in armature.pose.bones]:
            raise InputError(f"No bone is called {', '.join(map(repr, missing))}")
        # Bones without keys on their rotation or location may still have others to loop.
        known = replace(
            options, bones=tuple(b for b in options.bones if b in clip.skeleton.names) or ("",)
        )
    result = yield from part(cyclic.make_cyclic(clip, known), 0.2, 0.8)
    storing = store_result(
        armature, read, result, [source], name or result_name([source], "Loop"), options
    )
    return (yield from part(storing, 0.8, 1))


def make_all_cyclic(
    armature: bpy.types.Object, options: LoopOptions, results: list[LoopReport | Failure]
) -> Steps[None]:
    """Loop each of the rig's actions that has no loop yet. Reports are appended to `results`."""
    check_armature(armature)
    every = actions.actions_of(armature)
    done = [a.get(SOURCE) for a in every if "root" in record_of(a).get("report", {})]
    todo = [action for action in every if action not in done and not record_of(action)]
    if not todo:
        raise InputError(f"{armature.name} has no action that is not looped already")
    shown = actions.active_action(armature)
    try:
        for i, source in enumerate(todo):
            try:
                made = yield from part(
                    make_cyclic(armature, source, options), i / len(todo), (i + 1) / len(todo)
                )
                results.append(replace(made.report, source=source.name))
            except InputError as error:
                results.append(Failure(source=source.name, error=str(error)))
    finally:
        actions.assign(armature, shown)


@leaving_no_trace
def blend(
    armature: bpy.types.Object,
    sources: Sequence[bpy.types.Action],
    weights: Weights,
    options: BlendOptions,
    name: str | None = None,
) -> Steps[Stored[BlendReport]]:
    check_armature(armature)
    read = yield from part(reading.read(armature, sources), 0, 0.2)
    ready = yield from part(blending.align(read.clips, options), 0.2, 0.4)
    result = yield from part(blending.blend(ready, weights), 0.4, 0.8)
    storing = store_result(
        armature, read, result, sources, name or result_name(sources, "Blend"), options
    )
    return (yield from part(storing, 0.8, 1))


@leaving_no_trace
def transition(
    armature: bpy.types.Object,
    sources: Sequence[bpy.types.Action],
    options: TransitionOptions,
    name: str | None = None,
) -> Steps[Stored[TransitionReport]]:
    check_armature(armature)
    read = yield from part(reading.read(armature, sources), 0, 0.2)
    result = yield from part(transitions.transition(read.clips, options), 0.2, 0.8)
    storing = store_result(
        armature, read, result, sources, name or result_name(sources, "Transition"), options
    )
    return (yield from part(storing, 0.8, 1))


@leaving_no_trace
def find_similar(
    armature: bpy.types.Object,
    query: bpy.types.Action | None,
    folder: Path | None,
    options: SearchOptions,
) -> Steps[SearchReport]:
    query = _given_or_active(armature, query)
    others = [] if folder else [a for a in actions.actions_of(armature) if a != query]
    others = [
        a
        for a in others
        if any(len(c.keyframe_points) and not c.mute for c in actions.curves_of(armature, a))
    ]
    if not folder and not others:
        raise InputError(f"{armature.name} has no other action to compare with")
    read = yield from part(reading.read(armature, [query, *others]), 0, 0.3)
    return (
        yield from part(search.search(read.clips[0], folder or read.clips[1:], options), 0.3, 1)
    )


@leaving_no_trace
def import_clip(armature: bpy.types.Object, take: Clip) -> Steps[Stored[Report]]:
    """A clip from a file or another rig, as a new action on this armature's bones of like names."""
    check_armature(armature)
    blank, skeleton = yield from part(reading.blank_reading(armature), 0, 0)
    clip, notes = usable_range(take)
    clip, more = retargeted(clip.retimed(frame_time(armature)), skeleton)
    clip = replace(clip, values=clip.values[:, :0], switches=clip.switches[:, :0])
    report = Report(frames=len(clip), seconds=clip.seconds, notes=(*notes, *more))
    result = Result(clip, report, np.zeros((len(clip), 0)))
    return (yield from store_result(armature, blank, result, [], take.name.removesuffix(".bvh")))
