"""The stretch of a long clip that needs planting: a seam or a handover is local."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, norm, runs_of
from ..body.body import Body
from ..clip.clip import Clip
from ..clip.kinematics import World
from ..clip.root import Move, with_root_moved, yawed
from .equations import Goal

_MARGIN = 10  # beats on either side, in which a correction fades: about a stride
_WORTH_IT = 0.6  # of a clip: a window that is longer saves nothing
_MISSES = 1e-5  # sizes in a frame


@dataclass(frozen=True)
class Window:
    """Frames in a row. In a loop they may start before the first, in the cycle before."""

    frames: Array  # (n,), in the clip
    back: Move  # for each of them, from the clip's place to the window's

    def points(self, points: Array) -> Array:
        return yawed(points[self.frames], self.back.turn) + self.back.shift[:, None]

    def world(self, world: World) -> World:
        turned = yawed(np.swapaxes(world.rotations[self.frames], -1, -2), self.back.turn)
        return World(np.swapaxes(turned, -1, -2), self.points(world.points))

    def clip(self, clip: Clip, body: Body) -> Clip:
        return with_root_moved(clip.at_frames(self.frames), body.carriers, self.back)

    def goal(self, goal: Goal, ends: tuple[bool, bool]) -> Goal:
        """`ends` says whether each of the window's is the clip's own."""
        steps, rise = self.frames[:-1], self.back.shift[:, 2:]
        first, last = (own if end else 2 for own, end in zip(goal.pinned, ends, strict=True))
        return replace(
            goal,
            firmness=goal.firmness[steps],
            steps=yawed(goal.steps[steps], self.back.turn[:-1]),
            heights=goal.heights[self.frames] + rise,
            floor=goal.floor[self.frames] + rise,
            reference=self.points(goal.reference),
            anchors=None if goal.anchors is None else goal.anchors[self.frames],
            pinned=(first, last),
        )


def window_for(free: World, goal: Goal, body: Body, cycle: Move | None) -> Window | None:
    """Around all the frames that miss their goal, if that is much less than the whole."""
    steps, margin = len(goal.steps), int(_MARGIN * body.beat)
    if steps * _WORTH_IT < 2 * margin:
        return None
    misses = norm(np.diff(free.points[:, goal.points], axis=0) - goal.steps) * goal.firmness
    if not (missed := misses.max(axis=1) > _MISSES * body.size).any():
        return None
    first, last = np.flatnonzero(missed)[[0, -1]].tolist()
    if cycle is None:
        first, last = max(first - margin, 0), min(last + margin, steps)
    else:
        stop, start = max(runs_of(~missed), key=lambda run: run[1] - run[0], default=(0, 0))
        first, last = start - steps - margin, stop + margin
    if last - first > _WORTH_IT * steps:
        return None
    frames = np.arange(first, last + 1)
    if cycle is None:
        return Window(frames, Move(np.zeros(len(frames)), np.zeros((len(frames), 3))))
    return Window(frames % steps, cycle.power(frames // steps))
