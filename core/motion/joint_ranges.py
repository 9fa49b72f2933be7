"""How each joint is seen to move, and the limits that follow for knees and elbows."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, apply, norm
from ..clip.clip import Clip
from ..lie import quaternion
from .body import Body

_MOVES = np.radians(0.2)  # the least range that shows that a joint turns about an axis
_LONG_BONE = 0.12  # sizes: longer than a finger's or a vertebra, shorter than a forearm
_HINGE = 0.6  # a joint's second axis has less than this of its first one's range
_FURTHER_FOLD = np.radians(20)
_EQUAL = 1e-5  # as a share: above rounding, and below any difference that shows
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
        """x (frames, n, 3) for rotations (frames, n, 4) of `joints`."""
        offset = quaternion.multiply(quaternion.inverse(self.centre[joints]), wxyz)
        return np.einsum("fji,jik->fjk", quaternion.log(offset), self.axes[joints])


def joint_ranges_of(clips: list[Clip], body: Body) -> JointRanges:
    skeleton = clips[0].skeleton
    some = np.concatenate([clip.wxyz[:: len(clip) // _SAMPLES + 1] for clip in clips])
    series = np.swapaxes(some, 0, 1)
    centre = np.linalg.eigh(np.swapaxes(series, 1, 2) @ series)[1][..., -1]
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
        folds = straightness < straightness[::-1] + _EQUAL
        ranges.low[joint, 0] -= _FURTHER_FOLD * folds[0]
        ranges.high[joint, 0] += _FURTHER_FOLD * folds[1]
    return ranges


def _bones_around(clip: Clip, body: Body) -> dict[int, tuple[Array, Array]]:
    """Joints between two long bones, with those bones' directions in the joint's rest axes."""
    skeleton, found = clip.skeleton, {}
    for joint, parent in enumerate(skeleton.parents):
        if parent < 0 or parent == body.hips or not skeleton.below[body.hips, parent]:
            continue
        ends = skeleton.offsets[skeleton.children[joint]]
        if not len(ends):
            ends = skeleton.skin.offsets[skeleton.skin.joints == joint]
        # Rounding must not choose between twins, such as a chest's two shoulders.
        longest = ends[norm(ends) >= (1 - _EQUAL) * norm(ends).max(initial=0)]
        lower = longest.mean(axis=0) if len(longest) else np.zeros(3)
        lengths = float(norm(skeleton.offsets[joint])), float(norm(lower))
        if min(lengths) > max(_LONG_BONE * body.size, 0.5 * max(lengths)):
            upper = skeleton.offsets[joint] @ quaternion.to_matrix(skeleton.rest[joint])
            found[joint] = upper, lower
    return found
