"""A mesh as the ground: how high it is at any place."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Array, cross, norm
from ..errors import InputError
from ..lie import quaternion

_STEEPEST = 1.0  # rise over run; a steeper face is the side of a step
_CELLS = 512  # along the longer side of the places that are asked for, at most


@dataclass(frozen=True, eq=False)
class Terrain:
    vertices: Array  # (n, 3), Z up
    triangles: Array  # (m, 3): the numbers of their vertices
    name: str
    back: Array | None = None  # (4,): the turn to the user's axes, for messages

    def turned(self, wxyz: Array) -> "Terrain":
        if quaternion.angle(wxyz, quaternion.IDENTITY) < 1e-9:
            return self
        vertices = self.vertices @ quaternion.to_matrix(wxyz).T
        return replace(self, vertices=vertices, back=quaternion.inverse(wxyz))

    def near(self, places: Array, reach: float) -> "Terrain":
        """Return the terrain with only its faces within `reach` of `places` (n, 3), less walls."""
        low, high = places[:, :2].min(axis=0) - 2 * reach, places[:, :2].max(axis=0) + 2 * reach
        cell = max(reach, (high - low).max() / _CELLS)
        counts = ((high - low) / cell).astype(int) + 2
        visits = np.zeros(counts + 1, np.int32)
        np.add.at(visits, tuple(((places[:, :2] - low) / cell).astype(int).T + 1), 1)
        visits = visits.cumsum(axis=0).cumsum(axis=1)
        # The cells of each triangle's box, and one more all round.
        bounds = []
        for axis in (0, 1):
            own = ((self.vertices[:, axis] - low[axis]) / cell).clip(-2, counts[axis] + 2)
            a, b, c = np.floor(own).astype(np.int16)[self.triangles.T]
            least, most = np.minimum(np.minimum(a, b), c) - 1, np.maximum(np.maximum(a, b), c) + 2
            bounds += [least.clip(0, counts[axis]), most.clip(0, counts[axis])]
        x0, x1, y0, y1 = bounds
        kept = self.triangles[visits[x1, y1] - visits[x0, y1] - visits[x1, y0] + visits[x0, y0] > 0]
        a, b, c = self.vertices[kept.T].astype(float)
        normals = cross(b - a, c - a)
        ups = normals[:, 2] / (norm(normals) + 1e-30)
        return replace(self, triangles=kept[np.abs(ups) > 1e-3])

    @cached_property
    def _boxes(self) -> tuple[Array, Array]:
        """The lowest and the highest x and y of each triangle, each (m, 2)."""
        corners = self.vertices[self.triangles.T, :2].astype(float)
        return corners.min(axis=0), corners.max(axis=0)

    def surfaces_at(self, places: Array) -> tuple[Array, Array, Array]:
        """Return the place index, height and slope of each face over or under `places` (n, 3)."""
        point, face = _in_boxes(places[:, :2], *self._boxes)
        a, b, c = self.vertices[self.triangles[face].T].astype(float)
        normals, own = cross(b - a, c - a), places[point]
        sides = [cross(q - p, own - p)[:, 2] / normals[:, 2] for p, q in ((a, b), (b, c), (c, a))]
        inside = np.min(sides, axis=0, initial=1) > -1e-6
        gradients = -normals[:, :2] / normals[:, 2:]
        heights = a[:, 2] + (gradients * (own - a)[:, :2]).sum(axis=1)
        slopes = norm(gradients)[inside]
        return point[inside], heights[inside], slopes * (slopes < _STEEPEST)

    def under(self, places: Array) -> tuple[Array, Array]:
        """Return the height and slope of the highest face under each place (n, 3), or NaN."""
        point, heights, slopes = self.surfaces_at(places)
        order = np.flatnonzero(heights <= places[point, 2])
        order = order[np.argsort(heights[order], kind="stable")]
        found = np.full((2, len(places)), np.nan)
        found[:, point[order]] = (
            heights[order],
            slopes[order],
        )  # the last, and so the highest, stays
        return found[0], found[1]

    def along(self, path: Array, rise: float) -> Array:
        """Return the ground's height (n,) along a `path` (n, 3), for one who can climb a `rise`.

        The walk starts on the highest face that is at most that far above the path, or else the
        lowest.
        """
        point, heights, _ = self.surfaces_at(path)
        order = np.lexsort((heights, point))
        levels = np.split(heights[order], np.searchsorted(point[order], np.arange(1, len(path))))
        found, height = np.empty(len(path)), path[0, 2]
        for i, own in enumerate(levels):
            if not len(own):
                raise self.off_the_edge(path[i] * [1, 1, 0] + [0, 0, height], "The path")
            found[i] = height = own[max(own.searchsorted(height + rise) - 1, 0)]
        return found

    def off_the_edge(self, place: Array, what: str) -> InputError:
        shown = place if self.back is None else quaternion.rotated(self.back, place)
        at = ", ".join(f"{own + 0:.3g}" for own in shown.round(4))
        return InputError(
            f"{what} leaves {self.name} at ({at}), where it has no face to stand on. Make the "
            "ground larger, or the way shorter"
        )


def _in_boxes(points: Array, lows: Array, highs: Array) -> tuple[Array, Array]:
    """Return index pairs of a point (n, 2) and a box (m, 2) that it may be in, missing none."""
    if not len(lows):
        return np.zeros(0, int), np.zeros(0, int)
    # In rows as tall as a usual box, the points of one box and one row lie side by side.
    origin, extent = points.min(axis=0), np.ptp(points, axis=0) + 1e-9
    tall = max(np.median(highs[:, 1] - lows[:, 1]), extent[1] / _CELLS)
    keys = (points[:, 1] - origin[1]) // tall * 2 + (points[:, 0] - origin[0]) / extent[0]
    order = keys.argsort()
    first, last = (((own[:, 1] - origin[1]).clip(0, extent[1]) // tall) for own in (lows, highs))
    box, row = _spread(first.astype(int), last.astype(int) + 1)
    left, right = (
        2 * row + ((own[box, 0] - origin[0]) / extent[0]).clip(0, 1) for own in (lows, highs)
    )
    pair, at = _spread(*(keys[order].searchsorted(own) for own in (left - 1e-9, right + 1e-9)))
    return order[at], box[pair]


def _spread(starts: Array, stops: Array) -> tuple[Array, Array]:
    """List the numbers in some ranges, as two arrays: each one's range, and the number itself."""
    counts = stops - starts
    which = np.repeat(np.arange(len(counts)), counts)
    return which, np.arange(len(which)) + (starts - counts.cumsum() + counts)[which]
