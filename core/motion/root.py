"""The root: where a body is on the ground, which way it faces, and the joints that carry it."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, norm, running_sum
from ..character.hips import TURNS
from ..clip.character import Character
from ..clip.kinematics import World
from ..clip.root import LEVEL, UP, RootTransform, yaw_between
from ..clip.size import STILL
from ..clip.skeleton import Skeleton
from ..lie import quaternion

TRAVELS = 0.25  # sizes: going further than this is no sway
_BESIDE = 1.5  # sizes from the hips within which a control goes with the body


@dataclass(frozen=True)
class Root:
    places: Array  # (frames, 3): on the ground, under the hips
    facing: Array  # (frames,): the angle from X, without jumps

    def move_to(self, other: "Root") -> RootTransform:
        """What takes a body from this track to another, on each frame."""
        return RootTransform.taking(self.places, other.places, other.facing - self.facing)


def root_of(character: Character, world: World, heights: Array) -> Root:
    """heights: (frames,), of the ground. Turns are summed, and so stay true upside down."""
    rotations = world.rotations[:, character.hips]
    wxyz, ahead = quaternion.from_matrix(rotations), rotations @ character.forward
    turned = running_sum(yaw_between(wxyz[1:], wxyz[:-1]))
    start = np.angle(((ahead[:, 0] + 1j * ahead[:, 1]) * np.exp(-1j * turned)).sum())
    return Root(world.points[:, character.hips] * LEVEL + np.outer(heights, UP), start + turned)


def root_joints_of(skeleton: Skeleton, world: World, hips: int, size: float) -> tuple[int, ...]:
    """The topmost joints that go along with the body: one above the hips, and any IK controls."""
    spine = np.flatnonzero(skeleton.below[:, hips]).tolist()
    floor = world.points[:, : len(skeleton), :2]
    reach = norm(floor - floor[0]).max(axis=0)
    movable = skeleton.can_shift.any(axis=1) & ~skeleton.driven[: len(skeleton)]
    if reach[hips] < TRAVELS * size:
        turns = np.ptp(world.rotations, axis=0).max(axis=(1, 2)) > TURNS
        goes_along = (movable & (reach > STILL * size)) | turns
    else:
        # A control that is never far from a moving body, such as a knee's pole, belongs with it.
        beside = norm(floor - floor[:, [hips]]).max(axis=0) < _BESIDE * size
        beside[spine] = False
        goes_along = beside | (movable & (reach > reach[hips] / 2))
    fallback = [joint for joint in spine if movable[joint]][-1:] or [hips]
    root_joints = ([joint for joint in spine if goes_along[joint]] or fallback)[:1]
    for joint in np.flatnonzero(goes_along & movable):
        if joint not in spine and not skeleton.below[root_joints, joint].any():
            root_joints.append(int(joint))
    return tuple(root_joints)
