"""The plane between a body's left and right, from its rest pose."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ..arrays import Array, norm

_MIRRORED = 0.03  # of the body's radius: the usual distance from a bone's image to its twin
_TRIED = 40  # planes at the most


@dataclass(frozen=True)
class Plane:
    normal: Array  # (3,)
    offset: float

    def side(self, points: Array) -> Array:
        return points @ self.normal - self.offset

    def mirrored(self, points: Array) -> Array:
        return points - 2 * self.side(points)[..., None] * self.normal


def plane_of(points: Array, pairs: Iterable[Array]) -> Plane | None:
    """The plane midway between one of the `pairs` that best mirrors `points` (n, 3), if any."""
    radius = norm(points - points.mean(axis=0)).max()
    best, least = None, _MIRRORED * radius
    apart = ((a, b) for a, b in pairs if norm(a - b) > _MIRRORED * radius)
    for a, b in islice(apart, _TRIED):
        normal = (a - b) / norm(a - b)
        plane = Plane(normal, float(normal @ (a + b) / 2))
        some = plane.mirrored(points[:: len(points) // 100 + 1])
        miss = np.percentile(norm(some[:, None] - points).min(axis=1), 75)
        if miss < least:
            best, least = plane, miss
        if least < _MIRRORED * radius / 10:
            break
    return best
