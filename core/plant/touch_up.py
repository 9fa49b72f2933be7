"""What the spline leaves of a slip, taken out frame by frame by each limb's own joints.

It is a few millimetres, so one damped linear step does, and nothing else need give way.
"""

import numpy as np

from ..arrays import Array, apply, cross, norm, transposed
from ..clip.clip import Clip
from ..clip.kinematics import world_of
from ..clip.root import yawed
from ..motion.body import Body
from ..motion.joint_ranges import JointRanges
from .equations import Freedoms, Goal, at_limits, twists_of

_HOLD = 300.0  # against how smoothly a point lets go of its offset in the air, which takes ...
_LET_GO = 0.5  # ... about this many beats
_FORGETS = 6  # beats, after which an offset no longer shows: a loop is run on for so long
_DAMPING = 3e-4  # a straight leg cannot get longer, and must not snap in trying
_AT_A_LIMIT = 0.3  # the damping of a joint there
_MOST = 0.015  # sizes; what is further off, the spline has left for a reason
_LOOSE = 0.2  # the say of a point that is not planted


def touch_ups(
    clip: Clip, body: Body, ranges: JointRanges, goal: Goal, freedoms: Freedoms, turn: float | None
) -> Array:
    """(frames, unknowns). A loop gives its `turn` from one cycle to the next."""
    world, frames = world_of(clip), np.arange(len(clip))
    misses = (goal.steps - np.diff(world.points[:, goal.points], axis=0)) / body.size
    offsets = _offsets(misses, goal.firmness, body.time_unit, turn)
    offsets /= np.sqrt(1 + (norm(offsets)[..., None] / _MOST) ** 2)
    clearance = (world.points[:, goal.points, 2] - goal.floor) / body.size
    offsets[..., 2] = np.maximum(offsets[..., 2], -np.maximum(clearance, 0))
    points = (world.points - world.points[:, [body.hips]]) / body.size
    w, v = twists_of(clip, frames, world, points, freedoms)
    damping = np.full(w.shape[:2], _DAMPING)
    damping[:, : len(freedoms.axes)] += _AT_A_LIMIT * at_limits(clip, ranges, freedoms)[1] ** 2
    say = _LOOSE + goal.firmness.take([frames - 1, frames], axis=0, mode="clip").max(axis=0)
    carries = clip.skeleton.carries[freedoms.joints]
    amounts, moves = np.zeros(w.shape[:2]), carries[:, goal.points]
    for limb in body.limbs:
        own = limb.points[goal.points]
        used = moves[:, own].any(axis=1) & ~moves[:, ~own].any(axis=1) & ~carries[:, body.hips]
        if used.any():
            moving = cross(w[:, used, None], points[:, None, goal.points[own]]) + v[:, used, None]
            moving = (moving * moves[np.ix_(used, own)][..., None]).reshape(len(w), used.sum(), -1)
            weighted = moving * np.repeat(say[:, own], 3, axis=1)[:, None]
            normal = weighted @ transposed(moving) + damping[:, used, None] * np.eye(used.sum())
            wanted = apply(weighted, offsets[:, own].reshape(len(w), -1))
            amounts[:, used] = np.linalg.solve(normal, wanted[..., None])[..., 0]
    if turn is not None:
        amounts -= np.outer(np.linspace(-0.5, 0.5, len(clip)), amounts[-1] - amounts[0])
    for inside, pinned in zip((frames, frames[::-1]), goal.pinned, strict=True):
        if pinned:
            amounts *= np.clip((inside - pinned + 1) / body.time_unit, 0, 1)[:, None]
    return amounts


def _offsets(misses: Array, firmness: Array, time_unit: float, turn: float | None) -> Array:
    """(frames, n, 3): the least that follow `misses` (steps, n, 3) wherever those are firm."""
    steps, more = len(misses), 0 if turn is None else int(_FORGETS * time_unit)
    cycles, around = np.divmod(np.arange(-more, steps + more), steps)
    hold = _HOLD * firmness[around, :, None]
    pulls = hold * yawed(misses[around], cycles * (turn or 0))
    ties = np.pad(hold + 1, ((1, 1), (0, 0), (0, 0)))
    diagonal = ties[1:] + ties[:-1] + 1 / (_LET_GO * time_unit) ** 2
    found = -np.diff(pulls, axis=0, prepend=0, append=0)
    for i in range(1, len(found)):  # a tridiagonal system, down and then up
        share = ties[i] / diagonal[i - 1]
        diagonal[i] -= share * ties[i]
        found[i] += share * found[i - 1]
    found /= diagonal
    shares = ties[1:] / diagonal
    for i in range(len(found) - 2, -1, -1):
        found[i] += shares[i] * found[i + 1]
    return found[more : more + steps + 1]
