"""The smallest smooth correction that keeps planted points planted. Loops and blends share it.

The correction is a cubic spline on the joints between the root and the planted points, found by
Gauss-Newton steps. "Smallest" is measured as how far the body moves in the world.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, apply, norm, running_sum, transposed
from ..lie import quaternion
from ..steps import Steps, part
from .body import STILL, Body
from .clip import Clip
from .joints import Ranges
from .kinematics import world_of
from .root import yawed
from .spline import LEAST_SPANS, Spline

# Weights against the body's mean squared displacement, with lengths in sizes and time in beats.
_SLIDE = 30.0
_HEIGHT = 0.3
_FLOOR = 30.0
_LIMIT = 10.0
_SMOOTH = 0.5
_TWIST = 3e-4  # turning a limb about itself moves no joint, but it does move the skin

_DAMPING = 0.02  # shortens steps where a straight leg makes the linear model wrong
_KNOT_SPACING = 0.55  # beats
_ITERATIONS = 3
_SHORTEST_LEVER = 0.03  # sizes
_MASS_POINTS = 32
_SPANS_AT_ONCE = 16


@dataclass(frozen=True)
class Goal:
    """What a few points should do."""

    points: Array  # (n,)
    firmness: Array  # (frames - 1, n): from 0 to 1
    steps: Array  # (frames - 1, n, 3): how each should move while it is firm
    heights: Array  # (frames, n): how high it should be then
    floor: Array  # (frames, n): how low it may ever be
    reference: Array  # (frames, all points, 3): where the body should stay
    height_in_air: float = 0.0  # how much `heights` count while a point is not firm


@dataclass(frozen=True)
class _Freedoms:
    """The unknowns: first turns about, then shifts along, an axis of a joint."""

    joints: Array  # (unknowns,)
    axes: Array  # (unknowns, 3)
    columns: Array  # (turns,): which of the joint's axes in `Ranges`
    carried: Array  # (shifts,): whether the axis turns with the loop

    @property
    def turns(self) -> int:
        return len(self.columns)


def planted(
    clip: Clip, body: Body, ranges: Ranges, goal: Goal, loop_turn: float | None = None
) -> Steps[Clip]:
    """`clip`, corrected towards `goal`. A loop, which gives its turn per cycle, stays a loop."""
    freedoms = _freedoms(clip, body, ranges, goal.points)
    if len(clip) <= LEAST_SPANS or not len(freedoms.joints):
        return clip
    spline = Spline.over(len(clip) - 1, max(_KNOT_SPACING * body.beat, 2), loop_turn is not None)
    samples = spline.sample_frames()
    frames = np.append(samples[:, :-1], len(clip) - 1)
    yaw = np.linspace(0, loop_turn or 0, len(clip))
    directions = _shift_directions(clip, body, freedoms, yaw)
    at_samples = clip.taken(frames)
    coefficients = np.zeros((spline.spans + 3, len(freedoms.joints)))
    for done in range(_ITERATIONS):
        amounts = spline.evaluate(coefficients, frames)
        current = _corrected(at_samples, body, freedoms, amounts, directions[frames])
        terms = _Terms(current, body, ranges, goal, freedoms, frames, directions[frames])
        solving = spline.solve(_systems(terms, spline, coefficients), len(freedoms.joints))
        step = yield from part(solving, done / _ITERATIONS, (done + 1) / _ITERATIONS)
        coefficients += step
        if np.abs(step).max() < STILL:
            break
    amounts = spline.evaluate(coefficients, np.arange(len(clip)))
    return _corrected(clip, body, freedoms, amounts, directions)


def _freedoms(clip: Clip, body: Body, ranges: Ranges, points: Array) -> _Freedoms:
    skeleton = clip.skeleton
    moves = skeleton.below[:, skeleton.point_joints[points]]
    on_body = body.mass[: len(skeleton)] > 0
    on_body[list(skeleton.driven)] = False
    levers = norm(body.rest_points[points] - body.rest_points[: len(skeleton), None])
    turning = on_body & (moves & (levers > _SHORTEST_LEVER * body.size)).any(axis=1)
    shifting = np.ptp(clip.shifts, axis=0).max(axis=1) > 0.02 * body.size
    shifting[[body.hips, *body.carriers]] = True
    shifting &= on_body & moves.any(axis=1)
    if not skeleton.can_shift[body.hips].any():
        shifting[body.carriers[0]] = True
    turn_joints, columns = np.nonzero(ranges.free & turning[:, None])
    shift_joints, channels = np.nonzero(skeleton.can_shift & shifting[:, None])
    return _Freedoms(
        np.concatenate([turn_joints, shift_joints]),
        np.concatenate([ranges.axes[turn_joints, :, columns], np.eye(3)[channels]]),
        columns,
        np.isin(shift_joints, body.carriers),
    )


def _shift_directions(clip: Clip, body: Body, freedoms: _Freedoms, yaw: Array) -> Array:
    """(frames, shifts, 3) in each joint's rest axes. A root's turn with the loop, to stay periodic."""
    joints, axes = freedoms.joints[freedoms.turns :], freedoms.axes[freedoms.turns :]
    first = clip.taken(slice(1))
    to_world = world_of(first).rotations[0, joints] @ transposed(
        quaternion.to_matrix(first.wxyz[0, joints])
    )
    turned = apply(transposed(to_world), yawed(apply(to_world, axes)[None], yaw))
    return np.where(freedoms.carried[:, None], turned * clip.skeleton.can_shift[joints], axes)


def _corrected(
    clip: Clip, body: Body, freedoms: _Freedoms, amounts: Array, directions: Array
) -> Clip:
    turns, wxyz, shifts = freedoms.turns, clip.wxyz.copy(), clip.shifts.copy()
    joints, owner = np.unique(freedoms.joints[:turns], return_inverse=True)
    spread = np.zeros((turns, len(joints), 3))
    spread[np.arange(turns), owner] = freedoms.axes[:turns]
    vectors = np.tensordot(amounts[:, :turns], spread, axes=1)
    wxyz[:, joints] = quaternion.multiply(wxyz[:, joints], quaternion.exp(vectors))
    for i, joint in enumerate(freedoms.joints[turns:]):
        shifts[:, joint] += body.size * amounts[:, turns + i, None] * directions[:, i]
    return replace(clip, wxyz=wxyz, shifts=shifts)


class _Terms:
    """The residuals at the sample frames, in sizes, and their Jacobians on demand."""

    def __init__(
        self,
        clip: Clip,
        body: Body,
        ranges: Ranges,
        goal: Goal,
        freedoms: _Freedoms,
        frames: Array,
        directions: Array,
    ) -> None:
        world, turns, joints = world_of(clip), freedoms.turns, freedoms.joints
        heavy = np.argsort(-body.mass.round(6), kind="stable")[:_MASS_POINTS]
        self.used = np.concatenate([goal.points, heavy])
        self.held, self.turns, self.beat = len(goal.points), turns, body.beat
        self.mass = np.concatenate([np.zeros(self.held), body.mass[heavy] / body.mass[heavy].sum()])
        self.moves = clip.skeleton.below[np.ix_(joints, clip.skeleton.point_joints[self.used])]
        self.points = world.points[:, self.used] / body.size
        self.pivots = world.points[:, joints[:turns]] / body.size
        own = np.broadcast_to(freedoms.axes[:turns], (len(clip), turns, 3))
        back = transposed(quaternion.to_matrix(clip.wxyz[:, joints[turns:]]))
        local = np.concatenate([own, apply(back, directions)], axis=1)
        self.axes = apply(world.rotations[:, joints], local)

        held = world.points[:, goal.points]
        self.durations = np.diff(frames)
        self.firmness = (
            np.diff(running_sum(goal.firmness)[frames], axis=0) / self.durations[:, None]
        )
        self.level = _HEIGHT * (self.firmness + goal.height_in_air)
        self.slip = np.diff(held - running_sum(goal.steps)[frames], axis=0) / body.size
        self.away = self.points - goal.reference[np.ix_(frames, self.used)] / body.size
        self.lift = (held[..., 2] - goal.heights[frames]) / body.size
        self.sunk = np.minimum(held[..., 2] - goal.floor[frames], 0) / body.size
        limited = joints[:turns], freedoms.columns
        x = ranges.coordinates(clip.wxyz[:, joints[:turns]], joints[:turns])
        x = x[:, np.arange(turns), freedoms.columns]
        self.excess = x - np.clip(x, ranges.low[limited], ranges.high[limited])

    def jacobian(self, samples: slice) -> Array:
        """(samples, unknowns, 3, points): how each point moves with each unknown."""
        axes, turns = self.axes[samples, :, :, None], self.turns
        arms = transposed(self.points[samples])[:, None] - self.pivots[samples, :, :, None]
        result = np.empty((*axes.shape[:3], len(self.used)))
        for i, j, k in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
            result[:, :turns, i] = (
                axes[:, :turns, j] * arms[:, :, k] - axes[:, :turns, k] * arms[:, :, j]
            )
        result[:, turns:] = axes[:, turns:]
        result *= self.moves[:, None]
        return result


def _systems(terms: _Terms, spline: Spline, coefficients: Array) -> Iterator[Array]:
    """Each span's normal equations [H | g] for one Gauss-Newton step."""
    samples = spline.sample_frames()
    n, width, held = samples.shape[1] - 1, coefficients.shape[1], terms.held
    every = np.arange(spline.spans)[:, None]
    basis = spline.basis(every, samples)
    bend = spline.basis(every, samples - 1) - 2 * basis + spline.basis(every, samples + 1)
    diagonal = np.arange(width)
    for first in range(0, spline.spans, _SPANS_AT_ONCE):
        spans = slice(first, min(first + _SPANS_AT_ONCE, spline.spans))
        count, own = spans.stop - first, slice(first * n, spans.stop * n)
        jacobian = terms.jacobian(slice(own.start, own.stop + 1))
        time = terms.durations[own] / terms.beat

        # Terms of one sample: displacement, height, floor and joint limits.
        weighted = (jacobian[:-1] * terms.mass).reshape(count * n, width, -1)
        inertia = weighted @ transposed(jacobian[:-1].reshape(count * n, width, -1))
        inertia[:, diagonal, diagonal] += _TWIST
        pull = apply(weighted, transposed(terms.away[own]).reshape(count * n, -1))
        rising = jacobian[:-1, :, 2, :held]
        firm, sunk = terms.level[own], terms.sunk[own]
        stiffness = inertia + rising * (firm + _FLOOR * (sunk < -STILL))[:, None] @ transposed(
            rising
        )
        pull += apply(rising, firm * terms.lift[own] + _FLOOR * sunk * (sunk < -STILL))
        over = _LIMIT * (np.abs(terms.excess[own]) > STILL)
        stiffness[:, diagonal[: terms.turns], diagonal[: terms.turns]] += over + _DAMPING
        pull[:, : terms.turns] += over * terms.excess[own]

        at, curved = basis[spans, :-1], bend[spans, :-1] * terms.beat**2
        nearby = coefficients[every[spans] + np.arange(4)]
        pull += _TWIST * (at @ nearby).reshape(count * n, width)
        bending = _SMOOTH * apply(inertia, (curved @ nearby).reshape(count * n, width))
        shapes = np.concatenate([at, curved], axis=1)
        shares = np.tile(time.reshape(count, n), 2)[..., None] * shapes
        matrices = np.concatenate(
            [each.reshape(count, n, -1) for each in (stiffness, _SMOOTH * inertia)], axis=1
        )
        forces = np.concatenate([each.reshape(count, n, -1) for each in (pull, bending)], axis=1)
        pairs = (shares[..., :, None] * shapes[..., None, :]).reshape(count, 2 * n, 16)
        blocks = (transposed(pairs) @ matrices).reshape(count, 4, 4, width, width)

        # Sliding ties each sample to the next.
        hold = np.sqrt(_SLIDE * terms.firmness[own] / time[:, None]).reshape(count, n, 1, held)
        ends = jacobian[np.arange(count)[:, None] * n + np.arange(n + 1), ..., :held]
        ends = np.einsum("kia,kidxp->kadixp", basis[spans], ends)
        rows = (np.diff(ends, axis=3) * hold[:, None, None]).reshape(count, 4 * width, -1)
        slip = (transposed(terms.slip[own]).reshape(count, n, 3, held) * hold).reshape(count, -1, 1)
        systems = rows @ np.concatenate([transposed(rows), -slip], axis=2)
        systems[..., :-1] += blocks.transpose(0, 1, 3, 2, 4).reshape(count, 4 * width, -1)
        systems[..., -1] -= (transposed(shares) @ forces).reshape(count, -1)
        yield from systems
