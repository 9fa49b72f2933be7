"""The pose under an action: what shows in the channels that it does not key."""

from collections.abc import Collection

import bpy
import numpy as np

from ...core.arrays import Array
from ..blender import actions
from ..blender.armatures import pose_bones
from ..blender.paths import Channel
from ..blender.records import record_of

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
    count = len(pose_bones(armature))
    return {name: np.tile(np.array(own, np.float32), (count, 1)) for name, own in AT_REST.items()}


def current_pose(armature: bpy.types.Object) -> Pose:
    pose = rest_pose(armature)
    for name, values in pose.items():
        pose_bones(armature).foreach_get(name, values.ravel())
    return pose


def fixed_pose(armature: bpy.types.Object, keyed: Collection[Channel]) -> Pose:
    """Return the pose that was set by hand and lies under all actions.

    A channel that some action keys may hold that action's leftover, so it counts as at rest.
    """
    pose, bones, paths = rest_pose(armature), pose_bones(armature), {path for path, _ in keyed}
    for name, now in current_pose(armature).items():
        values = pose[name]
        for index in np.flatnonzero(np.abs(now - values).max(axis=1, initial=0) > 1e-5).tolist():
            path = bones[index].path_from_id(name)
            if path not in paths:
                values[index] = _under_actions(path, now[index], values[index])
    return pose


def _under_actions(path: str, now: Array, at_rest: Array) -> Array:
    """Return a property's value from before any action played on it.

    A result that first keyed it has recorded that value. If a take keys it, it is `at_rest`.
    """
    before = []
    for action in (each for each in bpy.data.actions if actions.animates(each, path)):
        added = {i: value for own, i, value in record_of(action).get("added", ()) if own == path}
        if not added:
            return at_rest
        before.append(np.array([added.get(i, value) for i, value in enumerate(now)]))
    return min(before, key=lambda own: np.abs(own - now).sum(), default=now)
