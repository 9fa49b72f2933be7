"""An armature's evaluated poses as a BVH take: Y up, with all that moves it in the world."""

import re
from dataclasses import replace

import bpy
import numpy as np

from ...core.arrays import Array, apply, norm, transposed
from ...core.bvh.channels import Y_TO_Z, skeleton_of
from ...core.bvh.reading import Bvh
from ...core.bvh.syntax import Joint, Layout
from ...core.clip.clip import rest_clip
from ...core.lie import quaternion
from ...liesrv_addon.blender.armatures import data_of, frame_time
from ..transforms import rotations_of
from .loading import Hierarchy
from .staging import Span, poses_at

TO_Y_UP = quaternion.to_matrix(Y_TO_Z).T
_TURNS = ("Zrotation", "Xrotation", "Yrotation")
_POSITIONS = ("Xposition", "Yposition", "Zposition")
_STILL = 1e-5  # of the rig's extent


def baked(armature: bpy.types.Object, span: Span, given: Hierarchy | None) -> tuple[Bvh, Hierarchy]:
    """Bake a `span` to a BVH take, in the `given` hierarchy or else the armature's own."""
    bones = given.bones if given else _bones_from_the_top(armature)
    index = [armature.pose.bones.find(name) for name in bones]
    poses = poses_at(armature, range(span.first, span.last + 1))
    placed = _placement(armature, span.first)
    rests = np.array([placed @ np.array(own.bone.matrix_local) for own in armature.pose.bones])
    turns = TO_Y_UP @ rotations_of(poses) @ transposed(rotations_of(rests)) @ TO_Y_UP.T
    turns, places = turns[:, index], poses[..., :3, 3][:, index] @ TO_Y_UP.T
    if "" in bones:  # a root above several
        turns[:, 0], places[:, 0] = np.eye(3), 0
    joints = given.layout.joints if given else _joints(armature, bones, TO_Y_UP @ placed[:3, :3])
    parents = np.array([joint.parent for joint in joints])
    back = np.where(parents[:, None, None] < 0, np.eye(3), transposed(turns[:, parents]))
    translations = apply(back, places - (parents[:, None] >= 0) * places[:, parents])
    translations -= [joint.offset for joint in joints]
    moves = (
        norm(translations).max(axis=0)
        > _STILL * norm(np.ptp(places[0], axis=0)) + 1e-6 * abs(places).max()
    )
    layout = (
        given.layout
        if given
        else Layout(
            tuple(
                replace(joint, channels=_POSITIONS + _TURNS if own or joint.parent < 0 else _TURNS)
                for joint, own in zip(joints, moves, strict=True)
            ),
            frame_time(armature),
        )
    )
    clip = rest_clip(skeleton_of(layout), span.frames, layout.frame_time)
    clip = replace(clip, wxyz=quaternion.from_matrix(back @ turns), translations=translations)
    return Bvh(layout, clip), Hierarchy(layout, bones)


def _placement(armature: bpy.types.Object, frame: int) -> Array:
    poses_at(armature, [frame])
    return np.array(armature.matrix_world)


def _bones_from_the_top(armature: bpy.types.Object) -> tuple[str, ...]:
    """Return bone names depth first. BVH has one root, so several top bones get an unnamed one."""
    waiting = [bone for bone in data_of(armature).bones if not bone.parent][::-1]
    names = [""] if len(waiting) > 1 else []
    while waiting:
        names.append((bone := waiting.pop()).name)
        waiting += list(bone.children)[::-1]
    return tuple(names)


def _joints(armature: bpy.types.Object, names: tuple[str, ...], axes: Array) -> tuple[Joint, ...]:
    number, joints = {name: joint for joint, name in enumerate(names)}, []
    for name in names:
        if not name:
            joints.append(Joint("__0", -1, (0.0, 0.0, 0.0), ()))
            continue
        bone = data_of(armature).bones[name]
        head = np.array(bone.head_local)
        above = np.array(bone.parent.head_local) if bone.parent else np.zeros(3)
        offset, end = (
            tuple((axes @ way).round(6).tolist())
            for way in (head - above, np.array(bone.tail_local) - head)
        )
        parent = number.get(bone.parent.name if bone.parent else "", -1)
        word = re.sub(r"[{}\r\n]", "_", name)
        joints.append(Joint(word, parent, offset, (), () if bone.children else (end,)))
    return tuple(joints)
