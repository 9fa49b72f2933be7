"""Other bodies made from the sample's, for takes to be put on."""

from dataclasses import replace

import numpy as np
from liesrv.core import bvh, sample
from liesrv.core.bvh.syntax import Joint
from liesrv.core.clip.clip import rest_clip
from liesrv.core.clip.kinematics import world_of
from liesrv.core.clip.skeleton import turned_skeleton
from liesrv.core.lie import quaternion

LIMBS = [
    [f"{part}.{side}" for part in parts]
    for parts in (("Thigh", "Shin", "Foot"), ("UpperArm", "Forearm", "Hand"))
    for side in "LR"
]
FINGERS = {"Thumb": 0.04, "Index": 0.03, "Middle": 0.01, "Ring": -0.01, "Little": -0.03}


def humanoid(
    legs=1.0,
    arms=1.0,
    spread=0.0,
    spine=1,
    twist=False,
    collar=False,
    fingers=False,
    scale=1.0,
    facing=0.0,
    floor=0.0,
):
    """A BVH of one frame, standing. Its arms are `spread` from its sides by so many radians."""
    turns, joints = sample.layout(1).joints[1].channels, []

    def add(name, parent, offset, end=None):
        axes = quaternion.to_matrix(quaternion.exp(np.array([0, facing, 0.0]))) * scale
        ends = () if end is None else (tuple(axes @ end),)
        above = [joint.name for joint in joints].index(parent) if parent else -1
        channels = turns if parent else sample.layout(1).joints[0].channels
        joints.append(Joint(name, above, tuple(axes @ offset), channels, ends))
        return name

    def split(name, parent, offset, end=None):
        parent = add(f"{parent}Twist", parent, offset / 2) if twist else parent
        return add(name, parent, offset / (1 + twist), end)

    x, y, z = np.eye(3)
    parent = add("Hips", None, y * (0.14 + 0.85 * legs + floor / scale))
    for i in range(spine):
        parent = add(f"Spine{i}", parent, y * 0.28 / (spine + 1))
    add("Neck", add("Chest", parent, y * 0.28 / (spine + 1)), y * 0.22)
    add("Head", "Neck", y * 0.08, y * 0.2)
    for side, sign in (("L", 1), ("R", -1)):
        way = arms * (sign * np.sin(spread) * x - np.cos(spread) * y)
        parent = add(f"Collar.{side}", "Chest", sign * 0.03 * x + 0.17 * y) if collar else "Chest"
        add(f"UpperArm.{side}", parent, sign * 0.16 * x if collar else sign * 0.19 * x + 0.17 * y)
        split(f"Forearm.{side}", f"UpperArm.{side}", 0.28 * way)
        hand = split(f"Hand.{side}", f"Forearm.{side}", 0.25 * way, None if fingers else 0.15 * way)
        for finger, ahead in FINGERS.items() if fingers else ():
            bone = 0.025 * (way + z if finger == "Thumb" else way)
            name = add(
                f"{finger}1.{side}", hand, ahead * z + way * (0.02 if finger == "Thumb" else 0.08)
            )
            add(f"{finger}3.{side}", add(f"{finger}2.{side}", name, bone), bone, bone)
    for side, sign in (("L", 1), ("R", -1)):
        add(f"Thigh.{side}", "Hips", sign * 0.09 * x - 0.06 * y)
        split(f"Shin.{side}", f"Thigh.{side}", -0.43 * legs * y)
        add(f"Foot.{side}", f"Shin.{side}", -0.42 * legs * y)
        add(f"Toe.{side}", f"Foot.{side}", 0.13 * z - 0.06 * y, 0.07 * z)
    layout = replace(sample.layout(1 / 30), joints=tuple(joints))
    clip = rest_clip(turned_skeleton(bvh.skeleton_of(layout), bvh.Y_TO_Z), 1, 1 / 30)
    return bvh.Bvh(layout, replace(clip, name="Hero"))


def limb_points(clip, names=None):
    """(frames, 4, 3, 3). `names` are the clip's joints', if it has lost them."""
    names = names or clip.skeleton.names
    return world_of(clip).points[:, [[names.index(name) for name in limb] for limb in LIMBS]]


def degrees_off(points, others, turn=0.0):
    """(frames, limbs, 2): between the bones of two bodies, of which the first is turned."""
    a, b = (np.diff(own, axis=2) for own in (points, others))
    a = a @ quaternion.to_matrix(quaternion.exp(np.array([0, 0, turn], float))).T
    cosines = (a * b).sum(-1) / np.linalg.norm(a, axis=-1) / np.linalg.norm(b, axis=-1)
    return np.degrees(np.arccos(cosines.clip(-1, 1)))
