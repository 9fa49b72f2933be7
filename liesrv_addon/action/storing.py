"""A result as an action of the file: named, recorded, kept on saving, and playing."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic

import bpy
import numpy as np

from ...core.arrays import norm
from ...core.clip.result import R, Result
from ...core.clip.root import path_trend
from ...core.notes import Note
from ...core.options import BlendOptions
from ...core.reports import LoopReport
from ...core.steps import Steps
from ..blender import actions, nla
from ..blender.paths import Channel, owner_of
from ..blender.records import SOURCE, TAKE, record_of, write_record
from ..parts.listing import Part, list_part, own_parts, remove_result
from ..parts.playing import added_by, release_parts, show_part
from . import writing
from .reading import Reading
from .takes import Pick, Take, curves_in, state_of

_NAME_BYTES = 48  # for the sources' names, so that a suffix fits in Blender 4's 63 bytes


@dataclass(frozen=True)
class Stored(Generic[R]):
    action: bpy.types.Action
    report: R


def result_name(takes: Sequence[Take], suffix: str) -> str:
    each = _NAME_BYTES // len(takes) - 1
    given = (take.action.get(TAKE, take.action.name) for take in takes)
    given = (name.partition("|")[0] if "|mixamo.com" in name else name for name in given)
    names = (re.sub(rf" {suffix}(\.\d+)?$", "", name) for name in given)
    return "+".join(name.encode()[:each].decode(errors="ignore") for name in names) + f" {suffix}"


def store_result(
    armature: bpy.types.Object,
    read: Reading,
    result: Result[R],
    takes: Sequence[Take],
    name: str,
    options: Any = None,
) -> Steps[Stored[R]]:
    """Write the result as a new action, and make it the active one."""
    action = bpy.data.actions.new(name)
    try:
        bones = None if isinstance(options, BlendOptions) else getattr(options, "bones", None)
        report = yield from writing.write(armature, action, read, result, takes, bones)
    except BaseException:
        remove_result(action)
        raise
    parts = own_parts(armature, action)
    report = _with_path_travel(replace(report, action=action.name), read, result)
    report = report.with_notes(read.notes, _play_and_warn(armature, parts))
    if takes:
        more = {"strip": takes[0].strip.name} if takes[0].strip else {}
        more |= {"contacts": "edited"} if takes[0].contacts else {}
        more |= {"markers": "edited"} if takes[0].markers else {}
        added = [[*channel, value] for channel, value in _added(armature, read, parts, takes)]
        state = state_of(parts)
        write_record(action, report, options=options.as_stored(), keys=state, added=added, **more)
        if not (takes[0].rig or takes[0].parts[""].bones):  # only if this rig can play it
            action[SOURCE] = takes[0].action
    for take in takes:
        for tag, part in take.parts.items():
            actions.keep(part.action)
            if tag and not part.is_shifted:
                list_part(action, take.action, owner_of(armature, tag), part)
    return Stored(action, report)


def _added(
    armature: bpy.types.Object, read: Reading, parts: dict[str, Part], takes: Sequence[Take]
) -> list[tuple[Channel, float]]:
    """Return the channels that the result keys and the animator did not, with earlier values.

    Where a source is itself a result, the channels that it added are included.
    """
    inherited = {c: v for take in takes for c, v in added_by(armature, take.action).items()}
    if not (read.spare or inherited):
        return []
    keyed, before = curves_in(parts), {} if takes[0].rig else curves_in(takes[0].parts)
    added = {c: value for c, value in read.spare.items() if c not in before} | inherited
    return [(channel, value) for channel, value in added.items() if channel in keyed]


def _play_and_warn(armature: bpy.types.Object, parts: dict[str, Part]) -> list[Note]:
    """Assign the parts, and return notes on whatever keeps them from playing as they are."""
    notes: list[Note] = []
    release_parts(armature, parts)
    for tag, part in parts.items():
        actions.keep(part.action)
        show_part(owner := owner_of(armature, tag), part)
        notes += nla.hindrances(owner, {curve.data_path for curve in part.holder.fcurves})
    return notes


def _with_path_travel(report: Any, read: Reading, result: Result) -> Any:
    """Add to a loop's report the travel from a path or delta transform, which `core` never saw."""
    if not isinstance(report, LoopReport) or not read.model.path_channels:
        return report
    rises = np.abs(path_trend(result.clip)[-1, list(result.clip.path_channels)])
    cycles = (report.frames - 1) * read.clips[0].frame_step / (report.end - report.start)
    if not (way := float(norm(rises * list(read.model.path_channels.values())) / cycles)):
        return report
    root = "travel" if report.root == "closed" else report.root
    speed = report.speed or way * cycles / report.seconds
    return replace(report, root=root, travel=report.travel + way, speed=speed)


def source_of(armature: bpy.types.Object, result: bpy.types.Action) -> Pick:
    """Return the action that a result was made from, or the strip through which that was read."""
    name = record_of(result).get("strip")
    strips = (strip for _, strip in nla.strips_of(armature) if strip.name == name)
    return next((strip for strip in strips if strip.action == result[SOURCE]), result[SOURCE])


def edits_of(armature: bpy.types.Object, action: bpy.types.Action) -> tuple[bool, bool]:
    """Return whether a result's motion or range was edited, and whether its contacts were."""
    record = record_of(action)
    motion, contacts, frames, *_ = state_of(own_parts(armature, action))
    made_motion, made_contacts, made_frames, *_ = record.get("keys") or [None] * 3
    moved = (made_motion, made_frames) != (motion, frames)
    return moved, made_contacts != contacts or record.get("contacts") == "edited"


def is_as_made(armature: bpy.types.Object, action: bpy.types.Action) -> bool:
    """Whether nobody has edited a result."""
    return record_of(action).get("keys") == state_of(own_parts(armature, action))
