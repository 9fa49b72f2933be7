"""Takes that were made for another file of the same character, such as a second Mixamo import."""

import bpy
import numpy as np

from ...core.matching.bone_names import matching_names
from ..blender import actions, nla
from ..blender.armatures import data_of, pose_bones, rest_bones, rest_matrices
from ..blender.paths import BONE

_SAME_REST = 1e-3


def bones_in(holder: object) -> list[str]:
    paths = dict.fromkeys(curve.data_path for curve in getattr(holder, "fcurves", ()))
    found = dict.fromkeys(match[1] for path in paths if (match := BONE.match(path)))
    return [bpy.utils.unescape_identifier(name) for name in found]


def played_by(rig: bpy.types.Object) -> set[bpy.types.Action]:
    return {actions.active_action(rig), *(strip.action for _, strip in nla.strips_of(rig))} - {None}


def other_rigs(armature: bpy.types.Object) -> dict[bpy.types.Action, bpy.types.Object]:
    """Map each action that only a rig with other names or another rest pose plays to that rig."""
    rigs = [each for each in bpy.data.objects if each.type == "ARMATURE" and each != armature]
    rigs = rigs if armature.pose else []
    own = played_by(armature) if rigs else set()
    return {
        action: rig
        for rig in rigs
        if (played := played_by(rig) - own) and not _rest_alike(armature, rig)
        for action in played
    }


def _rest_alike(armature: bpy.types.Object, other: bpy.types.Object) -> bool:
    """Whether an action does the same on both, as on a copy that has gained or lost a bone."""
    own, others = rest_bones(armature), data_of(other).bones
    rows = {name: row for row, name in enumerate(own.keys())}
    shared = np.array([(rows[name], row) for row, name in enumerate(others.keys()) if name in rows])
    if armature.data == other.data or 2 * len(shared) <= len(others):
        return armature.data == other.data
    a, b = rest_matrices(armature)[shared[:, 0]], rest_matrices(other)[shared[:, 1]]
    units = [1, 1, 1, np.abs(a[:, :3, 3]).max() or 1]
    return bool((np.abs(a - b)[:, :3] / units).max() <= _SAME_REST)


def renamed_bones(armature: bpy.types.Object, holder: object) -> dict[str, str]:
    """Map an action's bone names to the rig's, if most differ, as with another prefix."""
    names, bones = bones_in(holder), pose_bones(armature)
    if 2 * sum(name in bones for name in names) >= len(names):
        return {}
    return matching_names(names, bones.keys())
