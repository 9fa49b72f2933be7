"""A mesh object as the ground to walk on."""

from typing import Any

import bpy
import numpy as np

from ...core.arrays import Array
from ...core.edits.terrain import Terrain
from ...core.errors import InputError
from ..blender.scenes import object_called, world_matrix


def terrain_of(ground: bpy.types.Object | str) -> Terrain:
    """Return a mesh object as a `Terrain`, with its modifiers, as it is on the current frame."""
    each: Any = object_called(ground) if isinstance(ground, str) else ground
    if not isinstance(each, bpy.types.Object) or each.type != "MESH":
        raise InputError(f"{getattr(each, 'name', repr(each))} is no mesh; pick one as the ground")
    if each.mode == "EDIT":
        each.update_from_editmode()
    mesh: Any = each.data
    if mesh.shape_keys or any(modifier.show_viewport for modifier in each.modifiers):
        shown = each.evaluated_get(bpy.context.evaluated_depsgraph_get())
        if not shown.is_evaluated:
            raise InputError(f"{each.name} is switched off, so its modifiers cannot be evaluated")
        mesh = shown.data
    if not len(mesh.polygons):
        raise InputError(f"{each.name} has no faces to stand on")
    places, matrix = np.empty((len(mesh.vertices), 3), np.float32), np.array(world_matrix(each))
    mesh.attributes["position"].data.foreach_get("vector", places.ravel())
    return Terrain(places @ matrix[:3, :3].T + matrix[:3, 3], _triangles(mesh), each.name_full)


def _triangles(mesh: Any) -> Array:
    """Return the vertex indices (m, 3) of the mesh's triangles.

    Blender's own triangles are slow to read, so they are used only if the mesh has n-gons.
    """
    corners, starts = (np.empty(len(own), np.int32) for own in (mesh.loops, mesh.polygons))
    mesh.attributes[".corner_vert"].data.foreach_get("value", corners)
    mesh.polygons.foreach_get("loop_start", starts)
    sizes = np.diff(starts, append=len(corners))
    if sizes.max() > 4:
        triangles = np.empty((len(mesh.loop_triangles), 3), np.int32)
        mesh.loop_triangles.foreach_get("vertices", triangles.ravel())
        return triangles
    quads = starts[sizes == 4]
    firsts, seconds = np.append(starts, quads), np.append(starts + 1, quads + 2)
    return np.stack([corners[firsts], corners[seconds], corners[seconds + 1]]).T
