"""Forward kinematics, and its inverse for single joints."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, apply, transposed
from ..lie import quaternion
from .clip import Clip, rest_clip
from .rigging import Rigging
from .skeleton import Skeleton

_FRAMES_AT_ONCE = 1024  # few enough to stay in the processor's cache


@dataclass(frozen=True)
class World:
    rotations: Array  # (frames, joints, 3, 3)
    points: Array  # (frames, points, 3): the joints, then the further points of the skin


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
    wxyz, shifts = _with_rigging(clip, slice(None))
    # Joint-major, so that each joint's frames lie together in memory.
    rotations = quaternion.to_matrix(np.swapaxes(wxyz, 0, 1))
    rest = quaternion.to_matrix(skeleton.rest)
    points = np.empty((len(skeleton), len(clip), 3))
    turned, shifted = np.abs(skeleton.rest[:, 1:]).any(axis=1), shifts.any(axis=0).any(axis=1)
    for joint, parent in enumerate(skeleton.parents):
        offset = skeleton.offsets[joint]
        if shifted[joint]:
            offset = offset + shifts[:, joint] @ rest[joint].T
        local = rest[joint] @ rotations[joint] if turned[joint] else rotations[joint]
        if parent < 0:
            points[joint], rotations[joint] = offset, local
        else:
            points[joint] = points[parent] + _applied(rotations[parent], offset)
            rotations[joint] = rotations[parent] @ local
    every = np.empty((len(clip), len(skeleton.point_joints), 3))
    every[:, : len(skeleton)] = np.swapaxes(points, 0, 1)
    for joint, own in skeleton.skin.by_joint.items():
        if clip.rigging:
            offsets = clip.rigging.offsets[:, own] @ transposed(rotations[joint])
        else:
            flat = rotations[joint].reshape(-1, 3) @ skeleton.skin.offsets[own].T
            offsets = transposed(flat.reshape(len(clip), 3, -1))
        every[:, len(skeleton) + own] = points[joint][:, None] + offsets
    return World(np.swapaxes(rotations, 0, 1), every)


def _with_rigging(clip: Clip, joints: int | slice) -> tuple[Array, Array]:
    """Turns and shifts from rest, with what constraints add to those that are keyed."""
    wxyz, shifts = clip.wxyz[:, joints], clip.shifts[:, joints]
    if clip.rigging is None:
        return wxyz, shifts
    added = clip.rigging.wxyz[:, joints]
    shifts = clip.rigging.shifts[:, joints] + quaternion.rotated(added, shifts)
    return quaternion.multiply(added, wxyz), shifts


def _applied(matrices: Array, vector: Array) -> Array:
    if vector.ndim > 1:
        return apply(matrices, vector)
    return (matrices.reshape(-1, 3) @ vector).reshape(-1, 3)


def rest_world(skeleton: Skeleton) -> World:
    return world_of(rest_clip(skeleton))


def standing_points(clip: Clip) -> Array:
    """(points, 3): the rest pose, with the object that the rig is placed as in the first frame."""
    rest = rest_clip(clip.skeleton)
    if not clip.skeleton.names[0]:
        rest.wxyz[0, 0], rest.shifts[0, 0] = (own[0] for own in _with_rigging(clip, 0))
    return world_of(rest).points[0]


def rigging_from(clip: Clip, wxyz: Array, points: Array) -> Rigging:
    """What gives the joints the world rotations `wxyz`, and puts all `points` where they are."""
    skeleton, parents = clip.skeleton, np.array(clip.skeleton.parents)
    has_parent = (parents >= 0)[:, None]
    back = quaternion.inverse(np.where(has_parent, wxyz[:, parents], quaternion.IDENTITY))
    local = quaternion.rotated(back, points[:, : len(skeleton)] - has_parent * points[:, parents])
    unrest = quaternion.inverse(skeleton.rest)
    turns = quaternion.multiply(unrest, quaternion.multiply(back, wxyz))
    added = quaternion.multiply(turns, quaternion.inverse(clip.wxyz))
    shifts = quaternion.rotated(unrest, local - skeleton.offsets)
    carrying = skeleton.skin.joints
    further = points[:, len(skeleton) :] - points[:, carrying]
    return Rigging(
        added,
        shifts - quaternion.rotated(added, clip.shifts),
        quaternion.rotated(quaternion.inverse(wxyz[:, carrying]), further),
    )


def _rest_place(clip: Clip, joint: int) -> tuple[Array, Array]:
    """The world rotation and position that `joint` would have if it alone were at rest."""
    skeleton, parent = clip.skeleton, clip.skeleton.parents[joint]
    wxyz, position = skeleton.rest[joint], skeleton.offsets[joint]
    if clip.rigging:
        position = position + quaternion.rotated(wxyz, clip.rigging.shifts[:, joint])
        wxyz = quaternion.multiply(wxyz, clip.rigging.wxyz[:, joint])
    while parent >= 0:
        turn, shift = _with_rigging(clip, parent)
        own = quaternion.multiply(skeleton.rest[parent], turn)
        shift = shift @ quaternion.to_matrix(skeleton.rest[parent]).T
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
