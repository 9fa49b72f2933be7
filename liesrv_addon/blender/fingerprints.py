"""Checksums of curves, to tell when one has been edited."""

import zlib
from collections.abc import Iterable
from typing import Any

import bpy
import numpy as np

from ...core.clip.splicing import BEZIER
from .actions import is_muted
from .curves import get, kinds_of, points_of

_ONLY_SHOWN = {"rna_type", "active", "show_expanded", "select", "error_location", "error_rotation"}
_names: dict[type, list[str]] = {}


def fingerprint(curves: Iterable[bpy.types.FCurve]) -> int:
    """Return a checksum of everything about the curves that affects how they play."""
    crc = 0
    for curve in curves:
        kinds = kinds_of(curve).astype(np.int32)  # the checksums in saved files use this type
        settings = curve.data_path, curve.array_index, is_muted(curve), curve.extrapolation
        crc = zlib.crc32(repr((settings, [*map(_property_values, curve.modifiers)])).encode(), crc)
        parts = [points_of(curve), kinds]
        if kinds.max(initial=0) >= BEZIER:
            parts += [get(curve, side, 2) for side in ("handle_left", "handle_right")]
        if kinds.max(initial=0) > BEZIER:
            parts += [get(curve, name) for name in ("back", "amplitude", "period")]
            parts.append(get(curve, "easing", kind=np.int32))
        for own in parts:
            crc = zlib.crc32(own.data, crc)
    return crc


def _property_values(struct: Any) -> list[object]:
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
        return _property_values(value)
    return [_plain(each) for each in value]
