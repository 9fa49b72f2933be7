"""What kind of take a motion is: a gait, another loop such as an idle, or a one-shot."""

from typing import Literal

import numpy as np

from ...arrays import Array, norm, rms, runs_of
from ...clip.root import yawed
from ...clip.scales import FEW_FRAMES, STRAIGHT, STRIDE_TIME, SWAY
from ...motion.ends import is_closed, move_between_ends
from ...motion.features import poses, velocities
from ...motion.motion import Motion
from ..mixing.phase import strides_in
from .find import find_loops

Kind = Literal["gait", "loop", "once"]

NEARLY_A_LOOP = 0.06  # sizes: with a smaller gap, the whole take was meant as the cycle
_CALM = 2  # sizes a second, which no point of an idle exceeds
_STANDS, _FLIES = 0.3, 0.45  # of a stride: a gait never has all feet down, or up, for as long
_STEADY = 0.85  # of a take that repeats its stride, unless it does so ...
_MANY = 2.5  # ... this many times in a row
_POSES = 60  # of a stride are enough to compare with


def kind_of(motion: Motion) -> Kind:
    """Tell whether a take is a gait, another loop or a one-shot.

    A take that ends as it began may still be a one-shot, and one that does not may be a gait.
    """
    body, down = motion.body, motion.contacts.down
    is_whole = is_closed(body, NEARLY_A_LOOP)
    if _is_calm(motion):
        return "loop" if is_whole or _comes_back(motion) else "once"
    if is_whole and is_one_stride(motion):
        return "gait"
    may_repeat = len(motion) >= FEW_FRAMES and (is_whole or not body.clip.hand_keyed)
    if may_repeat and _has_a_steady_stride(motion):
        return "gait"
    jumps = down.any() and _longest(~down.any(axis=1)) > _STANDS * len(down)
    return "loop" if is_whole and not jumps and _flows(motion) else "once"


def is_one_stride(motion: Motion) -> bool:
    """Whether the whole take is one stride of a gait, however roughly it was cut."""
    steps_on = strides_in(motion.contacts) == 1 and _steps_on(motion, 0, len(motion) - 1)
    is_brief = len(motion) < 2 * STRIDE_TIME * motion.body.time_unit  # unlike a step and a kick
    return steps_on and (
        is_closed(motion.body, NEARLY_A_LOOP) or (is_brief and _comes_back(motion))
    )


def _is_calm(motion: Motion) -> bool:
    body = motion.body
    steps = norm(body.quiet_steps(body.world.points[:, body.mass > 0])).max(axis=1)
    is_slow = np.percentile(steps, 99) < _CALM * body.size * body.clip.frame_time
    return bool(is_slow and not (body.goes_far or motion.contacts.treadmill.any()))


def _comes_back(motion: Motion) -> bool:
    """Whether a take ends back near its first pose, unlike one in which the body sits down."""
    pose = poses(motion.body)
    away = norm(pose - pose[0])
    return bool(away[-1] < away.max() / 2 or away.max() < NEARLY_A_LOOP)


def _longest(frames: Array) -> int:
    return max((last - first for first, last in runs_of(frames)), default=0)


def _steps_on(motion: Motion, first: int, last: int) -> bool:
    """Whether in this cycle two feet or more take the body along, and never pause."""
    down, ground = motion.contacts.down[first:last], motion.contacts.treadmill[first:last]
    way = motion.root.places[last] - motion.root.places[first] - ground.sum(axis=0)
    stepping = np.tile(down[:, down.any(axis=0) & ~down.all(axis=0)], (2, 1))
    if stepping.shape[1] < 2 or norm(way) < SWAY * motion.body.size:
        return False
    stands, flies = (_longest(own) for own in (stepping.all(axis=1), ~stepping.any(axis=1)))
    return stands < _STANDS * len(down) and flies < _FLIES * len(down)


def _flows(motion: Motion) -> bool:
    """Whether a take moves through its seam about as through any other frame, unlike a jab."""
    body, reach = motion.body, min(round(motion.body.time_unit), len(motion) - 1)
    points = body.world.points[:, body.mass > 0]
    steps = points[reach:] - points[:-reach]
    first, last = yawed(steps[0], move_between_ends(body).turn), steps[-1]
    return bool(np.vdot(first, last) > (steps**2).sum(axis=(1, 2)).mean() / 5)


def _has_a_steady_stride(motion: Motion) -> bool:
    """Whether most of the take, or several strides in a row, repeat its best cycle."""
    first, last = find_loops(motion.body)[0]
    if last - first > _STEADY * len(motion) or not _steps_on(motion, first, last):
        return False
    down = motion.contacts.down[first:last]
    if (down & ~np.roll(down, 1, axis=0)).sum(axis=0)[down.any(axis=0)].min() > 1:
        return False  # the cycle has several strides, one of which may be a leap
    pose, facing, period = poses(motion.body, heights=False), motion.root.facing, last - first
    pose = np.hstack([pose, velocities(pose, motion.body.time_unit)])
    cycle = pose[first : last : period // _POSES + 1]
    gaps = np.min([norm(pose - own) for own in cycle], axis=0)
    turns = np.pad(facing[period:] - facing[:-period], (period // 2, period - period // 2), "edge")
    is_even = np.abs(turns - (facing[last] - facing[first])) < 2 * STRAIGHT
    steady = _longest(is_even & (gaps < 3 / 4 * rms(cycle - cycle.mean(axis=0))))
    return steady > min(_STEADY * len(motion), _MANY * period)
