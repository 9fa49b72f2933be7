"""A copy of a rig, and of all that it reads, in a scene of its own."""

from collections.abc import Sequence
from typing import Any

import bpy
import numpy as np

from ...core.arrays import Array, transposed
from ..blender import actions
from ..blender.armatures import layer_of, scene_of
from ..blender.dependencies import (
    all_needed_by,
    constraints_of,
    drivers_of,
    moves_bones,
    references_of,
    repoint,
)
from ..blender.paths import Channel, owner_of, split_tag, tag_of
from ..blender.scenes import set_frame
from ..parts.listing import Part
from .channels import Rig
from .pose import AT_REST, Curves, Pose

MOST_FRAMES = 64  # the most frames that are loaded into the copy at once


class Copy:
    def __init__(self, armature: bpy.types.Object) -> None:
        self.made: list[bpy.types.ID] = []
        self._pose: Pose = {}
        self._curves: dict[Channel, Any] = {}  # the keyframe points of each channel's curve
        self._parts: dict[str, Part] = {}
        self._index = {bone.name: i for i, bone in enumerate(armature.pose.bones)}
        paths = enumerate(bone.path_from_id() for bone in armature.pose.bones)
        self._cells = {f"{path}.{name}": (name, i) for i, path in paths for name in AT_REST}

    def _kept(self, made: Any) -> Any:
        self.made.append(made)
        return made

    def build(self, armature: bpy.types.Object, others: Sequence[str], bare: bool) -> None:
        """Make the copy. This is not in `__init__`, so `made` can be removed after a failure."""
        self._scene = self._kept(bpy.data.scenes.new("LieSRV"))
        originals = needed = all_needed_by([armature])
        if others:
            originals = all_needed_by([*needed, *(owner_of(armature, tag) for tag in others)])
        copies: dict[Any, Any] = {each: self._kept(each.copy()) for each in originals}
        for each in originals:
            copy = copies[each]
            copy.hide_viewport = False
            self._scene.collection.objects.link(copy)
            if each not in needed:
                copy.modifiers.clear()  # only its place is asked for
            if each == armature or (each.type == "CURVE" and each.data.animation_data):
                copy.data = copies[each.data] = self._kept(each.data.copy())
        self._rig, scene = copies[armature], scene_of(armature)
        self._rig.data.pose_position = "POSE"
        _strip(self._rig, bare)
        for copy in copies.values():
            for holder, name in list(references_of(copy)):
                if (other := copies.get(getattr(holder, name))) is not None:
                    repoint(holder, name, other)
            _read_the_user_s_scene(copy, scene, layer_of(armature))
            # The copy's own animation is switched off, so only the curves that we load play.
            if data := copy.animation_data:
                data.use_tweak_mode = data.use_nla = False
                data.action, data.action_influence, data.action_blend_type = None, 1, "REPLACE"
        self._owners = {tag_of(each): copy for each, copy in copies.items()} | {"": self._rig}

    def load(self, pose: Pose, expected: Sequence[Channel], curves: Curves, frames: Array) -> None:
        """Load the pose and curves to play. Still bones are posed, which is cheaper than keys."""
        pose = {name: values.copy() for name, values in pose.items()}
        moving = dict.fromkeys([*self._curves, *expected])
        table = np.array([*curves.values()], np.float32).reshape(len(curves), len(frames))
        still = (table == table[:, :1]).all(axis=1).tolist()
        for channel, first, is_still in zip(curves, table[:, 0].tolist(), still, strict=True):
            if channel in moving:
                continue
            tag, own = split_tag(channel[0])
            if is_still and (cell := self._cells.get(channel[0])):
                pose[cell[0]][cell[1], channel[1]] = first
            elif tag in self._owners and not own.startswith("hide_"):
                moving[channel] = None
        for name, values in pose.items():
            if not np.array_equal(values, self._pose.get(name, ())):
                self._rig.pose.bones.foreach_set(name, values.ravel())
                self._rig.update_tag()
        self._pose = pose
        rows = dict(zip(curves, table, strict=True))
        # Curves keep their number of keys, since changing that is slow. The spare ones come last.
        points = np.zeros((MOST_FRAMES, 2), np.float32)
        points[:, 0] = np.append(frames, frames[-1] + 1 + np.arange(MOST_FRAMES - len(frames)))
        shown, flat = points[: len(frames), 1], points.ravel()
        for channel in moving:
            if (own := rows.get(channel)) is None:
                own = pose[self._cells[channel[0]][0]][self._cells[channel[0]][1], channel[1]]
            shown[:] = own
            self._keys(channel).foreach_set("co", flat)
        for part in self._parts.values():
            part.action.update_tag()

    def _keys(self, channel: Channel) -> Any:
        if channel not in self._curves:
            tag, path = split_tag(channel[0])
            if tag not in self._parts:
                action, owner = self._kept(bpy.data.actions.new("LieSRV")), self._owners[tag]
                self._parts[tag] = Part(action, actions.new_slot(action, owner))
                actions.assign(owner, action, self._parts[tag].slot)
            self._curves[channel] = (
                self._parts[tag].holder.fcurves.new(path, index=channel[1]).keyframe_points
            )
            self._curves[channel].add(MOST_FRAMES)
        return self._curves[channel]

    def evaluate(self, frames: Array, rig: Rig, passes: int) -> Array:
        matrices = np.empty((len(frames), len(rig.names), 4, 4), np.float32)
        local = np.empty((len(frames), len(self._index), 4, 4), np.float32)
        objects = [(j, self._owners[tag]) for j, tag in enumerate(rig.tags) if tag is not None]
        for i, frame in enumerate(frames.tolist()):
            for _ in range(passes):
                set_frame(self._scene, frame)
            graph = self._scene.view_layers[0].depsgraph
            self._rig.evaluated_get(graph).pose.bones.foreach_get("matrix", local[i].ravel())
            for joint, each in objects:
                matrices[i, joint] = each.evaluated_get(graph).matrix_world
        bones = np.flatnonzero(~rig.objects)
        chosen = transposed(local[:, [self._index[rig.names[joint]] for joint in bones]])
        matrices[:, bones] = matrices[:, [rig.tags.index("")]] @ chosen
        return matrices


def _read_the_user_s_scene(copy: Any, scene: bpy.types.Scene, layer: bpy.types.ViewLayer) -> None:
    """Point context drivers at the user's scene and view layer, or they would read the copy's."""
    for curve in drivers_of(copy):
        for variable in (each for each in curve.driver.variables if each.type == "CONTEXT_PROP"):
            target = variable.targets[0]
            path, of_layer = target.data_path, target.context_property == "ACTIVE_VIEW_LAYER"
            if path.startswith("frame_"):
                continue  # the copy's scene is on the frame that is being asked about
            within = layer.path_from_id() + "." * (not path.startswith("[")) if of_layer else ""
            variable.type = "SINGLE_PROP"
            target.id_type, target.id, target.data_path = "SCENE", scene, within + path


def _strip(rig: Any, bare: bool) -> None:
    """Remove what only draws the rig. If `bare`, also remove drivers and mute constraints."""
    for owner in (rig, rig.data):
        for driver in drivers_of(owner):
            if bare or not moves_bones(driver):
                owner.animation_data.drivers.remove(driver)
    for bone in rig.pose.bones:
        if bone.custom_shape:
            bone.custom_shape = None
    bent = set()  # bendy bones whose curve something follows
    for constraint in constraints_of(rig):
        if bare:
            constraint.mute = True
        elif getattr(constraint, "use_bbone_shape", False):
            bent.add(constraint.subtarget)
        bent |= {target.subtarget for target in getattr(constraint, "targets", ())}
    for bone in rig.data.bones:
        if bone.bbone_segments > 1 and bone.name not in bent:
            bone.bbone_segments = 1
