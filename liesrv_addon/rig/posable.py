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
from .plain import plain_rig
from .pose import fixed_pose
from .probe import Played

_TAKES, _FRAMES = 8, 40  # of its own are enough to show how a character stands


def posable(
    armature: bpy.types.Object, given: UserCorrections, takes: list[Any]
) -> Steps[tuple[Model, Clip]]:
    """The rig, and a clip that shows its body. `takes` are the curves of each of its own."""
    given.check_bones(armature.pose.bones.keys())
    pose = fixed_pose(armature, ())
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
    clip = yield from part(_standing(armature, model, takes), 0.8, 1)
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


def _standing(armature: bpy.types.Object, model: Model, takes: list[Any]) -> Steps[Clip]:
    """The rest pose, unless the rig's own takes show another floor or that it is no pose at all.

    That of imported capture is sunk to the hips, or has all of its bones along one axis.
    """
    skeleton, rest = model.skeleton, _clip(armature, model, [])
    points, surface = world_of(rest).points[0], skeleton.skin.surface
    sole, little = points[surface, 2].min(), STAIR * np.ptp(points[surface, 2])
    is_pose = not lies_along_one_axis(skeleton.skin, points)
    if not takes or (is_pose and abs(sole - skeleton.origin[2]) < little):
        return rest
    clips = []
    for curves in takes[:: len(takes) // _TAKES + 1]:
        clips.append((yield from part(evaluated(_clip(armature, model, curves)), 0, 0)))
    floors = [np.percentile(world_of(own).points[:, surface, 2].min(axis=1), 25) for own in clips]
    usual = np.argsort(floors)[(len(floors) - 1) // 2]
    return rest if is_pose and abs(floors[usual] - sole) < little else clips[usual]


def _clip(armature: bpy.types.Object, model: Model, curves: Any) -> Clip:
    """Some frames of a take's `curves`. Without any, it is the pose under all takes."""
    free, spans = model.probe.played.curves, np.array([curve.range() for curve in curves] or [0])
    frames = np.linspace(spans.min(), spans.max(), _FRAMES if len(curves) else 1).tolist()
    values = {
        channel: np.array([curve.evaluate(frame) for frame in frames])
        for curve in curves
        if (channel := (curve.data_path, curve.array_index)) in free
    }
    wxyz, translations = model.rig.poses(model.rig.table_from_curves(values, len(frames)))
    clip = rest_clip(model.skeleton, len(frames), frame_time(armature))
    return replace(clip, wxyz=wxyz, translations=translations, name=armature.name, hand_keyed=True)
