"""Whether planting has left any part of the body worse than it would be without."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, dot, norm
from ..body.body import Body
from ..clip.kinematics import World
from ..clip.root import Move, yawed
from .equations import Goal

_WORSE = 1.2  # times the jolt or twist that the part has anyway
_UNSEEN_JOLT = 0.004  # sizes a frame, in a frame
_UNSEEN_TWIST = np.radians(1.5)  # in a frame
_UNSEEN_SINK = 0.006  # sizes
_UNSEEN_SLIDE = 1e-3  # sizes a beat


@dataclass(frozen=True)
class Marks:
    """The worst that each point shows over a motion."""

    jolt: Array  # (points,): change of velocity in a frame
    twist: Array  # (points,): turn in a frame, for the joints
    depth: Array  # (points,): minus its least height

    def or_worse(self, other: "Marks") -> "Marks":
        return Marks(*map(np.maximum, vars(self).values(), vars(other).values()))


def marks_of(world: World, cycle: Move | None = None) -> Marks:
    """A loop gives the move from each `cycle` to the next, so that its seam counts."""
    steps = np.diff(world.points, axis=0)
    if cycle is not None:
        steps = np.concatenate([steps, yawed(steps[:1], cycle.turn)])
    changes = np.diff(steps, axis=0)
    trace = np.einsum("fjab,fjab->fj", world.rotations[1:], world.rotations[:-1]).min(axis=0)
    twist = np.arccos(np.clip((trace - 1) / 2, -1, 1))
    return Marks(
        np.sqrt(dot(changes, changes).max(axis=0, initial=0)),
        np.pad(twist, (0, steps.shape[1] - len(twist))),
        -world.points[..., 2].min(axis=0),
    )


def slip_of(world: World, goal: Goal) -> Array:
    """(points,): how far each held point strays from its goal in a frame, while it is firm."""
    slips = norm(np.diff(world.points[:, goal.points], axis=0) - goal.steps)
    every = np.zeros(world.points.shape[1])
    every[goal.points] = (slips * goal.firmness).mean(axis=0)
    return every


def harm_to(
    part: Array, peers: Array, body: Body, usual: Marks, now: Marks, added_slip: Array
) -> str:
    """What has got worse for the points of `part`, if anything, as a verb.

    A foot may be as brisk as any of its `peers` is.
    """
    if now.jolt[part].max() > _WORSE * usual.jolt[peers].max() + _UNSEEN_JOLT * body.size:
        return "jolt"
    if now.twist[part].max() > _WORSE * usual.twist[peers].max() + _UNSEEN_TWIST:
        return "twist"
    # Only what is lowest can go through the floor; hips may well be lowered.
    floor = max(usual.depth[part].max(), usual.depth[body.surface].max() - _UNSEEN_SINK * body.size)
    if now.depth[part & body.surface].max(initial=-np.inf) > floor + _UNSEEN_SINK * body.size:
        return "sink"
    if added_slip[part].sum() * body.beat > _UNSEEN_SLIDE * body.size:
        return "slide"
    return ""
