"""Caches whether the shown result is out of date, and checks again only after a change."""

from typing import Any

import bpy
from bpy.app.handlers import persistent

from ...blender import actions
from ...blender.corrections import stored_on
from ...blender.records import RECORD

_last: dict[tuple[Any, ...], bool] = {}  # the last answer, keyed by what was asked


def is_out_of_date(armature: bpy.types.Object, result: bpy.types.Action) -> bool:
    from ... import origins

    active = actions.active_action(armature)
    asked = armature.name, result[RECORD], active and active.name_full, stored_on(armature)
    if asked not in _last:
        forget()
        _last[asked] = origins.is_out_of_date(armature, result)
    return _last[asked]


@persistent
def forget(*_: Any) -> None:
    _last.clear()


@persistent
def updated(_: Any, depsgraph: bpy.types.Depsgraph) -> None:
    """Forget an "up to date" answer when an action or a curve is edited.

    An out-of-date result stays so until undo, so dragging its source's keys does not reread them.
    """
    if _last and not any(_last.values()):
        edited = (update.id for update in depsgraph.updates)
        if any(isinstance(own, bpy.types.Action) or _is_curve(own) for own in edited):
            forget()


def _is_curve(edited: Any) -> bool:
    return isinstance(edited, bpy.types.Object) and edited.type in ("CURVE", "CURVES")
