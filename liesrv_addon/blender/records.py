"""What LieSRV stores on actions, as custom properties."""

import json

import bpy

from ...core.json_data import Json, as_json

RECORD = "liesrv"  # a result's custom property: JSON with its report and options
SOURCE = "liesrv_source"  # a result's custom property: the action it was made from
INPUTS = (
    "liesrv_inputs"  # a result's custom property: each `action` and `path` that it was made from
)
PREVIEW = "liesrv_preview"  # the live preview's custom property: JSON with what it replaced
TAKE = "liesrv_take"  # on an imported action: its name in the file
_FORMAT = 1


def record_of(action: bpy.types.Action | None) -> Json:
    """Return the record stored with a result, or an empty one for any other action."""
    try:
        record = json.loads(action[RECORD]) if action else {}
    except (KeyError, TypeError, ValueError):
        return {}
    return record if isinstance(record, dict) and record.get("format") == _FORMAT else {}


def write_record(action: bpy.types.Action, report: object, **more: object) -> None:
    action[RECORD] = json.dumps({"format": _FORMAT, "report": as_json(report), **more})


def is_our_loop(action: bpy.types.Action) -> bool:
    """Return whether Make Cyclic or Sync Loops made this action."""
    return not record_of(action).get("report", {}).keys().isdisjoint(("root", "turn_rate"))


def is_take(action: bpy.types.Action) -> bool:
    """Return whether the action is the animator's own, or only cleaned, retargeted or mirrored."""
    report = record_of(action).get("report", {})
    is_cleaned = not report.keys().isdisjoint(("jumps", "keep", "pairs", "unpaired"))
    return not report or (is_cleaned and not action.use_cyclic)


def is_preview(action: bpy.types.Action | None) -> bool:
    return action is not None and action.get(PREVIEW) is not None


def update_record(action: bpy.types.Action, **changes: object) -> None:
    """Merge the `changes` into the action's record. A value of None removes its key."""
    record = record_of(action) | changes
    action[RECORD] = json.dumps({key: own for key, own in record.items() if own is not None})


def rename_in_record(action: bpy.types.Action) -> None:
    if record := record_of(action):
        update_record(action, report=record["report"] | {"action": action.name})
