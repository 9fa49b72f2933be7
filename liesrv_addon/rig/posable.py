"""A rig with all of its controls free, for a take that comes from another body."""

from dataclasses import replace
from typing import Any

import bpy
import numpy as np

from ...core.character.sides import lies_along_one_axis
from ...core.clip.clip import Clip, evaluated, rest_clip
from ...core.clip.kinematics import world_of
from ...core.clip.scales import STAIR
from ...core.corrections import UserCorrections
from ...core.steps import Steps, part
from ..blender import actions
from ..blender.armatures import frame_time
from ..blender.paths import Channel
from .channels import ROW, channels_of, rig_of
from .evaluator import Evaluator
from .model import Model, model_of
from .other_takes import takes_of
from .plain import plain_rig
from .pose import fixed_pose
from .probe import Played

_FRAMES = 60  # of its own take show how a character stands


def posable(
    armature: bpy.types.Object, given: UserCorrections, others: set[bpy.types.Action]
) -> Steps[tuple[Model, Clip]]:
    """The rig, and a clip that shows its body. The `others` are actions of other rigs."""
    given.check_bones(armature.pose.bones.keys())
    pose, takes = fixed_pose(armature, ()), list(takes_of(armature, others))
    plain = plain_rig(armature, pose, (), (), False)
    bones = armature.pose.bones if plain else _controls(armature, keyed_by(takes))
    free = {channel for bone in bones for channel in channels_of(bone)}
    rig = rig_of(armature, pose, free, given.bones.values())
    changeable = np.zeros((len(rig.names), ROW), bool)
    for channel in free:
        changeable[rig.cells[channel]] = bool(plain) or not rig.locked[rig.cells[channel]]
    curves = {c: rig.unkeyed[cell][None] for c, cell in rig.cells.items() if c in free}
    played = Played(curves, changeable, frozenset(), {}, (), [])
    evaluator = Evaluator(armature.name, pose, plain=plain)
    model = yield from part(model_of(armature, evaluator, rig, played, nudged=False), 0, 0.8)
    clip = _clip(armature, model, {}, 1)
    if takes and not _stands_on_its_origin(clip):
        first, last = np.array([curve.range() for curve in takes[0]]).T
        frames = np.linspace(first.min(), last.max(), _FRAMES).tolist()
        curves = {
            channel: np.array([curve.evaluate(frame) for frame in frames])
            for curve in takes[0]
            if (channel := (curve.data_path, curve.array_index)) in free
        }
        clip = yield from part(evaluated(_clip(armature, model, curves, _FRAMES)), 0.8, 1)
    return model, clip.corrected(given)


def keyed_by(takes: list[Any]) -> set[Channel]:
    """takes: the curves of each."""
    return {(c.data_path, c.array_index) for own in takes for c in own if not actions.is_muted(c)}


def _controls(armature: bpy.types.Object, keyed: set[Channel]) -> list[bpy.types.PoseBone]:
    """The bones that an animator could take for controls. Where some have shapes, fewer can be."""
    bones = [
        bone for bone in armature.pose.bones if not all([*bone.lock_location, *bone.lock_rotation])
    ]
    if not any(bone.custom_shape for bone in bones):
        return bones
    return [
        bone
        for bone in bones
        if bone.custom_shape
        or not keyed.isdisjoint(channels_of(bone))
        or (not bone.constraints and _is_shown(bone.bone))
    ]


def _is_shown(bone: Any) -> bool:
    return not bone.hide and (not bone.collections or any(c.is_visible for c in bone.collections))


def _clip(armature: bpy.types.Object, model: Model, curves: Any, frames: int) -> Clip:
    wxyz, translations = model.rig.poses(model.rig.table_from_curves(curves, frames))
    clip = rest_clip(model.skeleton, frames, frame_time(armature))
    return replace(clip, wxyz=wxyz, translations=translations, name=armature.name)


def _stands_on_its_origin(clip: Clip) -> bool:
    """The rest pose of imported capture does not: it is sunk to the hips, or is no pose at all."""
    skeleton, points = clip.skeleton, world_of(clip).points[0]
    heights = points[skeleton.skin.surface, 2]
    is_sunk = abs(heights.min() - skeleton.origin[2]) > STAIR * np.ptp(heights)
    return not (is_sunk or lies_along_one_axis(skeleton.skin, points))
