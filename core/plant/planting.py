"""Holding contacts from start to finish: solve, evaluate, and ease off wherever that did harm."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from ..arrays import Array, running_sum
from ..clip.clip import Clip, evaluated
from ..clip.kinematics import World, world_of
from ..clip.root import RootTransform
from ..clip.skeleton import Skeleton
from ..lie import quaternion
from ..motion.body import Body
from ..motion.contacts import Contacts
from ..motion.feet import FIRM, bone_names
from ..motion.joint_ranges import JointRanges
from ..steps import Stages, Steps
from .easing import eased_into_range, envelope
from .equations import Goal
from .harm import harm_to, strain_of, strays_of, worst_of
from .reach import reach_of
from .solver import KNOT_SPACINGS, freedoms_of, solve
from .spline import LEAST_SPANS
from .windows import Window, window_for

_UNSEEN = 1e-3  # sizes
_EASINGS = 5  # rounds, after which nothing of the correction is kept
_HARDLY = 0.45  # a correction that still does harm at this share is dropped
_MODEL_OFF = 0.15  # of the unplanted slip: a rig that adds this to a solution is solved again
_LONG = 20  # beats: a shorter clip is eased off as a whole
_EASED_OVER = 1.5  # beats
_SLIDES = 0.005  # sizes: a foot that moves less needs no holding


@dataclass(frozen=True)
class Task:
    body: Body
    ranges: JointRanges
    sources: list[World]  # what the result may look as bad as
    cycle: RootTransform | None  # if the clip is a loop
    spacings: tuple[float, ...] = KNOT_SPACINGS


@dataclass(frozen=True)
class Planted:
    clip: Clip  # as evaluated
    world: World
    notes: tuple[str, ...] = ()


def as_evaluated(clip: Clip, task: Task) -> Steps[Planted]:
    """`clip` with its joints in range, as evaluated."""
    clip = eased_into_range(clip, task.ranges, task.body.time_unit, task.cycle is not None)
    clip = yield from evaluated(clip)
    yield 1.0
    return Planted(clip, world_of(clip))


def plant(clip: Clip, free: Planted, task: Task, goal: Goal) -> Steps[Planted]:
    """`clip` with its contacts held, and no worse than it is when `free` of them."""
    if len(clip) <= LEAST_SPANS or not len(goal.points) or _is_held(free, goal, task.body):
        return free
    yield 0.0
    if window := window_for(free.world, goal, task.body, task.cycle):
        return (yield from _planted_within(window, free, task, goal))
    return (yield from _planted_whole(clip, free, task, goal))


def _planted_within(window: Window, free: Planted, task: Task, goal: Goal) -> Steps[Planted]:
    body, frames, count = task.body, window.frames, len(free.clip)
    part = Planted(window.clip(free.clip, body), window.world(free.world))
    ends = (not task.cycle and frames[0] == 0, not task.cycle and frames[-1] == count - 1)
    # The sources show near their ends how the body may look there.
    near = [
        World(own.rotations[side], own.points[side])
        for own in task.sources
        for side in (slice(len(frames)), slice(-len(frames), None))
    ]
    local = replace(task, sources=near, cycle=None)
    done = yield from _planted_whole(part.clip, part, local, window.goal(goal, ends))
    pasted = window.pasted(done.clip, done.world, free.clip, free.world, body, task.cycle)
    return Planted(*pasted, done.notes)


def _planted_whole(clip: Clip, free: Planted, task: Task, goal: Goal) -> Steps[Planted]:
    body, turn = task.body, float(task.cycle.turn) if task.cycle else 0.0
    reach = reach_of(clip.skeleton, body, goal.points, task.sources)
    freedoms = freedoms_of(clip, body, task.ranges, goal.points, reach, turn)
    if not len(freedoms.joints):
        return free
    stage = Stages(6, 1, 2, 1, 1)
    of_loop = turn if task.cycle else None
    clip = replace(clip, constraints=free.clip.constraints)
    clip = yield from stage(solve(clip, body, task.ranges, goal, freedoms, of_loop, task.spacings))
    solved = yield from stage(as_evaluated(clip, task))
    if clip.constraints and _surprises(world_of(clip), solved.world, free.world, goal):
        again = solve(solved.clip, body, task.ranges, goal, freedoms, of_loop, task.spacings[-1:])
        solved = yield from stage(as_evaluated((yield from stage(again)), task))
    return (yield from stage(_without_harm(solved, free, task, goal)))


def _is_held(free: Planted, goal: Goal, body: Body) -> bool:
    """Whether the feet keep to their goal as they are, as an idle's do."""
    points, unseen = free.world.points[:, goal.points], _UNSEEN * body.size
    strays = running_sum((np.diff(points, axis=0) - goal.steps) * goal.firmness[..., None])
    return bool(
        np.ptp(strays, axis=0).max() < unseen and (points[..., 2] > goal.floor - unseen).all()
    )


def _surprises(expected: World, shown: World, free: World, goal: Goal) -> bool:
    """Whether the rig did not do as the solver took it to, as when a paw swings with its shin."""
    added = strays_of(shown, goal).sum() - strays_of(expected, goal).sum()
    return bool(added > _MODEL_OFF * strays_of(free, goal).sum())


def _without_harm(solved: Planted, free: Planted, task: Task, goal: Goal) -> Steps[Planted]:
    body, skeleton = task.body, solved.clip.skeleton
    limbs = [limb.points for limb in body.limbs if limb.points[goal.points].any()]
    parts = [*limbs, (body.mass > 0) & ~np.any(limbs, axis=0)]  # the last is the trunk
    moved = np.array([skeleton.carries[:, own].any(axis=1) for own in parts])
    owner = np.where(moved.sum(axis=0) == 1, moved.argmax(axis=0), len(limbs))
    usual = worst_of(chain(map(strain_of, task.sources), [strain_of(free.world, task.cycle)]))
    peers = [*[~parts[-1] & (body.mass > 0)] * len(limbs), parts[-1]]
    slip, causes = strays_of(free.world, goal), dict[int, str]()
    kept = np.ones((len(free.clip), len(parts)))
    now, stage = solved, Stages(*[1] * _EASINGS)
    for easing in range(_EASINGS + 1):
        strain, added = strain_of(now.world, task.cycle), strays_of(now.world, goal) - slip
        found = (
            harm_to(*pair, body, usual, strain, added) for pair in zip(parts, peers, strict=True)
        )
        if not (harms := {i: harm for i, harm in enumerate(found) if harm}):
            break
        causes = {i: harm.verb for i, harm in harms.items()} | causes
        if easing == _EASINGS:
            now, causes = free, dict.fromkeys(range(len(limbs)), causes[min(harms)]) | causes
            break
        # What a limb's own joints no longer cause, the trunk's do.
        guilty = {i if kept[h.frames, i].any() else len(limbs): h for i, h in harms.items()}
        for i, harm in guilty.items():
            left = kept[harm.frames, i].max()
            again = harm.bearable / 2 if left > _HARDLY else 0.0
            share = harm.bearable if left == 1 else again
            kept[:, i] *= 1 - (1 - share) * _around(harm.frames, task)
        eased = _between(free.clip, solved.clip, kept[:, owner])
        now = yield from stage(as_evaluated(eased, task))
    return replace(now, notes=tuple(_eased_notes(skeleton, body, goal, parts, causes)))


def _around(frames: Array, task: Task) -> Array:
    """(frames,): 1 at these and fading to 0, so that one bad moment does not cost a long take."""
    if len(frames) < _LONG * task.body.time_unit:
        return np.ones(len(frames))
    reach = int(_EASED_OVER * task.body.time_unit)
    return envelope(frames.astype(float), reach, task.cycle is not None).round(9)


def _between(free: Clip, solved: Clip, shares: Array) -> Clip:
    """Each joint with its share (frames, joints) of the correction."""
    translations = free.translations + shares[..., None] * (solved.translations - free.translations)
    return replace(
        free, wxyz=quaternion.slerp(free.wxyz, solved.wxyz, shares), translations=translations
    )


def _eased_notes(
    skeleton: Skeleton, body: Body, goal: Goal, parts: list[Array], causes: dict[int, str]
) -> Iterator[str]:
    for harm in dict.fromkeys(causes.values()):
        eased = np.any([parts[i] for i, cause in causes.items() if cause == harm], axis=0)
        names = ", ".join(bone_names(skeleton, body, goal.points[eased[goal.points]])) or "the body"
        yield f"Planting made {names} {harm}, so it was eased off there; some slide may be left"


def left_alone_notes(free: Planted, body: Body, contacts: list[Contacts]) -> Iterator[str]:
    """Says if there are feet that no keyed control carries."""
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
        yield (
            f"No keyed control moves {', '.join(loose)}, so planting left those chains alone. "
            "Key a control of each to have it planted"
        )
