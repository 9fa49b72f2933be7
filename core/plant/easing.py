"""Easing joints back inside their ranges."""

from dataclasses import replace

import numpy as np

from ..arrays import Array, apply
from ..clip.clip import Clip
from ..clip.size import STILL
from ..lie import quaternion
from ..motion.joint_ranges import JointRanges

_EASE = 0.7  # beats; a quicker return would jolt


def eased_into_range(clip: Clip, ranges: JointRanges, time_unit: float, periodic: bool) -> Clip:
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
    reach = int(min(_EASE * time_unit, len(clip) // 4))
    x = x + envelope(low - x, reach, periodic) - envelope(x - high, reach, periodic)
    wxyz = clip.wxyz.copy()
    offsets = quaternion.exp(apply(ranges.axes[joints], np.clip(x, low, high)))
    wxyz[:, joints] = quaternion.multiply(ranges.centre[joints], offsets)
    return replace(clip, wxyz=wxyz)


def envelope(excess: Array, reach: int, periodic: bool) -> Array:
    """A smooth curve (frames, ...) that is never under `excess` or 0."""
    frames = np.arange(-2 * reach, len(excess) + 2 * reach)
    frames = frames % (len(excess) - 1) if periodic else np.clip(frames, 0, len(excess) - 1)
    windows = np.lib.stride_tricks.sliding_window_view
    peaks = windows(np.maximum(excess[frames], 0), 2 * reach + 1, axis=0).max(axis=-1)
    kernel = np.hanning(2 * reach + 3)[1:-1]
    return windows(peaks, 2 * reach + 1, axis=0) @ (kernel / kernel.sum())
