"""Actions on their way into a file: their names there, and what an engine is told of them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import bpy

from ...core import bvh
from ...core.commands.common.names import has_a_name
from ...core.json_data import Json, as_json
from ...core.lie import quaternion
from ...core.notes import note
from ...core.reports import Footstep, MemberReport, Report
from ...core.summary import clip_facts
from ...liesrv_addon.action.storing import edits_of
from ...liesrv_addon.action.takes import take_of
from ...liesrv_addon.blender import actions, nla
from ...liesrv_addon.blender.armatures import data_of, frame_time
from ...liesrv_addon.blender.paths import owner_of
from ...liesrv_addon.blender.records import TAKE, record_of, rename_in_record
from ...liesrv_addon.parts.listing import list_part
from ..task import Outputs
from . import as_fbx
from .loading import Loaded
from .saving import save

# Godot 3 drops these from the name of an animation, and Godot 4 puts `_` for some of them.
_NOT_IN_GODOT = re.compile(r"[^\w -]")
_LOOP_HINT = re.compile(r"([-_]cycle)?([-_]loop)?(?=[\d_ ]*$)", re.I)  # Godot 4 strips this


@dataclass(frozen=True)
class Opened:
    armature: bpy.types.Object
    loaded: Loaded
    deform_only: bool = False


def saved(
    outputs: Outputs, file: Opened, reports: Sequence[Report], paths: Sequence[Path] = ()
) -> list[Report]:
    """Name and save the reports' actions, to the output or to `paths`. Return updated reports."""
    results = [actions.action_named(report.action) for report in reports]
    output, loaded = (paths or [outputs.file])[0], file.loaded
    if loaded.hierarchy and len(loaded.hierarchy.bones) != len(data_of(file.armature).bones):
        loaded = replace(loaded, hierarchy=None)  # a root was added
    is_blend, written = output.suffix.lower() == ".blend", list[Report]()
    names = _names(results, outputs.engine, is_blend)
    for action, name in zip(results, names, strict=True):
        other: bpy.types.Action | None = bpy.data.actions.get((name, None))
        if not is_blend and other and other != action:
            other.name = "Source"
        action.name = name
    for action, report in zip(results, reports, strict=True):
        report = replace(report, action=action.name)
        if outputs.engine == "godot":
            report = replace(report, engine_name=_LOOP_HINT.sub("", action.name))
        rename_in_record(action)
        if not is_blend:  # other formats have Y up, and no NLA to get in the way
            notes = tuple(own for own in report.notes if own.code not in nla.HINDRANCES)
            report = replace(report, notes=notes).turned(quaternion.to_matrix(bvh.Y_TO_Z).T)
        written.append(report)
    facts = [clip_facts(as_json(own), str(own.action)) for own in written]
    clips = [*zip(results, facts, strict=True)]
    notes_of = save(paths or [output], file.armature, clips, loaded, outputs, file.deform_only)
    return [report.with_notes(later=own) for report, own in zip(written, notes_of, strict=True)]


def _names(results: list[bpy.types.Action], engine: str, is_blend: bool) -> list[str]:
    """Return a name in the file for each result. They stay unique after an engine changes them."""
    names, stems = [], list[str]()
    for action in results:
        name, ending = action.name, ""
        if not is_blend:  # drop a ".001" that only avoids an action which is not exported
            plain = re.sub(r"\.\d{3}$", "", name)
            other: bpy.types.Action | None = bpy.data.actions.get((plain, None))
            name = plain if other and other not in results and plain not in stems else name
        if engine == "godot":
            if action.use_cyclic:
                name, ending = re.sub(r"([ _-]loop)?(\.\d{3})?$", "", name, flags=re.I), "-loop"
            name = _NOT_IN_GODOT.sub("_", name)
        stems.append(name if is_blend and not ending else _cut_to_fit(name, ending, stems))
        names.append(stems[-1] + ending)
    return names


def _cut_to_fit(name: str, ending: str, taken: list[str]) -> str:
    """Shorten `name` to leave room for `ending`, and number it if it is `taken`.

    Blender 5 allows an action a longer name than its importers and exporters do.
    """
    room = as_fbx.LONGEST_NAME - len(ending)
    for number in ("", *(f" {count + 2}" for count in range(len(taken)))):
        cut = name.encode()[: room - len(number)].decode(errors="ignore") + number
        if cut not in taken:
            break
    return cut


def name_in_file(action: bpy.types.Action, file: Opened) -> str:
    """Return the name that an action had in its file, without what importers add to it.

    A take that has no name of its own is called after its file or rig.
    """
    known = (file.loaded.takes.get(action.name), action.get(TAKE), action.name)
    named = (name for name in known if name and has_a_name(name))
    usual = next(name for name in known if name)
    return next(named, file.armature.name if "mixamo.com" in usual else usual)


def own_clips(file: Opened, output: Path) -> dict[bpy.types.Action, Report]:
    """Prepare a character's own actions for saving under their original names, each with a report.

    Call this before any other action plays, or what plays along with them cannot be found.
    """
    own = [] if file.loaded.hierarchy else actions.actions_of(file.armature)
    names = [name_in_file(action, file) for action in own]
    if output.suffix.lower() == ".blend":  # a .blend keeps the actions as they are
        return {action: _length_of(file.armature, action) for action in own}
    own = [action.make_local() if action.library else action for action in own]
    reports = [as_a_result(file.armature, action) for action in own]
    for action, name in zip(own, names, strict=True):
        action.name = name
    return {a: replace(r, action=a.name) for a, r in zip(own, reports, strict=True)}


def _length_of(armature: bpy.types.Object, action: bpy.types.Action) -> Report:
    first, last = (round(frame) for frame in action.frame_range[:])
    seconds = (last - first) * frame_time(armature)
    return Report(frames=last - first + 1, seconds=seconds, action=action.name)


def as_a_result(armature: bpy.types.Object, action: bpy.types.Action) -> Report:
    """Give any action what saving expects of a result: whole frames, and a list of its parts."""
    facts = record_of(action).get("report", {})
    notes = (note("facts-stale", take=action.name),) * (
        "turn_rate" in facts and edits_of(armature, action)[0]
    )
    parts = {} if record_of(action) else take_of(armature, action).parts
    action = action.make_local() if action.library else action
    first, last = (round(frame) for frame in action.frame_range[:])
    action.use_frame_range, action.frame_end, action.frame_start = True, last, first
    for tag, part in parts.items():
        if tag and not part.is_shifted:
            list_part(action, action, owner_of(armature, tag), part)
    report = _length_of(armature, action).with_notes(notes)
    return _at_its_pace(facts, report) if "turn_rate" in facts else report


def _at_its_pace(facts: Json, now: Report) -> MemberReport:
    """Return the report of a set's loop, with its `facts` scaled to its current rate and length."""
    pace, steps = facts["seconds"] / (now.seconds or 1), (now.frames - 1) / (facts["frames"] - 1)
    footsteps = (
        Footstep(**step | {key: round(step[key] * steps) for key in ("touch_down", "lift_off")})
        for step in facts["footsteps"]
    )
    return MemberReport(
        **vars(now),
        name=facts["name"],
        sources=(),
        cyclic=facts["cyclic"],
        speed=pace * facts["speed"],
        velocity=tuple(pace * own for own in facts.get("velocity", ())) or None,
        turn_rate=pace * facts["turn_rate"],
        footsteps=tuple(footsteps),
    )
