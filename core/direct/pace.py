"""Speed and length: a loop's cadence and stride, changed as a body would change them."""

from dataclasses import replace

import numpy as np

from ..arrays import midpoints
from ..clip.root import LEVEL, RootTransform, with_root_moved, yawed
from ..errors import InputError
from ..loop.one_cycle import Loop
from ..loop.report import way_of
from ..motion.contacts import Contacts
from ..motion.root import TRAVELS

_SWEEP = 1.25  # leg lengths that a planted foot can pass under the hips
_LONGER = (1.15, 1.6)  # times its own that any stride can be, and that none can pass
_SHORTER = 0.4  # times its own: less is a shuffle


def checked_way(loop: Loop) -> float:
    """How far a cycle of a travelling loop goes."""
    if loop.clip.path_channels:
        raise InputError(
            f"{loop.clip.name} travels on a path or a delta transform. Bake that to direct it"
        )
    way = way_of(loop.body.world.points[:, loop.body.hips], loop.move, np.zeros(3))
    if way < TRAVELS * loop.body.size / 2:
        raise InputError(f"{loop.clip.name} takes no steps and does not travel, so it has no speed")
    return way


def paced(loop: Loop, stances: Contacts, speed: float, frames: int) -> tuple[Loop, Contacts]:
    """At `speed`, over `frames`, or both. Its feet are left to slide."""
    steps, frame_time = len(loop.clip) - 1, loop.clip.frame_time
    if not speed:
        return _retimed(loop, stances, frames)
    way = checked_way(loop)
    own = way / (steps * frame_time)
    least, most = _stride_limits(loop, stances, way)
    slowest, fastest = (own * each * (steps / frames if frames else each) for each in (least, most))
    if not slowest <= speed <= fastest:
        within = f" in {frames} frames" if frames else ""
        raise InputError(
            f"The legs of {loop.clip.name} reach speeds from {slowest:.3g} to {fastest:.3g}"
            f"{within}, not {speed:g}. Its own is {own:.3g} units a second"
        )
    # People and animals go faster by longer steps and by quicker ones, in equal parts.
    frames = frames or max(round(steps / np.sqrt(speed / own)), 2)
    stretch = speed * frames * frame_time / way
    start = loop.body.world.points[:1, loop.body.hips]
    even = loop.move.power(np.linspace(0, 1, steps + 1))
    path = (yawed(np.repeat(start, steps + 1, axis=0), even.turn) + even.shift - start) * LEVEL
    longer = RootTransform(np.zeros(steps + 1), (stretch - 1) * path)
    loop = loop.with_clip(with_root_moved(loop.clip, loop.body.root_joints, longer))
    stances = replace(stances, ground=stances.ground.moved(np.diff(longer.shift, axis=0)))
    return _retimed(loop, stances, frames)


def _stride_limits(loop: Loop, stances: Contacts, way: float) -> tuple[float, float]:
    if not stances.down.any():
        return 1e-3, 1e3  # a swimmer's or a flier's
    leg = max((limb.length for limb in loop.body.limbs if limb.is_leg), default=loop.body.size)
    sweep = way * stances.down.mean(axis=0).max()
    return _SHORTER, float(np.clip(_SWEEP * leg / sweep, *_LONGER))


def _retimed(loop: Loop, stances: Contacts, frames: int) -> tuple[Loop, Contacts]:
    steps = len(loop.clip) - 1
    loop.clip.skeleton.check_room(frames + 1)
    at = np.linspace(0, steps, frames + 1)
    stances = stances.at_steps(midpoints(at).astype(int), steps / frames)
    return loop.with_clip(loop.clip.sampled(at)), stances
