"""Cutting and joining Bezier keys without changing their curve."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..arrays import Array

CONSTANT, LINEAR, BEZIER = range(3)  # Blender's own numbers for how a key leads to the next
_SAME_FRAME = 1e-3
_HALVINGS = 24


@dataclass(frozen=True)
class Bezier:
    points: Array  # (keys, 3, 2): left handle, key and right handle, each as frame and value
    kinds: Array  # (keys,)

    @property
    def frames(self) -> Array:
        return self.points[:, 1, 0]


def spliced(curve: Bezier, frames: Array) -> Bezier | None:
    """Return the curve as played at `frames`, which are runs at one even pace.

    Each run goes on from the value where the last ended. Return None if the keys do not cover the
    runs, or ease in a way that cannot be cut.
    """
    steps = np.diff(frames)
    pace = steps[steps > 0]
    if (curve.kinds > BEZIER).any() or not len(pace) or np.ptp(pace) > _SAME_FRAME:
        return None
    # A loop's last frame stands for its first, so a run starts one step before its first sample.
    ends = [0, *np.flatnonzero(steps < 0).tolist(), len(steps)]
    runs = [(first, last) for first, last in pairwise(ends) if last > first]
    parts: list[Bezier] = []
    for first, last in runs:
        start, end = frames[last] - (last - first) * pace[0], frames[last]
        if start < curve.frames[0] - _SAME_FRAME or end > curve.frames[-1] + _SAME_FRAME:
            return None
        own = _between(curve, start, end)
        rise = parts[-1].points[-1, 1, 1] - own.points[0, 1, 1] if parts else 0
        own.points[:] = (own.points + np.array([-start, rise])) / [pace[0], 1] + [first, 0]
        if parts:
            own.points[0, 0] = parts[-1].points[-1, 0]
            parts[-1] = Bezier(parts[-1].points[:-1], parts[-1].kinds[:-1])
        parts.append(own)
    return Bezier(
        np.concatenate([p.points for p in parts]), np.concatenate([p.kinds for p in parts])
    )


def _between(curve: Bezier, start: float, end: float) -> Bezier:
    curve = _with_key_at(_with_key_at(curve, start), end)
    inside = (curve.frames > start - _SAME_FRAME) & (curve.frames < end + _SAME_FRAME)
    return Bezier(curve.points[inside], curve.kinds[inside])


def _with_key_at(curve: Bezier, frame: float) -> Bezier:
    if np.abs(curve.frames - frame).min() < _SAME_FRAME:
        return curve
    after = int(np.searchsorted(curve.frames, frame))
    points, kind = curve.points.copy(), curve.kinds[after - 1]
    first, last = points[after - 1, 1], points[after, 1]
    if kind == BEZIER:
        corners = np.array([first, points[after - 1, 2], points[after, 0], last])
        share = _share_at(corners[:, 0].tolist(), frame)
        three = corners[:-1] + share * np.diff(corners, axis=0)
        two = three[:-1] + share * np.diff(three, axis=0)
        points[after - 1, 2], points[after, 0] = three[0], three[2]
        key = np.array([two[0], [frame, two[0, 1] + share * (two[1, 1] - two[0, 1])], two[1]])
    else:
        rise = (last[1] - first[1]) * (frame - first[0]) / (last[0] - first[0]) * (kind == LINEAR)
        key = np.tile([frame, first[1] + rise], (3, 1))
    return Bezier(np.insert(points, after, key, axis=0), np.insert(curve.kinds, after, kind))


def _share_at(corners: list[float], frame: float) -> float:
    """Find by bisection where, from 0 to 1, a segment with these control frames reaches `frame`."""
    (a, b, c, d), share = corners, 0.5
    for halving in range(2, _HALVINGS):
        rest = 1 - share
        reached = rest**3 * a + 3 * rest * share * (rest * b + share * c) + share**3 * d
        share += 0.5**halving * (1 if reached < frame else -1)
    return share
