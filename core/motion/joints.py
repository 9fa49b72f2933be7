"""How each joint is seen to move, and the limits that follow for knees and elbows."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, apply, norm
from ..lie import quaternion
from .body import STILL, Body
from .clip import Clip

_MOVES = np.radians(0.2)  # the least range that shows that a joint turns about an axis
_EASE = 0.7  # beats
_LONG_BONE = 0.12  # sizes
_SAMPLES = 400


@dataclass(frozen=True)
class Ranges:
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


def ranges_of(clips: list[Clip], body: Body) -> Ranges:
    skeleton = clips[0].skeleton
    some = np.concatenate([clip.wxyz[:: len(clip) // _SAMPLES + 1] for clip in clips])
    series = np.swapaxes(some, 0, 1)
    centre = np.linalg.eigh(np.swapaxes(series, 1, 2) @ series)[1][..., -1]
    offsets = quaternion.log(quaternion.multiply(quaternion.inverse(centre)[:, None], series))
    axes = np.linalg.eigh(np.swapaxes(offsets, 1, 2) @ offsets)[1][..., ::-1].copy()
    spans = np.ptp(offsets @ axes, axis=1)
    free = (spans > _MOVES) & (np.arange(3) < skeleton.can_turn.sum(axis=1, keepdims=True))
    free[spans[:, 1] > _MOVES] |= skeleton.can_turn[spans[:, 1] > _MOVES].all(axis=1, keepdims=True)
    ranges = Ranges(centre, axes, free, np.full_like(spans, -np.inf), np.full_like(spans, np.inf))

    bones = _bones_around(clips[0], body)
    hinges = np.array([j for j in bones if free[j, 0] and spans[j, 1] < 0.6 * spans[j, 0]], int)
    shown = np.concatenate([ranges.coordinates(clip.wxyz[:, hinges], hinges) for clip in clips])
    ranges.low[hinges], ranges.high[hinges] = shown.min(axis=0), shown.max(axis=0)
    for joint in hinges:
        # Folding further is natural; only straightening further is not.
        upper, lower = bones[joint]
        ends = np.outer([ranges.low[joint, 0], ranges.high[joint, 0]], axes[joint, :, 0])
        poses = quaternion.to_matrix(quaternion.multiply(centre[joint], quaternion.exp(ends)))
        straightness = apply(poses, lower) @ upper
        folded = ranges.low if straightness[0] < straightness[1] else ranges.high
        folded[joint, 0] += np.radians(20) * np.sign(folded[joint, 0])
    for joint, (low, high) in skeleton.limits.items():
        centre[joint], axes[joint] = quaternion.IDENTITY, np.eye(3)
        shown = quaternion.log(np.concatenate([clip.wxyz[:, joint] for clip in clips]))
        free[joint] = skeleton.can_turn[joint] & (np.ptp(shown, axis=0) > _MOVES)
        ranges.low[joint] = np.minimum(low, shown.min(axis=0))
        ranges.high[joint] = np.maximum(high, shown.max(axis=0))
    return ranges


def _bones_around(clip: Clip, body: Body) -> dict[int, tuple[Array, Array]]:
    """Joints between two long bones, with those bones' directions in the joint's rest axes."""
    skeleton, found = clip.skeleton, {}
    for joint, parent in enumerate(skeleton.parents):
        if parent < 0 or parent == body.hips or not skeleton.below[body.hips, parent]:
            continue
        ends = skeleton.offsets[skeleton.children[joint]]
        lower = ends[norm(ends).argmax()] if len(ends) else skeleton.tips[joint]
        lengths = float(norm(skeleton.offsets[joint])), float(norm(lower))
        if min(lengths) > max(_LONG_BONE * body.size, 0.5 * max(lengths)):
            upper = skeleton.offsets[joint] @ quaternion.to_matrix(skeleton.rest[joint])
            found[joint] = upper, lower
    return found


def within(clip: Clip, ranges: Ranges, beat: float, periodic: bool) -> Clip:
    """`clip` with every joint eased back inside its limits, over about a beat so as not to jolt."""
    joints = np.flatnonzero(np.isfinite(ranges.low).any(axis=1) & ranges.free.any(axis=1))
    x = ranges.coordinates(clip.wxyz[:, joints], joints)
    outside = ((x < ranges.low[joints] - STILL) | (x > ranges.high[joints] + STILL)).any(
        axis=(0, 2)
    )
    if not outside.any():
        return clip
    joints, x = joints[outside], x[:, outside]
    low, high = ranges.low[joints], ranges.high[joints]
    reach = int(min(_EASE * beat, len(clip) // 4))
    x = x + _envelope(low - x, reach, periodic) - _envelope(x - high, reach, periodic)
    wxyz = clip.wxyz.copy()
    offsets = quaternion.exp(apply(ranges.axes[joints], np.clip(x, low, high)))
    wxyz[:, joints] = quaternion.multiply(ranges.centre[joints], offsets)
    return replace(clip, wxyz=wxyz)


def _envelope(excess: Array, reach: int, periodic: bool) -> Array:
    """A smooth curve (frames, ...) that is never under `excess` or 0."""
    frames = np.arange(-2 * reach, len(excess) + 2 * reach)
    frames = frames % (len(excess) - 1) if periodic else np.clip(frames, 0, len(excess) - 1)
    windows = np.lib.stride_tricks.sliding_window_view
    peaks = windows(np.maximum(excess[frames], 0), 2 * reach + 1, axis=0).max(axis=-1)
    kernel = np.hanning(2 * reach + 3)[1:-1]
    return windows(peaks, 2 * reach + 1, axis=0) @ (kernel / kernel.sum())
