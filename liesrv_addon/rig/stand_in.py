"""Asking Blender where a rig's bones go, by playing a copy of it in a scene of its own.

The copy is made when it is first needed and stays until `dismiss`. Whoever hands control back to
Blender calls that first, so the user never sees it, saves it or undoes to it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import wraps
from typing import Any, ParamSpec

import bpy
import numpy as np

from ...core.arrays import Array, transposed
from ...core.errors import InputError
from ...core.steps import Steps, T
from ..blender import actions
from ..blender.dependencies import (
    constraints_of,
    drivers_of,
    moves_bones,
    references_of,
    repoint,
    tied_to,
)
from ..blender.paths import Channel
from ..blender.scenes import set_frame
from .pose import AT_REST, Curves, Pose

P = ParamSpec("P")

_FRAMES_AT_ONCE = 64


@dataclass(frozen=True, eq=False)
class StandIn:
    armature: str
    pose: Pose
    moving: tuple[Channel, ...] = ()  # all that will be animated; adding a curve later is slow
    bare: bool = False  # without constraints and drivers
    passes: int = 1  # a rig with a dependency cycle settles only if it is evaluated repeatedly

    def play(self, curves: Curves, frames: Array, bones: Sequence[str]) -> Steps[Array]:
        """(frames, 1 + bones, 4, 4): world matrices of the object, and then of `bones`."""
        matrices = np.empty((len(frames), 1 + len(bones), 4, 4), np.float32)
        for first in range(0, len(frames), _FRAMES_AT_ONCE):
            some = slice(first, first + _FRAMES_AT_ONCE)
            copy = _copy_for(self)
            copy.load(self, {c: values[some] for c, values in curves.items()}, frames[some])
            matrices[some] = copy.evaluate(frames[some], bones, self.passes)
            yield min(some.stop / len(frames), 1)
        return matrices


class _Copy:
    def __init__(self, armature: bpy.types.Object, bare: bool) -> None:
        self.key = armature.name, bare
        self.pose: Pose = {}
        self.made: list[bpy.types.ID] = []
        self.curves: dict[Channel, bpy.types.FCurve] = {}
        self.index = {bone.name: i for i, bone in enumerate(armature.pose.bones)}
        paths = enumerate(bone.path_from_id() for bone in armature.pose.bones)
        self.cells = {f"{path}.{name}": (name, i) for i, path in paths for name in AT_REST}

    def kept(self, made: Any) -> Any:
        self.made.append(made)
        return made

    def build(self, armature: bpy.types.Object, bare: bool) -> None:
        self.scene = self.kept(bpy.data.scenes.new("LieSRV"))
        originals = [armature] if bare else tied_to(armature)
        copies: dict[Any, Any] = {each: self.kept(each.copy()) for each in originals}
        self.rig = copies[armature]
        self.rig.data = copies[armature.data] = self.kept(armature.data.copy())
        self.rig.data.pose_position = "POSE"
        for each in originals:
            copies[each].hide_viewport = False
            self.scene.collection.objects.link(copies[each])
        _strip(self.rig, bare)
        for copy in copies.values():
            for holder, name in list(references_of(copy)):
                if (twin := copies.get(getattr(holder, name))) is not None:
                    repoint(holder, name, twin)
        data = self.rig.animation_data or self.rig.animation_data_create()
        data.use_nla, data.action_influence, data.action_blend_type = False, 1, "REPLACE"
        self.action = self.kept(bpy.data.actions.new("LieSRV"))
        self.holder = actions.clear(self.rig, self.action)
        actions.assign(self.rig, self.action)

    def load(self, stand_in: StandIn, curves: Curves, frames: Array) -> None:
        """Bones that keep still are posed, which costs less at each frame than a curve."""
        pose = {name: values.copy() for name, values in stand_in.pose.items()}
        moving = dict.fromkeys([*self.curves, *stand_in.moving])
        for (path, index), values in curves.items():
            if path in self.cells and (path, index) not in moving and (values == values[0]).all():
                pose[self.cells[path][0]][self.cells[path][1], index] = values[0]
            elif not path.startswith("hide_"):
                moving[path, index] = None
        for name, values in pose.items():
            if not np.array_equal(values, self.pose.get(name, ())):
                self.rig.pose.bones.foreach_set(name, values.ravel())
                self.rig.update_tag()
        self.pose = pose
        points = np.empty((len(frames), 2), np.float32)
        points[:, 0] = frames
        for path, index in moving:
            if (path, index) not in self.curves:
                self.curves[path, index] = self.holder.fcurves.new(path, index=index)
            keys = self.curves[path, index].keyframe_points
            if len(keys) != len(frames):
                keys.clear()
                keys.add(len(frames))
            if (own := curves.get((path, index))) is None:
                own = pose[self.cells[path][0]][self.cells[path][1], index]
            points[:, 1] = own
            keys.foreach_set("co", points.ravel())
        self.action.update_tag()

    def evaluate(self, frames: Array, bones: Sequence[str], passes: int) -> Array:
        local = np.empty((len(frames), len(self.index), 4, 4), np.float32)
        world = np.empty((len(frames), 1, 4, 4), np.float32)
        for i, frame in enumerate(frames.tolist()):
            for _ in range(passes):
                set_frame(self.scene, frame)
            rig = self.rig.evaluated_get(self.scene.view_layers[0].depsgraph)
            rig.pose.bones.foreach_get("matrix", local[i].ravel())
            world[i, 0] = rig.matrix_world
        chosen = transposed(local[:, [self.index[name] for name in bones]])
        return np.concatenate([world, world @ chosen], axis=1)


_present: list[_Copy] = []


def _copy_for(stand_in: StandIn) -> _Copy:
    if not _present or _present[0].key != (stand_in.armature, stand_in.bare):
        dismiss()
        armature: bpy.types.Object | None = bpy.data.objects.get((stand_in.armature, None))
        if armature is None:
            raise InputError(f"{stand_in.armature} was renamed or deleted meanwhile")
        _present.append(_Copy(armature, stand_in.bare))
        _present[0].build(armature, stand_in.bare)
    return _present[0]


def dismiss() -> None:
    while _present:
        bpy.data.batch_remove(_present.pop().made)


def leaving_no_trace(job: Callable[P, Steps[T]]) -> Callable[P, Steps[T]]:
    """For any job that may ask for a copy: it goes when the job ends, fails or is stopped."""

    @wraps(job)
    def tidy(*arguments: P.args, **named: P.kwargs) -> Steps[T]:
        try:
            return (yield from job(*arguments, **named))
        finally:
            dismiss()

    return tidy


def _strip(rig: Any, bare: bool) -> None:
    """Takes away what only draws the rig, and if `bare`, all that could keep it from evaluating."""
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
