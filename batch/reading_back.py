"""What a written file plays, found by reading it as its user would."""

from dataclasses import replace
from itertools import chain
from pathlib import Path

import bpy
import numpy as np

from ..core import bvh
from ..core.arrays import Array
from ..core.bvh.channels import skeleton_of
from ..core.clip.kinematics import world_of
from ..liesrv_addon.blender import actions, cast, nla
from ..liesrv_addon.blender.armatures import frame_time
from . import loading
from .as_bvh import TO_Y_UP
from .gltf import Span
from .poses import Poses, errors_between
from .staging import Stage, poses_at, staged

_MOST_FRAMES = 12
_NEARLY_FULL = 59  # bytes of a name


def _frames_of(span: Span) -> Array:
    return np.unique(np.linspace(0, span.frames - 1, _MOST_FRAMES).round().astype(int))


def _poses(armature: bpy.types.Object, frames: Array, length: float) -> Poses:
    return Poses(tuple(armature.pose.bones.keys()), poses_at(armature, frames.tolist()), length)


def staged_poses(stage: Stage) -> list[Poses]:
    return [_poses(stage.armature, s.first + _frames_of(s), s.frames - 1) for s in stage.spans]


def unsteadiness(stage: Stage, shown: list[Poses]) -> list[tuple[Array, Array]]:
    """How far bones are off if the same frames come in another order, as in dependency cycles."""
    again = (
        _poses(stage.armature, s.first + _frames_of(s)[::-1], s.frames - 1) for s in stage.spans
    )
    return [
        errors_between(own, replace(other, matrices=other.matrices[::-1]))
        for own, other in zip(shown, again, strict=True)
    ]


def from_bvh(path: Path, span: Span, bones: tuple[str, ...], step: float) -> Poses:
    take = bvh.read(path)
    clip = replace(take.clip, skeleton=skeleton_of(take.layout))  # in the file's own axes
    world = world_of(clip.at_frames(np.minimum(_frames_of(span), len(clip) - 1)))
    matrices = np.tile(np.eye(4), (*world.rotations.shape[:2], 1, 1))
    matrices[..., :3, :3] = TO_Y_UP.T @ world.rotations
    matrices[..., :3, 3] = world.points[:, : len(bones)] @ TO_Y_UP
    return Poses(bones, matrices, clip.seconds / step)


def from_blend(path: Path, armature: str, spans: list[Span]) -> list[Poses]:
    loading.load(path)
    results = [actions.action_named(span.name) for span in spans]
    return staged_poses(staged(loading.armature_named(armature), results))


def from_import(
    path: Path, armature: str, bones: tuple[str, ...], spans: list[Span], step: float, unit: float
) -> list[Poses | None]:
    """`unit` is the length that one of ours has in the file."""
    loading.load(path, max(round(1 / step), 1))
    rigs = loading.armatures()
    if not rigs:
        return [None] * len(spans)
    rig = max(rigs, key=lambda r: (len(set(bones) & set(r.pose.bones.keys())), r.name == armature))
    found: list[Poses | None] = []
    for span in spans:
        if (action := _take_called(rig, span.name)) is None:
            found.append(None)
            continue
        cast.play(rig, action)
        first, last = action.frame_range[:]
        pace = step / frame_time(rig)
        poses = _poses(rig, first + pace * _frames_of(span), (last - first) / pace)
        poses.matrices[..., :3, 3] /= unit
        found.append(poses)
    return found


def _take_called(rig: bpy.types.Object, name: str) -> bpy.types.Action | None:
    """glTF puts each on a track. FBX puts the rig's name in front, and Blender 4 cuts the end."""
    on_tracks = (strip.action for track, strip in nla.strips_of(rig) if track.name == name)
    whole, own = f"{rig.name}|{name}", actions.actions_of(rig)
    exact = (action for action in own if action.name == whole)
    cut = (a for a in own if len(a.name.encode()) > _NEARLY_FULL and whole.startswith(a.name))
    return next(chain(on_tracks, exact, cut), None)
