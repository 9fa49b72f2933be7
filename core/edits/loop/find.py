"""Find Loop: the ranges of a take whose ends are most alike for how much happens between them."""

import numpy as np

from ...arrays import Array, dot, norm, running_sum
from ...clip.root import yaw_between
from ...clip.scales import STILL, STRAIGHT, STRIDE_TIME
from ...errors import InputError
from ...lie import quaternion
from ...motion.body import Body
from ...motion.features import poses, velocities
from ...options import CANDIDATES

_USUAL_LONGEST = 8  # strides
_MOST_LAGS = 400  # lengths tried in the coarse search, which bounds its time
_WORTH_OFFERING = 4  # times the best score
_PENALTY = 2  # what each further cycle in a range, or turning right round, adds to it, in scores
_GOOD_ENOUGH = 0.05  # a mismatch under this share of the take's spread is as good as none
_RETURNED = 0.45  # coming this much closer again, after leaving a pose, completes a cycle
_BLOCK = 256  # starts scored at once


def find_loops(body: Body, shortest: float = 0, longest: float = 0) -> list[tuple[int, int]]:
    """Return the (first, last) frames of the ranges that loop well, best first.

    The limits on their length are in frames, and 0 means none.
    """
    pose = poses(body)
    steps = len(pose) - 1
    least = max(int(np.ceil(shortest - 1e-3)), min(2, steps))
    most = min(int(longest + 1e-3) or steps, steps)
    if least > most:
        raise InputError(
            f"No loop fits: it needs {least} frames or more, and at most {most} are allowed"
        )
    if not longest:
        most = min(most, int(max(_USUAL_LONGEST * STRIDE_TIME * body.time_unit, 2 * least)))
    states = np.hstack([pose, velocities(pose, body.time_unit)])
    states -= states.mean(axis=0)
    if np.abs(states).max() < STILL or steps < 2:
        return [(0, most)]  # with one pose throughout, no range is better than all of it
    stride = max(int(body.time_unit / 3), -(-most // _MOST_LAGS), 1)
    stride = min(stride, max(steps // 8, 1))
    lags = np.arange(1, most // stride + 1)
    scores = _scores(states[::stride], len(lags))
    allowed = lags * stride >= min(least, lags[-1] * stride)
    scores[:, ~allowed] = np.inf
    scores *= _unsteadiness(body, stride, lags)

    found: list[tuple[int, int]] = []
    starts = np.arange(len(scores))[:, None]
    while len(found) < CANDIDATES and np.isfinite(best := scores.min()):
        if not found:
            acceptable = _WORTH_OFFERING * best
        elif best > acceptable:
            break
        start, lag = np.unravel_index(scores.argmin(), scores.shape)
        lag += 1
        ends = int(start * stride), int((start + lag) * stride)
        found.append(_refined(states, *ends, stride, least, most))
        near = slice(max(start - lag, 0), start + lag)
        twins = (abs(starts[near] - start) <= lag / 3) & (abs(lags - lag) <= lag / 3)
        scores[near][twins] = np.inf
    return list(dict.fromkeys(found))


def _unsteadiness(body: Body, stride: int, lags: Array) -> Array:
    """Return a factor (starts, lags) that penalises twitches, and ranges that turn the body."""
    wxyz = quaternion.from_matrix(body.world.rotations[::stride, body.hips])
    heading = running_sum(yaw_between(wxyz[1:], wxyz[:-1])).astype(np.float32)
    ends = np.lib.stride_tricks.sliding_window_view(
        np.pad(heading, (0, len(lags)), "edge"), len(lags) + 1
    )
    # A whole spin comes round again, and is as steady as none.
    turn = np.maximum(np.abs(np.sin((ends[:, 1:] - ends[:, :1]) / 2)) - np.sin(STRAIGHT / 2), 0)
    # Anything shorter than half a stride hardly has time to leave its first pose.
    twitch = np.maximum(STRIDE_TIME / 2 * body.time_unit / (lags * stride), 1) ** 2
    return (1 + _PENALTY * turn) * twitch


def _scores(states: Array, lags: int) -> Array:
    """Score every range (starts, lags). Lower is better; one that runs off the end is infinite."""
    count, energy = len(states), dot(states, states)
    sums, energies = running_sum(states), running_sum(energy)
    overall = np.sqrt(energy.mean()) + STILL
    scores = np.full((count, lags), np.inf, np.float32)
    for first in range(0, count - 1, _BLOCK):
        starts = np.arange(first, min(first + _BLOCK, count - 1))[:, None]
        ends = np.minimum(starts + np.arange(1, lags + 1), count - 1)
        mismatch = np.sqrt(_squared_gaps(states, starts, ends))
        frames = ends - starts
        variance = (energies[ends] - energies[starts]) / frames
        variance -= _squared_gaps(sums, starts, ends) / frames**2
        score = (mismatch + _GOOD_ENOUGH * overall) / np.sqrt(np.maximum(variance, STILL**2))
        # A range that has already come back to its first pose holds more than one cycle.
        farthest = np.maximum.accumulate(mismatch, axis=1)
        back = (mismatch < _RETURNED * farthest) & (farthest > overall / 2)
        cycles = np.cumsum(np.diff(back.astype(int), axis=1, prepend=0) == -1, axis=1)
        score *= 1 + _PENALTY * cycles
        scores[starts[:, 0]] = np.where(frames == np.arange(1, lags + 1), score, np.inf)
    return scores


def _squared_gaps(series: Array, starts: Array, ends: Array) -> Array:
    """Return |series[ends] - series[starts]|^2 for consecutive starts, by one matrix product."""
    first = starts[0, 0]
    near = series[first : ends.max() + 1] - series[first]
    energy, gram = dot(near, near), near[: len(starts)] @ near.T
    products = np.take_along_axis(gram, ends - first, axis=1)
    return np.maximum(energy[starts - first] + energy[ends - first] - 2 * products, 0)


def _refined(
    states: Array, first: int, last: int, reach: int, least: int, most: int
) -> tuple[int, int]:
    """Return the first and last frame that match best within `reach` of a coarse range."""
    if reach == 1:
        return first, last
    starts = np.arange(max(first - reach, 0), min(first + reach, len(states) - 1) + 1)
    ends = np.arange(max(last - reach, 0), min(last + reach, len(states) - 1) + 1)
    lengths = ends - starts[:, None]
    mismatch = norm(states[starts, None] - states[ends])
    mismatch[(lengths < max(least, (last - first) / 2)) | (lengths > most)] = np.inf
    row, column = np.unravel_index(mismatch.argmin(), mismatch.shape)
    return int(starts[row]), int(ends[column])
