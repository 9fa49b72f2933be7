"""Forward kinematics, and its inverse for single joints."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, apply, transposed
from ..lie import quaternion
from .clip import Clip, rest_clip
from .rigging import Rigging
from .skeleton import Skeleton

_FRAMES_AT_ONCE = 512  # few enough to stay in the processor's cache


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
    if skeleton.rest[:, 1:].any():
        wxyz = quaternion.multiply(skeleton.rest, wxyz)
    rotations = quaternion.to_matrix(np.swapaxes(wxyz, 0, 1))
    rest, parents = skeleton.rest_matrices, np.array(skeleton.parents)
    points = skeleton.offsets[:, None] + np.swapaxes(shifts, 0, 1) @ transposed(rest)
    for level in skeleton.levels[1:]:
        above = rotations[parents[level]]
        points[level] = points[parents[level]] + apply(above, points[level])
        rotations[level] = above @ rotations[level]
    carrying = skeleton.skin.joints
    offsets = (
        np.swapaxes(clip.rigging.offsets, 0, 1) if clip.rigging else skeleton.skin.offsets[:, None]
    )
    every = np.concatenate([points, points[carrying] + apply(rotations[carrying], offsets)])
    return World(np.swapaxes(rotations, 0, 1), np.ascontiguousarray(np.swapaxes(every, 0, 1)))


def _with_rigging(clip: Clip, joints: int | slice) -> tuple[Array, Array]:
    """Turns and shifts from rest, with what constraints add to those that are keyed."""
    wxyz, shifts = clip.wxyz[:, joints], clip.shifts[:, joints]
    if clip.rigging is None:
        return wxyz, shifts
    added = clip.rigging.wxyz[:, joints]
    shifts = clip.rigging.shifts[:, joints] + quaternion.rotated(added, shifts)
    return quaternion.multiply(added, wxyz), shifts


def rest_world(skeleton: Skeleton) -> World:
    return world_of(rest_clip(skeleton))


def standing_points(skeleton: Skeleton) -> Array:
    """(points, 3): the rest pose, upright if its object is."""
    return rest_world(skeleton).points[0] if skeleton.standing is None else skeleton.standing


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
        if (turn == turn[0]).all() and (shift == shift[0]).all():  # as most roots and objects are
            turn, shift = turn[0], shift[0]
        own = quaternion.multiply(skeleton.rest[parent], turn)
        shift = shift @ skeleton.rest_matrices[parent].T
        position = skeleton.offsets[parent] + shift + quaternion.rotated(own, position)
        wxyz, parent = quaternion.multiply(own, wxyz), skeleton.parents[parent]
    return wxyz, position


def world_places(clip: Clip, joints: Sequence[int]) -> tuple[Array, Array]:
    """World rotations (frames, n, 4) and positions (frames, n, 3) of a few joints."""
    wxyz, positions = clip.wxyz[:, joints], clip.shifts[:, joints]
    for i, joint in enumerate(joints):
        rest, origin = _rest_place(clip, joint)
        wxyz[:, i] = quaternion.multiply(rest, wxyz[:, i])
        positions[:, i] = origin + quaternion.rotated(rest, positions[:, i])
    return wxyz, positions


def with_world_places(clip: Clip, joints: Sequence[int], wxyz: Array, positions: Array) -> Clip:
    """`clip` with joints, none below another, put at world places, as far as they may move."""
    rotations, shifts = clip.wxyz.copy(), clip.shifts.copy()
    for i, joint in enumerate(joints):
        rest, origin = _rest_place(clip, joint)
        back = quaternion.inverse(rest)
        if clip.skeleton.can_turn[joint].any():
            rotations[:, joint] = quaternion.multiply(back, wxyz[:, i])
        shift = quaternion.rotated(back, positions[:, i] - origin)
        shifts[:, joint] = np.where(clip.skeleton.can_shift[joint], shift, shifts[:, joint])
    return replace(clip, wxyz=rotations, shifts=shifts)
