"""A rig with all of its controls free, for a take that comes from another body."""

from dataclasses import replace
from typing import Any

import bpy
import numpy as np

from ...core.character.sides import lies_along_one_axis
from ...core.clip.clip import Clip, evaluated, rest_clip
from ...core.clip.kinematics import keyed_rotations, world_of
from ...core.clip.root import RootTransform, with_root_moved, yaw_between
from ...core.clip.scales import STAIR, STILL
from ...core.corrections import UserCorrections
from ...core.steps import Steps, part
from ..blender import actions
from ..blender.armatures import frame_time
from ..blender.paths import Channel
from .channels import ROW, Rig, channels_of, rig_of
from .evaluator import Evaluator, dismiss
from .model import Model, model_of
from .plain import plain_rig
from .pose import Curves, current_pose, fixed_pose, rest_pose
from .probe import Played

_TAKES, _FRAMES = 8, 40  # this many takes and frames show how a character stands


def posable(
    armature: bpy.types.Object, given: UserCorrections, takes: list[Any]
) -> Steps[tuple[Model, Clip]]:
    """Return the rig's model, and a clip that shows its body standing.

    `takes` has the curves of each of the rig's own takes.
    """
    given.check_bones(armature.pose.bones.keys())
    pose = fixed_pose(armature, ())
    # A pose that shows under all of its takes belongs to the character. Without takes it may not.
    pose = pose if takes else rest_pose(armature) | {"scale": pose["scale"]}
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
    if (
        not (takes or given.up)
        and given.ground is None
        and _is_posed_onto_its_origin(armature, model)
    ):
        given = replace(given, ground=float(model.skeleton.origin[2]))
    return model, clip.corrected(given)


def keyed_by(takes: list[Any]) -> set[Channel]:
    """Return the channels that any of the `takes`, each a list of curves, keys without muting."""
    return {(c.data_path, c.array_index) for own in takes for c in own if not actions.is_muted(c)}


def _controls(armature: bpy.types.Object, keyed: set[Channel]) -> list[bpy.types.PoseBone]:
    """Return the bones that an animator could take for controls. Custom shapes narrow these."""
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
    """Return a clip of the character standing: its rest pose, facing as its own takes do.

    One of the takes serves instead if the rest pose is on another floor or has all of its bones
    along one axis, as that of imported capture may.
    """
    rest = _clip(armature, model, {})
    sole, little = _sole_of(rest)
    is_pose = not lies_along_one_axis(rest.skeleton.skin, world_of(rest).points[0])
    takes = takes[:: len(takes) // _TAKES + 1]
    if takes and is_pose:
        rest = _turned_like(rest, [_clip(armature, model, _some(own, 1)) for own in takes[::2]])
    if not takes or (is_pose and abs(sole - rest.skeleton.origin[2]) < little):
        return rest
    clips = []
    for curves in takes:
        clip = _clip(armature, model, _some(curves, _FRAMES))
        clips.append((yield from part(evaluated(clip), 0, 0)))
    floors = [_sole_of(own)[0] for own in clips]
    usual = np.argsort(floors)[(len(floors) - 1) // 2]
    return rest if is_pose and abs(floors[usual] - sole) < little else clips[usual]


def _sole_of(clip: Clip) -> tuple[float, float]:
    """Return the height at which a clip mostly stands, and the gap that makes another floor."""
    heights = world_of(clip).points[:, clip.skeleton.skin.surface, 2]
    return float(np.percentile(heights.min(axis=1), 25)), STAIR * float(np.ptp(heights[0]))


def _turned_like(rest: Clip, starts: list[Clip]) -> Clip:
    """Turn `rest` by the quarter turns that most bones show in `starts`, as exporters may add."""
    turns = np.array([yaw_between(keyed_rotations(own), keyed_rotations(rest)) for own in starts])
    quarters = np.bincount(np.rint(turns.ravel() / (np.pi / 2)).astype(int) % 4).argmax()
    origin, bones = rest.skeleton.origin, np.flatnonzero([*map(bool, rest.skeleton.names)])
    turn = RootTransform.taking(origin, origin, float(quarters) * np.pi / 2)
    return with_root_moved(rest, rest.skeleton.topmost(bones), turn) if quarters else rest


def _is_posed_onto_its_origin(armature: bpy.types.Object, model: Model) -> bool:
    """Return whether only its pose brings the rig to the floor, as a glTF character's may."""
    posed = {c: np.array([value]) for c, value in posed_values(armature, model.rig).items()}
    (rest, little), (sole, _) = (_sole_of(_clip(armature, model, own)) for own in ({}, posed))
    origin = model.skeleton.origin[2]
    return bool(abs(sole - origin) < little < abs(rest - origin))


def posed_values(armature: bpy.types.Object, rig: Rig) -> dict[Channel, float]:
    """Return each location and rotation channel that is off rest, with its `fixed_pose` value."""
    dismiss()  # the action of a rig's copy keys every control
    now, fixed = (
        rig_of(armature, pose, rig.cells)
        for pose in (current_pose(armature), fixed_pose(armature, ()))
    )
    cells = {c: (cell, rig.cells[c]) for c, cell in now.cells.items() if c in rig.cells}
    paths = {
        channel[0]
        for channel, (cell, own) in cells.items()
        if max(abs(each.unkeyed[cell] - rig.unkeyed[own]) for each in (now, fixed)) > STILL
    }
    return {c: float(fixed.unkeyed[cell]) for c, (cell, _) in cells.items() if c[0] in paths}


def _some(curves: Any, count: int) -> Curves:
    """Sample a take's curves at `count` evenly spaced frames."""
    spans = np.array([curve.range() for curve in curves])
    frames = np.linspace(spans.min(), spans.max(), count).tolist()
    return {(c.data_path, c.array_index): np.array([*map(c.evaluate, frames)]) for c in curves}


def _clip(armature: bpy.types.Object, model: Model, values: Curves) -> Clip:
    """Return a clip of the rig with these channel `values`. With none, it is the rest pose."""
    frames, free = len(next(iter(values.values()), [0])), model.probe.played.curves
    table = model.rig.table_from_curves({c: own for c, own in values.items() if c in free}, frames)
    (wxyz, translations), clip = model.rig.poses(table), rest_clip(model.skeleton, frames)
    clip = replace(clip, name=armature.name, frame_time=frame_time(armature), hand_keyed=True)
    return replace(clip, wxyz=wxyz, translations=translations)
