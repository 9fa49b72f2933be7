"""A curve object as a path to follow."""

from collections.abc import Sequence
from typing import Any

import bpy
import numpy as np

from ...core.arrays import Array
from ...core.edits.path import Route
from ...core.errors import InputError
from ..blender.scenes import evaluated_alone, object_called, world_matrix

_RESOLUTION = 48  # points between two control points of a curve


def route_of(path: bpy.types.Object | str | Sequence[Sequence[float]] | None) -> Route:
    if path is None or (isinstance(path, str) and not path):
        raise InputError("Pick a curve as the path")
    curve: Any = object_called(path) if isinstance(path, str) else path
    if isinstance(curve, bpy.types.Object):
        return Route(_points_along(curve), curve.name_full)
    try:
        points = np.array(curve, float) if len(curve) else np.zeros((0, 3))
    except (TypeError, ValueError):
        points = np.zeros(0)
    return Route(points, "The path")


def _points_along(curve: bpy.types.Object) -> Array:
    """Return world points (n, 3) along the curve. A closed curve ends on its first point."""
    data: Any = curve.data
    if curve.type not in ("CURVE", "CURVES"):
        raise InputError(f"{curve.name} is no curve; pick a curve object as the path")
    if curve.mode == "EDIT":
        curve.update_from_editmode()
    splines = data.splines if curve.type == "CURVE" else data.curves
    if len(splines) != 1:
        state = f"has {len(splines)} splines" if len(splines) else "is empty"
        raise InputError(f"{curve.name} {state}; a path is one spline")
    if any(modifier.show_viewport for modifier in curve.modifiers):
        raise InputError(f"{curve.name} has modifiers; apply them, or hide them in the viewport")
    points = _line_of_curve(data) if curve.type == "CURVE" else _line_of_curves(curve)
    matrix = np.array(world_matrix(curve))
    return np.array(points, float).reshape(-1, 3) @ matrix[:3, :3].T + matrix[:3, 3]


def _line_of_curve(data: Any) -> list[tuple[float, ...]]:
    """Return points along a Curve as Blender evaluates it, without any bevel, extrusion or fill."""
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


def _line_of_curves(curve: bpy.types.Object) -> list[tuple[float, ...]]:
    """Return points along a Curves object, by geometry nodes: Python sees only control points."""
    mesh = bpy.data.meshes.new("Path")
    holder: Any = bpy.data.objects.new("Path", mesh)
    tree: Any = bpy.data.node_groups.new("Path", "GeometryNodeTree")
    try:
        tree.interface.new_socket("Geometry", in_out="OUTPUT", socket_type="NodeSocketGeometry")
        kinds = ("ObjectInfo", "SetSplineResolution", "CurveToMesh")
        source, fine, line = (tree.nodes.new(f"GeometryNode{kind}") for kind in kinds)
        source.inputs["Object"].default_value = curve
        fine.inputs["Resolution"].default_value = _RESOLUTION
        tree.links.new(source.outputs["Geometry"], fine.inputs[0])
        tree.links.new(fine.outputs[0], line.inputs[0])
        tree.links.new(line.outputs[0], tree.nodes.new("NodeGroupOutput").inputs[0])
        holder.modifiers.new("Path", "NODES").node_group = tree
        with evaluated_alone(holder) as shown:
            points = [vertex.co[:] for vertex in shown.data.vertices]
            return points + points[:1] if len(shown.data.edges) == len(points) else points
    finally:
        bpy.data.batch_remove([holder, mesh, tree])
