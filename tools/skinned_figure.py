"""A smooth, skinned body for the sample rig, to show in pictures."""

import bpy
import numpy as np
from liesrv.core.arrays import Array, norm

# Each tube runs through points on bones: the bone, the share of its length, and two radii.
_TRUNK = [
    ("Hips", -1.3, 0.13, 0.09),
    ("Hips", 0, 0.19, 0.13),
    ("Spine", 0.4, 0.14, 0.105),
    ("Chest", 0.35, 0.19, 0.145),
    ("Chest", 0.85, 0.21, 0.1),
    ("Neck", 0.1, 0.05, 0.05),
    ("Head", 0.05, 0.05, 0.055),
    ("Head", 0.3, 0.1, 0.115),
    ("Head", 1.15, 0.115, 0.13),
]
_ARM = [
    ("UpperArm", -0.15, 0.065, 0.07),
    ("UpperArm", 0.4, 0.055, 0.06),
    ("Forearm", 0, 0.04, 0.04),
    ("Forearm", 0.3, 0.048, 0.05),
    ("Hand", 0, 0.025, 0.028),
    ("Hand", 0.4, 0.025, 0.052),
    ("Hand", 1.1, 0.018, 0.04),
]
_LEG = [
    ("Thigh", -0.15, 0.095, 0.105),
    ("Thigh", 0.3, 0.095, 0.105),
    ("Shin", 0, 0.055, 0.058),
    ("Shin", 0.3, 0.065, 0.075),
    ("Shin", 0.85, 0.036, 0.038),
    ("Shin", 1.15, 0.045, 0.055),
]
_FOOT = [
    ("Foot", -0.3, 0.045, 0.06),
    ("Foot", 0.4, 0.05, 0.05),
    ("Toe", 0, 0.056, 0.028),
    ("Toe", 1.2, 0.05, 0.022),
]
_SIDES = 8
_BLEND = 0.035  # metres over which the weight passes from one bone to the next


def with_a_smooth_body(rig: bpy.types.Object) -> bpy.types.Object:
    """Replace the rig's boxes with tubes that bend at the joints, and return their mesh."""
    bpy.data.objects.remove(rig.children[0])
    limbs = [
        [(f"{bone}.{side}", *rest) for bone, *rest in limb]
        for limb in (_ARM, _LEG, _FOOT)
        for side in "LR"
    ]
    vertices, faces, weights = [], [], []
    for tube in (_TRUNK, *limbs):
        points = _rings(rig, tube)
        at = len(vertices) + np.arange(len(points)).reshape(-1, _SIDES)
        beside = np.roll(at, -1, axis=1)
        faces += np.stack([at[:-1], beside[:-1], beside[1:], at[1:]], -1).reshape(-1, 4).tolist()
        faces += [at[0, ::-1].tolist(), at[-1].tolist()]
        vertices += points.tolist()
        weights += _weights(rig, sorted({own[0] for own in tube}), points)
    body = bpy.data.objects.new("Body", bpy.data.meshes.new("Body"))
    body.data.from_pydata(vertices, [], faces)
    body.data.shade_smooth()
    for bone in rig.data.bones:
        group = body.vertex_groups.new(name=bone.name)
        for index, own in enumerate(weights):
            group.add([index], own.get(bone.name, 0), "REPLACE")
    body.parent = body.modifiers.new("Armature", "ARMATURE").object = rig
    body.modifiers.new("Subdivision", "SUBSURF").render_levels = 2
    bpy.context.collection.objects.link(body)
    return body


def _ends(rig: bpy.types.Object, name: str) -> tuple[Array, Array]:
    bone = rig.data.bones[name]
    return np.array(bone.head_local), np.array(bone.tail_local)


def _rings(rig: bpy.types.Object, tube: list[tuple]) -> Array:
    """Return the tube's vertices (rings * sides, 3)."""
    angles, rings = np.linspace(0, 2 * np.pi, _SIDES, endpoint=False), []
    for name, share, width, depth in tube:
        head, tail = _ends(rig, name)
        across = np.cross(tail - head, [1, 0, 0]) / norm(tail - head)
        ring = np.outer(np.cos(angles), [width, 0, 0]) + np.outer(np.sin(angles), depth * across)
        rings.append(head + share * (tail - head) + 0.9 * ring)
    return np.concatenate(rings)


def _weights(rig: bpy.types.Object, names: list[str], points: Array) -> list[dict[str, float]]:
    distances = []
    for head, tail in (_ends(rig, name) for name in names):
        along = ((points - head) @ (tail - head) / norm(tail - head) ** 2).clip(0, 1)
        distances.append(norm(points - head - np.outer(along, tail - head)))
    shares = np.exp(-((np.array(distances).T / _BLEND) ** 2) / 2)
    return [dict(zip(names, (own / own.sum()).tolist(), strict=True)) for own in shares]
