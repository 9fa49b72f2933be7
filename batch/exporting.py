"""`liesrv export`: actions as they are, in another format. Loops of a set get their facts."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import bpy

from ..core.files import all_or_none
from ..core.json_data import Json, as_json
from ..core.notes import note
from ..core.reports import Report, SetReport
from ..liesrv_addon.action.storing import edits_of
from ..liesrv_addon.action.takes import take_of
from ..liesrv_addon.blender.armatures import frame_time
from ..liesrv_addon.blender.paths import owner_of
from ..liesrv_addon.blender.records import record_of, update_record
from ..liesrv_addon.parts.listing import list_part
from . import sets
from .quiet import quiet
from .scene import loading
from .task import Outputs, Selection
from .through_blender import opened, saved


@quiet()
def export_file(source: Path, outputs: Outputs, selection: Selection) -> SetReport:
    file, output = opened(source, outputs, selection), outputs.file
    names: Sequence[str | None] = selection.actions or [None]
    chosen = [*dict.fromkeys(loading.action_of(file.armature, name) for name in names)]
    reports = [_as_a_result(file.armature, action) for action in chosen]
    facts = [record_of(action).get("report", {}) for action in chosen]
    # Facts that an earlier export left there would be taken for this one's.
    has_facts = any("turn_rate" in own for own in facts) or sets.has_our_facts(output)
    with all_or_none() as pending:
        if has_facts:
            sets.earlier_facts(output)
        written = saved(replace(outputs, pending=pending), file, reports)
        results = tuple(replace(own, output=str(output)) for own in written)
        pairs = zip(facts, results, strict=True)
        if has_facts:
            loops = [own | as_json(result) for own, result in pairs if "turn_rate" in own]
            sets.write_facts(output, loops, pending, {})
    clips_file = str(sets.facts_file(output)) if has_facts else None
    return SetReport(results=results, output=str(output), clips_file=clips_file)


def _as_a_result(armature: bpy.types.Object, action: bpy.types.Action) -> Report:
    """Gives any action what saving expects of ours: whole frames, and a list of its parts."""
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
    seconds = (last - first) * frame_time(armature)
    report = Report(frames=last - first + 1, seconds=seconds, action=action.name, notes=notes)
    if "turn_rate" in facts:
        update_record(action, report=_at_its_pace(facts, report))
    return report


def _at_its_pace(facts: Json, now: Report) -> Json:
    """Of a loop whose frame rate or length has changed since it was made."""
    pace, steps = facts["seconds"] / (now.seconds or 1), (now.frames - 1) / (facts["frames"] - 1)
    footsteps = [
        step | {key: round(step[key] * steps) for key in ("touch_down", "lift_off")}
        for step in facts["footsteps"]
    ]
    speeds = {key: pace * facts[key] for key in ("speed", "turn_rate")}
    return facts | speeds | {"frames": now.frames, "seconds": now.seconds, "footsteps": footsteps}
