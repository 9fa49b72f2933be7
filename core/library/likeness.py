"""The `motion` metric, and search by it.

The distance is a product of how unlike two clips are as wholes, and of how badly the
shorter fits into the longer. So a clip is close to its own kind, and to any take that holds it.
Going another way, as the body faces, puts clips further apart.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, dot, norm
from .signature import Signature

_FIT_SHARE = 0.3
_SAME_TAKE = 0.3  # a fit closer than two performances ever are outweighs the rest of the take
_COURSE = 4.0  # what going the opposite way adds, in distances
_STANDING = 0.5  # leg lengths a second: slower than this, a body has no course to speak of
_SHORTLIST = 100  # clips that a search fits properly, beyond the number asked for
_PROBES = 48  # samples of the query that the first pass looks at
_CELLS_AT_ONCE = 2_000_000
_SAMPLES_AT_ONCE = 20_000


@dataclass(frozen=True)
class Found:
    index: int
    distance: float
    start: float  # the part of the match that fits, in its own frames
    end: float


def _gaps(a: Array, b: Array) -> Array:
    """Return the Euclidean distances (len(a), len(b)) between the rows of `a` and `b`."""
    return np.sqrt(np.maximum(dot(a, a)[:, None] + dot(b, b) - 2 * a @ b.T, 0))


def _combined(fit: Array | float, query: Signature, others: Sequence[Signature]) -> Array:
    whole = norm(np.array([other.summary for other in others]) - query.summary)
    courses = np.array([other.mean_velocity for other in others])
    # `apart` is 0 for one direction at any speeds, and nears 1 for opposite ones.
    both = norm(courses) * norm(query.mean_velocity)
    apart = (both - courses @ query.mean_velocity) / (2 * (both + _STANDING**2))
    alike = fit**_FIT_SHARE * whole ** (1 - _FIT_SHARE) * np.minimum(fit / _SAME_TAKE, 1)
    return alike * (1 + _COURSE * apart)


def _fitted(short: Array, long: Array) -> tuple[float, int, int]:
    """Fit `short` into `long` at a pace of 0 to 2. Return the mean gap, first and last sample."""
    short, long, columns = short.astype(float), long.astype(float), np.arange(len(long))
    cost, origin = np.full(len(long) + 2, np.inf), np.concatenate([[0, 0], columns])
    cost[2:] = 0
    back = np.array([[1], [0], [2]]) + columns
    rows = max(_CELLS_AT_ONCE // len(long), 1)
    for first in range(0, len(short), rows):
        for row, gaps in enumerate(_gaps(short[first : first + rows], long), first):
            came = back[cost[back].argmin(axis=0), columns] if row else columns + 2
            cost[2:], origin[2:] = cost[came] + gaps, origin[came]
    last = int(cost.argmin())
    return float(cost[last]) / len(short), int(origin[last]), last - 2


def _found(query: Signature, other: Signature, index: int) -> Found:
    a, b = query.samples, other.samples
    fits = [_fitted(a, b)] if len(a) <= len(b) else []
    if len(a) >= len(b):
        fits.append((_fitted(b, a)[0], 0, len(b) - 1))
    gap, first, last = min(fits)
    start, end = (
        round(other.first_frame + at * other.frames_per_sample) for at in (first, last + 1)
    )
    return Found(index, float(_combined(gap, query, [other])[0]), start, end)


def motion_distances(query: Signature, library: Sequence[Signature]) -> Array:
    """Return the full distance from `query` to every clip, with no shortlist."""
    return np.array([_found(query, other, 0).distance for other in library])


def _estimates(query: Signature, library: Sequence[Signature]) -> Array:
    """Estimate the distances quickly, with each sample free to match its nearest in any order."""
    probes = query.samples[:: -(-len(query.samples) // _PROBES)]
    counts = np.array([len(other.samples) for other in library])
    fits = []
    for group in np.split(
        np.arange(len(library)), np.flatnonzero(np.diff(counts.cumsum() // _SAMPLES_AT_ONCE)) + 1
    ):
        gaps = _gaps(probes, np.concatenate([library[index].samples for index in group]))
        starts = counts[group].cumsum() - counts[group]
        in_other = np.minimum.reduceat(gaps, starts, axis=1).mean(axis=0)
        in_query = np.add.reduceat(gaps.min(axis=0), starts) / counts[group]
        fits.append(np.where(counts[group] >= len(query.samples), in_other, in_query))
    return _combined(np.concatenate(fits), query, library)


def nearest(query: Signature, library: Sequence[Signature], top: int) -> list[Found]:
    """Return the `top` clips that are most like `query`, best first."""
    if not library:
        return []
    shortlist = np.argsort(_estimates(query, library), kind="stable")[: top + _SHORTLIST]
    found = [_found(query, library[index], index) for index in shortlist.tolist()]
    return sorted(found, key=lambda each: each.distance)[:top]
