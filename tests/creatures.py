"""Control rigs with skin, as animators build them, and what Blender shows of them."""

from dataclasses import dataclass

import bpy
import numpy as np
from mathutils import Matrix, Quaternion
from stage import active, key, new_action

_BOX = np.array([(x, y, z) for y in (0, 1) for x in (-1, 1) for z in (-1, 1)], float)
SIDES = (("L", 1), ("R", -1))


def built(bones, skinned=True):
    """bones: (name, head, tail, parent, girth). A girth of 0 is a control that carries no skin."""
    rig = bpy.data.objects.new("Creature", bpy.data.armatures.new("Creature"))
    bpy.context.collection.objects.link(rig)
    bpy.context.view_layer.objects.active = rig
    bpy.ops.object.mode_set(mode="EDIT")
    for name, head, tail, parent, girth in bones:
        bone = rig.data.edit_bones.new(name)
        bone.head, bone.tail, bone.use_deform = head, tail, bool(girth)
        bone.parent = rig.data.edit_bones.get(parent or "")
    bpy.ops.object.mode_set(mode="OBJECT")
    if skinned:
        _add_skin(rig, {name: girth for name, *_, girth in bones if girth})
    return rig


def _add_skin(rig, girths):
    boxes = []
    for name, girth in girths.items():
        bone = rig.data.bones[name]
        matrix = np.array(bone.matrix_local)
        boxes.append(_BOX * [girth, bone.length, girth] @ matrix[:3, :3].T + matrix[:3, 3])
    mesh = bpy.data.meshes.new("Skin")
    mesh.from_pydata(np.concatenate(boxes).tolist(), [], [])
    skin = bpy.data.objects.new("Skin", mesh)
    bpy.context.collection.objects.link(skin)
    for i, name in enumerate(girths):
        skin.vertex_groups.new(name=name).add(list(range(8 * i, 8 * i + 8)), 1, "REPLACE")
    skin.parent = skin.modifiers.new("Armature", "ARMATURE").object = rig


def constrain(rig, bone, kind, target=None, **settings):
    constraint = rig.pose.bones[bone].constraints.new(kind)
    if target:
        constraint.target, constraint.subtarget = rig, target
    for name, value in settings.items():
        setattr(constraint, name, value)
    return constraint


def tail(heights, reach=0.5):
    """A chain from the hips, backwards, through these heights."""
    points = [(0, 0.1 + reach * i, z) for i, z in enumerate(heights)]
    return [
        (f"tail{i}", points[i], points[i + 1], f"tail{i - 1}" if i else "hips", 0.03)
        for i in range(len(points) - 1)
    ]


def biped(more=(), skinned=True, hips_head=(0, 0, 0.9), feet_on="root"):
    """1.7 high, with feet that are their legs' IK targets."""
    bones = [
        ("root", (0, 0, 0), (0, 0.3, 0), None, 0),
        ("hips", hips_head, (0, 0, 1.1), "root", 0.1),
        ("chest", (0, 0, 1.1), (0, 0, 1.45), "hips", 0.13),
        ("head", (0, 0, 1.45), (0, 0, 1.7), "chest", 0.08),
    ]
    for s, x in SIDES:
        hip, knee, ankle = (0.12 * x, 0, 0.9), (0.12 * x, -0.15, 0.48), (0.12 * x, 0, 0.04)
        bones += [
            (f"thigh.{s}", hip, knee, "hips", 0.05),
            (f"shin.{s}", knee, ankle, f"thigh.{s}", 0.03),
            (f"foot.{s}", ankle, (0.12 * x, -0.2, 0.04), feet_on, 0.04),
            (f"arm.{s}", (0.24 * x, 0, 1.4), (0.24 * x, 0, 0.9), "chest", 0.03),
        ]
    rig = built([*bones, *more], skinned)
    for s, _ in SIDES:
        constrain(rig, f"shin.{s}", "IK", f"foot.{s}", chain_count=2)
    return rig


def many_legged(pairs, paws):
    """A long body on legs whose controls carry no skin. Its legs end in FK paws, or in claws."""
    bones = [
        ("root", (0, 0, 0), (0, 0.3, 0), None, 0),
        ("hips", (0, 0.3 * pairs, 0.7), (0, -0.3 * pairs, 0.7), "root", 0.15),
        ("head", (0, -0.3 * pairs, 0.7), (0, -0.3 * pairs - 0.3, 0.9), "hips", 0.1),
    ]
    names = [(f"{i}.{s}", 0.6 * i - 0.3 * (pairs - 1), x) for i in range(pairs) for s, x in SIDES]
    for name, y, x in names:
        knee = (0.2 * x, y - 0.2, 0.4) if paws else (0.7 * x, y, 1.0)
        end = (0.2 * x, y, 0.12) if paws else (1.0 * x, y, 0.01)
        bones += [
            (f"thigh{name}", (0.2 * x, y, 0.7), knee, "hips", 0.04),
            (f"shin{name}", knee, end, f"thigh{name}", 0.01),
            (f"foot{name}", end, (end[0], y + 0.1, end[2]), "root", 0),
        ]
        if paws:
            bones.append((f"paw{name}", end, (end[0], y, 0), f"shin{name}", 0.03))
    rig = built(bones)
    for name, *_ in names:
        constrain(rig, f"shin{name}", "IK", f"foot{name}", chain_count=2)
    return rig


def move(rig, name, frames, offsets):
    """Keys a bone's location; the offsets are in the armature's axes."""
    axes = np.array(rig.data.bones[name].matrix_local)[:3, :3]
    key(rig.pose.bones[name], "location", frames, np.asarray(offsets, float) @ axes)


def turn(rig, name, frames, angles, axis=(1, 0, 0)):
    key(rig.pose.bones[name], "rotation_quaternion", frames, [Quaternion(axis, a) for a in angles])


def gait(rig, name="Walk", frames=32, stride=0.3, surge=0.0, travels=None, drop=0.1):
    """A cycle of nine poses, on the spot unless it `travels` on that bone. Feet go by turns."""
    new_action(rig, name)
    at, phases = np.linspace(0, frames, 9), np.linspace(0, 1, 9)
    feet = [bone.name for bone in rig.pose.bones if bone.name.startswith("foot")]
    travel = np.outer(phases, [0, -4 * stride, 0]) * (travels is not None)
    for i, foot in enumerate(sorted(feet)):
        u = (phases + 0.5 * ((i + i // 2) % 2)) % 1
        along = stride * np.where(u <= 0.5, 4 * u - 1, 3 - 4 * u)
        lift = 0.15 * np.maximum(-np.sin(2 * np.pi * u), 0)
        offsets = np.stack([0 * u, along, lift], axis=1)
        move(rig, foot, at, offsets + travel * (travels == "hips"))
    sway = np.stack(
        [0 * at, surge * np.sin(4 * np.pi * phases), -0.02 * np.cos(4 * np.pi * phases)]
    )
    move(rig, "hips", at, sway.T - [0, 0, drop] + travel * (travels == "hips"))
    turn(rig, "head", at, 0.1 * np.sin(2 * np.pi * phases))
    if travels == "root":
        key(rig.pose.bones["root"], "location", at, travel, "LINEAR")
    return active(rig)


def idle(rig, frames=60):
    new_action(rig, "Idle")
    move(rig, "hips", [0, frames / 2, frames], [(0, 0, -0.02), (0, 0, -0.04), (0, 0, -0.02)])
    for bone in rig.pose.bones:
        if bone.name.startswith("foot"):
            move(rig, bone.name, [0, frames], np.zeros((2, 3)))
    return active(rig)


def child_of(rig, bone, target):
    inverse = Matrix(rig.data.bones[target].matrix_local).inverted()
    constraint = constrain(rig, bone, "CHILD_OF", target, inverse_matrix=inverse)
    constraint.set_inverse_pending = False
    return constraint


@dataclass(frozen=True)
class Shown:
    """(frames, points, 3): the evaluated skin, or without one, the tails of the deforming bones."""

    points: np.ndarray

    @property
    def soles(self):
        heights = self.points[..., 2]
        return np.maximum(heights[1:], heights[:-1]) < np.median(heights.min(axis=1)) + 0.02

    @property
    def jolt(self):
        return np.linalg.norm(np.diff(self.points, 2, axis=0), axis=-1).max()

    @property
    def gap(self):
        apart = self.points[-1] - self.points[0]
        return np.abs(apart - np.median(apart, axis=0) * [1, 1, 0]).max()

    def slide_added_to(self, source):
        added = np.diff(self.points - source.points, axis=0)[..., :2]
        return np.linalg.norm(added, axis=-1)[source.soles].mean()


def shown(rig, frames=None):
    first, last = (round(frame) for frame in active(rig).frame_range)
    skin, points = next((each for each in rig.children if each.type == "MESH"), None), []
    for frame in range(first, last + 1) if frames is None else frames:
        bpy.context.scene.frame_set(frame)
        if skin:
            mesh = skin.evaluated_get(bpy.context.evaluated_depsgraph_get())
            points.append([mesh.matrix_world @ vertex.co for vertex in mesh.data.vertices])
        else:
            points.append([rig.matrix_world @ b.tail for b in rig.pose.bones if b.bone.use_deform])
    return Shown(np.array(points))
