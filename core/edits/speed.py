"""Setting a loop's speed and length, by its cadence and its stride as a body would."""

import numpy as np

from ..arrays import running_sum
from ..clip.root import LEVEL, yawed
from ..clip.scales import STAIR
from ..errors import InputError
from ..motion.motion import Motion
from .placing import shifted, travelling
from .timing import retimed

_SWEEP = 1.25  # leg lengths that a planted foot can pass under the hips
_LONGER = (1.15, 1.6)  # times its own length: what any stride may reach, and what none may pass
_SHORTER = 0.4  # times its own length: a shorter stride is a shuffle


def over_frames(loop: Motion, frames: int) -> Motion:
    loop.clip.skeleton.check_room(frames + 1)
    return retimed(loop, np.linspace(0, len(loop) - 1, frames + 1))


def at_speed(loop: Motion, speed: float, frames: int = 0) -> Motion:
    """Make a loop travel at `speed`, or at its own if that is 0, and over `frames` if given."""
    name, steps, loop = loop.clip.name, len(loop) - 1, travelling(loop)
    if loop.clip.path_channels:
        raise InputError(f"{name} travels on a path or a delta transform. Bake that to direct it")
    if loop.way < STAIR * loop.body.size:
        if loop.contacts.down.any() or not speed:
            advice = "" if loop.contacts.down.any() else ". Give it one"
            raise InputError(
                f"{name} takes no steps and does not travel, so it has no speed{advice}"
            )
        return _propelled(over_frames(loop, frames or steps), speed)
    if not speed:
        return loop
    _check_reach(loop, speed, frames)
    # People and animals go faster by longer steps and by quicker ones, in equal parts.
    loop = over_frames(loop, frames or max(round(steps / np.sqrt(speed / loop.speed)), 2))
    path = loop.root.evened().places * LEVEL
    return shifted(loop, (speed / loop.speed - 1) * (path - path[0]))


def _propelled(loop: Motion, speed: float) -> Motion:
    """Move a swimmer or a flier that was made on the spot head first at `speed`."""
    root = loop.root.evened()
    step = np.array([[speed * loop.clip.frame_time, 0, 0]])
    offsets = running_sum(yawed(step, root.facing[:-1])) - (root.places - root.places[0]) * LEVEL
    return shifted(loop, offsets)


def _check_reach(loop: Motion, speed: float, frames: int) -> None:
    down, own, legs = loop.contacts.down, loop.speed, loop.body.character.legs
    if not down.any():
        return
    leg = max((limb.length for limb in legs), default=loop.body.size)
    longest = float(np.clip(_SWEEP * leg / (loop.way * down.mean(axis=0).max()), *_LONGER))
    slowest, fastest = (
        own * s * (len(down) / frames if frames else s) for s in (_SHORTER, longest)
    )
    if not slowest <= speed <= fastest:
        within = f" in {frames} frames" if frames else ""
        raise InputError(
            f"The legs of {loop.clip.name} reach speeds from {slowest:.3g} to {fastest:.3g}"
            f"{within}, not {speed:g}. Its own is {own:.3g} units a second"
        )
