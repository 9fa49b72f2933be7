"""All the settings of a modifier or a constraint, to tell when one has changed."""

from typing import Any

import bpy

_ONLY_SHOWN = {"rna_type", "active", "show_expanded", "select", "error_location", "error_rotation"}
_names: dict[type, list[str]] = {}


def settings_of(struct: Any) -> list[object]:
    if type(struct) not in _names:
        every = struct.bl_rna.properties
        _names[type(struct)] = [p.identifier for p in every if p.identifier not in _ONLY_SHOWN]
    return [_plain(getattr(struct, name)) for name in _names[type(struct)]]


def _plain(value: Any) -> object:
    if value is None or isinstance(value, int | float | str):
        return value
    if isinstance(value, bpy.types.ID):
        return value.name_full
    if isinstance(value, bpy.types.bpy_struct):
        return settings_of(value)
    return [_plain(each) for each in value]
