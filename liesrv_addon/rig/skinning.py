"""An armature's skin, bound to its joints."""

import bpy
import numpy as np

from ...core.arrays import Array
from ...core.clip.skin import CONTROL, TOP, descendants_of
from ...core.errors import InputError
from ..blender.armatures import pose_bones
from ..blender.paths import owner_of
from ..skin.anatomy import Anatomy, anatomy_of
from ..skin.meshes import rigid_vertices, vertices_of
from ..skin.posed import Binding, binding_of
from .channels import Rig
from .pose import Pose
from .probe import Played

_HIDDEN = 1e-3  # a bone scaled to less than this counts as hidden


def skin_of(
    armature: bpy.types.Object, pose: Pose, rig: Rig, played: Played
) -> tuple[Anatomy, Binding, Array]:
    """Return the anatomy, its binding, and rest matrices (joints, 4, 4) in the armature's axes."""
    rest = np.tile(np.eye(4), (len(rig.names), 1, 1))
    (lengths, deforms), scales = np.zeros((2, len(rig.names))), np.ones((len(rig.names), 3))
    index = {bone.name: i for i, bone in enumerate(pose_bones(armature))}
    for joint, (name, tag) in enumerate(zip(rig.names, rig.tags, strict=True)):
        if tag is None:
            bone = pose_bones(armature)[name]
            rest[joint] = bone.bone.matrix_local
            lengths[joint] = bone.bone.length
            deforms[joint] = bone.bone.use_deform
            path, own, delta = bone.path_from_id("scale"), pose["scale"][index[name]], (1, 1, 1)
        else:
            owner = owner_of(armature, tag)
            path, own, delta = f"{tag}scale", owner.scale, owner.delta_scale
        scales[joint] = [played.curves.get((path, i), [own[i]])[0] * delta[i] for i in range(3)]
    put_away = (np.abs(scales).max(axis=1) < _HIDDEN) & ~rig.objects
    hidden = put_away @ descendants_of(np.array(rig.parents))
    if not scales[0].all():
        raise InputError(f"{armature.name} is scaled to nothing")
    if not armature.pose:
        anatomy = _of_an_object(armature, len(rig.names))
        return anatomy, binding_of(anatomy.points, rest, lengths, scales), rest
    shown = ~rig.objects & (~hidden | (hidden | rig.objects).all())
    names = [name if own else "" for name, own in zip(rig.names, shown, strict=True)]
    body = shown & (deforms > 0) if (shown * deforms).any() else shown
    anatomy = anatomy_of(rig.parents, rest, lengths, body, vertices_of(armature, names))
    return anatomy, binding_of(anatomy.points, rest, lengths, scales), rest


def _of_an_object(each: bpy.types.Object, joints: int) -> Anatomy:
    """Return the anatomy of a plain object: a point on each axis, which shows how it turns.

    An object that is not a mesh, such as a camera, counts as one unit across.
    """
    reach = float(np.ptp(each.bound_box, axis=0).max()) if each.type == "MESH" else 0
    above = np.append(TOP, np.full(joints - 1, CONTROL))
    return Anatomy(above, rigid_vertices((reach or 1) * np.eye(3), 0), 3)
