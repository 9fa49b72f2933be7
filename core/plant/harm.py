"""Whether planting has left any part of the body worse than it would be without."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, norm
from ..clip.kinematics import World
from ..clip.root import RootTransform, yawed
from ..motion.body import Body
from .equations import Goal

_WORSE = 1.2  # times the jolt or twist that the part has anyway
_STEP = (0.2, 0.85)  # the least and the most of a harmful correction that is tried next
_UNSEEN_JOLT = 0.004  # sizes a frame, in a frame
_UNSEEN_TWIST = np.radians(1.5)  # in a frame
_UNSEEN_SINK = 0.006  # sizes
_UNSEEN_SLIDE = 1e-3  # sizes a beat


@dataclass(frozen=True)
class Strain:
    """Each is (frames, points), or as the worst of all frames, (points,)."""

    jolt: Array  # change of velocity in a frame
    twist: Array  # turn in a frame, for the joints
    depth: Array  # minus the height


def worst_of(every: Iterable[Strain]) -> Strain:
    peaks = [[own.max(axis=0) for own in vars(strain).values()] for strain in every]
    return Strain(*np.max(peaks, axis=0))


def strain_of(world: World, cycle: RootTransform | None = None) -> Strain:
    """A loop gives the move from each `cycle` to the next, so that its seam counts."""
    steps = np.diff(world.points, axis=0)
    if cycle is not None:
        steps = np.concatenate([steps, yawed(steps[:1], cycle.turn)])
    changes = np.diff(steps, axis=0)
    trace = np.einsum("fjab,fjab->fj", world.rotations[1:], world.rotations[:-1])
    twist = np.arccos(np.clip((trace - 1) / 2, -1, 1))
    return Strain(
        np.pad(norm(changes), ((1, int(cycle is None)), (0, 0))),
        np.pad(twist, ((0, 1), (0, steps.shape[1] - twist.shape[1]))),
        -world.points[..., 2],
    )


def strays_of(world: World, goal: Goal) -> Array:
    """(points,): how far each held point strays from its goal in a frame, while it is firm."""
    slips = norm(np.diff(world.points[:, goal.points], axis=0) - goal.steps)
    every = np.zeros(world.points.shape[1])
    every[goal.points] = (slips * goal.firmness).mean(axis=0)
    return every


@dataclass(frozen=True)
class Harm:
    verb: str
    bearable: float  # about this share of the correction would do none
    frames: Array  # (frames,): where it shows


def harm_to(
    part: Array, peers: Array, body: Body, usual: Strain, now: Strain, added_slip: Array
) -> Harm | None:
    """What has got worse for the points of `part`. A foot may be as brisk as its `peers` are."""
    # Only what is lowest can go through the floor; hips may well be lowered.
    floor = max(usual.depth[part].max(), usual.depth[body.surface].max() - _UNSEEN_SINK * body.size)
    jolt, twist = usual.jolt[peers].max(), usual.twist[peers].max()
    for verb, was, allowed, shown in (
        ("jolt", jolt, _WORSE * jolt + _UNSEEN_JOLT * body.size, now.jolt[:, part]),
        ("twist", twist, _WORSE * twist + _UNSEEN_TWIST, now.twist[:, part]),
        ("sink", floor, floor + _UNSEEN_SINK * body.size, now.depth[:, part & body.surface]),
    ):
        if (worst := shown.max(initial=-np.inf)) > allowed:
            bearable = float(np.clip((allowed - was) / (worst - was), *_STEP))
            return Harm(verb, bearable, (shown > allowed).any(axis=1))
    if added_slip[part].sum() * body.time_unit > _UNSEEN_SLIDE * body.size:
        return Harm("slide", 0.5, np.ones(len(now.jolt), bool))
    return None
