"""The demo's character as an armature with a simple body and its takes."""

from typing import cast

import bpy
import numpy as np

from ..core import sample
from ..core.arrays import Array, norm
from ..core.clip.kinematics import rest_world
from ..core.clip.skeleton import Skeleton
from ..core.steps import finish
from . import jobs
from .blender.armatures import data_of, frame_time

_GIRTH = {"Hips": 0.13, "Spine": 0.11, "Chest": 0.14, "Head": 0.085, "Thigh": 0.065, "Shin": 0.05}
_CORNERS = np.array([(1, 1), (-1, 1), (-1, -1), (1, -1)])
_FACES = [(3, 2, 1, 0), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)]


def add_sample_rig(context: bpy.types.Context) -> bpy.types.Object:
    """Add the sample character, selected and active, with Walk as its action."""
    if context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    armature = bpy.data.objects.new("Sample Rig", bpy.data.armatures.new("Sample Rig"))
    context.collection.objects.link(armature)
    for other in context.selected_objects:
        other.select_set(False)
    armature.select_set(True)
    context.view_layer.objects.active = armature

    fps = 1 / frame_time(armature)
    takes = [sample.take(gait, fps=fps).clip for gait in (sample.RUN, sample.WALK)]
    _add_bones(armature, takes[0].skeleton)
    context.collection.objects.link(_body(armature))
    for take in takes:
        finish(jobs.import_clip(armature, take))
    return armature


def _add_bones(armature: bpy.types.Object, skeleton: Skeleton) -> None:
    points = rest_world(skeleton).points[0]
    bpy.ops.object.mode_set(mode="EDIT")
    bones = data_of(armature).edit_bones
    for joint, name in enumerate(skeleton.names):
        end = (
            skeleton.children[joint] or np.flatnonzero(skeleton.point_joints == joint)[1:].tolist()
        )[0]
        bone = bones.new(name)
        bone.head, bone.tail = points[joint].tolist(), points[end].tolist()
        if skeleton.parents[joint] >= 0:
            bone.parent = bones[skeleton.names[skeleton.parents[joint]]]
    bpy.ops.object.mode_set(mode="OBJECT")


def _box(bone: bpy.types.Bone) -> Array:
    head, tail = np.array(bone.head_local), np.array(bone.tail_local)
    name = bone.name.partition(".")[0]
    width = _GIRTH.get(name, 0.038)
    depth = 0.02 if name in ("Toe", "Hand") else min(width, 0.09)
    if name == "Hips":
        head = head - [0, 0, 0.08]
    side = np.cross(tail - head, [1, 0, 0])
    ring = _CORNERS @ [[width, 0, 0], depth * side / norm(side)]
    return np.concatenate([head + ring, tail + ring * (1 if name in ("Chest", "Head") else 0.8)])


def _body(armature: bpy.types.Object) -> bpy.types.Object:
    bones = list(data_of(armature).bones)
    mesh = bpy.data.meshes.new("Sample Body")
    faces = [[8 * i + corner for corner in face] for i in range(len(bones)) for face in _FACES]
    mesh.from_pydata(np.concatenate([_box(bone) for bone in bones]).tolist(), [], faces)
    body = bpy.data.objects.new("Sample Body", mesh)
    for i, bone in enumerate(bones):
        body.vertex_groups.new(name=bone.name).add(list(range(8 * i, 8 * i + 8)), 1, "REPLACE")
    modifier = cast(bpy.types.ArmatureModifier, body.modifiers.new("Armature", "ARMATURE"))
    body.parent = modifier.object = armature
    return body
