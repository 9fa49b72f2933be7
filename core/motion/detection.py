"""When each foot is down: the likeliest labels for the whole take, given one fitted model.

A foot that is down is near the ground and moves as the ground does. The ground's drift, and how
loosely this take's feet keep to it, are fitted in turns with the feet's weights. The labels are
then the best path through time, on which each touch-down and lift-off has a price.
"""

from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np

from ..arrays import Array, dot, local_mean, midpoints, norm, weighted_median
from ..character.legs import is_airborne, legs_trail
from ..clip.root import LEVEL
from ..clip.scales import STAIR, STEP_BLUR, TOUCH
from .body import Body
from .feet import Foot, candidate_feet, firmness_of, given_stances
from .ground import Soles, has_fixed_hips, soles_of, treadmill_velocity

_ROUNDS = 3
_SPREAD = 3  # a foot is down within this many times the usual slip or clearance of a stance
_NEAR = 0.045  # sizes: the least clearance that is allowed to a stance; the most is a stair
_HANDS_SLIP = 2  # times as much as feet: capture is fitted to the legs
_ROLLS = 1.5  # a foot that rolls on its heel or toes may slip this many times as much as a flat one
_CHANGE = 0.3  # time units of certain contact that a touch-down or a lift-off costs
_SURELY_UP = -3.0  # no one frame counts for more against a contact, since it may be a glitch
_OVER_FEET = 0.35  # sizes from the middle of the feet, within which legs carry the hips alone
_LEANS = 0.3  # a hand bears weight if the legs need it for this share of the time that it is down


@dataclass(frozen=True)
class Detected:
    down: dict[Foot, Array]  # (steps,) for each foot that may be down
    given: tuple[str, ...]  # the feet whose stances came with the clip
    firmness: Array  # (steps, points)
    ground: Array  # (frames,): the ground's height under the body
    drift: Array  # (steps, 3): how the ground seems to move under the feet that are down
    treadmill: Array  # (3,): how far the ground goes in a frame if it is a treadmill, and else 0


def detect(body: Body, bones: tuple[str, ...]) -> Detected:
    """Detect when each foot is down. Where the clip has stances for a foot, those count.

    If `bones` are named, they are the feet, and need only keep still to be down.
    """
    points, count, given = body.world.points, len(body.clip) - 1, given_stances(body, bones)
    feet, legs = candidate_feet(body, bones, tuple(given))
    firmness = np.zeros((count, points.shape[1]))
    if not legs:
        lowest = np.full(count + 1, points[:, body.character.surface, 2].min())
        return Detected({}, (), firmness, lowest, np.zeros((count, 3)), np.zeros(3))
    soles = soles_of(body, [foot.points for foot in feet], legs)
    if bones:  # named bones may hold on to anything, at any height
        soles = replace(soles, clearances=np.minimum(soles.clearances, _NEAR * body.size * 0.8))
    drift, evidence, noise = _fitted(body, soles, legs)
    # The noisier a take, the longer a foot must seem to be up before that is believed.
    evidence, price = np.maximum(evidence, evidence / noise), max(_CHANGE * body.time_unit - 0.5, 0)
    around = count * _repeats(body)  # a stance of a loop goes on across the seam
    evidence = np.pad(evidence, ((around, around), (0, 0)), "wrap")
    down = np.stack([_best_path(evidence[:, own].max(axis=1), price) for own in soles.feet], 1)
    down = down[around : around + count]
    if not bones:
        down &= _bearing(body, soles, down, legs)
    for i, foot in enumerate(feet):
        if foot.name in given:
            down[:, i] = given[foot.name][1:] & given[foot.name][:-1]
    standing = down.any(axis=1)
    velocity = treadmill_velocity(body, standing @ drift / max(standing.sum(), 1))
    for foot, own, is_down in zip(feet, soles.feet, down.T, strict=True):
        if is_down.any():
            slips, exact = soles.steps[:, own] - velocity, foot.name in given
            firmness[:, foot.points] = firmness_of(body, foot, slips, velocity, is_down, exact)
    firmness[:, soles.points[soles.sunk]] = 0
    seen = np.flatnonzero(np.convolve(standing | has_fixed_hips(body) | ~standing.any(), [1, 1]))
    ground = np.interp(np.arange(count + 1), seen, soles.heights[seen])
    by_foot = dict(zip(feet, down.T, strict=True))
    return Detected(by_foot, tuple(given), firmness, ground, drift, velocity)


def _repeats(body: Body) -> bool:
    ends = body.world.points[[0, -1]]
    axes = body.world.rotations[[0, -1], body.hips]
    poses = (ends - ends[:, [body.hips]])[:, body.character.surface] @ axes
    return bool(norm(poses[1] - poses[0]).max() < body.slow / 4)


def _fitted(body: Body, soles: Soles, legs: int) -> tuple[Array, Array, float]:
    """Fit the ground's drift (steps, 3), the evidence (steps, n) for each point, and the noise.

    Evidence is 1 for a point that is down as the model says, and 0 at the limit of what it allows.
    Noise is 1 in a clean take.
    """
    clearances, count = midpoints(soles.clearances), soles.feet[legs - 1].stop
    usual, steps = soles.velocity, soles.steps[:, :count]
    least = np.sort(clearances[:, :count].min(axis=1))[len(clearances) // 3]
    near = np.clip(_SPREAD * least / body.size, _NEAR, STAIR)
    height = (clearances[:, :count] / (near * body.size)) ** 4
    hips = np.diff(body.path, axis=0) * LEVEL
    drift, spread = np.tile(usual, (len(hips), 1)), body.slow + norm(hips - usual).mean() / 2
    for _ in range(_ROUNDS):
        misfit = (norm(steps - drift[:, None]) / spread) ** 2 + height
        best = np.arange(len(steps)), misfit.argmin(axis=1)
        weights = 1 / (1 + misfit[best] ** 2) ** 2
        drift = local_mean(steps[best] * LEVEL, weights, STEP_BLUR * body.time_unit, usual)
        # All feet that seem to be down show the spread. The stillest alone would flatter it.
        each = np.stack([own.start + misfit[:, own].argmin(axis=1) for own in soles.feet[:legs]], 1)
        slips = np.take_along_axis(norm(steps - drift[:, None]), each, axis=1)
        inliers = 1 / (1 + np.take_along_axis(height, each, axis=1) + (slips / spread) ** 4 / 5)
        spread = max(body.slow, _SPREAD * float(weighted_median(slips.ravel(), inliers.ravel())))
    slips, noise = norm(soles.steps - drift[:, None]), min(spread / body.slow, _SPREAD)
    slips[:, count:] /= _HANDS_SLIP
    near = np.clip(_NEAR * noise, near, STAIR)
    spread = max(spread, _ROLLS * body.slow)
    evidence = 1 - _misfit(slips / spread) - _misfit(clearances / (near * body.size))
    # A foot that overtakes a walking body is swinging, however low it drags.
    pace = body.quiet_steps(body.path) * LEVEL - drift
    overtakes = dot(soles.steps - drift[:, None] - pace[:, None], pace[:, None]) > 0
    evidence[overtakes & (norm(pace) > _ROLLS * body.slow)[:, None]] = _SURELY_UP
    # The lowest point of a body that moves over it is on something, such as a box, if it is still.
    heights = np.where(soles.sunk, np.inf, body.world.points[1:, soles.points, 2])
    alone = (heights == heights.min(axis=1, keepdims=True)) & soles.supported[1:, None]
    on_something = np.where(alone, 0.5 - 2 * (slips / body.slow) ** 2, _SURELY_UP)
    return drift, np.maximum(np.maximum(evidence, on_something), _SURELY_UP), noise


def _misfit(ratios: Array) -> Array:
    """Return a cost that is tiny for `ratios` well under 1, and their square from 1 on."""
    squares = ratios**2
    return squares * np.minimum(squares, 1)


def _best_path(evidence: Array, price: float) -> Array:
    """Return whether a foot is down (steps,), by Viterbi's algorithm for two states.

    The lead of one state over the other is passed on both ways in time, capped at `price`.
    """
    own = evidence.tolist()

    def carried(lead: float, more: float) -> float:
        return more + (price if lead > price else -price if lead < -price else lead)

    forth, back = list(accumulate(own, carried)), list(accumulate(own[::-1], carried))
    return np.add(forth, back[::-1]) > evidence


def _bearing(body: Body, soles: Soles, down: Array, legs: int) -> Array:
    """Return which feet (feet,) bear weight: legs, and hands that the body leans on.

    None does if the body flies or swims.
    """
    paths = np.stack(
        [body.world.points[1:, soles.points[own]].mean(axis=1) for own in soles.feet], 1
    )
    steps = np.stack([soles.steps[:, own].mean(axis=1) for own in soles.feet], axis=1)
    hips = body.path
    if is_airborne(paths, steps, hips[1:], np.diff(hips, axis=0), body.size):
        return np.zeros(len(soles.feet), bool)
    middle, aloft = paths[:, :legs].mean(axis=1), paths[:, :legs, 2].min(axis=1) - soles.heights[1:]
    bases = body.world.points[1:, [leg.chain[0] for leg in body.character.legs] or [body.hips]]
    leaning = norm((middle - bases.mean(axis=1)) * LEVEL) > _OVER_FEET * body.size
    needed = (leaning | (aloft > _OVER_FEET * body.size)) @ down.astype(int)
    reach = np.array([soles.clearances[:, own].min() for own in soles.feet]) < TOUCH * body.size
    leans = reach & (needed > np.maximum(body.time_unit, _LEANS * down.sum(axis=0)))
    swims = legs_trail(paths[:, :legs], bases, body.size) and not leans[legs:].any()
    return ((np.arange(len(needed)) < legs) | leans) & (not swims)
