"""What an object reads: its parent, and the targets of its constraints, drivers and modifiers."""

from collections.abc import Iterable, Iterator
from typing import Any

import bpy

from .paths import split_path

_TARGETS = ("target", "pole_target", "space_object")


def constraints_of(owner: Any) -> list[Any]:
    bones = owner.pose.bones if getattr(owner, "pose", None) else ()
    return [each for holder in (owner, *bones) for each in getattr(holder, "constraints", ())]


def drivers_of(owner: Any) -> list[bpy.types.FCurve]:
    return list(owner.animation_data.drivers) if owner.animation_data else []


def moves_bones(driver: bpy.types.FCurve) -> bool:
    name = split_path(driver.data_path)[1]
    return not driver.mute and not name.startswith(("bbone_", "hide", "is_visible", "pass_index"))


def references_of(owner: Any) -> Iterator[tuple[Any, str]]:
    """Yield the holder and name of each property by which `owner` may depend on other data."""
    if isinstance(owner, bpy.types.Object):
        yield owner, "parent"
        yield from ((each, "object") for each in owner.modifiers if hasattr(each, "object"))
    for constraint in constraints_of(owner):
        for holder in (constraint, *getattr(constraint, "targets", ())):
            yield from ((holder, name) for name in _TARGETS if getattr(holder, name, None))
    for curve in drivers_of(owner):
        for variable in curve.driver.variables:
            yield from ((target, "id") for target in variable.targets)


def needed_by(owner: bpy.types.Object) -> set[bpy.types.Object]:
    """Return the objects that this one depends on directly."""
    found = {getattr(holder, name) for holder, name in references_of(owner)}
    return {each for each in found if isinstance(each, bpy.types.Object)}


def all_needed_by(objects: Iterable[bpy.types.Object]) -> list[bpy.types.Object]:
    """Return the objects and all that they depend on, directly or not."""
    found = list(dict.fromkeys(objects))
    for each in found:
        found += sorted(needed_by(each).difference(found), key=lambda other: other.name_full)
    return found


def repoint(holder: Any, name: str, copy: Any) -> None:
    if name == "parent":  # setting a parent makes Blender reset the parent type and inverse
        kept = holder.parent_type, holder.parent_bone, holder.matrix_parent_inverse.copy()
        holder.parent = copy
        holder.parent_type, holder.parent_bone, holder.matrix_parent_inverse = kept
    else:
        setattr(holder, name, copy)
