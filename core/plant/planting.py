"""Holding contacts from start to finish: solve, evaluate, and ease off wherever that did harm."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from ..arrays import Array
from ..body.body import Body
from ..body.contacts import FIRM, Contacts, bone_names
from ..body.joint_ranges import JointRanges
from ..clip.clip import Clip, evaluated
from ..clip.kinematics import World, world_of
from ..clip.root import Move
from ..clip.size import STILL
from ..clip.skeleton import Skeleton
from ..lie import quaternion
from ..steps import Stages, Steps
from .equations import Freedoms, Goal
from .harm import Marks, harm_to, marks_of, slip_of
from .limits import eased_into_range
from .reach import reach_of
from .solver import KNOT_SPACINGS, freedoms_of, solve
from .spline import LEAST_SPANS

_EASINGS = 4  # rounds: a limb goes to half, then to none, and then so may the trunk
_MODEL_OFF = 0.25  # of the slip that is there without planting; worth another step if left over
_SLIDES = 0.005  # sizes: a foot that moves less needs no holding


@dataclass(frozen=True)
class Task:
    body: Body
    ranges: JointRanges
    sources: list[World]  # what the result may look as bad as
    cycle: Move | None  # if the clip is a loop


@dataclass(frozen=True)
class Planted:
    clip: Clip  # as evaluated
    world: World
    notes: tuple[str, ...] = ()


def unplanted(clip: Clip, task: Task) -> Steps[Planted]:
    """`clip` with its joints in range, as evaluated."""
    clip = eased_into_range(clip, task.ranges, task.body.beat, task.cycle is not None)
    clip = yield from evaluated(clip)
    return Planted(clip, world_of(clip))


def plant(clip: Clip, free: Planted, task: Task, goal: Goal) -> Steps[Planted]:
    """`clip` with its contacts held, and no worse than it is when `free` of them."""
    body, turn = task.body, float(task.cycle.turn) if task.cycle else 0.0
    reach = reach_of(clip.skeleton, body, goal.points, task.sources)
    freedoms = freedoms_of(clip, body, task.ranges, goal.points, reach, turn)
    if len(clip) <= LEAST_SPANS or not len(freedoms.joints):
        return free
    stage = Stages(6, 2, 2)
    solved = yield from stage(
        _solved(replace(clip, rigging=free.clip.rigging), task, goal, freedoms)
    )
    if clip.rigging and _slip(solved, goal) > _MODEL_OFF * _slip(free, goal) + STILL * body.size:
        solved = yield from stage(_solved(solved.clip, task, goal, freedoms, KNOT_SPACINGS[-1:]))
    return (yield from stage(_without_harm(solved, free, task, goal)))


def _slip(planted: Planted, goal: Goal) -> float:
    return float(slip_of(planted.world, goal).sum())


def _solved(
    clip: Clip,
    task: Task,
    goal: Goal,
    freedoms: Freedoms,
    spacings: Sequence[float] = KNOT_SPACINGS,
) -> Steps[Planted]:
    stage, periodic = Stages(3, 1), task.cycle is not None
    clip = yield from stage(solve(clip, task.body, task.ranges, goal, freedoms, periodic, spacings))
    return (yield from stage(unplanted(clip, task)))


def _without_harm(solved: Planted, free: Planted, task: Task, goal: Goal) -> Steps[Planted]:
    body, skeleton = task.body, solved.clip.skeleton
    limbs = [limb.points for limb in body.limbs if limb.points[goal.points].any()]
    parts = [*limbs, (body.mass > 0) & ~np.any(limbs, axis=0)]  # the last is the trunk
    moved = np.array([skeleton.carries[:, own].any(axis=1) for own in parts])
    owner = np.where(moved.sum(axis=0) == 1, moved.argmax(axis=0), len(limbs))
    usual = reduce(Marks.or_worse, map(marks_of, task.sources), marks_of(free.world, task.cycle))
    slip, kept, causes = slip_of(free.world, goal), np.ones(len(parts)), {}
    now, stage = solved, Stages(*[1] * _EASINGS)
    for easing in range(_EASINGS + 1):
        marks, added = marks_of(now.world, task.cycle), slip_of(now.world, goal) - slip
        harms = {
            i: harm
            for i, own in enumerate(parts)
            if (
                harm := harm_to(
                    own,
                    own if i == len(limbs) else ~parts[-1] & (body.mass > 0),
                    body,
                    usual,
                    marks,
                    added,
                )
            )
        }
        if not harms:
            break
        causes = harms | causes
        if easing == _EASINGS:
            now = free
            causes = dict.fromkeys(range(len(limbs)), next(iter(harms.values()))) | causes
            break
        # What a limb's own joints no longer cause, the trunk's do.
        kept[list({i if kept[i] else len(limbs) for i in harms})] -= 0.5
        kept = kept.clip(0)
        now = yield from stage(unplanted(_between(free.clip, solved.clip, kept[owner]), task))
    return replace(now, notes=tuple(_eased_notes(skeleton, body, goal, parts, causes)))


def _between(free: Clip, solved: Clip, shares: Array) -> Clip:
    """Each joint with its share (joints,) of the correction."""
    shifts = free.shifts + shares[:, None] * (solved.shifts - free.shifts)
    return replace(free, wxyz=quaternion.slerp(free.wxyz, solved.wxyz, shares), shifts=shifts)


def _eased_notes(
    skeleton: Skeleton, body: Body, goal: Goal, parts: list[Array], causes: dict[int, str]
) -> Iterator[str]:
    for harm in dict.fromkeys(causes.values()):
        eased = np.any([parts[i] for i, cause in causes.items() if cause == harm], axis=0)
        names = ", ".join(bone_names(skeleton, body, goal.points[eased[goal.points]])) or "the body"
        yield f"Planting made {names} {harm}, so it was eased off there; some slide may be left"


def left_alone_notes(free: Planted, body: Body, contacts: list[Contacts]) -> Iterator[str]:
    """Names the planted limbs that no keyed control carries."""
    skeleton = free.clip.skeleton
    if skeleton.evaluation is None:
        return
    planted = np.any([each.planted.max(axis=0) > FIRM for each in contacts], axis=0)
    holds = skeleton.can_turn.any(axis=1)[:, None] & skeleton.evaluation.turn_holds
    holds |= skeleton.can_shift.any(axis=1)[:, None] & skeleton.evaluation.shift_holds
    carried = (holds & skeleton.carries)[~skeleton.below[:, body.hips]].any(
        axis=0
    ) & ~skeleton.driven
    moves = np.ptp(free.world.points, axis=0).max(axis=1) > _SLIDES * body.size
    loose = [
        skeleton.names[skeleton.skin.above[limb.chain[-1]]]
        for limb in body.limbs
        if (limb.points & planted & moves).any() and not (limb.points & planted & carried).any()
    ]
    if loose:
        yield f"No keyed control carries {', '.join(loose)}, so planting left those chains alone"
