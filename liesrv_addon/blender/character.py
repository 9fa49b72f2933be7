"""What belongs to a rig's character, and may be animated along with it."""

from typing import Any

import bpy

from .dependencies import all_needed_by, needed_by
from .paths import tag_of

_STAGING = ("CAMERA", "LIGHT", "SPEAKER", "ARMATURE")  # a shot's, or another character's


def belongings(armature: bpy.types.Object) -> list[Any]:
    """What the rig reads and what it moves, with their data, shape keys and materials."""
    objects = dict.fromkeys([*all_needed_by([armature]), *armature.children_recursive])
    for each in bpy.data.objects:
        if (
            each not in objects
            and (each.modifiers or each.constraints)
            and armature in needed_by(each)
        ):
            objects |= dict.fromkeys([each, *each.children_recursive])
    found: list[Any] = []
    for each in objects:
        materials = [slot.material for slot in each.material_slots if slot.material]
        found += [each, each.data, getattr(each.data, "shape_keys", None), *materials]
        found += [material.node_tree for material in materials]
    return [
        each
        for each in dict.fromkeys(found)
        if hasattr(each, "animation_data") and each != armature
    ]


def can_go_along(armature: bpy.types.Object, owner: Any) -> bool:
    if isinstance(owner, bpy.types.Object) and owner.type in _STAGING:
        return False
    if isinstance(owner, bpy.types.Armature) and owner != armature.data:
        return False
    return bool(tag_of(owner)) and not (
        owner.animation_data and owner.animation_data.use_tweak_mode
    )
