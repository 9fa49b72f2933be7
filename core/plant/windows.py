"""The stretch of a long clip that needs planting: a seam or a handover is local."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Array, norm, runs_of
from ..clip.clip import Clip
from ..clip.kinematics import World
from ..clip.root import RootTransform, with_root_moved, yawed
from ..motion.body import Body
from .equations import POSE_AND_SPEED, Goal

_MARGIN = 10  # beats on either side, in which a correction fades: about a stride
_WORTH_IT = 0.6  # of a clip: a window that is longer saves nothing
_MISSES = 1e-5  # sizes in a frame


@dataclass(frozen=True)
class Window:
    """Frames in a row. In a loop they may start before the first, in the cycle before."""

    frames: Array  # (n,), in the clip
    back: RootTransform  # for each of them, from the clip's place to the window's

    def points(self, points: Array) -> Array:
        return yawed(points[self.frames], self.back.turn) + self.back.shift[:, None]

    def world(self, world: World) -> World:
        turned = yawed(np.swapaxes(world.rotations[self.frames], -1, -2), self.back.turn)
        return World(np.swapaxes(turned, -1, -2), self.points(world.points))

    def clip(self, clip: Clip, body: Body) -> Clip:
        return with_root_moved(clip.at_frames(self.frames), body.root_joints, self.back)

    def pasted(
        self,
        part: Clip,
        shown: World,
        whole: Clip,
        world: World,
        body: Body,
        cycle: RootTransform | None,
    ) -> tuple[Clip, World]:
        """The `whole` clip and its `world`, with the window's `part` as it is `shown`."""
        order, into, forth = np.arange(len(self.frames)), self.frames, self.back.inverse()
        if cycle and 0 in self.frames:  # a loop's last frame is its first, a cycle on
            order, into = np.append(order, self.frames.argmin()), np.append(into, len(whole) - 1)
            forth = RootTransform(
                np.append(forth.turn, cycle.turn), np.vstack([forth.shift, cycle.shift])
            )
        out = Window(order, forth)
        part, shown = out.clip(part, body), out.world(shown)

        def put(old: Any, new: Any, *names: str) -> Any:
            arrays = {name: getattr(old, name).copy() for name in names}
            for name, values in arrays.items():
                values[into] = getattr(new, name)
            return replace(old, **arrays)

        constraints = whole.constraints and put(
            whole.constraints, part.constraints, *vars(whole.constraints)
        )
        whole = replace(put(whole, part, "wxyz", "translations"), constraints=constraints)
        return whole, put(world, shown, *vars(world))

    def goal(self, goal: Goal, ends: tuple[bool, bool]) -> Goal:
        """`ends` says whether each of the window's is the clip's own."""
        steps, rise = self.frames[:-1], self.back.shift[:, 2:]
        first, last = (
            own if end else POSE_AND_SPEED for own, end in zip(goal.pinned, ends, strict=True)
        )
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


def window_for(free: World, goal: Goal, body: Body, cycle: RootTransform | None) -> Window | None:
    """Around all the frames that miss their goal, if that is much less than the whole."""
    steps, margin = len(goal.steps), int(_MARGIN * body.time_unit)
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
        return Window(frames, RootTransform(np.zeros(len(frames)), np.zeros((len(frames), 3))))
    return Window(frames % steps, cycle.power(frames // steps))
