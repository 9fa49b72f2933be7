"""Make Cyclic."""

from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..body.body import Body
from ..body.ends import STRAIGHT
from ..clip.clip import MARKER_SUFFIX, Clip
from ..clip.kinematics import world_places
from ..clip.result import Result
from ..clip.root import LEVEL, Move, onward_trend, repeated, with_root_moved, yaw_between
from ..options import LoopOptions
from ..reports import LoopReport
from ..steps import Stages, Steps
from .choice import Choice, choose
from .closing import close_loop
from .report import loop_report
from .travel import Cycle, plan_cycle


def make_cyclic(take: Clip, options: LoopOptions) -> Steps[Result[LoopReport]]:
    stage = Stages(1, 4)
    choice = yield from stage(choose(take, options))
    cycle = plan_cycle(choice.motion, options.root if choice.may_change_root else "turn")
    loop = yield from stage(close_loop(choice, cycle, options))
    baked = _baked(loop.clip, choice, cycle, options)
    return Result(
        baked,
        loop_report(choice, cycle, loop, options),
        _source_frames(choice.motion.clip, options.repeat),
        cyclic=True,
        carriers=choice.motion.body.carriers,
        size=choice.motion.body.size,
        own_seam=choice.finished,
        turns=_ends_turned(cycle, options.repeat),
    )


def _baked(loop: Clip, choice: Choice, cycle: Cycle, options: LoopOptions) -> Clip:
    """The cycles that were asked for, without their travel if that was."""
    carriers, source = choice.motion.body.carriers, choice.motion.clip
    if options.root in ("in-place", "closed"):
        loop = replace(loop, values=loop.values - onward_trend(loop))
    if cycle.root == "in-place":
        loop = with_root_moved(loop, carriers, cycle.move.power(-np.linspace(0, 1, len(loop))))
        if options.find or options.start is not None:
            loop = _moved_to(choice.beginning, loop, choice.motion.body)
    return replace(
        repeated(loop, carriers, options.repeat), markers=_markers(source, options.repeat)
    )


def _moved_to(beginning: Clip, loop: Clip, body: Body) -> Clip:
    """The loop where the take began, and facing as it did if it has turned since."""
    (began, start), (now, place) = (
        world_places(c.cut(0, 0), [body.hips]) for c in (beginning, loop)
    )
    turn = yaw_between(began[0, 0], now[0, 0])
    move = Move.taking(place[0, 0] * LEVEL, start[0, 0] * LEVEL, turn * (abs(turn) > STRAIGHT))
    values, onward = loop.values.copy(), list(loop.onward)
    values[:, onward] += beginning.values[0, onward] - values[0, onward]
    return replace(with_root_moved(loop, body.carriers, move), values=values)


def _markers(loop: Clip, cycles: int) -> dict[str, float]:
    """The loop's markers in every cycle."""
    return {
        name + MARKER_SUFFIX * len(loop.markers) * cycle: frame + cycle * (len(loop) - 1)
        for cycle in range(cycles)
        for name, frame in loop.markers.items()
    }


def _source_frames(source: Clip, cycles: int) -> Array:
    frames = np.append(np.tile(np.arange(len(source) - 1), cycles), len(source) - 1)
    return source.first_frame + source.frame_step * frames[:, None]


def _ends_turned(cycle: Cycle, count: int) -> bool:
    return cycle.root != "in-place" and replace(cycle.move, turn=count * cycle.move.turn).turns
