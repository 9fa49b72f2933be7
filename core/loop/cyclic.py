"""Make Cyclic."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Array, lerp
from ..body.body import Body
from ..body.contacts import slide
from ..body.ends import STRAIGHT, move_between_ends
from ..body.motion import Motion
from ..body.stances import Stances
from ..clip.clip import MARKER_SUFFIX, Clip
from ..clip.kinematics import world_of, world_places
from ..clip.result import Result
from ..clip.root import (
    LEVEL,
    NOWHERE,
    Move,
    in_place,
    onward_trend,
    repeated,
    with_root_moved,
    yaw_between,
)
from ..options import LoopOptions
from ..plant.plant_feet import planted_loop
from ..reports import LoopReport
from ..steps import Stages, Steps
from .choice import Choice, choose
from .closing import close_loop
from .placing import root_called, with_root_on
from .report import loop_report
from .travel import plan_cycle


@dataclass(frozen=True)
class Loop:
    """One cycle with its travel, before it is baked."""

    choice: Choice
    clip: Clip
    body: Body
    move: Move  # from its first frame to its last
    report: LoopReport
    source_frames: Array  # (frames,), counted from the choice's first

    @cached_property
    def motion(self) -> Motion:
        return Motion(self.clip, self.body, self.choice.motion.contact_bones)

    def with_clip(self, clip: Clip) -> "Loop":
        """The same cycle, changed or over another number of frames."""
        steps = len(self.clip) - 1
        beat = self.body.beat * (len(clip) - 1) / steps
        body = replace(self.body, world=world_of(clip), beat=max(beat, 2))
        frames = lerp(self.source_frames.astype(float), np.linspace(0, steps, len(clip)))
        move = move_between_ends(Motion(clip, body), climbs=True)
        return replace(self, clip=clip, body=body, move=move, source_frames=frames)


def make_cyclic(take: Clip, options: LoopOptions) -> Steps[Result[LoopReport]]:
    stage = Stages(1, 4)
    choice = yield from stage(choose(take, options))
    loop = yield from stage(one_cycle(choice, options))
    return baked(loop, options)


def one_cycle(choice: Choice, options: LoopOptions) -> Steps[Loop]:
    cycle = plan_cycle(choice.motion, options.root if choice.may_change_root else "turn")
    closed = yield from close_loop(choice, cycle, options)
    report = loop_report(choice, cycle, closed, options)
    body = replace(choice.motion.body, world=closed.world)
    return Loop(choice, closed.clip, body, cycle.move, report, np.arange(len(closed.clip)))


def with_feet_planted(loop: Loop, stances: Stances, level: bool = False) -> Steps[Loop]:
    """With no slide at all, where closing alone would leave the take's own."""
    planted = yield from planted_loop(loop.motion, stances, level)
    made = replace(loop, clip=planted.clip, body=replace(loop.body, world=planted.world))
    held, contacts = made.motion.held, made.motion.contacts
    speed = slide(planted.world.points[:, held], contacts.planted[:, held], contacts.ground)
    report = replace(
        loop.report.with_notes(later=planted.notes),
        after=replace(loop.report.after, slide=speed / loop.clip.frame_time),
    )
    return replace(made, report=report)


def baked(loop: Loop, options: LoopOptions) -> Result[LoopReport]:
    """The cycles that were asked for, without their travel or with it on a root bone."""
    clip, body, move, choice = loop.clip, loop.body, loop.move, loop.choice
    if options.root in ("in-place", "closed"):
        clip = replace(clip, values=clip.values - onward_trend(clip))
    if loop.report.root == "in-place":
        clip, move = in_place(clip, body.carriers, move), NOWHERE
        if options.find or options.average or options.start is not None:
            clip = _moved_to(choice.beginning, clip, body)
    carriers = body.carriers
    if options.root_bone:
        clip, carriers = with_root_on(clip, body, move, root_called(clip, body, options.root_bone))
    steps = options.repeat * (len(clip) - 1)
    return Result(
        replace(repeated(clip, carriers, options.repeat), markers=_markers(clip, options.repeat)),
        replace(loop.report, frames=steps + 1, seconds=steps * clip.frame_time),
        _source_frames(loop, options.repeat),
        cyclic=True,
        carriers=carriers,
        size=body.size,
        own_seam=choice.finished and not choice.directed,
        turns=replace(move, turn=options.repeat * move.turn).turns,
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


def _source_frames(loop: Loop, cycles: int) -> Array:
    source, once = loop.choice.motion.clip, loop.source_frames
    frames = np.append(np.tile(once[:-1], cycles), once[-1])
    return source.first_frame + source.frame_step * frames[:, None]
