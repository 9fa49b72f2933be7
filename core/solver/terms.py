"""What the solver minimises: a sum of terms, each the weighted squares of some errors.

Lengths are in sizes and times in time units. The whole body's displacement has a weight of 1.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Array, dot, norm, transposed
from ..clip.root import yawed
from ..clip.scales import FEW_FRAMES, STAIR, STILL
from ..motion.limits import leg_points, leg_strain
from ..motion.motion import Motion
from .unknowns import Corrections, Slopes, Trial

_CONTACT = 45.0
_HEIGHT = 0.3
_FOOTHOLD = 2.0
_BOUND = 100.0  # of the ground, a leg's reach and a joint's limits
_SMOOTH = 0.6
# Weights of each joint's own angle, and its acceleration: a twist moves skin, though no joint.
_TURN = 0.06, 0.004
_SHARP = 3.0, 10.0  # of turns and of jolts that are sharper than the takes' own
_SLACK = 0.97  # of a leg's length: any straighter and its knee snaps
_PIN = 1e6


@dataclass(frozen=True)
class Term:
    errors: Callable[[Trial], tuple[Array, Array]]  # values and weights, each (frames or steps, m)
    # Gives (frames, unknowns, k) for the k of the m errors in use, before any time derivative.
    jacobian: Callable[[Slopes, Array], Array]
    order: int = 0  # 1 if the errors are velocities, and 2 if they are accelerations
    points: Array = field(default_factory=lambda: np.zeros(0, int))  # the points that it reads


def costs_of(terms: list[Term], trial: Trial) -> Array:
    """Return the cost (frames,) of the terms. A step counts for the frame that it starts from."""
    costs = np.zeros(len(trial.amounts))
    for errors, weights in (term.errors(trial) for term in terms):
        costs[: len(errors)] += dot(weights * errors, errors)
    return costs


def of_contacts(motion: Motion) -> list[Term]:
    """Return the terms for what the contact track asks for."""
    return [contact(motion), (height if motion.contacts.places is None else foothold)(motion)]


def of_limits(motion: Motion, low: Array, high: Array, pinned: Array) -> list[Term]:
    """Return the terms for what must not get worse.

    Legs may move as sharply as they do in the takes, or in this motion.
    """
    turn, sharpest = np.maximum(
        motion.limits.sharpest, leg_strain(motion.body, motion.contacts.points)
    )
    legs = [reach(motion)] if motion.limits.reaches else []
    ends = [] if motion.cyclic else [path_ends(motion)]
    joints = [joint_limits(low, high), pins(pinned, low.shape[1])]
    return [ground(motion), turn_rate(motion, turn), jolt(motion, sharpest), *joints, *legs, *ends]


def of_effort(corrections: Corrections, untouched: Trial, usual: Array | float) -> list[Term]:
    """Return the terms for what a correction costs, by how far it moves the body's mass."""
    motion, body = corrections.motion, corrections.motion.body
    mass = body.mass * ~body.clip.skeleton.skin.vertices
    frames = np.linspace(0, len(motion) - 1, FEW_FRAMES).astype(int)
    moving = corrections.slopes(untouched, frames).of(np.flatnonzero(mass))
    inertia = (moving * mass[mass > 0].repeat(3) @ transposed(moving)).mean(axis=0)
    close, smooth = (np.linalg.cholesky(inertia + own * np.eye(len(inertia))) for own in _TURN)
    return [stay_close(close, usual), smoothness(motion, smooth)]


def contact(motion: Motion) -> Term:
    """Planted points move as the contact track says."""
    contacts, body = motion.contacts, motion.body
    wanted = (contacts.slips + contacts.treadmill[:, None]) / body.size
    weights = _CONTACT * contacts.firmness.repeat(3, axis=1)

    def errors(trial: Trial) -> tuple[Array, Array]:
        slips = np.diff(trial.points(contacts.points), axis=0) - wanted
        return body.time_unit * slips.reshape(weights.shape), weights

    return Term(
        errors, lambda slopes, used: slopes.of(contacts.points[used[::3]]), 1, contacts.points
    )


def slips_of(motion: Motion) -> Array:
    """Return how far each foot (feet,) strays from its track per frame while firm, on average."""
    contacts = motion.contacts
    steps = np.diff(motion.body.world.points[:, motion.contacts.points], axis=0)
    strays = norm(steps - contacts.slips - contacts.treadmill[:, None]) * contacts.firmness
    sums = (
        np.bincount(contacts.owners, own.sum(axis=0)) for own in (strays, contacts.firmness + 1e-9)
    )
    return np.divide(*sums)


def height(motion: Motion) -> Term:
    """Feet rest on the ground, and keep their clearance and their tilt in the air."""
    points, wanted = motion.contacts.points, motion.contacts.heights / motion.body.size
    weights = np.full(wanted.shape, _HEIGHT)
    return Term(
        lambda trial: (trial.points(points)[..., 2] - wanted, weights),
        lambda slopes, used: slopes.of(points[used], (2,)),
        points=points,
    )


def foothold(motion: Motion) -> Term:
    """On uneven ground a foot keeps its place as well, since elsewhere it needs another height."""
    contacts, size = motion.contacts, motion.body.size
    assert contacts.places is not None
    wanted = np.dstack([contacts.places, contacts.heights]) / size
    firmness = np.pad(contacts.firmness, ((0, 1), (0, 0)), "edge")
    weights = (_FOOTHOLD * (1 + 4 * firmness)).repeat(3, axis=1)
    return Term(
        lambda trial: ((trial.points(contacts.points) - wanted).reshape(weights.shape), weights),
        lambda slopes, used: slopes.of(contacts.points[used[::3]]),
        points=contacts.points,
    )


def ground(motion: Motion) -> Term:
    """No skin goes through the ground."""
    body, held, floors = motion.body, motion.contacts.points, motion.contacts.floor
    known = np.any(
        [~body.clip.skeleton.driven, *(leg.knee for leg in motion.limits.reaches)], axis=0
    )
    skin = np.flatnonzero(body.character.surface & known)
    clearances = (body.world.points[:, skin, 2] - floors[:, -1:]).min(axis=0)
    low = (clearances < STAIR * body.size) & ~np.isin(skin, held)
    # Few of the vertices are known, so each keeps half of its clearance for those around it.
    floors = (
        np.hstack([floors[:, :-1], floors[:, -1:] + np.maximum(clearances[low], 0) / 2]) / body.size
    )
    points = np.concatenate([held, skin[low]])

    def errors(trial: Trial) -> tuple[Array, Array]:
        above = trial.points(points)[..., 2] - floors
        return np.minimum(above, 0), _BOUND * (above < -STILL)

    return Term(errors, lambda slopes, used: slopes.of(points[used], (2,)), points=points)


def reach(motion: Motion) -> Term:
    """An IK leg is never pulled quite straight, unless it is so already."""
    legs, body = motion.limits.reaches, motion.body
    bases, ankles = np.array([(leg.base, leg.ankle) for leg in legs], int).reshape(-1, 2).T
    now = norm(body.world.points[:, ankles] - body.world.points[:, bases])
    longest = np.maximum(now, [_SLACK * leg.length for leg in legs]) / body.size

    def errors(trial: Trial) -> tuple[Array, Array]:
        beyond = norm(trial.points(ankles) - trial.points(bases)) - longest
        return np.maximum(beyond, 0), _BOUND * (beyond > STILL)

    def jacobian(slopes: Slopes, used: Array) -> Array:
        along = slopes.places[:, slopes.index[ankles]] - slopes.places[:, slopes.index[bases]]
        along /= np.maximum(norm(along), STILL)[..., None]
        apart = slopes.of(ankles) - slopes.of(bases)
        return (apart.reshape(*apart.shape[:2], -1, 3) * along[:, None]).sum(axis=-1)[..., used]

    return Term(errors, jacobian, points=np.concatenate([bases, ankles]))


def turn_rate(motion: Motion, most: float) -> Term:
    """No bone of a leg turns by more than `most` in a time unit."""
    (starts, ends), body = leg_points(motion.body, motion.contacts.points)[0], motion.body
    lengths = (
        norm(body.world.points[:, ends] - body.world.points[:, starts]).mean(axis=0) / body.size
    )

    def errors(trial: Trial) -> tuple[Array, Array]:
        ways = (trial.points(ends) - trial.points(starts)) / lengths[:, None]
        return _excess(np.diff(ways, axis=0) * body.time_unit, most, _SHARP[0])

    def jacobian(slopes: Slopes, used: Array) -> Array:
        own = used[::3]
        return (slopes.of(ends[own]) - slopes.of(starts[own])) / lengths[own].repeat(3)

    return Term(errors, jacobian, 1, np.append(starts, ends))


def jolt(motion: Motion, most: float) -> Term:
    """No point of a leg accelerates by more than `most`, also across the seam of a loop."""
    points = leg_points(motion.body, motion.contacts.points)[1]
    turns = motion.root.cycle.turn * np.array([-1, 1])

    def errors(trial: Trial) -> tuple[Array, Array]:
        steps = np.diff(trial.points(points), axis=0)
        outside = yawed(steps[[-1, 0]], turns) if motion.cyclic else steps[[0, -1]]
        changes = np.diff(steps, axis=0, prepend=outside[:1], append=outside[1:])
        return _excess(changes * motion.body.time_unit**2, most, _SHARP[1])

    return Term(errors, lambda slopes, used: slopes.of(points[used[::3]]), 2, points)


def _excess(vectors: Array, most: float, weight: float) -> tuple[Array, Array]:
    """Return the errors and weights of the part of `vectors` (frames, n, 3) longer than `most`."""
    over = np.maximum(1 - (most + STILL) / (norm(vectors) + 1e-30), 0).repeat(3, axis=1)
    return vectors.reshape(over.shape) * over, weight * (over > 0)


def bounds_of(corrections: Corrections) -> tuple[Array, Array]:
    """Return the least and most amounts (frames, unknowns) that keep each joint in its range."""
    motion = corrections.motion
    unknowns = corrections.unknowns
    ranges = corrections.motion.limits.ranges
    joints, owner = np.unique(unknowns.turning, return_inverse=True)
    now = ranges.coordinates(motion.clip.wxyz[:, joints], joints)[:, owner, unknowns.columns]
    low, high = (own[unknowns.turning, unknowns.columns] - now for own in (ranges.low, ranges.high))
    free = np.full((len(motion), len(unknowns.shifting)), np.inf)
    return np.hstack([np.minimum(low, 0), -free]), np.hstack([np.maximum(high, 0), free])


def joint_limits(low: Array, high: Array) -> Term:
    """Knees and elbows stay within their bounds."""
    bounded = np.flatnonzero(np.isfinite(low[0]))
    low, high, picked = low[:, bounded], high[:, bounded], np.eye(low.shape[1])[None, :, bounded]

    def errors(trial: Trial) -> tuple[Array, Array]:
        amounts = trial.amounts[:, bounded]
        beyond = amounts - np.clip(amounts, low, high)
        return beyond, _BOUND * (np.abs(beyond) > STILL)

    return Term(errors, lambda _, used: picked[..., used])


def stay_close(inertia: Array, usual: Array | float) -> Term:
    """The body stays as close as it can to where the `usual` amounts put it."""
    return Term(
        lambda trial: ((trial.amounts - usual) @ inertia, np.ones(trial.amounts.shape)),
        lambda *_: inertia[None],
    )


def smoothness(motion: Motion, inertia: Array) -> Term:
    """The correction adds as little acceleration as it can, also across the seam of a loop."""

    def errors(trial: Trial) -> tuple[Array, Array]:
        own = trial.amounts
        outside = own[[-2, 1]] if motion.cyclic else 2 * own[[0, -1]] - own[[1, -2]]
        bends = np.diff(own, 2, axis=0, prepend=outside[:1], append=outside[1:])
        return motion.body.time_unit**2 * bends @ inertia, np.full(own.shape, _SMOOTH)

    return Term(errors, lambda *_: inertia[None], 2)


def pins(pinned: Array, count: int) -> Term:
    """The `pinned` frames (frames,) get no correction in any of the `count` unknowns."""
    weights = np.outer(pinned, np.full(count, _PIN))
    return Term(lambda trial: (trial.amounts, weights), lambda *_: np.eye(count)[None])


def path_ends(motion: Motion) -> Term:
    """The hips start and end where the root track has them, so that the travel stays its own."""
    hips, wanted = np.array([motion.body.hips]), motion.body.path[:, :2] / motion.body.size
    weights = np.zeros(wanted.shape)
    weights[[0, -1]] = _BOUND
    return Term(
        lambda trial: (trial.points(hips)[:, 0, :2] - wanted, weights),
        lambda slopes, _: slopes.of(hips, (0, 1)),
        points=hips,
    )
