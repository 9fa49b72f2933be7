"""Make Cyclic."""

from dataclasses import replace

import numpy as np

from ..clip.clip import Clip, repeated_markers
from ..clip.kinematics import world_places
from ..clip.result import Result
from ..clip.root import (
    LEVEL,
    NOWHERE,
    RootTransform,
    in_place,
    repeated,
    with_root_moved,
    without_path_travel,
    yaw_between,
)
from ..motion.body import Body
from ..motion.ends import STRAIGHT
from ..options import LoopOptions
from ..reports import LoopReport
from ..steps import Stages, Steps
from .choice import choose
from .one_cycle import Loop, one_cycle
from .placing import root_called, with_root_on


def make_cyclic(take: Clip, options: LoopOptions) -> Steps[Result[LoopReport]]:
    stage = Stages(1, 4)
    choice = yield from stage(choose(take, options))
    loop = yield from stage(one_cycle(choice, options))
    return baked(loop, options)


def baked(loop: Loop, options: LoopOptions) -> Result[LoopReport]:
    """The cycles that were asked for, without their travel or with it on a root bone."""
    clip, body, move, choice = loop.clip, loop.body, loop.move, loop.choice
    if options.stays:
        clip = without_path_travel(clip)
    if loop.report.root == "in-place":
        clip, move = in_place(clip, body.root_joints, move), NOWHERE
        if options.find or options.average or options.start is not None:
            clip = _moved_to(choice.beginning, clip, body)
    root_joints = body.root_joints
    if options.root_bone:
        clip, root_joints = with_root_on(
            clip, body, move, root_called(clip, body, options.root_bone)
        )
    steps = options.repeat * (len(clip) - 1)
    return Result(
        replace(repeated(clip, root_joints, options.repeat), markers=repeated_markers(clip, steps)),
        replace(loop.report, frames=steps + 1, seconds=steps * clip.frame_time),
        np.append(np.tile(loop.labels[:-1], options.repeat), loop.labels[-1])[:, None],
        cyclic=True,
        root_joints=root_joints,
        size=body.size,
        own_seam=choice.seamless and not choice.directed,
        turns=replace(move, turn=options.repeat * move.turn).turns,
    )


def _moved_to(beginning: Clip, loop: Clip, body: Body) -> Clip:
    """The loop where the take began, and facing as it did if it has turned since."""
    (began, start), (now, place) = (
        world_places(c.cut(0, 0), [body.hips]) for c in (beginning, loop)
    )
    turn = yaw_between(began[0, 0], now[0, 0])
    move = RootTransform.taking(
        place[0, 0] * LEVEL, start[0, 0] * LEVEL, turn if abs(turn) > STRAIGHT else 0.0
    )
    values, path_channels = loop.values.copy(), list(loop.path_channels)
    values[:, path_channels] += beginning.values[0, path_channels] - values[0, path_channels]
    return replace(with_root_moved(loop, body.root_joints, move), values=values)
