"""A curve object as a path to follow."""

from collections.abc import Sequence
from typing import Any

import bpy
import numpy as np

from ...core.arrays import Array
from ...core.direct.path import Route
from ...core.errors import InputError

_RESOLUTION = 48  # points between two of a curve's own


def route_of(path: bpy.types.Object | str | Sequence[Sequence[float]] | None) -> Route:
    curve: Any = bpy.data.objects.get(path) if isinstance(path, str) else path
    if curve is None:
        raise InputError(f"No object is called {path!r}" if path else "Pick a curve as the path")
    if isinstance(curve, bpy.types.Object):
        return Route(_points_along(curve), curve.name)
    try:
        points = np.array(curve, float) if len(curve) else np.zeros((0, 3))
    except (TypeError, ValueError):
        points = np.zeros(0)
    return Route(points, "The path")


def _points_along(curve: bpy.types.Object) -> Array:
    """(n, 3), in the world. A closed curve comes back to its first point."""
    data: Any = curve.data
    if curve.type not in ("CURVE", "CURVES"):
        raise InputError(f"{curve.name} is no curve; pick a curve object as the path")
    splines = data.splines if curve.type == "CURVE" else data.curves
    if len(splines) != 1:
        state = f"has {len(splines)} splines" if len(splines) else "is empty"
        raise InputError(f"{curve.name} {state}; a path is one spline")
    if any(modifier.show_viewport for modifier in curve.modifiers):
        raise InputError(f"{curve.name} has modifiers; apply them, or hide them in the viewport")
    points = _line_of(data) if curve.type == "CURVE" else [p.position[:] for p in data.points]
    matrix = np.array(curve.matrix_world)
    return np.array(points, float).reshape(-1, 3) @ matrix[:3, :3].T + matrix[:3, 3]


def _line_of(data: Any) -> list[tuple[float, ...]]:
    """As Blender evaluates it, without the tube or the face that it may be drawn as."""
    line = data.copy()
    holder = bpy.data.objects.new("Path", line)
    try:
        line.dimensions, line.bevel_object, line.taper_object = "3D", None, None
        line.bevel_depth = line.extrude = line.offset = 0
        line.resolution_u = line.splines[0].resolution_u = _RESOLUTION
        mesh = holder.to_mesh()
        points = [vertex.co[:] for vertex in mesh.vertices] if mesh else []
        return points + points[:1] if line.splines[0].use_cyclic_u else points
    finally:
        bpy.data.objects.remove(holder)
        bpy.data.curves.remove(line)
