"""Make Cyclic."""

from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..body.motion import Motion
from ..clip.clip import MARKER_SUFFIX, Clip
from ..clip.result import Result
from ..clip.root import repeated, with_root_moved
from ..options import LoopOptions
from ..reports import LoopReport
from ..steps import Stages, Steps
from .choice import choose
from .closing import close_loop
from .report import loop_report
from .travel import Cycle, plan_cycle

_NO_TURN = 1e-4  # the sine of half a turn that is only rounding


def make_cyclic(take: Clip, options: LoopOptions) -> Steps[Result[LoopReport]]:
    stage = Stages(1, 4)
    choice = yield from stage(choose(take, options))
    cycle = plan_cycle(choice.motion, options.root if choice.may_change_root else "turn")
    loop = yield from stage(close_loop(choice, cycle, options))
    baked = _baked(loop.clip, choice.motion, cycle, options.repeat)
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


def _baked(loop: Clip, source: Motion, cycle: Cycle, count: int) -> Clip:
    """`count` cycles, without their travel if that was asked for."""
    carriers = source.body.carriers
    if cycle.root == "in-place":
        loop = with_root_moved(loop, carriers, cycle.move.power(-np.linspace(0, 1, len(loop))))
    return replace(repeated(loop, carriers, count), markers=_markers(source.clip, count))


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
    return cycle.root != "in-place" and bool(abs(np.sin(count * cycle.move.turn / 2)) > _NO_TURN)
