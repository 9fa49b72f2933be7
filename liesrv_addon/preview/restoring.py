"""The preview action's memory of what it replaced, and putting that back."""

import json
from collections.abc import Iterable
from contextlib import suppress

import bpy

from ...core.json_data import Json
from ..blender import actions
from ..blender.armatures import object_problem
from ..blender.paths import of_its_kind, owner_of, resolved, set_value, split_tag
from ..blender.records import PREVIEW, is_preview
from ..parts.finding import parts_with
from ..parts.listing import list_part, own_entries, part_playing, remove_result, tags_now
from ..parts.playing import reset_added

_BEFORE = "liesrv_before"  # custom property: the action from before
_COMMAND = "liesrv_command"  # custom property: what is previewed


def preview_of(armature: bpy.types.Object | None) -> bpy.types.Action | None:
    """Return the preview that the object plays, or None if it is only a prop in a rig's preview."""
    action = actions.active_action(armature) if armature else None
    if not (armature and action and is_preview(action)):
        return None
    parts = () if armature.type == "ARMATURE" else [entry.part for entry in own_entries(action)]
    return None if parts and part_playing(armature) in parts else action


def shows(armature: bpy.types.Object | None, command: str) -> bool:
    """Whether a preview of this command plays."""
    preview = preview_of(armature)
    return preview is not None and preview.get(_COMMAND, "blend") == command


def action_before(armature: bpy.types.Object) -> bpy.types.Action | None:
    """Return the active action, or the one that a preview plays in place of."""
    preview = preview_of(armature)
    return preview.get(_BEFORE) if preview else actions.active_action(armature)


def preview_for(armature: bpy.types.Object, command: str) -> bpy.types.Action:
    """Return the playing preview of this command, or else cancel all others and start a new one."""
    if shows(armature, command):
        return actions.active_action(armature)
    cancel_all()
    action, data = bpy.data.actions.new(f"{command.title()} Preview"), armature.animation_data
    action[_COMMAND] = command
    state = {"slot": actions.active_slot(armature), "animated": bool(data), "pose": {}}
    reset_added(armature)
    if before := actions.active_action(armature):
        _set_aside(action, state, _BEFORE, before)
        # List the old action's parts here, since nothing tells them once the preview plays.
        for tag, part in parts_with(armature, before)[0].items():
            list_part(action, before, owner_of(armature, tag), part)
    action[PREVIEW] = json.dumps(state)
    return action


def _set_aside(preview: bpy.types.Action, state: Json, key: str, before: bpy.types.Action) -> None:
    """Remember the action from `before`, with a fake user in case the preview is dropped."""
    preview[key] = before
    if actions.keep(before):
        state.setdefault("kept_by_us", []).append(key)


def remember(
    armature: bpy.types.Object, action: bpy.types.Action, channels: Iterable[tuple[str, int]]
) -> None:
    """Note the values that the preview is about to animate: nothing else would put them back."""
    state = json.loads(action[PREVIEW])
    stored = {now: tag for tag, now in tags_now(armature, action).items()}  # if renamed since
    for path in {path for path, _ in channels}:
        now, own = split_tag(path)
        tag = stored.get(now, now)
        if tag + own not in state["pose"] and (value := resolved(armature, path)) is not None:
            plain = isinstance(value, int | float | str)
            state["pose"][tag + own] = value if plain else list(value)
        if tag and tag not in state.setdefault("cast", {}):
            owner, key = owner_of(armature, now), f"{_BEFORE} {len(state['cast'])}"
            state["cast"][tag] = [key, actions.active_slot(owner)]
            if before := actions.active_action(owner):
                _set_aside(action, state, key, before)
    action[PREVIEW] = json.dumps(state)


def cancel_all() -> None:
    shown = [(each, preview_of(each)) for each in bpy.data.objects if not object_problem(each)]
    previews = {preview for _, preview in shown if preview}  # rigs may share one
    for preview in previews:
        for key in json.loads(preview[PREVIEW]).get("kept_by_us", ()):
            if before := preview.get(key):
                before.use_fake_user = False
    for armature, preview in shown:
        if preview:
            _restore(armature, preview)
    for preview in previews:
        for key in [name for name, _ in preview.items() if name.startswith(_BEFORE)]:
            del preview[key]
    remove_strays()


def _restore(armature: bpy.types.Object, preview: bpy.types.Action) -> None:
    state = json.loads(preview[PREVIEW])
    actions.assign(armature, preview.get(_BEFORE), state["slot"])
    data = armature.animation_data
    if not (state["animated"] or len(data.drivers) or len(data.nla_tracks)):
        armature.animation_data_clear()
    tags = tags_now(armature, preview)
    _release_parts(preview)
    for path, value in state["pose"].items():
        tag, own = split_tag(path)
        with suppress(ValueError, AttributeError, KeyError):
            set_value(armature, tags[tag] + own, value)


def _release_parts(preview: bpy.types.Action) -> None:
    """Give each owner that still plays a part of the preview what it played before."""
    parts = {entry.tag: entry.part for entry in own_entries(preview)}
    for tag, (key, slot) in json.loads(preview[PREVIEW]).get("cast", {}).items():
        players = [each for each in of_its_kind(tag) if part_playing(each) == parts.get(tag, False)]
        for owner in players:
            actions.assign(owner, preview.get(key), slot)
        if not players:
            actions.keep(preview.get(key))


def remove_strays() -> None:
    """Drop previews that no rig shows any more."""
    shown = {preview_of(each) for each in bpy.data.objects}
    for action in [a for a in bpy.data.actions if is_preview(a) and a not in shown]:
        _release_parts(action)
        if not action.users:
            actions.keep(action.get(_BEFORE))
            remove_result(action)
