"""How far a character's joints and legs may go, as its takes show it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, apply, norm
from ..clip.clip import Clip
from ..clip.scales import STAIR, STILL, STRAIGHT, TOUCH
from ..lie import quaternion
from .body import Body

_MOVES = np.radians(0.2)  # the least range that shows that a joint turns about an axis
_HINGE = 0.6  # a joint's second axis has less than this of its first one's range
_SAMPLES = 400  # frames are enough to find a joint's axes


@dataclass(frozen=True)
class JointRanges:
    """Each joint's rotation as centre * exp(axes @ x), with low <= x <= high."""

    centre: Array  # (joints, 4)
    axes: Array  # (joints, 3, 3): columns, the most used first
    free: Array  # (joints, 3): whether corrections may use the axis
    low: Array  # (joints, 3), infinite where there is no limit
    high: Array

    def coordinates(self, wxyz: Array, joints: Array | slice) -> Array:
        """Return the coordinates x (frames, n, 3) of the `joints`' rotations (frames, n, 4)."""
        offset = quaternion.multiply(quaternion.inverse(self.centre[joints]), wxyz)
        return np.einsum("fji,jik->fjk", quaternion.log(offset), self.axes[joints])


@dataclass(frozen=True)
class Reach:
    """A leg that ends on a control of its own, as under IK."""

    base: int  # the joint where it begins
    ankle: int
    length: float  # from base to ankle, when the leg is straight
    control: int
    knee: Array  # (points,): whether each lies between base and ankle


@dataclass(frozen=True)
class Limits:
    ranges: JointRanges
    reaches: list[Reach]
    sharpest: Array  # (2,): what `leg_strain` finds in the takes
    loose: list[str]  # the feet that nothing can move


def limits_of(bodies: Sequence[Body], held: Array, loose: list[str]) -> Limits:
    ranges = _joint_ranges([body.clip for body in bodies], bodies[0])
    sharpest = np.max([leg_strain(body, held) for body in bodies], axis=0)
    return Limits(ranges, _reaches(bodies[0], held), sharpest, loose)


def leg_points(body: Body, held: Array) -> tuple[Array, Array]:
    """Return the bones' ends (2, n) and the visible points (m,) of the limbs with `held` points."""
    skin, pose = body.clip.skeleton.skin, body.character.pose
    limbs = [limb for limb in body.character.limbs if limb.points[held].any()]
    ends = np.unique(np.concatenate([held, *(limb.chain[1:] for limb in limbs)]))
    is_long = (norm(pose[ends] - pose[skin.above[ends]]) > TOUCH * body.size) & (
        skin.above[ends] >= 0
    )
    seen = [np.flatnonzero(limb.points & body.character.surface) for limb in limbs]
    return np.array([skin.above[ends], ends])[:, is_long], np.unique(np.concatenate([held, *seen]))


def leg_strain(body: Body, held: Array) -> Array:
    """Return the sharpest turn of a leg's bone and its sharpest acceleration, (2,).

    Both are in time units, and the acceleration is in sizes.
    """
    (starts, ends), seen = leg_points(body, held)
    bones = body.world.points[:, ends] - body.world.points[:, starts]
    turns = norm(np.diff(bones, axis=0)) / norm(bones).mean(axis=0) * body.time_unit
    jolts = norm(np.diff(body.world.points[:, seen], 2, axis=0)) * body.time_unit**2 / body.size
    return np.array([turns.max(initial=0), jolts.max(initial=0)])


def _reaches(body: Body, held: Array) -> list[Reach]:
    skeleton, pose, reaches = body.clip.skeleton, body.character.pose, []
    for limb in body.character.limbs:
        driven, own = np.flatnonzero(skeleton.driven[limb.chain]), held[limb.points[held]]
        if not len(driven) or not len(own):
            continue
        leg = limb.chain[max(driven[0] - 1, 0) : driven[-1] + 2]
        apart = skeleton.carries[:, own].all(axis=1) & ~skeleton.carries[:, leg[0]]
        for control in np.flatnonzero(apart & skeleton.can_shift.any(axis=1))[:1]:
            length = norm(np.diff(pose[leg], axis=0)).sum()
            knee = limb.points & skeleton.driven & (np.arange(len(pose)) != leg[-1])
            reaches.append(Reach(leg[0], leg[-1], length, control, knee))
    return reaches


def _joint_ranges(clips: list[Clip], body: Body) -> JointRanges:
    skeleton = clips[0].skeleton
    some = np.concatenate([clip.wxyz[:: len(clip) // _SAMPLES + 1] for clip in clips])
    series = np.swapaxes(some, 0, 1)
    centre = quaternion.normalised(quaternion.continuous(some).sum(axis=0))
    offsets = quaternion.log(quaternion.multiply(quaternion.inverse(centre)[:, None], series))
    axes = np.linalg.eigh(np.swapaxes(offsets, 1, 2) @ offsets)[1][..., ::-1].copy()
    spans = np.ptp(offsets @ axes, axis=1)
    free = (spans > _MOVES) & (np.arange(3) < skeleton.can_turn.sum(axis=1, keepdims=True))
    free[spans[:, 1] > _MOVES] |= skeleton.can_turn[spans[:, 1] > _MOVES].all(axis=1, keepdims=True)
    ranges = JointRanges(
        centre, axes, free, np.full_like(spans, -np.inf), np.full_like(spans, np.inf)
    )

    bones = _bones_around(clips[0], body)
    hinges = np.array([j for j in bones if free[j, 0] and spans[j, 1] < _HINGE * spans[j, 0]], int)
    shown = np.concatenate([ranges.coordinates(clip.wxyz[:, hinges], hinges) for clip in clips])
    ranges.low[hinges], ranges.high[hinges] = shown.min(axis=0), shown.max(axis=0)
    for joint in hinges:
        # Folding further is natural; only straightening further is not.
        upper, lower = bones[joint]
        ends = np.outer([ranges.low[joint, 0], ranges.high[joint, 0]], axes[joint, :, 0])
        poses = quaternion.to_matrix(quaternion.multiply(centre[joint], quaternion.exp(ends)))
        straightness = apply(poses, lower) @ upper / (norm(lower) * norm(upper))
        # A joint that only twists, or sways evenly, has no straighter end.
        folds = straightness < straightness[::-1] + STILL
        ranges.low[joint, 0] -= STRAIGHT * folds[0]
        ranges.high[joint, 0] += STRAIGHT * folds[1]
    return ranges


def _bones_around(clip: Clip, body: Body) -> dict[int, tuple[Array, Array]]:
    """Map each joint between two long bones to both bones' vectors in its rest axes."""
    skeleton, found = clip.skeleton, {}
    for joint, parent in enumerate(skeleton.parents):
        if parent < 0 or parent == body.hips or not skeleton.below[body.hips, parent]:
            continue
        ends = skeleton.offsets[skeleton.children[joint]]
        if not len(ends):
            ends = skeleton.skin.offsets[skeleton.skin.joints == joint]
        # Rounding must not choose between twins, such as a chest's two shoulders.
        longest = ends[norm(ends) >= (1 - STILL) * norm(ends).max(initial=0)]
        lower = longest.mean(axis=0) if len(longest) else np.zeros(3)
        lengths = float(norm(skeleton.offsets[joint])), float(norm(lower))
        if min(lengths) > max(STAIR * body.size, 0.5 * max(lengths)):
            upper = skeleton.offsets[joint] @ quaternion.to_matrix(skeleton.rest[joint])
            found[joint] = upper, lower
    return found
