"""Which way is up: the direction in which the body keeps its balance over something to stand on."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array, norm
from ..clip.character import Limb
from ..lie import quaternion
from .legs import with_twin
from .samples import Sample

# What turns each axis to Z. The first is the one that the file's format names.
TURNS_TO_Z = quaternion.exp(
    np.pi / 2 * np.array([[0, 0, 0], [1, 0, 0], [-1, 0, 0], [0, -1, 0], [0, 1, 0], [2, 0, 0]])
)
_AXES = quaternion.to_matrix(TURNS_TO_Z)[:, 2]
CLEAR = 0.15  # radii: a misfit under this is a body on its feet, and a lead of this is no chance
_TOUCHING = 0.06  # radii above the lowest point
_LEFT_BEHIND = 0.35  # of the body's speed: a foot that goes slower is on the ground


def misfits_of(
    samples: Sequence[Sample], limbs: list[Limb], twins: Array, weights: Array, radius: float
) -> Array:
    """(takes, axes), in radii. weights: (points,), the shares of the body's mass."""
    if not limbs:
        return np.zeros((len(samples), len(_AXES)))
    return np.array([_misfits(own, limbs, twins, weights) for own in samples]) / radius


def find_up(
    samples: Sequence[Sample], misfits: Array, weights: Array, radius: float, is_seen: bool
) -> tuple[int, bool]:
    """The number of the axis that is up, and whether that is in doubt.

    A body that the user has seen in a scene may well swim or lie. It is turned only if it walks.
    """
    usual = np.median(misfits, axis=0)
    best = int(usual.argmin())
    if usual[best] > min(usual[0] - CLEAR, CLEAR):
        return 0, False
    walks = any(_walks(own, _AXES[best], weights, radius) for own in samples)
    if not walks and (is_seen or usual[best] > usual[0] - 2 * CLEAR):
        return 0, False
    return best, not walks


def _misfits(sample: Sample, limbs: list[Limb], twins: Array, weights: Array) -> Array:
    """(axes,): how far the take is from a body that stands with each axis up, as a length."""
    body = weights > 0
    around = sample.points - (weights @ sample.points)[:, None]
    heights = sample.points @ _AXES.T
    floor = heights[:, body].min(axis=1)
    clearances = heights - floor[:, None]
    # The ground is at one level, or rises evenly and by less than 45°.
    time = np.vander(np.linspace(-1, 1, len(floor)), 2)
    line = np.linalg.lstsq(time, floor, rcond=None)[0]
    way = np.linalg.lstsq(time, weights @ sample.points, rcond=None)[0][0]
    steep = np.maximum(np.abs(line[0]) - norm(way * (1 - np.abs(_AXES))), 0)
    rough = np.abs(floor - time @ line).mean(axis=0) + steep
    # A body may leave it, if it comes back.
    above = floor - floor.min(axis=0)
    rough = np.minimum(
        rough, np.maximum(above[0], above[-1]) + np.sort(above, axis=0)[len(above) // 4]
    )
    # The ends of two twin limbs reach it.
    soles = np.stack([clearances[:, limb.end & body].min(axis=1, initial=np.inf) for limb in limbs])
    reach = with_twin(np.sort(soles, axis=1)[:, len(floor) // 4], twins).min(axis=0)
    # The middle of the body is over what touches it.
    radius = norm(around[:, body]).max()
    off = []
    for axis, own in zip(_AXES, np.moveaxis(clearances[:, body], 2, 0), strict=True):
        touching = around[:, body][own <= _TOUCHING * radius] * (1 - np.abs(axis))
        low, high = np.sort(touching, axis=0)[[len(touching) // 10, -1 - len(touching) // 10]]
        off.append(norm(np.maximum(low, 0) + np.minimum(high, 0)))
    return rough + reach + off


def _walks(sample: Sample, up: Array, weights: Array, radius: float) -> bool:
    """Whether the body goes somewhere, and mostly leaves something low behind."""
    if norm(np.ptp(weights @ sample.points, axis=0)) < radius / 2:
        return False
    heights, speeds = sample.points[:, weights > 0] @ up, norm(sample.velocities[:, weights > 0])
    low = heights < heights.min(axis=1, keepdims=True) + _TOUCHING * radius
    slowest = np.where(low, speeds, np.inf).min(axis=1)
    return bool(np.mean(slowest < _LEFT_BEHIND * norm(weights @ sample.velocities)) > 1 / 3)
