"""Read, run `core`, write: the one path behind the panel, `api` and the command line.

Each job can be stopped between steps, and then leaves the file as it was.
"""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ..core.errors import InputError
from ..core.library import search
from ..core.motion import blend as blending
from ..core.motion import cyclic
from ..core.motion import transition as transitions
from ..core.motion.clip import Clip
from ..core.motion.result import Result
from ..core.motion.retarget import retargeted
from ..core.motion.takes import usable_range
from ..core.options import BlendOptions, LoopOptions, SearchOptions, TransitionOptions
from ..core.steps import Steps, part
from . import actions, curves, reading, writing
from .reading import Reading


@dataclass(frozen=True)
class Made:
    """A new action, and the report that `--json` would print for it."""

    action: bpy.types.Action
    report: dict[str, Any]


def stored(
    armature: bpy.types.Object,
    read: Reading,
    result: Result,
    sources: Sequence[bpy.types.Action],
    name: str,
    options: Any = None,
    into: bpy.types.Action | None = None,
) -> Steps[Made]:
    """Write the result as a new action, or `into` one of ours, and make it the active one."""
    action = into or bpy.data.actions.new(name)
    try:
        bones = getattr(options, "bones", None)
        written = yield from writing.write(armature, action, read, result, list(sources), bones)
    except BaseException:
        if into is None:
            bpy.data.actions.remove(action)
        raise
    report = (
        result.report
        | written
        | {
            "notes": read.notes + result.report["notes"] + written["notes"],
            "action": action.name,
        }
    )
    if sources:
        record = {"format": actions.FORMAT, "report": report, "options": asdict(options)}
        record["keys"] = curves.fingerprint(actions.curves_of(armature, action))
        action[actions.RECORD], action[actions.SOURCE] = json.dumps(record), sources[0]
    for each in (*sources, action):
        actions.keep(each)
    actions.show(armature, action)
    return Made(action, report)


def is_as_made(armature: bpy.types.Object, action: bpy.types.Action) -> bool:
    """Whether nobody has edited a result."""
    return actions.record_of(action).get("keys") == curves.fingerprint(
        actions.curves_of(armature, action)
    )


def make_cyclic(
    armature: bpy.types.Object,
    source: bpy.types.Action | None,
    options: LoopOptions,
    name: str | None = None,
) -> Steps[Made]:
    actions.check_armature(armature)
    source = source or actions.active_action(armature)
    if source is None:
        raise InputError(f"{armature.name} has no active action")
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
    storing = stored(armature, read, result, [source], name or _named([source], "Loop"), options)
    return (yield from part(storing, 0.8, 1))


def make_all_cyclic(
    armature: bpy.types.Object, options: LoopOptions, results: list[dict[str, Any]]
) -> Steps[None]:
    """Loop each of the rig's actions that has no loop yet. Reports are appended to `results`."""
    actions.check_armature(armature)
    every = actions.actions_of(armature)
    done = [
        a.get(actions.SOURCE) for a in every if "root" in actions.record_of(a).get("report", {})
    ]
    todo = [action for action in every if action not in done and not actions.record_of(action)]
    if not todo:
        raise InputError(f"{armature.name} has no action that is not looped already")
    shown = actions.active_action(armature)
    try:
        for i, source in enumerate(todo):
            try:
                made = yield from part(
                    make_cyclic(armature, source, options), i / len(todo), (i + 1) / len(todo)
                )
                results.append({"source": source.name} | made.report)
            except InputError as error:
                results.append({"source": source.name, "error": str(error)})
    finally:
        actions.assign(armature, shown)


def _named(sources: Sequence[bpy.types.Action], suffix: str) -> str:
    # Short enough that the suffix survives the 63 bytes of a name in Blender 4.
    each = 48 // len(sources) - 1
    return "+".join(a.name.encode()[:each].decode(errors="ignore") for a in sources) + f" {suffix}"


def blend_name(sources: Sequence[bpy.types.Action]) -> str:
    return _named(sources, "Blend")


def prepared(
    armature: bpy.types.Object, sources: Sequence[bpy.types.Action], options: BlendOptions
) -> Steps[tuple[Reading, blending.Prepared]]:
    actions.check_armature(armature)
    if len(sources) < 2:
        raise InputError("Blending needs two or more actions")
    read = yield from part(reading.read(armature, sources), 0, 0.5)
    return read, (yield from part(blending.prepare(read.clips, options), 0.5, 1))


def blend(
    armature: bpy.types.Object,
    sources: Sequence[bpy.types.Action],
    weights: blending.Weights,
    options: BlendOptions,
    name: str | None = None,
) -> Steps[Made]:
    read, ready = yield from part(prepared(armature, sources, options), 0, 0.4)
    result = yield from part(blending.blend(ready, weights), 0.4, 0.8)
    storing = stored(armature, read, result, sources, name or blend_name(sources), options)
    return (yield from part(storing, 0.8, 1))


def transition(
    armature: bpy.types.Object,
    sources: Sequence[bpy.types.Action],
    options: TransitionOptions,
    name: str | None = None,
) -> Steps[Made]:
    actions.check_armature(armature)
    read = yield from part(reading.read(armature, sources), 0, 0.2)
    result = yield from part(transitions.transition(read.clips, options), 0.2, 0.8)
    storing = stored(
        armature, read, result, sources, name or _named(sources, "Transition"), options
    )
    return (yield from part(storing, 0.8, 1))


def find_similar(
    armature: bpy.types.Object,
    query: bpy.types.Action | None,
    folder: Path | None,
    options: SearchOptions,
) -> Steps[dict[str, Any]]:
    actions.check_armature(armature)
    query = query or actions.active_action(armature)
    if query is None:
        raise InputError(f"{armature.name} has no active action")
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


def import_clip(armature: bpy.types.Object, take: Clip) -> Steps[Made]:
    """A clip from a file or another rig, as a new action on this armature's bones of like names."""
    actions.check_armature(armature)
    blank, skeleton = reading.blank_reading(armature)
    clip, notes = usable_range(take)
    clip, more = retargeted(clip.retimed(actions.frame_time(armature)), skeleton)
    clip = replace(clip, values=clip.values[:, :0], switches=clip.switches[:, :0])
    result = Result(clip, {"notes": notes + more}, np.zeros((len(clip), 0)))
    return (yield from stored(armature, blank, result, [], take.name.removesuffix(".bvh")))
