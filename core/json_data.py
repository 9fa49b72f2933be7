"""Reports as JSON. Kept apart from `reports`, so that enabling the extension need not load that."""

from dataclasses import fields, is_dataclass
from typing import Any

from .notes import Note

Json = dict[str, Any]


def as_json(report: Any) -> Any:
    """Turn a report into plain dicts and lists. A field that is None is left out.

    The exception is a leg's `side`, which is null if it has none, as in a character file.
    """
    if isinstance(report, Note):
        return str(report)
    if is_dataclass(report):
        values = [(field.name, getattr(report, field.name)) for field in fields(report)]
        if hasattr(report, "notes"):
            values.append(("note_codes", [note.code for note in report.notes]))
        return {
            name: as_json(value) for name, value in values if value is not None or name == "side"
        }
    if isinstance(report, tuple):
        return [as_json(each) for each in report]
    return report
