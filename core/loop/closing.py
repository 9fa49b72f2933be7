"""The two ways to close a loop: smoothly with planted feet, or by the paper's gradient flow."""

from dataclasses import replace

import numpy as np

from ..arrays import Array, per_frame
from ..clip.clip import Clip, evaluated
from ..clip.kinematics import world_of
from ..clip.root import in_place, path_trend, with_root_moved
from ..clip.size import STILL
from ..lie import SO3, quaternion
from ..motion.body import Body
from ..motion.motion import Motion
from ..options import LoopOptions
from ..plant.equations import Goal
from ..plant.planting import Planted, Task, as_evaluated, left_alone_notes, plant
from ..shape.closing import closing_flow
from ..steps import Stages, Steps, part
from .choice import Choice
from .seam import closed_seam, closed_switches
from .travel import Travel

_ELASTIC_TOLERANCE = 1e-7  # radians: all that a key's single precision can hold


def close_loop(choice: Choice, cycle: Travel, options: LoopOptions) -> Steps[Planted]:
    motion, source, body = choice.motion, choice.motion.clip, choice.motion.body
    if options.method == "elastic":
        loop = yield from _elastic(cycle, body, options.iterations or None)
        loop = yield from part(evaluated(_only(choice.changeable, loop, source)), 1, 1)
        return Planted(replace(loop, skeleton=source.skeleton), world_of(loop))
    loop = closed_seam(cycle.clip, body, body.root_joints, cycle.move, not choice.seamless)
    loop = _only(choice.changeable, loop, source)
    if _is_same(loop, source, body.size):
        return Planted(replace(loop, skeleton=source.skeleton), body.world)
    ranges = replace(motion.ranges, free=motion.ranges.free & choice.changeable[:, None])
    stage, task = Stages(1, 5), Task(body, ranges, [body.world], cycle.move)
    closed = free = yield from stage(as_evaluated(loop, task))
    if options.contacts:
        closed = yield from stage(plant(loop, free, task, _goal(motion, cycle)))
        closed = replace(
            closed, notes=(*closed.notes, *left_alone_notes(free, body, [motion.contacts]))
        )
    return replace(closed, clip=replace(closed.clip, skeleton=source.skeleton))


def _is_same(loop: Clip, source: Clip, size: float) -> bool:
    """Whether closing found nothing to do, as in a cycle that is finished."""
    return bool(
        quaternion.angle(loop.wxyz, source.wxyz).max() < STILL
        and np.abs(loop.translations - source.translations).max() < STILL * size
        and np.allclose(loop.values, source.values, atol=STILL)
        and (loop.switches == source.switches).all()
    )


def _only(changeable: Array, loop: Clip, source: Clip) -> Clip:
    """`loop` with the other joints as in the source, and locked against further change."""
    if changeable.all():
        return loop
    keep = changeable[:, None]
    return replace(
        loop,
        skeleton=replace(source.skeleton, can_shift=source.skeleton.can_shift & keep),
        wxyz=np.where(keep, loop.wxyz, source.wxyz),
        translations=np.where(keep, loop.translations, source.translations),
    )


def _elastic(cycle: Travel, body: Body, iterations: int | None) -> Steps[Clip]:
    """The paper's closing of the rotations, with the root motion set aside meanwhile."""
    progress = np.linspace(0, 1, len(cycle.clip))
    clip = in_place(cycle.clip, body.root_joints, cycle.move)
    curve = yield from closing_flow(
        quaternion.to_matrix(clip.wxyz), SO3, None, iterations, _ELASTIC_TOLERANCE
    )
    translations, values = (
        v - per_frame(progress, v) * (v[-1] - v[0]) for v in (clip.translations, clip.values)
    )
    clip = replace(
        clip,
        wxyz=quaternion.from_matrix(curve),
        translations=translations,
        values=values + path_trend(clip),
    )
    return closed_switches(with_root_moved(clip, body.root_joints, cycle.move.power(progress)))


def _goal(motion: Motion, cycle: Travel) -> Goal:
    """Planted points move as they did in the source, and go no lower than they did."""
    body, contacts, points = motion.body, motion.contacts, motion.held
    reference = world_of(cycle.clip).points if cycle.steered else body.world.points
    paths = (reference if cycle.slides else body.world.points)[:, points]
    heights = paths[..., 2]
    rise = np.linspace(0, cycle.move.shift[2], len(paths))[:, None]
    floor = (heights - rise).min(axis=0) + rise
    return Goal(
        points, contacts.planted[:, points], np.diff(paths, axis=0), heights, floor, reference
    )
