"""Blender's own Rigify human, and walks on its controls."""

import numpy as np
from mathutils import Quaternion
from motions import path_of, walk
from stage import key, new_action

GENERATE = """
import addon_utils
addon_utils.enable("rigify", default_set=True)
bpy.ops.object.armature_human_metarig_add()
bpy.ops.pose.rigify_generate()
bpy.ops.object.mode_set(mode="OBJECT")
bpy.ops.wm.save_as_mainfile(filepath=sys.argv[1])
"""


def key_ik_walk(rig, name, stride=1.0, on_root=False):
    """The sample walk's hips and feet, on the IK controls."""
    take, bones = walk(1.06), rig.pose.bones
    new_action(rig, name)
    frames = range(len(take))
    travel = np.outer(np.linspace(0, -1.2 * stride, len(take)), [0, 1, 0]) * on_root
    if on_root:
        key(bones["root"], "location", frames, travel)
    for control, joint, rest in (
        ("torso", "Hips", 1.05),
        ("foot_ik.L", "Toe.L", 0.02),
        ("foot_ik.R", "Toe.R", 0.02),
    ):
        path = path_of(take, joint) * [0, stride, 1] - [0, 0, rest] - travel
        axes = (
            np.array(bones[control].bone.matrix_local)[:3, :3]
            if bones[control].bone.use_local_location
            else np.eye(3)
        )
        key(bones[control], "location", frames, path @ axes)
    key(
        bones["chest"],
        "rotation_quaternion",
        [0, len(take) - 1],
        [Quaternion(), Quaternion((1, 0, 0), 0.2)],
    )
    for side in "LR":
        key(bones[f"upper_arm_parent.{side}"], '["IK_FK"]', [0], [1.0])
