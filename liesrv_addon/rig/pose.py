"""The pose under an action: what shows in the channels that it does not key."""

from collections.abc import Collection

import bpy
import numpy as np

from ...core.arrays import Array
from ..blender import actions
from ..blender.paths import Channel

Pose = dict[str, Array]  # property -> (bones, its length)
Curves = dict[Channel, Array]  # each channel's value at some frames

AT_REST = {
    "location": (0, 0, 0),
    "rotation_quaternion": (1, 0, 0, 0),
    "rotation_euler": (0, 0, 0),
    "rotation_axis_angle": (0, 0, 1, 0),
    "scale": (1, 1, 1),
}


def rest_pose(armature: bpy.types.Object) -> Pose:
    count = len(armature.pose.bones)
    return {name: np.tile(np.array(own, np.float32), (count, 1)) for name, own in AT_REST.items()}


def fixed_pose(armature: bpy.types.Object, keyed: Collection[Channel]) -> Pose:
    """What was posed for good. Whatever some action keys may be its leftover, and is at rest."""
    pose, bones, paths = rest_pose(armature), armature.pose.bones, {path for path, _ in keyed}
    for name, values in pose.items():
        now = np.empty_like(values)
        bones.foreach_get(name, now.ravel())
        for index in np.flatnonzero(np.abs(now - values).max(axis=1, initial=0) > 1e-5).tolist():
            path = bones[index].path_from_id(name)
            if path not in paths and not actions.is_animated(path):
                values[index] = now[index]
    return pose
