"""Caches what the Character panel and overlay show. Drawing looks it up; a timer refreshes it.

Only names and arrays are kept, since undo invalidates references to Blender's data.
"""

import time
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import bpy
from bpy.app.handlers import persistent

from ....core.errors import InputError, message_of
from ....core.json_data import Json, as_json
from ....core.steps import Steps
from ...blender import actions
from ...blender.armatures import armature_problem
from ...blender.corrections import stored_on
from ...blender.records import is_preview
from ..working import pause_work, redraw_all

if TYPE_CHECKING:
    from ...inspecting import Inspected
    from .marks import Marks

_PAUSE = 0.3  # seconds without a change before a take is read again
_SLICE = 0.03


@dataclass
class Shown:
    asked: tuple[Any, ...]  # the corrections, bone count and action at the time of reading
    report: Json = field(default_factory=dict)
    marks: "Marks | None" = None
    error: str = ""
    keys: object = None  # the state of the take's keys
    in_doubt: bool = False  # whether the keys may have been edited since


@dataclass
class _State:
    shown: dict[str, Shown] = field(default_factory=dict)  # by the armature's name
    waiting: str = ""  # the armature that is to be read
    work: Steps[None] | None = None


state = _State()


def _asked(armature: Any) -> tuple[Any, ...]:
    action = actions.active_action(armature)
    return stored_on(armature), len(armature.pose.bones), action and action.name_full


def keep(armature: Any, found: "Inspected") -> None:
    from .marks import marks_of

    report, keys = as_json(found.inspection.report), _keys_of(armature)
    state.shown[armature.name] = Shown(_asked(armature), report, marks_of(found), keys=keys)
    redraw_all()


def _keys_of(armature: Any) -> object:
    from ...action.takes import state_of
    from ...parts.listing import own_parts

    if not (action := actions.active_action(armature)):
        return None
    is_keyed = any(
        not c.data_path.startswith(("pose.", "[")) for c in actions.curves_of(armature, action)
    )
    place = None if is_keyed else [row[:] for row in armature.matrix_basis]
    return state_of(own_parts(armature, action)), place


def shown_for(armature: Any, start: bool = False) -> Shown | None:
    """Return the armature's cached reading, or None if none is current, and schedule any reread.

    An armature that has never been read is scheduled only with `start`.
    """
    shown = state.shown.get(armature.name)
    bones = (leg["foot"] for leg in (shown.report.get("legs", ()) if shown else ()))
    is_current = (
        shown and shown.asked == _asked(armature) and all(b in armature.pose.bones for b in bones)
    )
    if is_preview(actions.active_action(armature)):
        return shown  # the slider must not wait, and the panel must not change under the mouse
    if (shown or start) and not (is_current and shown and not shown.in_doubt):
        state.waiting = armature.name
        if not bpy.app.timers.is_registered(_read):
            bpy.app.timers.register(_read, first_interval=_PAUSE)
    return shown if is_current else None


def _reading(armature: Any) -> Steps[None]:
    from ...inspecting import inspect_rig

    shown = state.shown.get(armature.name)
    if (
        shown
        and shown.in_doubt
        and (shown.asked, shown.keys) == (_asked(armature), _keys_of(armature))
    ):
        shown.in_doubt = False
        return
    try:
        keep(armature, (yield from inspect_rig(armature)))
    except (InputError, MemoryError) as error:
        state.shown[armature.name] = Shown(
            _asked(armature), error=message_of(error), keys=_keys_of(armature)
        )
        redraw_all()


def _read() -> float | None:
    """Run one slice of the reading, as a timer. Wait while a drag or other modal operator runs."""
    armature: Any = bpy.data.objects.get(state.waiting)
    windows = bpy.context.window_manager.windows
    if armature_problem(armature) or any(window.modal_operators for window in windows):
        stop()
        return None if armature_problem(armature) else _PAUSE
    state.work, deadline = state.work or _reading(armature), time.monotonic() + _SLICE
    try:
        goes_on = any(time.monotonic() > deadline for _ in state.work)
    except ReferenceError:  # something was deleted meanwhile
        goes_on = False
    pause_work()
    state.work = state.work if goes_on else None
    return 0.0 if goes_on else None


@persistent
def stop(*_: Any) -> None:
    """Drops unfinished work, before anything that it refers to can go away."""
    if state.work:
        state.work.close()
    state.work = None


@persistent
def forget(*_: Any) -> None:
    stop()
    state.shown.clear()
    if bpy.app.timers.is_registered(_read):
        bpy.app.timers.unregister(_read)


@persistent
def updated(_: Any, depsgraph: bpy.types.Depsgraph) -> None:
    """Mark a reading as in doubt when its action is edited or its armature is moved."""
    for update in depsgraph.updates if state.shown else ():
        own = update.id.original
        for name, shown in state.shown.items():
            moved = update.is_updated_transform and own.name == name
            shown.in_doubt |= moved or (
                isinstance(own, bpy.types.Action) and own.name_full == shown.asked[-1]
            )
