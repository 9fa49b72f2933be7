"""Root bones: what could carry a whole character about, and adding one."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, cast

import bpy

from ...core.errors import InputError
from ...core.notes import Note, note
from ..blender.armatures import editing, pose_bones
from ..blender.paths import Channel
from .channels import channels_of

_LONGEST_NAME = 63  # bytes
_PARENTING = ("CHILD_OF", "ARMATURE")  # such a bone has a parent already, in effect


def root_channels(armature: bpy.types.Object, turns: bool = False) -> list[Channel]:
    """Return the location channels of the object and its main top bone; if `turns`, all of them."""
    tops = [bone for bone in pose_bones(armature) if not bone.parent]
    holders = [armature, *sorted(tops, key=lambda bone: len(bone.children_recursive))[-1:]]
    return [c for own in holders for c in channels_of(own) if turns or c[0].endswith("location")]


def root_bone_channels(armature: bpy.types.Object, name: str) -> list[Channel]:
    """Return the channels of the root bone and its free children, which must offset its motion."""
    bone = pose_bones(armature)[name]
    free = [child for child in bone.children if not child.constraints]
    return [channel for own in (bone, *free) for channel in channels_of(own)]


@contextmanager
def root_bone_there(armature: bpy.types.Object, name: str, may_add: bool) -> Iterator[list[Note]]:
    """Add the root bone if it is missing, and yield a note if so. A failure removes it again."""
    if not name or name in pose_bones(armature):
        yield []
        return
    if not may_add:
        raise InputError(
            f"No bone is called {name!r}. To give the rig one, tick Add It If Missing (add_root)"
        )
    if len(name.encode()) > _LONGEST_NAME:
        raise InputError(f"{name!r} is too long for the name of a bone")
    if armature.data.library or armature.data.override_library:
        raise InputError(f"{armature.name} is linked, so add the bone {name!r} in its own file")
    tops = [
        bone.name
        for bone in pose_bones(armature)
        if not bone.parent and not any(c.type in _PARENTING for c in bone.constraints)
    ]
    # A Chain Length of 0 runs up to the top bone, which the root must not become.
    chains: list[tuple[Any, int]] = [
        (own, len(bone.parent_recursive) + cast(Any, own).use_tail)
        for bone in pose_bones(armature)
        for own in bone.constraints
        if own.type == "IK" and not cast(Any, own).chain_count
    ]
    for constraint, length in chains:
        constraint.chain_count = length
    with editing(armature) as bones:
        # The root lies along the armature's axes, so other bones' channels keep their meaning.
        root, reach = bones.new(name), max(bone.tail.length for bone in bones)
        root.tail, root.use_deform = (0, reach / 4, 0), False
        for top in tops:
            bones[top].parent = root
    try:
        yield [note("root-added", bone=name)]
    except BaseException:
        with editing(armature) as bones:
            bones.remove(bones[name])
        for constraint, _ in chains:
            constraint.chain_count = 0
        raise
