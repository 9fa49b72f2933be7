"""The two ways to close a loop: smoothly with planted feet, or by the paper's gradient flow."""

from dataclasses import replace

import numpy as np

from ..arrays import Array, per_frame
from ..body.body import Body
from ..body.motion import Motion
from ..clip.clip import Clip
from ..clip.kinematics import world_of
from ..clip.root import with_root_moved
from ..lie import SO3, quaternion
from ..options import LoopOptions
from ..plant.equations import Goal
from ..plant.limits import eased_into_range
from ..plant.solver import plant
from ..shape.closing import closing_flow
from ..steps import Steps
from .choice import Choice
from .seam import closed_seam, closed_switches
from .travel import Cycle

_ELASTIC_TOLERANCE = 1e-7  # radians: all that a key's single precision can hold


def close_loop(choice: Choice, cycle: Cycle, options: LoopOptions) -> Steps[Clip]:
    source, body = choice.motion.clip, choice.motion.body
    if options.method == "elastic":
        loop = yield from _elastic(cycle, body, options.iterations or None)
        return _only(choice.changeable, loop, source)
    loop = _only(
        choice.changeable, closed_seam(cycle.clip, body, body.carriers, cycle.move), source
    )
    ranges = choice.motion.ranges
    ranges = replace(ranges, free=ranges.free & choice.changeable[:, None])
    yield 0.0
    if options.contacts:
        goal = _goal(choice.motion, cycle)
        loop = yield from plant(loop, body, ranges, goal, float(cycle.move.turn))
    return replace(eased_into_range(loop, ranges, body.beat, True), skeleton=source.skeleton)


def _only(changeable: Array, loop: Clip, source: Clip) -> Clip:
    """`loop` with the other joints as in the source, and locked against further change."""
    if changeable.all():
        return loop
    keep = changeable[:, None]
    return replace(
        loop,
        skeleton=replace(source.skeleton, can_shift=source.skeleton.can_shift & keep),
        wxyz=np.where(keep, loop.wxyz, source.wxyz),
        shifts=np.where(keep, loop.shifts, source.shifts),
    )


def _elastic(cycle: Cycle, body: Body, iterations: int | None) -> Steps[Clip]:
    """The paper's closing of the rotations, with the root motion set aside meanwhile."""
    progress = np.linspace(0, 1, len(cycle.clip))
    clip = with_root_moved(cycle.clip, body.carriers, cycle.move.power(-progress))
    curve = yield from closing_flow(
        quaternion.to_matrix(clip.wxyz), SO3, None, iterations, _ELASTIC_TOLERANCE
    )
    shifts, values = (
        v - per_frame(progress, v) * (v[-1] - v[0]) for v in (clip.shifts, clip.values)
    )
    clip = replace(clip, wxyz=quaternion.from_matrix(curve), shifts=shifts, values=values)
    return closed_switches(with_root_moved(clip, body.carriers, cycle.move.power(progress)))


def _goal(motion: Motion, cycle: Cycle) -> Goal:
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
