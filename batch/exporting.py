"""`liesrv export`: writes actions unchanged in another format, with a facts file for a set."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ..core.files import all_or_none
from ..core.json_data import as_json
from ..core.reports import MemberReport, SetReport
from . import sets
from .quiet import quiet
from .scene import loading
from .scene.results import as_a_result, name_in_file, saved
from .task import Outputs, Selection
from .through_blender import opened


@quiet()
def export_file(source: Path, outputs: Outputs, selection: Selection) -> SetReport:
    file, output = opened(source, outputs, selection), outputs.file
    names: Sequence[str | None] = selection.actions or [None]
    chosen = [*dict.fromkeys(loading.action_of(file.armature, name) for name in names)]
    for action in (own for own in chosen if "mixamo.com" in own.name and not own.library):
        action.name = name_in_file(action, file)
    reports = [as_a_result(file.armature, action) for action in chosen]
    # Facts that an earlier export left there would be taken for this one's.
    has_facts = any(isinstance(own, MemberReport) for own in reports) or sets.has_our_facts(output)
    with all_or_none() as pending:
        if has_facts:
            sets.earlier_facts(output)
        written = saved(replace(outputs, pending=pending), file, reports)
        results = tuple(replace(own, output=str(output)) for own in written)
        if has_facts:
            loops = [as_json(own) for own in results if isinstance(own, MemberReport)]
            sets.write_facts(output, loops, pending, {})
    clips_file = str(sets.facts_file(output)) if has_facts else None
    return SetReport(results=results, output=str(output), clips_file=clips_file)
