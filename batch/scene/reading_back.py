"""What a written file plays, found by reading it as its user would."""

from dataclasses import replace
from itertools import chain
from pathlib import Path

import bpy
import numpy as np

from ...core import bvh
from ...core.arrays import Array
from ...core.bvh.channels import skeleton_of
from ...core.clip.kinematics import world_of
from ...liesrv_addon.blender import actions, nla
from ...liesrv_addon.blender.armatures import frame_time
from ...liesrv_addon.parts.playing import play
from . import loading, skins
from .as_bvh import TO_Y_UP
from .as_fbx import LONGEST_NAME
from .poses import Poses, errors_between
from .staging import Span, Stage, poses_at, set_scene, staged

_MOST_FRAMES = 12
_SKIN_FRAMES = 24  # for all results together; each has from one to four


def _frames_of(span: Span) -> Array:
    return np.unique(np.linspace(0, span.frames - 1, _MOST_FRAMES).round().astype(int))


def _poses(armature: bpy.types.Object, frames: Array, length: float) -> Poses:
    return Poses(tuple(armature.pose.bones.keys()), poses_at(armature, frames.tolist()), length)


def staged_poses(stage: Stage) -> list[Poses]:
    return [_poses(stage.armature, s.first + _frames_of(s), s.frames - 1) for s in stage.spans]


def with_skins(stage: Stage, shown: list[Poses]) -> list[Poses]:
    meshes = skins.meshes_of(stage.armature)
    return [
        replace(
            poses,
            skins={
                i: skins.some_of(skins.vertices_at(meshes, span.first + int(_frames_of(span)[i])))
                for i in _skin_frames(span, len(shown))
            },
        )
        for span, poses in zip(stage.spans, shown, strict=True)
    ]


def _skin_frames(span: Span, results: int) -> list[int]:
    """Return where to compare the skin, as indices into the frames that bones are compared on."""
    count = int(np.clip(_SKIN_FRAMES // results, 1, 4))
    return np.unique(
        ((np.arange(count) + 0.5) / count * len(_frames_of(span))).astype(int)
    ).tolist()


def unsteadiness(stage: Stage, shown: list[Poses]) -> list[tuple[Array, Array]]:
    """Return how far bones are off when frames are evaluated backwards, as in dependency cycles."""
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
    results = [(actions.action_named(span.name), span.extras or {}) for span in spans]
    return staged_poses(staged(loading.armature_named(armature), results))


def from_import(
    path: Path, armature: str, bones: tuple[str, ...], spans: list[Span], step: float, unit: float
) -> list[Poses | None]:
    """Import a written FBX or glTF, and return each span's poses, or None if its take is missing.

    `unit` is the length in the file of one scene unit.
    """
    takes = loading.load(path, max(round(1 / step), 1)).takes
    rigs = loading.armatures()
    if not rigs:
        return [None] * len(spans)
    rig = max(rigs, key=lambda r: (len(set(bones) & set(r.pose.bones.keys())), r.name == armature))
    set_scene(rig)  # a glTF may have it in a scene other than the first
    found: list[Poses | None] = []
    meshes = [each for each in bpy.context.view_layer.objects if each.type == "MESH"]
    for span in spans:
        if (action := _take_called(rig, span.name, takes)) is None:
            found.append(None)
            continue
        play(rig, action)
        first, last = action.frame_range[:]
        pace = step / frame_time(rig)
        poses = _poses(rig, first + pace * _frames_of(span), (last - first) / pace)
        poses.matrices[..., :3, 3] /= unit
        for i in _skin_frames(span, len(spans)):
            frame = float(first + pace * _frames_of(span)[i])
            poses.skins[i] = skins.vertices_at(meshes, frame) / unit
        found.append(poses)
    return found


def _take_called(
    rig: bpy.types.Object, name: str, takes: dict[str, str]
) -> bpy.types.Action | None:
    """Find the action of the take `name`: in an FBX's `takes`, or by a glTF's NLA track.

    Blender may have shortened the name of the track.
    """
    whole = (action for action in actions.actions_of(rig) if takes.get(action.name) == name)
    cut = name.encode()[:LONGEST_NAME].decode(errors="ignore")
    on_tracks = (strip.action for track, strip in nla.strips_of(rig) if track.name == cut)
    return next(chain(whole, on_tracks), None)
