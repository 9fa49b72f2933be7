"""Blender's own forward kinematics, for a rig that has nothing else. Such a rig needs no copy."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np

from ...core.arrays import Array
from ...core.lie import quaternion
from ..blender.armatures import pose_bones, rest_bones
from ..blender.dependencies import constraints_of, drivers_of, moves_bones
from ..blender.paths import owner_of, tag_of
from .channels import Rig, rotation_property, turns_of
from .pose import AT_REST, Curves, Pose

_NO_DELTA = {
    "delta_location": (0, 0, 0),
    "delta_rotation_euler": (0, 0, 0),
    "delta_rotation_quaternion": (1, 0, 0, 0),
    "delta_scale": (1, 1, 1),
}


@dataclass(frozen=True)
class _Node:
    """A bone or an object."""

    prefix: str  # of its channels' paths
    parent: int
    before: Array  # (4, 4): from its parent to where its own channels start
    mode: str
    values: dict[str, Array]  # of each transform property, where no curve gives them
    can_shift: bool = True  # a connected bone cannot


@dataclass(frozen=True)
class PlainRig:
    nodes: list[_Node]  # each after its parent
    numbers: dict[str, int]  # of each bone by its name, and of each object by its tag

    def play(self, curves: Curves, count: int, rig: Rig) -> Array:
        """Return the world matrices (frames, joints, 4, 4) of the joints as the curves play."""
        values = {
            name: np.repeat([[node.values[name] for node in self.nodes]], count, axis=0)
            for name in AT_REST
        }
        cells = {n.prefix + name: (name, i) for i, n in enumerate(self.nodes) for name in AT_REST}
        for (path, index), own in curves.items():
            if path in cells:
                values[cells[path][0]][:, cells[path][1], index] = own
        modes = np.array([n.mode for n in self.nodes])
        local = np.zeros((count, len(self.nodes), 4, 4))
        for mode in set(modes.tolist()):
            wxyz = turns_of(values[rotation_property(mode)][:, modes == mode], mode)
            local[:, modes == mode, :3, :3] = quaternion.to_matrix(wxyz)
        local[..., :3, :3] *= values["scale"][..., None, :]
        local[..., :3, 3] = values["location"] * [[node.can_shift] for node in self.nodes]
        local[..., 3, 3] = 1
        world = np.array([node.before for node in self.nodes]) @ local
        for i, node in enumerate(self.nodes):
            if node.parent >= 0:
                world[:, i] = world[:, node.parent] @ world[:, i]
        joints = (
            name if tag is None else tag for name, tag in zip(rig.names, rig.tags, strict=True)
        )
        return world[:, [self.numbers[joint] for joint in joints]]


def plain_rig(
    armature: bpy.types.Object, pose: Pose, tags: Sequence[str], keyed: Sequence[str], bare: bool
) -> PlainRig | None:
    """Return the rig as plain forward kinematics, or None if only Blender can evaluate it.

    `tags` name the other objects that are posed with it, and `keyed` has the paths of curves. A
    `bare` rig is taken without its constraints.
    """
    objects = _with_ancestors([armature, *(owner_of(armature, tag) for tag in tags)])
    bones = rest_bones(armature)
    if armature.pose and (
        any("delta_" in path for path in keyed)
        or not all(_is_plain(each, armature, bare) for each in objects)
        or not all(b.use_inherit_rotation and b.use_local_location for b in bones)
        or not all(bone.inherit_scale == "FULL" for bone in bones)
    ):
        return None
    nodes, numbers, index = list[_Node](), dict[str, int](), dict[Any, int]()
    for each in objects:
        tag, before = "" if each == armature else tag_of(each), np.array(each.matrix_parent_inverse)
        parent = index.get(each.parent, -1)
        if each.parent == armature and each.parent_type == "BONE":
            parent = numbers[each.parent_bone]
            before[1, 3] += bones[each.parent_bone].length  # Blender hangs it from the tail
        values = {name: np.array(getattr(each, name), float) for name in AT_REST}
        prefix = tag if tag or each == armature else "\0"  # no curve is for a linked object
        numbers[prefix] = index[each] = len(nodes)
        nodes.append(
            _Node(prefix, parent, before if each.parent else np.eye(4), each.rotation_mode, values)
        )
        if each == armature:
            _add_bones(armature, pose, nodes, numbers)
    return PlainRig(nodes, numbers)


def _with_ancestors(objects: list[bpy.types.Object]) -> list[bpy.types.Object]:
    """Return the objects and all their ancestors, each after its parent."""
    lines = [[each] for each in objects]
    for line in lines:
        while line[0].parent:
            line.insert(0, line[0].parent)
    return list(dict.fromkeys(each for line in lines for each in line))


def _is_plain(each: bpy.types.Object, armature: bpy.types.Object, bare: bool) -> bool:
    rigged = constraints_of(each) or any(map(moves_bones, drivers_of(each))) or each.rigid_body
    bone = rest_bones(armature).get(each.parent_bone) if each.parent == armature else None
    hangs = (
        each.parent_type in ("OBJECT", "ARMATURE") and getattr(each.parent, "type", "") != "CURVE"
    )
    hangs |= each.parent_type == "BONE" and bone is not None and not bone.use_relative_parent
    unmoved = all(tuple(getattr(each, name)) == none for name, none in _NO_DELTA.items())
    return unmoved and (hangs or not each.parent) and (not rigged or (bare and each == armature))


def _add_bones(
    armature: bpy.types.Object, pose: Pose, nodes: list[_Node], numbers: dict[str, int]
) -> None:
    own, rows = (
        len(nodes) - 1,
        {bone.name: (i, bone) for i, bone in enumerate(pose_bones(armature))},
    )
    for bone in rest_bones(armature):  # parents come first here
        (row, posed), above = rows[bone.name], bone.parent
        rest = above.matrix_local.inverted() @ bone.matrix_local if above else bone.matrix_local
        values = {name: pose[name][row].astype(float) for name in AT_REST}
        numbers[bone.name], parent = len(nodes), numbers[above.name] if above else own
        prefix, can_shift = posed.path_from_id() + ".", not bone.use_connect
        nodes.append(_Node(prefix, parent, np.array(rest), posed.rotation_mode, values, can_shift))
