"""An armature as a Skeleton, and its channels as a Clip's arrays. Joint 0 is the object itself."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import bpy
import numpy as np

from ...core.arrays import Array, apply, norm, transposed
from ...core.clip.clip import Clip
from ...core.clip.skeleton import Skeleton
from ...core.lie import euler, quaternion
from ..blender.actions import is_animated
from ..blender.paths import Channel
from .constraints import hierarchy_of, rotation_limits

# A joint's row in a table of channels: location, then up to four numbers of rotation.
ROW = 7
_REST_ROWS = {"QUATERNION": (0, 0, 0, 1, 0, 0, 0), "AXIS_ANGLE": (0, 0, 0, 0, 0, 1, 0)}


def rotation_property(mode: str) -> str:
    return {"QUATERNION": "rotation_quaternion", "AXIS_ANGLE": "rotation_axis_angle"}.get(
        mode, "rotation_euler"
    )


def channels_of(holder: Any) -> dict[Channel, int]:
    """The channels that move a bone or an object, each with its place in the row."""
    prefix = holder.path_from_id() + "." if hasattr(holder, "bone") else ""
    name = rotation_property(holder.rotation_mode)
    channels = {(prefix + name, i): 3 + i for i in range(3 if name == "rotation_euler" else 4)}
    if not (prefix and holder.bone.use_connect):
        channels |= {(prefix + "location", i): i for i in range(3)}
    return channels


@dataclass(frozen=True)
class Rig:
    """Plain data only: references to Blender's data die on undo."""

    names: tuple[str, ...]
    parents: tuple[int, ...]
    modes: tuple[str, ...]
    cells: dict[Channel, tuple[int, int]]  # channel -> joint, and place in its row
    unkeyed: Array  # (joints, ROW): the values of channels that an action does not key
    locked: Array  # (joints, ROW)
    rest: Array  # (joints, 4, 4): in the parent's space, without scale
    lengths: Array  # (joints,)
    location_axes: Array  # (joints, 3, 3): from a location channel to the joint's rest axes
    driven: frozenset[int]
    limits: dict[int, Array]
    left_out: dict[int, float]
    outer_scale: float  # of whatever the object is parented to

    @cached_property
    def by_mode(self) -> dict[str, Array]:
        return {mode: np.flatnonzero(np.array(self.modes) == mode) for mode in set(self.modes)}

    def skeleton(self, scales: Array, changeable: Array) -> Skeleton:
        """scales (joints,): each joint's size in the world. changeable: (joints, ROW)."""
        has_w = np.isin(self.modes, list(_REST_ROWS))[:, None]
        return Skeleton(
            self.names,
            self.parents,
            offsets=self.rest[:, :3, 3] * self._above(scales),
            rest=quaternion.from_matrix(self.rest[:, :3, :3]),
            tips=np.outer(self.lengths * scales, [0, 1, 0]),
            can_turn=np.where(has_w, changeable[:, 4:], changeable[:, 3:6]),
            can_shift=apply(self.location_axes**2, changeable[:, :3]) > 0.5,
            driven=self.driven,
            limits=self.limits,
            left_out={joint: length * scales[joint] for joint, length in self.left_out.items()},
        )

    def _above(self, scales: Array) -> Array:
        return np.concatenate([[self.outer_scale], scales[list(self.parents[1:])]])[:, None]

    def poses(self, table: Array, scales: Array) -> tuple[Array, Array]:
        """Quaternions and shifts from channel values (joints, ROW, frames)."""
        wxyz = np.empty((table.shape[2], len(table), 4))
        for mode, joints in self.by_mode.items():
            values = np.moveaxis(table[joints, 3:], 2, 0).astype(float)
            if mode == "QUATERNION":
                wxyz[:, joints] = quaternion.normalised(values)
            elif mode == "AXIS_ANGLE":
                axes = values[..., 1:] / np.maximum(norm(values[..., 1:]), 1e-12)[..., None]
                wxyz[:, joints] = quaternion.exp(axes * values[..., :1])
            else:
                wxyz[:, joints] = euler.to_quaternion(values[..., :3], mode)
        for joint, limits in self.limits.items():
            order = self.modes[joint] if self.modes[joint] not in _REST_ROWS else "XYZ"
            angles = euler.from_quaternion(wxyz[:, joint], order)
            wxyz[:, joint] = euler.to_quaternion(np.clip(angles, *limits), order)
        shifts = (self.location_axes * self._above(scales)[..., None]) @ table[:, :3]
        return wxyz, np.ascontiguousarray(np.moveaxis(shifts, 2, 0))

    def table(self, clip: Clip, scales: Array, near: Array) -> Array:
        """The inverse of `poses`: curves without jumps that start close to `near` (joints, ROW)."""
        table = np.zeros((len(self.names), ROW, len(clip)), np.float32)
        back = transposed(self.location_axes) / self._above(scales)[..., None]
        shifted = np.flatnonzero(clip.shifts.any(axis=0).any(axis=1))
        table[shifted, :3] = back[shifted] @ np.moveaxis(clip.shifts[:, shifted], 0, 2)
        for mode, joints in self.by_mode.items():
            wxyz, start = clip.wxyz.take(joints, axis=1), near[joints, 3:]
            if mode == "QUATERNION":
                values = quaternion.continuous(wxyz)
                values *= np.where((values[0] * start).sum(axis=1, keepdims=True) < 0, -1.0, 1.0)
            elif mode == "AXIS_ANGLE":
                values = _axis_angles(wxyz, start)
            else:
                values = euler.from_quaternion(wxyz, mode, start[:, :3])
            table[joints, 3 : 3 + values.shape[2]] = np.moveaxis(values, 0, 2)
        return table


def _axis_angles(wxyz: Array, start: Array) -> Array:
    """Angle and axis (frames, joints, 4), with no flip of the axis or jump of the angle."""
    wxyz = quaternion.continuous(wxyz)
    sine = norm(wxyz[..., 1:])
    result, axis = np.empty_like(wxyz), start[:, 1:].astype(float)
    for frame, xyz in enumerate(wxyz[..., 1:]):
        sine[frame] *= np.where((xyz * axis).sum(axis=1) < 0, -1, 1)
        turned = np.abs(sine[frame]) > 1e-7
        axis[turned] = xyz[turned] / sine[frame, turned, None]
        result[frame, :, 1:] = axis
    angles = 2 * np.unwrap(np.arctan2(sine, wxyz[..., 0]), axis=0)
    result[..., 0] = angles - 2 * np.pi * np.round((angles[0] - start[:, 0]) / (2 * np.pi))
    return result


def _without_scale(matrix: Array) -> tuple[Array, float]:
    left, sizes, right = np.linalg.svd(matrix[:3, :3])
    rigid = matrix.copy()
    rigid[:3, :3] = left @ right * np.sign(np.linalg.det(left @ right))
    return rigid, float(sizes.mean()) or 1.0


def rig_of(armature: bpy.types.Object, keyed: set[Channel] | None = None) -> Rig:
    """The bones that are keyed or plainly deform, or without `keyed` all bones."""
    hierarchy, bones = hierarchy_of(armature), armature.pose.bones
    holders: list[Any] = [armature]
    parents, left_out = [-1], dict[int, float]()
    cells = {channel: (0, place) for channel, place in channels_of(armature).items()}
    joint_of: dict[str | None, int] = {None: 0}
    for name, parent in hierarchy.parents.items():
        bone, joint_of[name] = bones[name], joint_of[parent]
        own = channels_of(bone)
        if (
            keyed is None
            or not keyed.isdisjoint(own)
            or (bone.bone.use_deform and name not in hierarchy.driven)
        ):
            joint_of[name] = len(holders)
            cells |= {channel: (len(holders), place) for channel, place in own.items()}
            holders.append(bone)
            parents.append(joint_of[parent])
        elif joint_of[parent]:
            left_out[joint_of[parent]] = left_out.get(joint_of[parent], 0.0) + bone.bone.length

    above = np.eye(4)
    if armature.parent:
        above = np.array(armature.parent.matrix_world @ armature.matrix_parent_inverse)
    above, scale = _without_scale(above)
    in_armature = np.array([np.eye(4), *(bone.bone.matrix_local for bone in holders[1:])])
    rest: Array = np.linalg.inv(in_armature[parents]) @ in_armature
    rest[0] = above
    rest[0, :3, 3] /= scale
    axes = np.tile(np.eye(3), (len(holders), 1, 1))
    for joint, bone in enumerate(holders[1:], 1):
        if not bone.bone.use_local_location:
            space = np.array(bone.parent.bone.matrix_local)[:3, :3] if bone.parent else np.eye(3)
            axes[joint] = in_armature[joint, :3, :3].T @ space
    modes = tuple(holder.rotation_mode for holder in holders)
    unkeyed = np.array([_REST_ROWS.get(mode, (0,) * ROW) for mode in modes], float)
    for joint, holder in enumerate(holders):
        if not joint or keyed is not None:
            _take_fixed_pose(armature, holder, unkeyed[joint], keyed or set())
    limits = {
        j: found
        for j, bone in enumerate(holders[1:], 1)
        if (found := rotation_limits(bone)) is not None
    }
    return Rig(
        names=("", *(bone.name for bone in holders[1:])),
        parents=tuple(parents),
        modes=modes,
        cells=cells,
        unkeyed=unkeyed,
        locked=np.array([_locks(holder) for holder in holders]),
        rest=rest,
        lengths=np.array([0, *(bone.bone.length for bone in holders[1:])]),
        location_axes=axes,
        driven=frozenset(
            j for j, bone in enumerate(holders) if j and bone.name in hierarchy.driven
        ),
        limits=limits,
        left_out=left_out,
        outer_scale=scale,
    )


def _take_fixed_pose(
    armature: bpy.types.Object, holder: Any, row: Array, keyed: set[Channel]
) -> None:
    """Puts into `row` what was posed for good, and is no leftover of another action."""
    pose = [*holder.location, *getattr(holder, rotation_property(holder.rotation_mode))]
    posed = {
        c: place
        for c, place in channels_of(holder).items()
        if c not in keyed and abs(pose[place] - row[place]) > 1e-5
    }
    for path in {path for path, _ in posed}:
        if holder == armature or not is_animated(path):
            for channel, place in channels_of(holder).items():
                if channel[0] == path:
                    row[place] = pose[place]


def _locks(holder: Any) -> list[bool]:
    turns = [*holder.lock_rotation]
    return [
        *holder.lock_location,
        *([False, *turns] if holder.rotation_mode in _REST_ROWS else [*turns, False]),
    ]
