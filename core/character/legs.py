"""Which limbs a body stands on, and which way it faces. Samples here have Z up."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array, norm, unit
from ..clip.character import Limb
from ..clip.root import LEVEL
from ..clip.scales import STAIR, STILL
from .samples import Sample

_LOW = 0.15  # of its length: a limb that ends this near to the lowest reaches the ground
_RIDES = 0.35  # of the speed at which legs pass under the hips: anything slower is carried along
_STEPPING = 0.1  # leg lengths a second: legs that pass under the hips any slower do not step
_WING = 2.5  # times the length of a leg: a longer limb that starts above it is a wing
_STRIDES = 0.5  # leg lengths
_BOBS = 0.08  # leg lengths
_RESTS = 0.4  # of its low moments, in which a grounded body keeps level; a sine wave has 0.26
_TOES_SAY, _NAMES_SAY = 12, 0.1  # votes, to the gait's 1: a human foot outweighs walking backwards
USUAL_FORWARD = np.array(
    [0.0, -1.0, 0.0]
)  # the way that characters face in every format, once Z is up


def with_twin(values: Array, twins: Array) -> Array:
    """Raise each limb's `values` (limbs, ...) to at least the smallest of its twins' values."""
    of_twins = [values[own].min(axis=0) if own.any() else values[i] for i, own in enumerate(twins)]
    return np.maximum(values, of_twins)


def find_legs(samples: Sequence[Sample], limbs: list[Limb], twins: Array, top: int) -> Array:
    """Return which limbs (limbs,) are legs: lowest in most takes, and passed over by the body."""
    lengths = np.array([limb.length for limb in limbs])
    heights, passing = [], []
    for sample in samples if limbs else ():
        ends, velocities = _lowest_ends(sample, limbs)
        hips = sample.points[:, top], sample.velocities[:, top]
        if is_airborne(ends, velocities, *hips, lengths.max()):
            continue
        clearances = ends[..., 2] - ends[..., 2].min(axis=1, keepdims=True)
        usual = np.sort(clearances, axis=0)[len(ends) // 4]
        # A staff may go below the ground, but its twin does not.
        heights.append(with_twin(usual, twins) - with_twin(usual, twins).min())
        speeds = norm((velocities - hips[1][:, None]) * LEVEL)
        low = clearances <= np.median(clearances, axis=0)
        passing.append(-with_twin(-(speeds * low).sum(axis=0) / low.sum(axis=0), twins))
    if not heights:
        return np.zeros(len(limbs), bool)
    legs = np.sort(heights, axis=0)[(len(heights) - 1) // 2] < _LOW * lengths
    pose = np.median(samples[0].points - samples[0].points[:, [top]], axis=0)
    legs &= ~_arms(pose, limbs, legs) & [_can_bear(samples[0], limb) for limb in limbs]
    speed = np.sum(passing, axis=0) * legs
    if speed.max() > _STEPPING * lengths[speed.argmax()] * len(passing):
        legs &= speed > _RIDES * speed.max()
    return legs


def _lowest_ends(sample: Sample, limbs: list[Limb]) -> tuple[Array, Array]:
    """Return the position and velocity (moments, limbs, 3) of each limb end's lowest point."""
    ends = [np.flatnonzero(limb.end) for limb in limbs]
    lowest = np.stack([own[sample.points[:, own, 2].argmin(axis=1)] for own in ends], axis=1)
    moments = np.arange(len(lowest))[:, None]
    return sample.points[moments, lowest], sample.velocities[moments, lowest]


def is_airborne(ends: Array, velocities: Array, hips: Array, speed: Array, leg: float) -> bool:
    """Whether the lowest limb only rises and falls, with no rest and no stride, as a flier's does.

    `ends` and `velocities` are (moments, limbs, 3). `hips` and their `speed` are (moments, 3).
    """
    if _scissor(ends) > _STRIDES * leg:
        return False
    lowest = np.arange(len(ends)), ends[..., 2].argmin(axis=1)
    ends, velocities = ends[lowest], velocities[lowest]
    low, middle, high = np.percentile(ends[:, 2], [10, 50, 90])
    fixed = np.ptp(hips[:, 2]) < STILL * leg
    if high - low < _BOBS * leg or (fixed and norm((ends - hips) * LEVEL).max() < leg / 2):
        return False  # with fixed hips, it is the feet that rise in a crouch
    down, rising = ends[:, 2] <= middle, np.abs(velocities[:, 2])
    rests = np.mean(rising[down] < np.percentile(rising, 90) / 5) > _RESTS
    stride = norm(((velocities - speed) * LEVEL)[down].mean(axis=0))
    return not (rests or stride > rising[down].mean() / 2)


def legs_trail(ends: Array, bases: Array, leg: float) -> bool:
    """Whether the limbs' `ends` (moments, limbs, 3) all kick far behind the body, as in a swim."""
    way = ends.mean(axis=1) - bases.mean(axis=1)
    behind = norm(way * LEVEL) > np.maximum(2 * np.abs(way[:, 2]), leg / 2)
    return bool(behind.all() and norm(np.ptp(ends, axis=0)).min() > STAIR * leg)


def _scissor(ends: Array) -> float:
    """Return how far the two lowest limbs swing past each other. Wings only open and close."""
    pair = np.argsort(ends[..., 2].mean(axis=0))[:2]
    apart = (ends[:, pair[0]] - ends[:, pair[-1]])[:, :2]
    usual = unit(apart.mean(axis=0))
    return float(np.ptp(apart @ [usual[1], -usual[0]]))


def _arms(pose: Array, limbs: list[Limb], low: Array) -> Array:
    """Return which limbs (limbs,) start well above a `low` one, as a drooping wing does."""
    bases = pose[[limb.chain[0] for limb in limbs]]
    over = bases[:, None] - bases[low]
    lengths = np.array([limb.length for limb in limbs])
    above = over[..., 2] > np.maximum(2 * norm(over * LEVEL), lengths[low] / 3)
    far_longer = (lengths[:, None] > _WING * lengths[low]) & (over[..., 2] > lengths[low] / 6)
    return (above | far_longer).any(axis=1)


def _can_bear(sample: Sample, limb: Limb) -> bool:
    """Whether a limb can carry weight. One of a single bone must be upright, which a fin is not."""
    way = sample.points[:, limb.end].mean(axis=1) - sample.points[:, limb.chain[0]]
    return len(limb.chain) > 2 or bool((-way[:, 2] > norm(way * LEVEL)).any())


def _swimming_way(sample: Sample, legs: list[Limb]) -> Array:
    """Return the way (moments, 3) from the feet to the body if the legs trail, and else 0."""
    if not legs:
        return np.zeros(3)
    feet = np.stack([sample.points[:, leg.end].mean(axis=1) for leg in legs], axis=1)
    bases, length = sample.points[:, [leg.chain[0] for leg in legs]], legs[0].length
    return (bases - feet).mean(axis=1) * LEVEL / length * legs_trail(feet, bases, length)


def find_forward(samples: Sequence[Sample], legs: list[Limb], hips: int, by_name: Array) -> Array:
    """Return forward (3,) in the hips' axes: the way that toes point, a gait or a swimmer goes.

    If none of those tells, the sides in the names do (`by_name`, in the hips' axes), or else the
    way that characters face by convention.
    """
    votes = _NAMES_SAY * by_name * len(samples)
    for sample in samples:
        ahead = np.tile(_NAMES_SAY / 2 * USUAL_FORWARD, (len(sample.points), 1))
        ahead += (head_first := _swimming_way(sample, legs))
        for leg in () if head_first.any() else legs:
            ends, velocities = (own[:, 0] for own in _lowest_ends(sample, [leg]))
            down = 2 / len(legs) * (ends[:, 2:] <= np.median(ends[:, 2]))
            passing = (velocities - sample.velocities[:, hips]) * LEVEL
            ahead -= down * passing / (norm(passing)[:, None] + _STEPPING * leg.length)
            if len(foot := leg.chain[leg.end[leg.chain]]) > 1:
                toes = sample.points[:, leg.end].mean(axis=1) - sample.points[:, foot[0]]
                ahead += down * _TOES_SAY * toes * LEVEL / leg.length
        votes += (ahead[:, None] @ sample.rotations[:, hips]).mean(axis=(0, 1))
    return unit(votes)
