"""Frames in which a joint jumps or flips for a moment, and the bridges across them.

A jump arrives and leaves at once, and the motion around it fits together without it. A punch or
a bounce does not: it takes time to get there, or goes on another way.
"""

from dataclasses import replace

import numpy as np

from ...arrays import Array, norm
from ...clip.clip import Clip
from ...lie import RN, WXYZ, Group
from ...motion.noise import NOISY, frames_at_once, noise_of, shared_jitter, unwound

LONGEST = 0.2  # seconds
_LEAST = np.radians(15)  # the least step of a jump at full strength, ...
_DEVIATIONS = 7  # ... and in standard deviations of the joint's noise
_LONGER = 1.7  # times that, for several frames, of which there are more to fit by chance
_AT_ONCE = 1.6  # times the smaller of its first and last step: the furthest that a jump gets
_CALM = 0.2  # of that step: how sharply the joint may move, beyond its noise, ...
_AROUND = 4  # ... at the ends of the bridge and in so many frames around it, at 30 a second


def without_jumps(clip: Clip, joints: Array, lever: float, strength: float) -> tuple[Clip, Array]:
    """Bridge the jumps of the `joints` (joints,), and return where they were (frames, joints).

    A shift by the length `lever` counts as much as a turn by a radian.
    """
    wxyz, translations = clip.wxyz.copy(), clip.translations.copy()
    found, lag = np.zeros(wxyz.shape[:2], bool), frames_at_once(clip.frame_time)
    mirrored = np.pad(np.arange(len(clip)), 2, "reflect")
    for series, group, unit in ((wxyz, WXYZ, 1.0), (translations, RN, lever)):
        if not (moving := joints & (series != series[0]).any(axis=(0, 2))).any():
            continue
        own = series[:, moving]
        measured = noise_of(unwound(own) if group is WXYZ else own, clip.frame_time)
        least = np.maximum(_LEAST * unit, _DEVIATIONS * np.sqrt(lag) * measured.deviations)
        noise = shared_jitter(measured, clip.frame_time)
        # Played back from each end, a jump in a first or last frame is like any other. But in a
        # clean take such a frame is a pose that the action snaps from or into.
        inside = slice(2, -2) if noise > NOISY * unit else slice(3, -3)
        own, jumps = _bridged(
            own[mirrored], group, inside, least / min(strength, 1), noise, clip.frame_time
        )
        series[:, moving] = own[2:-2]
        found[:, moving] |= jumps[2:-2]
    return replace(clip, wxyz=wxyz, translations=translations), found


def _bridged(
    series: Array, group: Group, inside: slice, least: Array, noise: float, frame_time: float
) -> tuple[Array, Array]:
    """Bridge the jumps in the frames `inside` of `series` (frames, n, ...), the shortest first.

    A jump's first and last step are at least `least` (n,).
    """
    lag, steps = frames_at_once(frame_time), group.between(series[1:], series[:-1])
    kinks = np.pad(norm(np.diff(steps, axis=0)), ((1, 1), (0, 0)))
    (sharp, found), beside = np.zeros((2, *kinks.shape), bool), np.arange(_AROUND * lag)
    sharp[inside] = kinks[inside] > least
    for length in range(1, max(round(LONGEST / frame_time), 1) + 1):
        if length == 2:
            sharp[[2, -3]], least = False, _LONGER * least
        first, column = np.nonzero(sharp[: len(sharp) - length + 1] & sharp[length - 1 :])
        if not len(first):
            continue
        around = series[first + np.arange(-2, length + 2)[:, None], column]
        near = np.clip(first + np.r_[-2 - beside, length + 1 + beside][:, None], 0, len(kinks) - 1)
        bridges, misfit = _bridges(around, group)
        offsets = norm(group.between(around[2:-2], bridges))
        step, furthest = offsets[[0, -1]].min(axis=0), offsets.max(axis=0)
        unrest = np.maximum(misfit, np.median(kinks[near, column], axis=0))
        is_jump = (step > least[column]) & (furthest < _AT_ONCE * lag * step)
        is_jump &= unrest < _CALM * step + _DEVIATIONS / 2 * np.sqrt(lag) * noise
        at = first[is_jump] + np.arange(length)[:, None], column[is_jump]
        series[at], found[at], sharp[at] = bridges[:, is_jump], True, False
    return series, found


def _bridges(around: Array, group: Group) -> tuple[Array, Array]:
    """Return cubics across gaps, and how far the steps on either side are from going straight.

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
