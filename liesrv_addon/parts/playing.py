"""Switching a character from one take to another, with its parts and with no pose left over."""

from collections.abc import Collection
from typing import Any

import bpy

from ..blender import actions
from ..blender.armatures import pose_bones
from ..blender.paths import Channel, owner_of, set_channel, set_to_first_keys, split_tag, tag_of
from ..blender.records import is_preview, record_of
from .finding import parts_with
from .listing import Part, listed_parts, part_playing, tags_now


def play(armature: bpy.types.Object, action: bpy.types.Action | None) -> None:
    """Make `action` and its parts active, and keep the actions that they replace in the file."""
    parts = {}
    if action:
        is_result = record_of(action)
        parts = listed_parts(armature, action) if is_result else parts_with(armature, action)[0]
    # A part with a timing of its own plays where it lies in the NLA.
    parts = {tag: part for tag, part in parts.items() if not part.is_shifted}
    release_parts(armature, parts)
    own = Part(action, "")
    if action and armature.type != "ARMATURE" and not actions.is_for(action, armature):
        owners = (each for each in actions.owners_in(armature) if actions.is_for(action, each))
        parts, own = {tag_of(each): own for each in owners} | parts, Part(None, "")
    for tag, part in {**parts, "": own}.items():
        show_part(owner_of(armature, tag), part)


def added_by(armature: bpy.types.Object, action: bpy.types.Action | None) -> dict[Channel, float]:
    """Return the channels that a result keys and its takes do not, with their earlier values."""
    if not (added := record_of(action).get("added")):
        return {}
    tags = tags_now(armature, action)
    split = ((*split_tag(path), index, unkeyed) for path, index, unkeyed in added)
    return {(tags[tag] + path, i): unkeyed for tag, path, i, unkeyed in split if tag in tags}


def reset_added(armature: bpy.types.Object) -> None:
    """Reset the channels that the active result added, and any root bone that a result keys.

    The animator may have left such a root far away, by picking an older action in mid-stride.
    """
    added: dict[Channel, float] = {}
    for action in bpy.data.actions:
        name = record_of(action).get("options", {}).get("root_bone")
        if name and name in pose_bones(armature):
            root = pose_bones(armature)[name].path_from_id() + "."
            added |= {c: v for c, v in added_by(armature, action).items() if c[0].startswith(root)}
    added |= added_by(armature, actions.active_action(armature))
    for channel, unkeyed in added.items():
        set_channel(armature, channel, unkeyed)


def release_parts(armature: bpy.types.Object, staying: Collection[str]) -> None:
    """Reset what the active result added, and stop those of its parts that are not `staying`."""
    result = actions.active_action(armature)
    reset_added(armature)
    for tag, part in listed_parts(armature, result).items() if record_of(result) else ():
        owner = owner_of(armature, tag)
        if tag not in staying and part_playing(owner) == part:
            owner.animation_data.action = None
            set_to_first_keys(owner, part.holder.fcurves)


def show_part(owner: Any, part: Part) -> None:
    if not is_preview(before := actions.active_action(owner)):
        actions.keep(before)
    actions.assign(owner, part.action, part.slot)
