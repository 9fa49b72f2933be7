"""Forward kinematics, and its inverse for single joints."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, apply
from ..lie import quaternion
from .clip import Clip, rest_clip
from .skeleton import Skeleton

_FRAMES_AT_ONCE = 1024  # few enough to stay in the processor's cache


@dataclass(frozen=True)
class World:
    rotations: Array  # (frames, joints, 3, 3)
    points: Array  # (frames, points, 3): the joints, then the tips of leaves


def world_of(clip: Clip) -> World:
    skeleton = clip.skeleton
    if len(clip) > _FRAMES_AT_ONCE:
        rotations = np.empty((len(clip), len(skeleton), 3, 3))
        world = World(rotations, np.empty((len(clip), len(skeleton.point_joints), 3)))
        for first in range(0, len(clip), _FRAMES_AT_ONCE):
            frames = slice(first, first + _FRAMES_AT_ONCE)
            part = world_of(clip.at_frames(frames))
            world.rotations[frames], world.points[frames] = part.rotations, part.points
        return world
    # Joint-major, so that each joint's frames lie together in memory.
    rotations = quaternion.to_matrix(np.swapaxes(clip.wxyz, 0, 1))
    rest = quaternion.to_matrix(skeleton.rest)
    points = np.empty((len(skeleton.point_joints), len(clip), 3))
    turned, shifted = np.abs(skeleton.rest[:, 1:]).any(axis=1), clip.shifts.any(axis=0).any(axis=1)
    for joint, parent in enumerate(skeleton.parents):
        offset = skeleton.offsets[joint]
        if shifted[joint]:
            offset = offset + clip.shifts[:, joint] @ rest[joint].T
        local = rest[joint] @ rotations[joint] if turned[joint] else rotations[joint]
        if parent < 0:
            points[joint], rotations[joint] = offset, local
        else:
            points[joint] = points[parent] + _applied(rotations[parent], offset)
            rotations[joint] = rotations[parent] @ local
    for point in range(len(skeleton), len(points)):
        joint = skeleton.point_joints[point]
        points[point] = points[joint] + _applied(rotations[joint], skeleton.tips[joint])
    return World(np.swapaxes(rotations, 0, 1), np.ascontiguousarray(np.swapaxes(points, 0, 1)))


def _applied(matrices: Array, vector: Array) -> Array:
    if vector.ndim > 1:
        return apply(matrices, vector)
    return (matrices.reshape(-1, 3) @ vector).reshape(-1, 3)


def rest_world(skeleton: Skeleton) -> World:
    return world_of(rest_clip(skeleton))


def _rest_place(clip: Clip, joint: int) -> tuple[Array, Array]:
    """The world rotation and position that `joint` would have if it alone were at rest."""
    skeleton, parent = clip.skeleton, clip.skeleton.parents[joint]
    wxyz, position = skeleton.rest[joint], skeleton.offsets[joint]
    while parent >= 0:
        own = quaternion.multiply(skeleton.rest[parent], clip.wxyz[:, parent])
        shift = clip.shifts[:, parent] @ quaternion.to_matrix(skeleton.rest[parent]).T
        position = skeleton.offsets[parent] + shift + apply(quaternion.to_matrix(own), position)
        wxyz, parent = quaternion.multiply(own, wxyz), skeleton.parents[parent]
    return wxyz, position


def world_places(clip: Clip, joints: Sequence[int]) -> tuple[Array, Array]:
    """World rotations (frames, n, 4) and positions (frames, n, 3) of a few joints."""
    wxyz, positions = clip.wxyz[:, joints], clip.shifts[:, joints]
    for i, joint in enumerate(joints):
        rest, origin = _rest_place(clip, joint)
        wxyz[:, i] = quaternion.multiply(rest, wxyz[:, i])
        positions[:, i] = origin + apply(quaternion.to_matrix(rest), positions[:, i])
    return wxyz, positions


def with_world_places(clip: Clip, joints: Sequence[int], wxyz: Array, positions: Array) -> Clip:
    """`clip` with joints, none below another, put at world places, as far as they may move."""
    rotations, shifts = clip.wxyz.copy(), clip.shifts.copy()
    for i, joint in enumerate(joints):
        rest, origin = _rest_place(clip, joint)
        back = quaternion.inverse(rest)
        if clip.skeleton.can_turn[joint].any():
            rotations[:, joint] = quaternion.multiply(back, wxyz[:, i])
        shift = apply(quaternion.to_matrix(back), positions[:, i] - origin)
        shifts[:, joint] = np.where(clip.skeleton.can_shift[joint], shift, shifts[:, joint])
    return replace(clip, wxyz=rotations, shifts=shifts)
