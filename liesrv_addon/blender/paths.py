"""Data paths, as F-curves and drivers name properties.

A path is the armature's own, unless it starts with the tag of another owner: a prop, say.
"""

import re
from collections.abc import Iterable
from typing import Any

import bpy

Channel = tuple[str, int]  # data path and array index

BONE = re.compile(r'^pose\.bones\["((?:[^"\\]|\\.)*)"\]')
_COLLECTIONS = {
    "OBJECT": "objects",
    "KEY": "shape_keys",
    "CURVE": "curves",
    "ARMATURE": "armatures",
    "CAMERA": "cameras",
    "LIGHT": "lights",
}


def tag_of(owner: bpy.types.ID) -> str:
    """Return the tag that starts the owner's paths, or "" if it cannot be animated with a rig."""
    kind = _COLLECTIONS.get(id_type_of(owner))
    return f"{kind}\0{owner.name}\0" if kind and not owner.library else ""


def id_type_of(owner: bpy.types.ID) -> str:
    kinds = (kind for kind in _COLLECTIONS if isinstance(owner, getattr(bpy.types, kind.title())))
    return next(kinds, "")


def split_tag(path: str) -> tuple[str, str]:
    name, end, own = path.rpartition("\0")
    return name + end, own


def owner_of(armature: bpy.types.Object, tag: str) -> Any:
    """Return the data that a tag names, or None if it is gone. The empty tag is the armature."""
    if not tag:
        return armature
    return of_its_kind(tag).get((tag.split("\0")[1], None))


def of_its_kind(tag: str) -> Any:
    """Return the `bpy.data` collection of the tag's owner, such as all objects or shape keys."""
    return getattr(bpy.data, tag.partition("\0")[0])


def bone_in(path: str) -> str:
    """Return the name of the bone that this path's property is on, or ""."""
    found = BONE.match(path)
    return bpy.utils.unescape_identifier(found[1]) if found else ""


def readable(path: str) -> str:
    return " ".join(path.split("\0")[1:]) or path.removeprefix("pose.bones")


def resolved(armature: bpy.types.Object, path: str) -> Any:
    """Return the value or data that the path leads to, or None."""
    tag, own = split_tag(path)
    owner = owner_of(armature, tag)
    try:
        return owner.path_resolve(own) if owner and own else owner
    except ValueError:
        return None


def split_path(path: str) -> tuple[str, str, bool]:
    """Return the path to a property's holder, its name, and whether it is a custom property."""
    tag, path = split_tag(path)
    if path.endswith('"]'):
        holder, _, name = path[:-2].rpartition('["')
        return tag + holder, bpy.utils.unescape_identifier(name), True
    holder, _, name = path.rpartition(".")
    return tag + holder, name, False


def current_value(armature: bpy.types.Object, channel: Channel) -> object:
    value = resolved(armature, channel[0])
    if hasattr(value, "__len__") and not isinstance(value, str):
        return value[channel[1]] if channel[1] < len(value) else None
    return value


def set_value(armature: bpy.types.Object, path: str, value: object) -> None:
    to_holder, name, custom = split_path(path)
    if (holder := resolved(armature, to_holder)) is None:
        return
    if custom:
        holder[name] = value
    else:
        setattr(holder, name, value)


def set_channel(owner: Any, channel: Channel, value: float) -> None:
    now = resolved(owner, channel[0])
    if isinstance(now, int | float):
        set_value(owner, channel[0], type(now)(value))
    elif now is not None and not isinstance(now, str) and channel[1] < len(now):
        now[channel[1]] = type(now[0])(value)


def set_to_first_keys(owner: Any, curves: Iterable[bpy.types.FCurve]) -> None:
    """Set each curve's channel to its first key, or it would keep the value last played."""
    for curve in (curve for curve in curves if len(curve.keyframe_points)):
        set_channel(owner, (curve.data_path, curve.array_index), curve.keyframe_points[0].co[1])
