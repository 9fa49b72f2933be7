"""What planting minimises, as the normal equations of one Gauss-Newton step.

Lengths are in sizes and time in beats. Each unknown moves the points below its joint rigidly, by a
twist (w, v): a point p gets the velocity w x p + v.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, apply, cross, dot, norm, running_sum, transposed
from ..clip.clip import Clip
from ..clip.kinematics import World, world_of
from ..clip.size import STILL
from ..lie import quaternion
from ..motion.body import Body
from ..motion.joint_ranges import JointRanges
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

POSE_AND_SPEED = 2  # frames to pin at an end, so that both stay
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
    height_weight: float = 0.3  # of `heights` ...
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
    """The unknowns: first turns about an axis of a joint, then translations along one."""

    joints: Array  # (unknowns,)
    axes: Array  # (turns, 3): in the joint's own axes
    columns: Array  # (turns,): which of the joint's axes in `JointRanges` each is
    directions: Array  # (frames, translations, 3): in the joint's rest axes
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
        yield from _assembled(terms, at, bend * body.time_unit**2 * np.sqrt(_SMOOTH * goal.calm))


@dataclass(frozen=True)
class _Samples:
    """The body at some frames, and how the unknowns move it there."""

    frames: Array
    size: float
    places: Array  # (samples, points, 3), in the world
    points: Array  # the same about the hips, in sizes: far from the origin, nothing is lost
    w: Array  # (samples, unknowns, 3)
    v: Array
    moves: Array  # (unknowns, points)

    def jacobian(self, of: Array) -> Array:
        """(samples, unknowns, n, 3)"""
        velocities = cross(self.w[:, :, None], self.points[:, None, of]) + self.v[:, :, None]
        return velocities * self.moves[:, of, None]

    def off(self, goal: Goal, of: Array) -> Array:
        """(samples, n, 3): how far points are from where the body should stay."""
        return (self.places[:, of] - goal.reference[self.frames[:, None], of]) / self.size


# The Jacobian (samples, unknowns, n) of some errors, their weights, and each times its weight.
_Springs = tuple[Array, Array, Array]


def _terms(
    clip: Clip, frames: Array, body: Body, ranges: JointRanges, goal: Goal, freedoms: Freedoms
) -> _Terms:
    world, skeleton = world_of(clip), clip.skeleton
    points = (world.points - world.points[:, [body.hips]]) / body.size
    twists, moves = twists_of(clip, frames, world, points, freedoms), skeleton.carries
    at = _Samples(frames, body.size, world.points, points, *twists, moves[freedoms.joints])
    inertia, pull = _displacement(at, goal, freedoms, skeleton.below)
    stiffness, moving = inertia.copy(), at.jacobian(goal.points)
    for jacobian, weights, forces in _springs(at, moving, body, goal, freedoms.reach):
        stiffness += (jacobian * weights[:, None]) @ transposed(jacobian)
        pull += apply(jacobian, forces)
    _add_limits(stiffness, pull, at_limits(clip, ranges, freedoms), freedoms, goal.calm)

    time = np.convolve(np.diff(frames) / body.time_unit, [0.5, 0.5])
    matrices = np.empty((len(frames), 4, *inertia.shape[1:]))
    np.multiply(stiffness, time[:, None, None], out=matrices[:, 0])
    np.multiply(inertia, time[:, None, None], out=matrices[:, 1])
    terms = _Terms(matrices, pull * time[:, None])
    _add_sliding(terms, moving.reshape(*moving.shape[:2], -1), *_slips(at, goal, body.time_unit))
    return terms


def _springs(
    at: _Samples, moving: Array, body: Body, goal: Goal, reach: Reach
) -> Iterator[_Springs]:
    yield _heights(at, moving, goal)
    if goal.partners is not None:
        yield _bearings(at, moving, goal, goal.partners)
    if goal.anchors is not None:
        hips, weights = np.array([body.hips]), goal.anchors[at.frames, None]
        yield at.jacobian(hips)[:, :, 0, :2], weights, weights * at.off(goal, hips)[:, 0, :2]
    if len(reach.ends):
        yield _reaches(at, reach)


def _heights(at: _Samples, moving: Array, goal: Goal) -> _Springs:
    frames, heights = at.frames, at.places[:, goal.points, 2]
    lift, sunk = ((heights - own[frames]) / at.size for own in (goal.heights, goal.floor))
    either_side = goal.firmness.take([frames - 1, frames], axis=0, mode="clip")
    held = goal.height_weight * (either_side.min(axis=0) + goal.height_in_air)
    under = _FLOOR * (sunk < -STILL)
    return np.ascontiguousarray(moving[..., 2]), held + under, held * lift + under * sunk


def _bearings(at: _Samples, moving: Array, goal: Goal, partners: Array) -> _Springs:
    off = at.off(goal, goal.points)
    tilting = (moving - moving[:, :, partners]).reshape(*moving.shape[:2], -1)
    tilts = (off - off[:, partners]).reshape(len(off), -1)
    return tilting, np.full((len(off), 1), _BEARING), _BEARING * tilts


def _reaches(at: _Samples, reach: Reach) -> _Springs:
    legs = at.points[:, reach.ends] - at.points[:, reach.bases]
    beyond = norm(legs) - reach.longest / at.size
    along = (legs / np.maximum(norm(legs), STILL)[..., None])[:, None]
    taut = _REACH * (beyond > 0)
    return dot(at.jacobian(reach.ends) - at.jacobian(reach.bases), along), taut, taut * beyond


def _add_limits(
    stiffness: Array, pull: Array, limits: tuple[Array, Array], freedoms: Freedoms, calm: float
) -> None:
    (excess, near), turns = limits, np.arange(len(freedoms.axes))
    over = _LIMIT * (np.abs(excess) > STILL)
    # A knee stiffens as it nears its limit: it eases into it, and the hips give way instead.
    stiff = over + _STIFFENS * near * (freedoms.columns == 0)
    stiffness[:, turns, turns] += stiff + _DAMPING * calm
    pull[:, turns] += over * excess


def _slips(at: _Samples, goal: Goal, time_unit: float) -> tuple[Array, Array]:
    """The weight and the size (samples - 1, 3 * points) of each slip from sample to sample."""
    window, own = slice(at.frames[0], at.frames[-1]), at.frames - at.frames[0]
    durations = np.maximum(np.diff(own), 1)[:, None]
    firmness = np.diff(running_sum(goal.firmness[window])[own], axis=0) / durations
    slip = np.diff(at.places[:, goal.points] - running_sum(goal.steps[window])[own], axis=0)
    hold = np.repeat(_SLIDE * firmness * time_unit / durations, 3, axis=1)
    return hold, slip.reshape(hold.shape) / at.size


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
    at: _Samples, goal: Goal, freedoms: Freedoms, below: Array
) -> tuple[Array, Array]:
    """Hessian and gradient of the mass-weighted sum of the body's squared distances, halved.

    Summing each subtree's moments first, as for a robot's mass matrix, avoids a Jacobian of every
    point.
    """
    heavy, above = np.flatnonzero(freedoms.mass), below[np.ix_(freedoms.joints, freedoms.joints)]
    w, v, points, away = at.w, at.v, at.points[:, heavy], at.off(goal, heavy)
    masses = (at.moves * freedoms.mass)[:, heavy]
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
    hessian[:, range(len(above)), range(len(above))] += _TWIST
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
