"""What could carry a whole character about, though its action may not key it."""

from collections.abc import Sequence

import bpy

from ..blender.paths import Channel
from .channels import channels_of
from .pose import fixed_pose


def root_bones(armature: bpy.types.Object) -> list[bpy.types.PoseBone]:
    """The topmost bone with the most below it, if there is any bone."""
    tops = [bone for bone in armature.pose.bones if not bone.parent]
    return sorted(tops, key=lambda bone: len(bone.children_recursive))[-1:]


def root_channels(
    armature: bpy.types.Object, bones: Sequence[bpy.types.PoseBone], turns: bool = False
) -> dict[Channel, float]:
    """The location channels of the object and `bones`, or all if they `turn`, with their values."""
    pose = fixed_pose(armature, ())
    values = {c: getattr(armature, c[0])[c[1]] for c in channels_of(armature)}
    for bone in bones:
        row = armature.pose.bones.find(bone.name)
        values |= {c: pose[c[0].rpartition(".")[2]][row, c[1]] for c in channels_of(bone)}
    return {c: float(v) for c, v in values.items() if turns or c[0].endswith("location")}
