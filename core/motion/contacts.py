"""When each foot is down: the likeliest labels for the whole take, given one fitted model.

A foot that is down is near the ground and moves as the ground does. The ground's drift, and how
loosely this take's feet keep to it, are fitted in turns with the feet's weights. The labels are
then the best path through time, on which each touch-down and lift-off has a price.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate

import numpy as np

from ..arrays import Array, local_mean, midpoints, norm, runs_of, weighted_median
from ..character.legs import is_airborne
from ..clip.root import LEVEL
from ..clip.skeleton import Skeleton
from .body import Body
from .feet import DOWN, Foot, candidate_feet, feet_held_by, points_to_hold
from .firmness import firmness_of
from .ground import Ground, Soles, has_fixed_hips, soles_of, treadmill_velocity

_ROUNDS = 3
_SPREAD = 3  # times the usual slip or clearance of a foot that is down, within which any is
_NEAR = 0.045, 0.1  # sizes: the least and the most of such a clearance
_NOISIEST = 3  # times the slip of a clean take; what is looser than this is keyed so
_HANDS_SLIP = 2  # times as much as feet: capture is fitted to the legs
_ROLLS = 1.5  # times the slip of a flat foot, which one may have that rolls on its heel or toes
_DRIFT_BLUR = 3.0  # beats: about a step
_CHANGE = 0.3  # beats of certain contact that a touch-down or a lift-off costs
_SURELY_UP = -3.0  # no one frame counts for more against a contact, since it may be a glitch
_OVER_FEET = 0.35  # sizes from the middle of the feet, within which legs carry the hips alone
_LEANS = 0.3  # of the time that another limb is down, in which the legs must need it


@dataclass(frozen=True)
class Contacts:
    feet: list[Foot]
    down: Array  # (frames - 1, feet): for each step from one frame to the next
    planted: Array  # (frames - 1, points): from 0 to 1, since a foot that is down still rolls
    ground: Ground

    @cached_property
    def low(self) -> Array:
        """(points,): those that are ever planted."""
        return self.planted.max(axis=0, initial=0) > DOWN

    @property
    def by_frame(self) -> dict[str, Array]:
        """As `Clip.stances` has them."""
        padded = np.pad(self.down, ((1, 1), (0, 0)))
        frames = padded[1:] | padded[:-1]
        return {foot.name: own for foot, own in zip(self.feet, frames.T, strict=True)}

    @cached_property
    def stances(self) -> list[tuple[int, int, int]]:
        """(foot, first frame, last frame) of every stance, in order of time."""
        found = [(foot, *run) for foot, own in enumerate(self.down.T) for run in runs_of(own)]
        return sorted(found, key=lambda stance: stance[1] + stance[2])

    def at_steps(self, steps: Array, pace: float = 1.0) -> "Contacts":
        ground = self.ground.at_steps(steps, pace)
        return replace(self, down=self.down[steps], planted=self.planted[steps], ground=ground)


def find_contacts(
    skeleton: Skeleton, body: Body, bones: tuple[str, ...], given: dict[str, Array]
) -> Contacts:
    """Named `bones` need only keep still. A foot with `given` stances is down just in those."""
    points, count = body.world.points, len(body.world.points) - 1
    feet, legs = candidate_feet(skeleton, body, bones, tuple(given))
    if not legs:
        lowest = np.full(count + 1, points[:, body.surface, 2].min())
        nothing = Ground(lowest, np.zeros((count, 3)), np.zeros(3))
        return Contacts([], np.zeros((count, 0), bool), np.zeros((count, points.shape[1])), nothing)
    soles = soles_of(body, [foot.points for foot in feet], legs)
    if bones:  # they may hold on to anything, at any height
        soles = replace(soles, clearances=np.minimum(soles.clearances, _NEAR[0] * body.size * 0.8))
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
    planted = np.zeros((count, points.shape[1]))
    for foot, own, is_down in zip(feet, soles.feet, down.T, strict=True):
        if is_down.any():
            steps, exact = soles.steps[:, own], foot.name in given
            planted[:, foot.points] = firmness_of(
                skeleton, body, foot, steps, velocity, is_down, exact
            )
    planted[:, soles.points[soles.sunk]] = 0
    held = feet_held_by(feet, points_to_hold(skeleton, body, [planted]), tuple(given))
    seen = np.flatnonzero(np.convolve(standing | has_fixed_hips(body) | ~standing.any(), [1, 1]))
    ground = Ground(np.interp(np.arange(count + 1), seen, soles.heights[seen]), drift, velocity)
    return Contacts([*held.values()], down[:, [*held]], planted, ground)


def _repeats(body: Body) -> bool:
    ends = body.world.points[[0, -1]]
    axes = body.world.rotations[[0, -1], body.hips]
    poses = (ends - ends[:, [body.hips]])[:, body.surface] @ axes
    return bool(norm(poses[1] - poses[0]).max() < body.slow / 4)


def _fitted(body: Body, soles: Soles, legs: int) -> tuple[Array, Array, float]:
    """The ground's drift (steps, 3), the evidence (steps, n) for each point, and the noise.

    Evidence is 1 for a point that is down as the model says, and 0 at the limit of what it allows.
    Noise is 1 in a clean take.
    """
    clearances, count = midpoints(soles.clearances), soles.feet[legs - 1].stop
    usual, steps = soles.velocity, soles.steps[:, :count]
    least = np.sort(clearances[:, :count].min(axis=1))[len(clearances) // 3]
    near = np.clip(_SPREAD * least / body.size, *_NEAR)
    height = (clearances[:, :count] / (near * body.size)) ** 4
    hips = np.diff(body.world.points[:, body.hips], axis=0) * LEVEL
    drift, spread = np.tile(usual, (len(hips), 1)), body.slow + norm(hips - usual).mean() / 2
    for _ in range(_ROUNDS):
        misfit = (norm(steps - drift[:, None]) / spread) ** 2 + height
        best = np.arange(len(steps)), misfit.argmin(axis=1)
        weights = 1 / (1 + misfit[best] ** 2) ** 2
        drift = local_mean(steps[best] * LEVEL, weights, _DRIFT_BLUR * body.time_unit, usual)
        # All feet that seem to be down show the spread. The stillest alone would flatter it.
        each = np.stack([own.start + misfit[:, own].argmin(axis=1) for own in soles.feet[:legs]], 1)
        slips = np.take_along_axis(norm(steps - drift[:, None]), each, axis=1)
        inliers = 1 / (1 + np.take_along_axis(height, each, axis=1) + (slips / spread) ** 4 / 5)
        spread = max(body.slow, _SPREAD * float(weighted_median(slips.ravel(), inliers.ravel())))
    slips, noise = norm(soles.steps - drift[:, None]), min(spread / body.slow, _NOISIEST)
    slips[:, count:] /= _HANDS_SLIP
    near = np.clip(_NEAR[0] * noise, near, _NEAR[1])
    spread = max(spread, _ROLLS * body.slow)
    evidence = 1 - _misfit(slips / spread) - _misfit(clearances / (near * body.size))
    # The lowest point of a body that moves over it is on something, such as a box, if it is still.
    heights = np.where(soles.sunk, np.inf, body.world.points[1:, soles.points, 2])
    alone = (heights == heights.min(axis=1, keepdims=True)) & soles.supported[1:, None]
    on_something = np.where(alone, 0.5 - 2 * (slips / body.slow) ** 2, _SURELY_UP)
    return drift, np.maximum(np.maximum(evidence, on_something), _SURELY_UP), noise


def _misfit(ratios: Array) -> Array:
    """Next to nothing well within the limit of 1, and then as for a normal distribution."""
    squares = ratios**2
    return squares * np.minimum(squares, 1)


def _best_path(evidence: Array, price: float) -> Array:
    """(steps,): Viterbi's path for two states. Each step's lead is passed on both ways, capped."""
    own = evidence.tolist()

    def carried(lead: float, more: float) -> float:
        return more + (price if lead > price else -price if lead < -price else lead)

    forth, back = list(accumulate(own, carried)), list(accumulate(own[::-1], carried))
    return np.add(forth, back[::-1]) > evidence


def _bearing(body: Body, soles: Soles, down: Array, legs: int) -> Array:
    """(feet,): legs do unless the body flies, and hands if they are down while it leans on them."""
    paths = np.stack(
        [body.world.points[1:, soles.points[own]].mean(axis=1) for own in soles.feet], 1
    )
    steps = np.stack([soles.steps[:, own].mean(axis=1) for own in soles.feet], axis=1)
    hips = body.world.points[:, body.hips]
    if is_airborne(paths, steps, hips[1:], np.diff(hips, axis=0), body.size):
        return np.zeros(len(soles.feet), bool)
    middle, aloft = paths[:, :legs].mean(axis=1), paths[:, :legs, 2].min(axis=1) - soles.heights[1:]
    bases = body.world.points[1:, [leg.chain[0] for leg in body.character.legs] or [body.hips]]
    leaning = norm((middle - bases.mean(axis=1)) * LEVEL) > _OVER_FEET * body.size
    needed = (leaning | (aloft > _OVER_FEET * body.size)) @ down.astype(int)
    reach = (
        np.array([soles.clearances[:, own].min() for own in soles.feet]) < _NEAR[0] * body.size / 2
    )
    leans = reach & (needed > np.maximum(body.time_unit, _LEANS * down.sum(axis=0)))
    return (np.arange(len(needed)) < legs) | leans
