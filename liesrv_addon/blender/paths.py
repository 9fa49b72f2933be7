"""Data paths, as F-curves and drivers name properties."""

import bpy

Channel = tuple[str, int]  # data path and array index


def resolves(armature: bpy.types.Object, path: str) -> bool:
    try:
        armature.path_resolve(path)
    except ValueError:
        return False
    return True


def split_path(path: str) -> tuple[str, str, bool]:
    """A data path's owner and property, and whether that is a custom property."""
    if path.endswith('"]'):
        owner, _, name = path[:-2].rpartition('["')
        return owner, bpy.utils.unescape_identifier(name), True
    owner, _, name = path.rpartition(".")
    return owner, name, False


def current_value(armature: bpy.types.Object, channel: Channel) -> object:
    try:
        value = armature.path_resolve(channel[0])
        return (
            value[channel[1]] if hasattr(value, "__len__") and not isinstance(value, str) else value
        )
    except (ValueError, IndexError):
        return None


def set_value(armature: bpy.types.Object, path: str, value: object) -> None:
    owner, name, custom = split_path(path)
    holder = armature.path_resolve(owner) if owner else armature
    if custom:
        holder[name] = value
    else:
        setattr(holder, name, value)
