"""Frames in which a joint jumps or flips for a moment, and the bridges across them.

A jump arrives and leaves at once, and the motion around it fits together without it. A punch or
a bounce does not: it takes time to get there, or goes on another way.
"""

from dataclasses import replace

import numpy as np

from ...arrays import Array, norm
from ...clip.clip import Clip
from ...lie import RN, WXYZ, Group
from ...motion.noise import frames_at_once, noise_of, unwound

LONGEST = 0.2  # seconds
_LEAST = np.radians(15)  # the least jump at full strength, ...
_DEVIATIONS = 6  # ... and in standard deviations of the joint's noise
_AT_ONCE = 1.5  # times its first or last step: the furthest that a jump gets
_FITS = 0.4  # of those steps: how much the motion on either side may disagree with the bridge


def without_jumps(clip: Clip, joints: Array, lever: float, strength: float) -> tuple[Clip, Array]:
    """With the jumps of the `joints` (joints,) bridged; and where they were (frames, joints).

    A shift by the length `lever` counts as much as a turn by a radian.
    """
    wxyz, translations = clip.wxyz.copy(), clip.translations.copy()
    found, lag = np.zeros(wxyz.shape[:2], bool), frames_at_once(clip.frame_time)
    # Played back from each end, a jump in a first or last frame is like any other.
    margin = round(LONGEST / clip.frame_time) + 2
    mirrored = np.pad(np.arange(len(clip)), margin, "reflect")
    for series, group, unit in ((wxyz, WXYZ, 1.0), (translations, RN, lever)):
        if (moving := joints & (series != series[0]).any(axis=(0, 2))).any():
            own = series[:, moving]
            noise = noise_of(unwound(own) if group is WXYZ else own, clip.frame_time)
            deviations = np.sqrt(lag) * noise.deviations
            least = np.maximum(_LEAST * unit, _DEVIATIONS * deviations) / min(strength, 1)
            own, jumps = _bridged(own[mirrored], group, least, clip.frame_time)
            series[:, moving] = own[margin:-margin]
            found[:, moving] |= jumps[margin:-margin]
    return replace(clip, wxyz=wxyz, translations=translations), found


def _bridged(series: Array, group: Group, least: Array, frame_time: float) -> tuple[Array, Array]:
    """Changes `series` (frames, n, ...), the shortest jumps first. least: (n,)"""
    lag, steps = frames_at_once(frame_time), group.between(series[1:], series[:-1])
    sharp = np.pad(norm(np.diff(steps, axis=0))[1:-1] > least / lag, ((2, 2), (0, 0)))
    found = np.zeros_like(sharp)
    for length in range(1, max(round(LONGEST / frame_time), 1) + 1):
        first, column = np.nonzero(sharp[: len(sharp) - length + 1] & sharp[length - 1 :])
        if not len(first):
            continue
        around = series[first + np.arange(-2, length + 2)[:, None], column]
        bridges, misfit = _bridges(around, group)
        offsets = norm(group.between(around[2:-2], bridges))
        (smaller, larger), furthest = np.sort(offsets[[0, -1]], axis=0), offsets.max(axis=0)
        is_jump = (np.minimum(lag * smaller, furthest) > least[column]) & (misfit < _FITS * smaller)
        is_jump &= furthest < _AT_ONCE * lag * larger
        at = first[is_jump] + np.arange(length)[:, None], column[is_jump]
        series[at], found[at], sharp[at] = bridges[:, is_jump], True, False
    return series, found


def _bridges(around: Array, group: Group) -> tuple[Array, Array]:
    """Cubics across gaps; and by how much the steps before and after differ from going straight.

    `around` (frames, gaps, ...) has two known frames on either side of each gap.
    """
    steps = len(around) - 3
    straight = group.between(around[-2], around[1]) / steps
    into = group.between(around[1], around[0]) - straight
    out = group.between(around[-1], around[-2]) - straight
    along = (np.arange(1, steps) / steps)[:, None, None]
    bend = steps / (steps + 1) * (1 - along) * ((1 - along) * into - along * out)
    bridges = group.moved(around[1], steps * along * (straight + bend))
    return bridges, np.maximum(norm(into), norm(out))
