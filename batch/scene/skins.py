"""Comparing the skin that a file plays with the one that was meant."""

from collections.abc import Iterable
from dataclasses import dataclass

import bpy
import numpy as np
from mathutils.kdtree import KDTree

from ...core.arrays import Array, norm
from ...core.notes import Note, note
from ...liesrv_addon.blender.scenes import set_frame
from ...liesrv_addon.parts.owners import belongings
from .poses import Poses

_COMPARED = 2000  # vertices
SHOWS = 0.005  # of the character's height


@dataclass(frozen=True)
class Miss:
    share: float  # of the character's height
    bone: str  # the one nearest to the worst vertex


def meshes_of(armature: bpy.types.Object) -> list[bpy.types.Object]:
    """Return the character's own meshes that are in the scene."""
    scene = set(bpy.context.scene.objects)
    return [each for each in belongings(armature) if each in scene and each.type == "MESH"]


def vertices_at(meshes: Iterable[bpy.types.Object], frame: float) -> Array:
    """Return the world vertices (n, 3) at `frame`, without loose ones, which exporters drop."""
    set_frame(bpy.context.scene, frame)
    found = [np.zeros((0, 3))]
    for each in meshes:
        shown = each.evaluated_get(bpy.context.evaluated_depsgraph_get())
        mesh, matrix = shown.to_mesh(), np.array(shown.matrix_world)
        places = np.empty((len(mesh.vertices), 3), np.float32)
        corners = np.empty(len(mesh.loops), np.int32)
        mesh.vertices.foreach_get("co", places.ravel())
        mesh.loops.foreach_get("vertex_index", corners)
        shown.to_mesh_clear()
        found.append(places[np.unique(corners)] @ matrix[:3, :3].T + matrix[:3, 3])
    return np.concatenate(found)


def some_of(vertices: Array) -> Array:
    return vertices[:: len(vertices) // _COMPARED + 1]


def worst_miss(meant: Poses, read: Poses, deforming: Array) -> Miss:
    """Return the largest gap from a `meant` vertex to the nearest `read` one, and the bone there.

    Files renumber vertices, so indices cannot be compared. `deforming` (bones,) marks the bones
    that may be named.
    """
    worst = Miss(0.0, "")
    for frame, vertices in meant.skins.items():
        if not len(vertices):
            continue
        tree = KDTree(len(read.skins[frame]))
        for index, place in enumerate(read.skins[frame].tolist()):
            tree.insert(place, index)
        tree.balance()
        gaps = np.array([tree.find(place)[2] for place in vertices.tolist()], float)
        gaps = np.nan_to_num(gaps, nan=np.inf)  # there may be no skin at all
        sides = np.ptp(vertices, axis=0)
        # A snake or a shark has hardly any height.
        if (share := gaps.max() / (max(sides[2], sides.max() / 4) or 1)) > worst.share:
            away = norm(meant.places[frame] - vertices[gaps.argmax()])
            nearest = np.where(deforming, away, np.inf).argmin()
            worst = Miss(float(share), meant.bones[nearest])
    return worst


def skin_notes(miss: Miss, suffix: str) -> list[Note]:
    if miss.share < SHOWS:
        return []
    return [note("skin-off", share=miss.share, bone=miss.bone, suffix=suffix)]
