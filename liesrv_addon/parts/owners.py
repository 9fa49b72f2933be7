"""What belongs to a rig's character, and so may be animated along with it."""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

import bpy

from ..blender import actions, nla
from ..blender.dependencies import all_needed_by, needed_by
from ..blender.paths import tag_of

_STAGING = ("CAMERA", "LIGHT", "SPEAKER", "ARMATURE")  # these are the shot's or another character's
_STAGING_DATA = bpy.types.Camera, bpy.types.Light, bpy.types.Armature


def belongings(armature: bpy.types.Object) -> list[Any]:
    """Return the objects that the rig reads or moves, with their data, shape keys and materials."""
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


class Owners:
    """A rig's belongings at this moment. Other characters are only looked at when it matters."""

    def __init__(self, armature: bpy.types.Object) -> None:
        self.armature = armature

    @cached_property
    def all(self) -> list[Any]:
        return belongings(self.armature)

    def is_ours(self, owner: Any) -> bool:
        """Return whether the owner can be animated with this rig and change no other character."""
        if isinstance(owner, bpy.types.Object) and owner.type in _STAGING:
            return False
        if isinstance(owner, _STAGING_DATA) and owner != self.armature.data:
            return False
        if not tag_of(owner) or (owner.animation_data and owner.animation_data.use_tweak_mode):
            return False
        return not self._others or all(map(self._has_best_claim, _objects_with(owner)))

    @cached_property
    def _others(self) -> set[bpy.types.Object]:
        """The other animated rigs. One with no animation only follows, as a game rig does."""
        rigs = (each for each in bpy.data.objects if each.type == "ARMATURE" and not each.library)
        return {
            rig
            for rig in rigs
            if rig != self.armature
            and (actions.active_action(rig) or nla.strips_of(rig))
            and rig.users_scene
        }

    @cached_property
    def _read_by_others(self) -> set[bpy.types.Object]:
        return _reached(self._others, self._is_character)

    def _is_character(self, each: bpy.types.Object) -> bool:
        return each == self.armature or each in self._others

    def _has_best_claim(self, each: bpy.types.Object) -> bool:
        """Return whether the object is this rig's. A prop belongs to the character that moves it.

        If no character moves it, it is this rig's unless another character reads it.
        """
        if self._is_character(each):
            return each == self.armature
        moving = set(filter(self._is_character, _reached([each], self._is_character)))
        if moving:
            return moving == {self.armature}
        return each not in self._read_by_others


def _reached(
    objects: Iterable[bpy.types.Object], stops: Callable[[bpy.types.Object], bool]
) -> set[bpy.types.Object]:
    """Return all that the objects depend on, directly or not, but nothing past where it `stops`."""
    found, waiting = set[bpy.types.Object](), list(objects)
    while waiting:
        new = needed_by(waiting.pop()) - found
        found |= new
        waiting += [each for each in new if not stops(each)]
    return found


def _objects_with(owner: Any) -> list[bpy.types.Object]:
    """Return the object itself, or all objects that use this data, as linked duplicates do."""
    if isinstance(owner, bpy.types.Object):
        return [owner]
    data = owner.user if isinstance(owner, bpy.types.Key) else owner
    return [each for each in bpy.data.objects if each.data == data and each.users_collection]
