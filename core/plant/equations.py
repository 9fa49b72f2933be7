"""What planting minimises, as the normal equations of one Gauss-Newton step.

Lengths are in sizes and time in beats. Each unknown moves the points below its joint rigidly, by a
twist (w, v): a point p gets the velocity w x p + v.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, apply, cross, dot, norm, running_sum, transposed
from ..body.body import Body
from ..body.joint_ranges import JointRanges
from ..clip.clip import Clip
from ..clip.kinematics import World, world_of
from ..clip.size import STILL
from ..lie import quaternion
from .reach import Reach
from .spline import Spline

# Weights against the body's mean squared displacement.
_SLIDE = 45.0
_BEARING = 1.0  # a foot weighs little, but the eye sees it tilt
_FLOOR = 30.0
_REACH = 100.0
_LIMIT = 100.0
_STIFFENS = 1.0
_NEAR_LIMIT = np.radians(5)
_SMOOTH = 1.2
_TWIST = 1e-3  # turning a limb about itself moves no joint, but it does move the skin
_DAMPING = 0.02  # shortens steps where a straight leg makes the linear model wrong

_SPANS_A_PASS = 32  # few enough to stay in the processor's cache


@dataclass(frozen=True)
class Goal:
    """What a few points should do."""

    points: Array  # (n,)
    firmness: Array  # (frames - 1, n): from 0 to 1
    steps: Array  # (frames - 1, n, 3): how each should move while it is firm
    heights: Array  # (frames, n): how high it should be then
    floor: Array  # (frames, n): how low it may ever be
    reference: Array  # (frames, all points, 3): where the body should stay
    level: float = 0.3  # the weight of `heights` ...
    height_in_air: float = 0.0  # ... and the share of it that holds while a point is not firm
    pinned: tuple[int, int] = (0, 0)  # how many frames at either end must stay as they are
    calm: float = 1.0  # times the usual smoothing and damping, for corrections that are large
    exact: bool = True  # whether what the spline leaves is touched up
    partners: Array | None = None  # (n,): among `points`, the one that each keeps its bearing to
    anchors: Array | None = None  # (frames,): the weight of the hips' place over the floor

    def cut(self, first: int, last: int) -> "Goal":
        frames, steps = slice(first, last + 1), slice(first, last)
        return replace(
            self,
            firmness=self.firmness[steps],
            steps=self.steps[steps],
            heights=self.heights[frames],
            floor=self.floor[frames],
            reference=self.reference[frames],
            anchors=None if self.anchors is None else self.anchors[frames],
        )


@dataclass(frozen=True)
class Freedoms:
    """The unknowns: first turns about an axis of a joint, then shifts along one."""

    joints: Array  # (unknowns,)
    axes: Array  # (turns, 3): in the joint's own axes
    columns: Array  # (turns,): which of the joint's axes in `JointRanges` each is
    directions: Array  # (frames, shifts, 3): in the joint's rest axes
    mass: Array  # (points,): what resists them
    reach: Reach  # what bounds them


@dataclass(frozen=True)
class _Terms:
    """The linear model at some samples, each weighted by the time that it stands for."""

    # (samples, 4, unknowns, unknowns): what resists a correction there, and what resists its
    # bending; then how sliding ties it to the next sample, and the next sample to it.
    matrices: Array
    pull: Array  # (samples, unknowns): the gradient


def normal_equations(
    clip: Clip, body: Body, ranges: JointRanges, goal: Goal, freedoms: Freedoms, spline: Spline
) -> Iterator[Array]:
    """[H | g] for each span of the spline."""
    for first in range(0, spline.spans, _SPANS_A_PASS):
        spans = slice(first, first + _SPANS_A_PASS)
        frames = np.append(spline.samples[spans, :-1], spline.samples[spans][-1, -1])
        terms = _terms(clip.at_frames(frames), frames, body, ranges, goal, freedoms)
        at, bend = (basis[spans] for basis in spline.at_samples)
        yield from _assembled(terms, at, bend * body.beat**2 * np.sqrt(_SMOOTH * goal.calm))


def _terms(
    clip: Clip, frames: Array, body: Body, ranges: JointRanges, goal: Goal, freedoms: Freedoms
) -> _Terms:
    world, skeleton, turns = world_of(clip), clip.skeleton, len(freedoms.axes)
    # About the hips, so that a take far from the origin loses no precision.
    points = (world.points - world.points[:, [body.hips]]) / body.size
    w, v = twists_of(clip, frames, world, points, freedoms)
    moves = skeleton.carries[freedoms.joints]
    heavy = np.flatnonzero(freedoms.mass)
    away = (world.points[:, heavy] - goal.reference[frames[:, None], heavy]) / body.size
    inertia, pull = _displacement(
        w,
        v,
        points[:, heavy],
        away,
        (moves * freedoms.mass)[:, heavy],
        skeleton.below[np.ix_(freedoms.joints, freedoms.joints)],
    )
    diagonal = np.arange(len(moves))
    inertia[:, diagonal, diagonal] += _TWIST

    def jacobian(of: Array) -> Array:
        """(samples, unknowns, n, 3)"""
        return (cross(w[:, :, None], points[:, None, of]) + v[:, :, None]) * moves[:, of, None]

    held, moving = world.points[:, goal.points], jacobian(goal.points)
    window, durations = slice(frames[0], frames[-1]), np.diff(frames)[:, None]
    firmness = np.diff(running_sum(goal.firmness[window])[frames - frames[0]], axis=0) / np.maximum(
        durations, 1
    )
    slip = np.diff(held - running_sum(goal.steps[window])[frames - frames[0]], axis=0) / body.size

    lift, sunk = (
        (held[..., 2] - level[frames]) / body.size for level in (goal.heights, goal.floor)
    )
    either_side = goal.firmness.take([frames - 1, frames], axis=0, mode="clip")
    level, under = (
        goal.level * (either_side.min(axis=0) + goal.height_in_air),
        _FLOOR * (sunk < -STILL),
    )
    rising = np.ascontiguousarray(moving[..., 2])
    stiffness = inertia + (rising * (level + under)[:, None]) @ transposed(rising)
    pull += apply(rising, level * lift + under * sunk)

    if goal.partners is not None:
        off = (held - goal.reference[frames[:, None], goal.points]) / body.size
        tilting = (moving - moving[:, :, goal.partners]).reshape(*moving.shape[:2], -1)
        stiffness += _BEARING * tilting @ transposed(tilting)
        pull += _BEARING * apply(tilting, (off - off[:, goal.partners]).reshape(len(off), -1))

    if goal.anchors is not None:
        sideways, weights = jacobian(np.array([body.hips]))[:, :, 0, :2], goal.anchors[frames, None]
        off = (world.points[:, body.hips] - goal.reference[frames, body.hips])[:, :2] / body.size
        stiffness += (sideways * weights[..., None]) @ transposed(sideways)
        pull += apply(sideways, weights * off)

    if len((reach := freedoms.reach).ends):
        legs = points[:, reach.ends] - points[:, reach.bases]
        beyond = norm(legs) - reach.longest / body.size
        along = (legs / np.maximum(norm(legs), STILL)[..., None])[:, None]
        stretching = dot(jacobian(reach.ends) - jacobian(reach.bases), along)
        taut = _REACH * (beyond > 0)
        stiffness += (stretching * taut[:, None]) @ transposed(stretching)
        pull += apply(stretching, taut * beyond)

    excess, near = at_limits(clip, ranges, freedoms)
    over = _LIMIT * (np.abs(excess) > STILL)
    # A knee stiffens as it nears its limit: it eases into it, and the hips give way instead.
    stiff = over + _STIFFENS * near * (freedoms.columns == 0)
    stiffness[:, diagonal[:turns], diagonal[:turns]] += stiff + _DAMPING * goal.calm
    pull[:, :turns] += over * excess

    time = np.convolve(durations[:, 0] / body.beat, [0.5, 0.5])
    hold = np.repeat(_SLIDE * firmness * body.beat / np.maximum(durations, 1), 3, axis=1)
    matrices = np.empty((len(frames), 4, *inertia.shape[1:]))
    np.multiply(stiffness, time[:, None, None], out=matrices[:, 0])
    np.multiply(inertia, time[:, None, None], out=matrices[:, 1])
    terms = _Terms(matrices, pull * time[:, None])
    _add_sliding(terms, moving.reshape(*moving.shape[:2], -1), hold, slip.reshape(hold.shape))
    return terms


def _add_sliding(terms: _Terms, moving: Array, hold: Array, slip: Array) -> None:
    """moving: (samples, unknowns, n), the held points' Jacobian; hold, slip: (samples - 1, n)."""
    edge = np.zeros((1, hold.shape[1]))
    hold, force = np.concatenate([edge, hold, edge]), np.concatenate([edge, hold * slip, edge])
    across = np.ascontiguousarray(transposed(moving))
    terms.matrices[:, 0] += (moving * (hold[:-1] + hold[1:])[:, None]) @ across
    np.matmul(moving[:-1] * -hold[1:-1, None], across[1:], out=terms.matrices[:-1, 2])
    terms.matrices[-1, 2] = 0
    terms.matrices[:, 3] = transposed(terms.matrices[:, 2])
    terms.pull[:] += apply(moving, force[:-1] - force[1:])


def at_limits(clip: Clip, ranges: JointRanges, freedoms: Freedoms) -> tuple[Array, Array]:
    """How far each joint is past its limits, and how near them from 0 to 1: (frames, turns)."""
    joints, owner = np.unique(freedoms.joints[: len(freedoms.axes)], return_inverse=True)
    x, low, high = (
        ranges.coordinates(clip.wxyz[:, joints], joints),
        ranges.low[joints],
        ranges.high[joints],
    )
    excess = (x - np.clip(x, low, high))[:, owner, freedoms.columns]
    room = np.minimum(x - low, high - x)[:, owner, freedoms.columns]
    return excess, 1 / (1 + (np.maximum(room, 0) / _NEAR_LIMIT) ** 2)


def twists_of(
    clip: Clip, frames: Array, world: World, points: Array, freedoms: Freedoms
) -> tuple[Array, Array]:
    """w and v, each (samples, unknowns, 3)."""
    turning, shifting = np.split(freedoms.joints, [len(freedoms.axes)])
    back = transposed(quaternion.to_matrix(clip.wxyz[:, shifting]))
    axes = apply(world.rotations[:, turning], freedoms.axes)
    along = apply(world.rotations[:, shifting], apply(back, freedoms.directions[frames]))
    w = np.concatenate([axes, np.zeros_like(along)], axis=1)
    return w, np.concatenate([cross(points[:, turning], axes), along], axis=1)


def _displacement(
    w: Array, v: Array, points: Array, away: Array, masses: Array, above: Array
) -> tuple[Array, Array]:
    """Hessian and gradient of the mass-weighted sum of |away|^2 / 2.

    masses: (unknowns, points), of the points that each unknown moves. Summing each subtree's
    moments first, as for a robot's mass matrix, avoids a Jacobian of every point.
    """
    first = masses @ points
    second = (
        masses @ (points[..., :, None] * points[..., None, :]).reshape(*points.shape[:2], 9)
    ).reshape(*w.shape, 3)
    momentum = masses.sum(axis=1)[:, None] * v + cross(w, first)
    spin = cross(first, v) + np.einsum("...ii->...", second)[..., None] * w - apply(second, w)
    twists = np.concatenate([w, v], axis=-1)
    # Two unknowns share the points below the lower of their joints.
    products = twists @ transposed(np.concatenate([spin, momentum], axis=-1))
    hessian = np.where(above, products, transposed(products) * above.T)
    forces = masses @ np.concatenate([cross(points, away), away], axis=-1)
    return hessian, (twists * forces).sum(axis=-1)


def _assembled(terms: _Terms, basis: Array, bend: Array) -> Iterator[Array]:
    """(4 * unknowns, 4 * unknowns + 1) for each span.

    basis, bend: (spans, n + 1, 4), the spline's values and second derivatives at its samples.
    """
    n, width = basis.shape[1] - 1, terms.pull.shape[1]
    own = basis.copy()
    own[:-1, -1] = 0  # a sample on a knot counts once, in the span that it starts
    following = np.roll(basis, -1, axis=1)
    left = np.stack([own, bend * own.any(axis=2, keepdims=True), own, following], axis=2)
    right = np.stack([basis, bend, following, own], axis=2)
    weights = np.einsum("snka,snkb->sabnk", left, right).reshape(len(basis), 16, -1)
    for span, weight in enumerate(weights):
        samples = slice(span * n, (span + 1) * n + 1)
        blocks = weight @ terms.matrices[samples].reshape(-1, width**2)
        system = np.empty((4, width, 4 * width + 1))
        for column, block in enumerate(blocks.reshape(4, 4, width, width).swapaxes(0, 1)):
            system[..., column * width : (column + 1) * width] = block
        system[..., -1] = -own[span].T @ terms.pull[samples]
        yield system.reshape(4 * width, -1)
