"""The preview action's memory of what it replaced, and putting that back."""

import json
from collections.abc import Iterable
from contextlib import suppress

import bpy

from ..blender import actions
from ..blender.armatures import armature_problem
from ..blender.paths import set_value
from ..blender.records import PREVIEW, is_preview

_BEFORE = "liesrv_before"  # custom property: the action from before, which this also keeps alive


def preview_of(armature: bpy.types.Object | None) -> bpy.types.Action | None:
    action = actions.active_action(armature) if armature else None
    return action if is_preview(action) else None


def begin(armature: bpy.types.Object) -> bpy.types.Action:
    cancel_all()
    action, data = bpy.data.actions.new("Blend Preview"), armature.animation_data
    slot = getattr(data, "action_slot", None)
    action[PREVIEW] = json.dumps(
        {"slot": slot.identifier if slot else "", "animated": bool(data), "pose": {}}
    )
    if before := actions.active_action(armature):
        action[_BEFORE] = before
    return action


def remember(
    armature: bpy.types.Object, action: bpy.types.Action, channels: Iterable[tuple[str, int]]
) -> None:
    """Note the values that the preview is about to animate: nothing else would put them back."""
    state = json.loads(action[PREVIEW])
    for path in {path for path, _ in channels} - state["pose"].keys():
        with suppress(ValueError):
            value = armature.path_resolve(path)
            state["pose"][path] = value if isinstance(value, int | float | str) else list(value)
    action[PREVIEW] = json.dumps(state)


def release(action: bpy.types.Action) -> None:
    """The preview is to stay, so what it replaced must be kept in another way."""
    actions.keep(action.get(_BEFORE))
    del action[PREVIEW]
    action.pop(_BEFORE, None)


def cancel_all() -> None:
    for armature in bpy.data.objects:
        if (action := preview_of(armature)) and not armature_problem(armature):
            state = json.loads(action[PREVIEW])
            actions.assign(armature, action.get(_BEFORE), state["slot"])
            data = armature.animation_data
            if not (state["animated"] or len(data.drivers) or len(data.nla_tracks)):
                armature.animation_data_clear()
            for path, value in state["pose"].items():
                with suppress(ValueError):
                    set_value(armature, path, value)
            action.pop(_BEFORE, None)
    remove_strays()


def remove_strays() -> None:
    """Drop previews that nothing shows any more."""
    for action in [
        action for action in bpy.data.actions if is_preview(action) and not action.users
    ]:
        actions.keep(action.get(_BEFORE))
        bpy.data.actions.remove(action)
