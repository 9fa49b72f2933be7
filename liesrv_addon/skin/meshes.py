"""The vertices that an armature carries, in its rest pose."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np

from ...core.arrays import Array
from ..blender.armatures import data_of
from ..blender.scenes import evaluated_alone, world_matrix

_MOST_VERTICES = 2000  # read from each mesh; weights can only be had one vertex at a time
_INFLUENCES = 4  # bones for each vertex
_ADDS_SKIN = ("MIRROR", "ARRAY")


@dataclass(frozen=True)
class Vertices:
    places: Array  # (n, 3), in the armature's axes
    joints: Array  # (n, _INFLUENCES), the strongest first
    weights: Array  # (n, _INFLUENCES), summing to 1

    def taken(self, which: Array) -> "Vertices":
        return Vertices(self.places[which], self.joints[which], self.weights[which])


def rigid_vertices(places: Array, joints: Array | int) -> Vertices:
    """Return vertices at these `places`, each carried by one joint alone."""
    weights = np.tile(np.eye(_INFLUENCES)[0], (len(places), 1))
    return Vertices(places, np.zeros(weights.shape, int) + np.reshape(joints, (-1, 1)), weights)


def joined(parts: Sequence[Vertices]) -> Vertices:
    parts = [*parts, rigid_vertices(np.zeros((0, 3)), 0)]
    columns = zip(*(vars(each).values() for each in parts), strict=True)
    return Vertices(*map(np.concatenate, columns))


def vertices_of(armature: bpy.types.Object, names: Sequence[str]) -> Vertices:
    """Return a sample of the vertices of the meshes that the bones `names` deform or parent."""
    joint_of = {name: joint for joint, name in enumerate(names) if name}
    deforming = {n: j for n, j in joint_of.items() if data_of(armature).bones[n].use_deform}
    parts = []
    for each in bpy.data.objects:
        if each.type != "MESH" or each.hide_viewport or not each.users_collection:
            continue
        if _is_deformed(each, armature):
            with _rest_mesh(each) as mesh:
                parts.append(_weighted(each, mesh, _into(armature, each), deforming))
        elif (
            each.parent == armature and each.parent_type == "BONE" and each.parent_bone in joint_of
        ):
            with _rest_mesh(each) as mesh:
                places = _places(mesh, _into(armature, each))
            parts.append(rigid_vertices(places[_some(len(places))], joint_of[each.parent_bone]))
    return joined(parts)


def _is_deformed(each: Any, armature: bpy.types.Object) -> bool:
    by_parent = each.parent == armature and each.parent_type == "ARMATURE"
    return by_parent or any(m.type == "ARMATURE" and m.object == armature for m in each.modifiers)


def _into(armature: bpy.types.Object, each: bpy.types.Object) -> Array:
    """Return the matrix (4, 4) from a mesh's axes to the armature's, at rest."""
    if each.parent != armature:
        return np.linalg.pinv(np.array(world_matrix(armature))) @ np.array(world_matrix(each))
    matrix = np.array(each.matrix_parent_inverse @ each.matrix_basis)
    if each.parent_type == "BONE" and each.parent_bone:
        bone = data_of(armature).bones[each.parent_bone]
        matrix[1, 3] += bone.length  # Blender hangs it from the tail
        return np.array(bone.matrix_local) @ matrix
    return matrix


@contextmanager
def _rest_mesh(each: Any) -> Iterator[Any]:
    """Yield the object's undeformed mesh, with whatever Mirror and Array modifiers add to it."""
    if not any(m.type in _ADDS_SKIN and m.show_viewport for m in each.modifiers):
        yield each.data
        return
    copy = each.copy()
    try:
        copy.parent, copy.matrix_basis = None, each.matrix_world
        copy.animation_data_clear()
        for modifier in [m for m in copy.modifiers if m.type not in _ADDS_SKIN]:
            copy.modifiers.remove(modifier)
        with evaluated_alone(copy) as shown:
            yield shown.data
    finally:
        bpy.data.objects.remove(copy)


def _places(mesh: Any, matrix: Array) -> Array:
    places = np.empty((len(mesh.vertices), 3), np.float32)
    mesh.vertices.foreach_get("co", places.ravel())
    return places @ matrix[:3, :3].T + matrix[:3, 3]


def _some(count: int) -> Array:
    """Return the indices of an even sample of `count` vertices."""
    return np.arange(0, count, count // _MOST_VERTICES + 1)


def _weighted(each: Any, mesh: Any, matrix: Array, joint_of: dict[str, int]) -> Vertices:
    places = _places(mesh, matrix)
    chosen, vertices = _some(len(places)), mesh.vertices
    joints = [joint_of.get(group.name, 0) for group in each.vertex_groups]
    owned = [(i, own.group, own.weight) for i in chosen.tolist() for own in vertices[i].groups[:]]
    numbers, groups, weights = np.array(owned).reshape(-1, 3).T
    rows, groups = np.searchsorted(chosen, numbers), groups.astype(int)
    bones = np.array([*joints, 0]).take(groups, mode="clip")
    order = np.lexsort((-bones, -weights, rows))
    rows, bones, weights = (own[order[bones[order] > 0]] for own in (rows, bones, weights))
    ranks = np.arange(len(rows)) - np.searchsorted(rows, rows)
    table, kept = np.zeros((len(chosen), _INFLUENCES, 2)), ranks < _INFLUENCES
    table[rows[kept], ranks[kept]] = np.stack([weights, bones], axis=1)[kept]
    total = table[..., 0].sum(axis=1, keepdims=True)
    every = Vertices(places[chosen], table[..., 1].astype(int), table[..., 0] / (total + 1e-30))
    return every.taken(total[:, 0] > 0)
