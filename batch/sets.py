"""The files of a set: where its loops go, and `clips.json`, which says which are ours."""

import json
import re
import zlib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from ..core.errors import InputError
from ..core.files import Pending, check_output, foreign_error
from ..core.json_data import Json, as_json
from ..core.notes import note
from ..core.reports import Report
from ..core.summary import clip_facts
from .task import SUFFIXES

_FORMAT = 1


def is_folder(output: Path) -> bool:
    return output.suffix.lower() not in SUFFIXES


def facts_file(output: Path) -> Path:
    return output / "clips.json" if is_folder(output) else output.with_suffix(".clips.json")


def earlier_facts(output: Path) -> Json:
    """Return the facts that an earlier run wrote for `output`. Refuse a file that is not ours."""
    path = facts_file(output)
    if not path.exists():
        return {}
    with suppress(ValueError):
        if isinstance(facts := json.loads(path.read_bytes()), dict) and "liesrv" in facts:
            return facts
    raise foreign_error(path)


def has_our_facts(output: Path) -> bool:
    with suppress(InputError):
        return bool(earlier_facts(output))
    return False


def files_for_loops(output: Path, names: Sequence[str], inputs: Sequence[Path]) -> list[Path]:
    """Return a BVH path for each name if the output is a folder, and otherwise an empty list."""
    if not is_folder(output):
        return []
    paths = [output / (re.sub(r'[\s<>:"/\\|?*\0-\x1f]+', "_", name) + ".bvh") for name in names]
    if len({str(path).casefold() for path in paths}) < len(paths):
        raise InputError(f"Two loops would be written to one file: {', '.join(names)}. Use --names")
    ours = _checksums(output)
    for path in paths:
        check_output(path, inputs)
        if path.exists() and path.name not in ours:
            raise foreign_error(path)
    return paths


def finished(output: Path, reports: Sequence[Report], pending: Pending) -> list[Report]:
    """Writes `clips.json`, and keeps a copy of each earlier loop that somebody has edited."""
    checksums, noted = _checksums(output), []
    for report in reports:
        path, notes = Path(str(report.output)), []
        if is_folder(output):
            if path.exists() and _checksum(path) != checksums.get(path.name):
                notes.append(note("kept-aside", file=path.name, copy=pending.keep_aside(path).name))
            checksums[path.name] = _checksum(pending.scratch_for(path))
        noted.append(report.with_notes(later=notes))
    write_facts(output, [*map(as_json, reports)], pending, checksums)
    return noted


def write_facts(output: Path, reports: list[Json], pending: Pending, checksums: Json) -> None:
    clips = [
        clip_facts(own, own.get("action") or own["name"]) | {"file": Path(own["output"]).name}
        for own in reports
    ]
    facts = {"liesrv": _FORMAT, "clips": clips} | ({"checksums": checksums} if checksums else {})
    pending.scratch_for(facts_file(output)).write_text(json.dumps(facts, indent=1))


def _checksums(output: Path) -> dict[str, int | None]:
    """Return the checksum, as written, of each file that we put in the folder; None if unknown."""
    facts = earlier_facts(output) if is_folder(output) else {}
    known: dict[str, int | None] = {}
    with suppress(KeyError, TypeError, ValueError):  # the file may have been edited by hand
        # Version 0.2 kept no checksums, but it wrote `clips.json` after the loops.
        for path in (output / clip["file"] for clip in facts["clips"]):
            if path.is_file():
                untouched = path.stat().st_mtime_ns <= facts_file(output).stat().st_mtime_ns
                known[path.name] = _checksum(path) if untouched else None
        known |= facts["checksums"]
    return {name: own for name, own in known.items() if (output / name).is_file()}


def _checksum(path: Path) -> int:
    return zlib.crc32(path.read_bytes())
