"""Which way is up: the direction in which the body keeps its balance over something to stand on."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array, norm
from ..clip.character import Limb
from ..corrections import AXES
from ..lie import quaternion
from .legs import with_twin
from .samples import Sample

# The rotation that turns each axis to Z. The first axis is the one that the file's format calls up.
TURNS_TO_Z = quaternion.exp(
    np.pi / 2 * np.array([[0, 0, 0], [1, 0, 0], [-1, 0, 0], [0, -1, 0], [0, 1, 0], [2, 0, 0]])
)
_AXES = quaternion.to_matrix(TURNS_TO_Z)[:, 2]
CLEAR = 0.15  # radii: a misfit under this is a body on its feet, and a lead of this is no chance
_TOUCHING = 0.06  # radii above the lowest point
_STEADY = 0.6  # the share of their speed that feet on a treadmill keep in one direction
_GLIMPSE = 8  # moments: fewer show no balance
_LEFT_BEHIND = 0.35  # of the body's speed: a foot that goes slower is on the ground


def axis_name(way: Array) -> str:
    """Return the name of the axis that is nearest to a direction (3,)."""
    return AXES[np.append(way, -way).argmax()]


def axis_number(name: str) -> int:
    return [*map(axis_name, _AXES)].index(name)


def misfits_of(
    samples: Sequence[Sample], limbs: list[Limb], twins: Array, weights: Array, radius: float
) -> Array:
    """Return how badly each take stands with each axis up, (takes, axes), in radii.

    `weights` (points,) are the shares of the body's mass.
    """
    if not limbs:
        return np.zeros((len(samples), len(_AXES)))
    return np.array([_misfits(own, limbs, twins, weights) for own in samples]) / radius


def find_up(
    samples: Sequence[Sample], misfits: Array, weights: Array, radius: float, is_seen: bool
) -> tuple[int, bool]:
    """Return the number of the axis that is up, and whether that is in doubt.

    A body that the user has seen in a scene may well swim or lie. It is turned only if it walks.
    """
    usual = np.median(misfits, axis=0)
    best = int(usual.argmin())
    lead, up = usual[0] - usual[best], _AXES[best]
    if usual[best] > CLEAR or max(len(own.points) for own in samples) < _GLIMPSE:
        return 0, False
    if lead > CLEAR and any(_walks(own, up, weights, radius) for own in samples):
        return best, False
    # Anything can lie on its side, so that is no sign. Standing tall is, and so are strides.
    heights = [own.points[:, weights > 0] @ up for own in samples]
    tall = np.median([np.mean(own @ weights[weights > 0] - own.min(axis=1)) for own in heights])
    strides = [
        any(_strides(own, way, weights, radius) for own in samples) for way in (up, _AXES[0])
    ]
    if (
        best
        and not is_seen
        and tall > radius / 2
        and (lead > 2 * CLEAR or strides == [True, False])
    ):
        return best, True
    return 0, False


def _misfits(sample: Sample, limbs: list[Limb], twins: Array, weights: Array) -> Array:
    """Return how far the take is from a standing body with each axis up, as lengths (axes,)."""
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
    # A body may leave the ground, if it comes back.
    above = floor - floor.min(axis=0)
    rough = np.minimum(
        rough, np.maximum(above[0], above[-1]) + np.sort(above, axis=0)[len(above) // 4]
    )
    # The ends of two twin limbs reach the ground.
    soles = np.stack([clearances[:, limb.end & body].min(axis=1, initial=np.inf) for limb in limbs])
    reach = with_twin(np.sort(soles, axis=1)[:, len(floor) // 4], twins).min(axis=0)
    # The middle of the body is over what touches the ground.
    radius = norm(around[:, body]).max()
    off = []
    for axis, own in zip(_AXES, np.moveaxis(clearances[:, body], 2, 0), strict=True):
        touching = around[:, body][own <= _TOUCHING * radius] * (1 - np.abs(axis))
        low, high = np.sort(touching, axis=0)[[len(touching) // 10, -1 - len(touching) // 10]]
        off.append(norm(np.maximum(low, 0) + np.minimum(high, 0)))
    return rough + reach + off


def _walks(sample: Sample, up: Array, weights: Array, radius: float) -> bool:
    """Whether the body travels, and its lowest points often stay behind as planted feet do."""
    if norm(np.ptp(weights @ sample.points, axis=0)) < radius / 2:
        return False
    heights, speeds = sample.points[:, weights > 0] @ up, norm(sample.velocities[:, weights > 0])
    low = heights < heights.min(axis=1, keepdims=True) + _TOUCHING * radius
    slowest = np.where(low, speeds, np.inf).min(axis=1)
    return bool(np.mean(slowest < _LEFT_BEHIND * norm(weights @ sample.velocities)) > 1 / 3)


def _strides(sample: Sample, up: Array, weights: Array, radius: float) -> bool:
    """Whether the lowest point mostly goes one way under the body, as on a treadmill."""
    points, velocities = sample.points[:, weights > 0], sample.velocities[:, weights > 0]
    lowest = (points @ up).argmin(axis=1)
    heights, moments = (points @ up).min(axis=1), np.arange(len(points))
    passing = (velocities[moments, lowest] - weights @ sample.velocities)[
        heights <= np.median(heights)
    ]
    way = norm(passing.mean(axis=0) * (1 - np.abs(up)))
    return bool(way > max(_STEADY * norm(passing).mean(), radius / 4))
