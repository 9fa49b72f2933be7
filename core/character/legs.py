"""Which limbs a body stands on, and which way it faces. Samples here have Z up."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array, norm
from ..clip.character import Limb
from ..clip.root import LEVEL
from ..clip.scales import STAIR, STILL
from .samples import Sample

_LOW = 0.15  # of a limb's length above the lowest, within which it reaches the ground
_RIDES = 0.35  # of the speed at which legs pass under the hips: anything slower is carried along
_STEPPING = 0.1  # leg lengths a second, from which legs pass under the hips at all
_WING = 2.5  # times the length of a leg
_STRIDES = 0.5  # leg lengths
_BOBS = 0.08  # leg lengths
_RESTS = 0.4  # of its low moments, a body on the ground keeps its level; a wave does in 0.26
_TOES_SAY, _NAMES_SAY = 12, 0.1  # beside the gait's 1: a human foot outweighs walking backwards
_AHEAD = np.array([0.0, -1.0, 0.0])  # the way that characters face in every format, once Z is up


def with_twin(values: Array, twins: Array) -> Array:
    """values: (limbs, ...). The larger of each limb's own, and the least of its twins'."""
    of_twins = [values[own].min(axis=0) if own.any() else values[i] for i, own in enumerate(twins)]
    return np.maximum(values, of_twins)


def find_legs(samples: Sequence[Sample], limbs: list[Limb], twins: Array, top: int) -> Array:
    """(limbs,): those whose ends are lowest in most takes, and that the body passes over."""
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
    """(moments, limbs, 3) each: the place and the velocity of the lowest point of each end."""
    ends = [np.flatnonzero(limb.end) for limb in limbs]
    lowest = np.stack([own[sample.points[:, own, 2].argmin(axis=1)] for own in ends], axis=1)
    moments = np.arange(len(lowest))[:, None]
    return sample.points[moments, lowest], sample.velocities[moments, lowest]


def is_airborne(ends: Array, velocities: Array, hips: Array, speed: Array, leg: float) -> bool:
    """Whether what is lowest only rises and falls, with no rest and no stride, as a flier's does.

    ends, velocities: (moments, limbs, 3); hips and their `speed`: (moments, 3).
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
    """Whether limbs (moments, limbs, 3) all kick, far behind the body, as a swimmer's do."""
    way = ends.mean(axis=1) - bases.mean(axis=1)
    behind = norm(way * LEVEL) > np.maximum(2 * np.abs(way[:, 2]), leg / 2)
    return bool(behind.all() and norm(np.ptp(ends, axis=0)).min() > STAIR * leg)


def _scissor(ends: Array) -> float:
    """How far the two lowest limbs swing past each other. Wings only go apart and together."""
    pair = np.argsort(ends[..., 2].mean(axis=0))[:2]
    apart = (ends[:, pair[0]] - ends[:, pair[-1]])[:, :2]
    usual = apart.mean(axis=0) / (norm(apart.mean(axis=0)) + 1e-30)
    return float(np.ptp(apart @ [usual[1], -usual[0]]))


def _arms(pose: Array, limbs: list[Limb], low: Array) -> Array:
    """(limbs,): those that start higher than another that is `low`, as a drooping wing does."""
    bases = pose[[limb.chain[0] for limb in limbs]]
    over = bases[:, None] - bases[low]
    lengths = np.array([limb.length for limb in limbs])
    above = over[..., 2] > np.maximum(2 * norm(over * LEVEL), lengths[low] / 3)
    far_longer = (lengths[:, None] > _WING * lengths[low]) & (over[..., 2] > lengths[low] / 6)
    return (above | far_longer).any(axis=1)


def _can_bear(sample: Sample, limb: Limb) -> bool:
    """A limb of one bone carries weight only while it is upright, which a fin is not."""
    way = sample.points[:, limb.end].mean(axis=1) - sample.points[:, limb.chain[0]]
    return len(limb.chain) > 2 or bool((-way[:, 2] > norm(way * LEVEL)).any())


def _swimming_way(sample: Sample, legs: list[Limb]) -> Array:
    """(moments, 3): from the feet to the body, if the legs trail behind it, and else 0."""
    if not legs:
        return np.zeros(3)
    feet = np.stack([sample.points[:, leg.end].mean(axis=1) for leg in legs], axis=1)
    bases, length = sample.points[:, [leg.chain[0] for leg in legs]], legs[0].length
    return (bases - feet).mean(axis=1) * LEVEL / length * legs_trail(feet, bases, length)


def find_forward(samples: Sequence[Sample], legs: list[Limb], hips: int, by_name: Array) -> Array:
    """(3,), in the hips' axes: the way that toes point, that the feet push, or that a swimmer goes.

    Where neither tells, sides that are named do (`by_name`, in the hips' axes), or else custom.
    """
    votes = _NAMES_SAY * by_name * len(samples)
    for sample in samples:
        ahead = np.tile(_NAMES_SAY / 2 * _AHEAD, (len(sample.points), 1))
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
    return votes / (norm(votes) + 1e-30)
