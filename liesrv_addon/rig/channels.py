"""An armature's channels as a Clip's arrays, and back. Objects count as joints too."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import bpy
import numpy as np

from ...core.arrays import Array, apply, norm, transposed
from ...core.lie import euler, quaternion
from ..blender.armatures import pose_bones, rest_bones
from ..blender.paths import Channel, owner_of, split_tag
from .pose import Curves, Pose

# A joint's row in a table of channels: location, then up to four numbers of rotation.
ROW = 7
_REST_ROWS = {"QUATERNION": (0, 0, 0, 1, 0, 0, 0), "AXIS_ANGLE": (0, 0, 0, 0, 0, 1, 0)}


def is_location(place: int) -> bool:
    return place < 3


def rotation_property(mode: str) -> str:
    return {"QUATERNION": "rotation_quaternion", "AXIS_ANGLE": "rotation_axis_angle"}.get(
        mode, "rotation_euler"
    )


def turns_of(values: Array, mode: str) -> Array:
    """Return quaternions from the values (..., 3 or 4) of the rotation property of a `mode`."""
    if mode == "QUATERNION":
        return quaternion.normalised(values)
    if mode == "AXIS_ANGLE":
        axes = values[..., 1:] / np.maximum(norm(values[..., 1:]), 1e-12)[..., None]
        return quaternion.exp(axes * values[..., :1])
    return euler.to_quaternion(values[..., :3], mode)


def channels_of(holder: Any, tag: str = "") -> dict[Channel, int]:
    """Return the channels that move a bone or an object, each with its place in the row."""
    is_bone = hasattr(holder, "bone")
    prefix = holder.path_from_id() + "." if is_bone else tag
    name = rotation_property(holder.rotation_mode)
    channels = {(prefix + name, i): 3 + i for i in range(3 if name == "rotation_euler" else 4)}
    if not (is_bone and holder.bone.use_connect):
        channels |= {(prefix + "location", i): i for i in range(3)}
    return channels


@dataclass(frozen=True)
class Rig:
    """The joints of an armature and their channels.

    This holds plain data only, since references to Blender's data die on undo.
    """

    names: tuple[str, ...]
    tags: tuple[str | None, ...]  # of each joint that is an object; "" for the armature itself
    parents: tuple[int, ...]
    modes: tuple[str, ...]
    cells: dict[Channel, tuple[int, int]]  # channel -> joint, and place in its row
    unkeyed: Array  # (joints, ROW): the values of channels that an action does not key
    locked: Array  # (joints, ROW)
    location_axes: Array  # (joints, 3, 3): from a location channel to a shift in the rest axes

    @cached_property
    def by_mode(self) -> dict[str, Array]:
        return {mode: np.flatnonzero(np.array(self.modes) == mode) for mode in set(self.modes)}

    @cached_property
    def objects(self) -> Array:
        return np.array([tag is not None for tag in self.tags])

    @cached_property
    def scales(self) -> Array:
        """The distance (joints,) in the world that one unit of each joint's location covers."""
        return norm(transposed(self.location_axes)).mean(axis=1)

    @cached_property
    def inverse_location_axes(self) -> Array:
        return np.linalg.pinv(self.location_axes)

    def joint_of(self, channel: Channel) -> int:
        """Return the joint that the channel moves, or -1 if it moves none."""
        return self.cells.get(channel, (-1,))[0]

    def freedom(self, changeable: Array) -> tuple[Array, Array]:
        """Return the axes (joints, 3) free to turn and those free to shift, given `changeable`."""
        has_w = np.isin(self.modes, list(_REST_ROWS))[:, None]
        along = (self.location_axes / norm(transposed(self.location_axes))[:, None]) ** 2
        can_turn = np.where(has_w, changeable[:, 4:], changeable[:, 3:6])
        return can_turn, apply(along, changeable[:, :3]) > 0.5

    def reordered(self, order: list[int], parents: Sequence[int]) -> "Rig":
        """Return the rig with its joints in `order` and new `parents`, both in the old numbers."""
        new = {old: joint for joint, old in enumerate(order)} | {-1: -1}
        return Rig(
            tuple(self.names[old] for old in order),
            tuple(self.tags[old] for old in order),
            tuple(new[parents[old]] for old in order),
            tuple(self.modes[old] for old in order),
            {channel: (new[old], place) for channel, (old, place) in self.cells.items()},
            self.unkeyed[order],
            self.locked[order],
            self.location_axes[order],
        )

    def table_from_curves(self, curves: Curves, frames: int) -> Array:
        """Return the channel values (joints, ROW, frames) of the curves, unkeyed ones filled in."""
        table = np.repeat(self.unkeyed[..., None], frames, axis=2)
        if own := list(filter(self.cells.__contains__, curves)):
            joints, places = zip(*map(self.cells.__getitem__, own), strict=True)
            table[joints, places] = [curves[channel] for channel in own]
        return table

    def poses(self, table: Array) -> tuple[Array, Array]:
        """Return quaternions and translations from channel values (joints, ROW, frames)."""
        wxyz = np.empty((table.shape[2], len(table), 4))
        for mode, joints in self.by_mode.items():
            values = np.moveaxis(table[joints, 3:], 2, 0).astype(float)
            wxyz[:, joints] = turns_of(values, mode)
        return wxyz, np.ascontiguousarray(np.moveaxis(self.location_axes @ table[:, :3], 2, 0))

    def table_from_poses(
        self, wxyz: Array, translations: Array, near: Array, only: Array | None = None
    ) -> Array:
        """Invert `poses`, giving curves without jumps that start close to `near` (joints, ROW).

        If the mask `only` (joints,) is given, the other joints' rotations are left at 0.
        """
        table = np.zeros((len(self.names), ROW, len(wxyz)), np.float32)
        table[:, :3] = self.inverse_location_axes @ translations.transpose(1, 2, 0).copy()
        for mode, every in self.by_mode.items():
            if not len(joints := every if only is None else every[only[every]]):
                continue
            own, start = wxyz.take(joints, axis=1), near[joints, 3:]
            if mode == "QUATERNION":
                values = quaternion.continuous(own)
                values *= np.where((values[0] * start).sum(axis=1, keepdims=True) < 0, -1.0, 1.0)
            elif mode == "AXIS_ANGLE":
                values = _axis_angles(own, start)
            else:
                values = euler.from_quaternion(own, mode, start[:, :3])
            table[joints, 3 : 3 + values.shape[2]] = values.transpose(1, 2, 0)
        return table


def rig_of(
    armature: bpy.types.Object,
    pose: Pose,
    keyed: Collection[Channel] | None,
    named: Collection[str] = (),
) -> Rig:
    """Return the `Rig` of an armature: the object, its bones, and any other `keyed` objects.

    A bone counts if it is keyed, deforms, carries an object or is `named`. If `keyed` is None, all
    bones count.
    """
    holders: list[Any] = [armature]
    parents, joint_of = [-1], dict[str, int]()
    carrying = {*named, *(child.parent_bone for child in armature.children)}
    index = {bone.name: i for i, bone in enumerate(pose_bones(armature))}
    rows = [_row_of(armature)]
    for name in (bone.name for bone in rest_bones(armature)):  # parents come first here
        bone = pose_bones(armature)[name]
        joint_of[name] = above = joint_of[bone.parent.name] if bone.parent else 0
        if (
            keyed is None
            or bone.bone.use_deform
            or name in carrying
            or any(c in keyed for c in channels_of(bone))
        ):
            joint_of[name] = len(holders)
            holders.append(bone)
            parents.append(above)
            location = pose["location"][index[name]] * (not bone.bone.use_connect)
            rows.append([*location, *pose[rotation_property(bone.rotation_mode)][index[name]]])
    tags: list[str | None] = ["", *[None] * (len(holders) - 1)]
    for tag in dict.fromkeys(split_tag(path)[0] for path, _ in keyed or ()):
        owner = owner_of(armature, tag)
        if (
            tag
            and isinstance(owner, bpy.types.Object)
            and any(c in keyed for c in channels_of(owner, tag))
        ):
            holders.append(owner)
            tags.append(tag)
            rows.append(_row_of(owner))
    parents += [_joint_above(each, holders, joint_of) for each in holders[len(parents) :]]
    parents[0] = _joint_above(armature, holders, joint_of)
    return Rig(
        names=("", *(holder.name for holder in holders[1:])),
        tags=tuple(tags),
        parents=tuple(parents),
        modes=tuple(holder.rotation_mode for holder in holders),
        cells={
            channel: (joint, place)
            for joint, (holder, tag) in enumerate(zip(holders, tags, strict=True))
            for channel, place in channels_of(holder, tag or "").items()
        },
        unkeyed=np.array([[*row, 0][:ROW] for row in rows], float),
        locked=np.array([_locks(holder) for holder in holders]),
        location_axes=np.tile(np.eye(3), (len(holders), 1, 1)),
    )


def _row_of(each: Any) -> list[float]:
    return [*each.location, *getattr(each, rotation_property(each.rotation_mode))]


def _joint_above(each: Any, holders: list[Any], bones: dict[str, int]) -> int:
    while each.parent:
        if each.parent == holders[0] and each.parent_type == "BONE":
            return bones.get(each.parent_bone, 0)
        if (each := each.parent) in holders:
            return holders.index(each)
    return -1


def _axis_angles(wxyz: Array, start: Array) -> Array:
    """Return angle and axis (frames, joints, 4), with no flip of the axis or jump of the angle."""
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


def _locks(holder: Any) -> list[bool]:
    turns = [*holder.lock_rotation]
    return [
        *holder.lock_location,
        *([False, *turns] if holder.rotation_mode in _REST_ROWS else [*turns, False]),
    ]
