"""Bones that only follow a foot or a hand. An engine pulls the limb to them."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array, norm, transposed
from ..clip.character import Follower
from ..clip.scales import TOUCH, UNSEEN
from ..clip.skeleton import Skeleton
from ..lie import quaternion
from .samples import Sample


def find_followers(
    skeleton: Skeleton, samples: Sequence[Sample], body: Array, size: float
) -> tuple[Follower, ...]:
    """Find the joints that lie on a joint of the `body` (points,), but carry no part of it."""
    free = skeleton.can_shift.all(axis=1) & ~skeleton.carries[:, body].any(axis=1)
    free &= ~skeleton.driven[: len(skeleton)]
    joints, followers = np.flatnonzero(body[: len(skeleton)]), []
    points = np.concatenate([own.points[:, : len(skeleton)] for own in samples])
    rotations = np.concatenate([own.rotations for own in samples])
    for joint in np.flatnonzero(free & (np.ptp(points, axis=0).max(axis=1) > TOUCH * size)):
        gaps = norm(points[:, joints] - points[:, [joint]]).max(axis=0)
        if gaps.min() < UNSEEN * size:
            leader = int(joints[gaps.argmin()])
            turns = transposed(rotations[:, leader]) @ rotations[:, joint]
            is_rigid = np.ptp(turns, axis=0).max() < TOUCH
            wxyz = quaternion.from_matrix(turns[0]) if is_rigid else None
            followers.append(Follower(int(joint), leader, wxyz))
    return tuple(followers)
