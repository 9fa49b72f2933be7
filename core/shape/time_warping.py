"""Dynamic programming for the warp g that maximises the integral of <a(t), b(g(t))> sqrt(g'(t)).

a and b are piecewise constant, one row a step, so the gain of a straight edge between two grid
nodes is exactly a short weighted sum of entries of the Gram matrix a b^T.
"""

from dataclasses import dataclass
from functools import cache
from math import gcd

import numpy as np

from ..arrays import Array
from ..errors import InputError

SLOPE_LIMIT = 4
_FULL_TABLE_CELLS = 800 * 800  # larger tables are searched coarse to fine, in a band
_COARSENING = 4
_BAND_RADIUS = 128
_TILE_ROWS = 64


@dataclass(frozen=True)
class Path:
    nodes: Array  # (n, 2): positions in a and in b, counted in steps; both rise strictly
    gain: float


def best_path(
    a: Array,
    b: Array,
    slope_limit: int = SLOPE_LIMIT,
    *,
    free_start: bool = False,
    free_end: bool = False,
    exhaustive: bool = False,
) -> Path:
    """Return the warp of greatest gain between a (n, features) and b (m, features).

    A free end may lie anywhere on the table's border. With both ends fixed, a curve several times
    shorter than the other has its steps split, so that the slope limit always leaves a path.
    """
    if not 1 <= slope_limit <= 32:
        raise InputError(f"The slope limit must be from 1 to 32, not {slope_limit}")
    splits = np.ones(2, int)
    if not (free_start or free_end):
        ratio = max(len(a), len(b)) / min(len(a), len(b))
        if slope_limit == 1 and ratio != 1:
            splits = np.array([len(b), len(a)]) // gcd(len(a), len(b))
        elif ratio >= 2:
            splits[int(len(b) < len(a))] = int(ratio)
    a, b = (
        q if k == 1 else np.repeat(q, k, axis=0) / np.sqrt(k)
        for q, k in zip((a, b), splits, strict=True)
    )
    guide = None
    if len(a) * len(b) > _FULL_TABLE_CELLS and not exhaustive:
        coarse = best_path(
            _coarser(a), _coarser(b), slope_limit, free_start=free_start, free_end=free_end
        )
        guide = np.minimum(coarse.nodes * _COARSENING, [len(a), len(b)])
    path = _search(a, b, slope_limit, guide, free_start, free_end)
    return Path(path.nodes / splits, path.gain)


def _coarser(q: Array) -> Array:
    return np.add.reduceat(q, np.arange(0, len(q), _COARSENING)) / np.sqrt(_COARSENING)


@cache
def _edges(limit: int) -> tuple[Array, Array]:
    """Return the edges (count, 2), diagonal first, and their weights on the cells they cross."""
    reach = range(1, limit + 1)
    edges = [(down, across) for down in reach for across in reach if gcd(down, across) == 1]
    weights = np.zeros((len(edges), limit, limit))
    for edge, (down, across) in enumerate(edges):
        for tick in range(down * across):
            row, column = limit - down + tick // across, limit - across + tick // down
            weights[edge, row, column] += 1 / np.sqrt(down * across)
    return np.array(edges), weights.reshape(len(edges), -1)


@dataclass(frozen=True)
class _Tile:
    """Some rows and columns of the table, each array with `limit` more above and to the left."""

    row: int
    column: int
    gram: Array  # [i, j] is the cell that starts at the node of best[i, j]
    best: Array  # the best gain on any path into each node


def _filled(
    a: Array, b: Array, rows: range, columns: range, recent: Array, free_start: bool
) -> _Tile:
    """Fill one tile. `recent` (limit, limit + len(b) + 1) has the best gains in the rows above."""
    limit, width = len(recent), len(columns)
    edges, weights = _edges(limit)
    top, left = rows.start - limit, columns.start - limit
    gram = np.zeros((len(rows) + limit - 1, width + limit - 1))
    gram[max(-top, 0) :, max(-left, 0) :] = (
        a[max(top, 0) : rows.stop - 1] @ b[max(left, 0) : columns.stop - 1].T
    )
    best = np.full((limit + len(rows), limit + width), -np.inf)
    best[:limit] = recent[:, columns.start : columns.stop + limit]
    if free_start and columns.start == 1:
        best[limit:, limit - 1] = 0
    # With each row laid out at all its offsets, the cells before a row of nodes are one matrix.
    cells = np.lib.stride_tricks.sliding_window_view(gram, width, axis=1).reshape(-1, width)
    origins = ((limit - edges) @ [limit + width, 1])[:, None] + np.arange(width)
    gains, before = np.empty((2, len(edges), width))
    for row in range(len(rows)):
        weights.dot(cells[row * limit : (row + limit) * limit], out=gains)
        gains += best[row:].take(origins, out=before, mode="clip")
        np.maximum.reduce(gains, out=best[limit + row, limit:])
    return _Tile(rows.start, columns.start, gram, best)


def _search(
    a: Array, b: Array, limit: int, guide: Array | None, free_start: bool, free_end: bool
) -> Path:
    """Fill the table a tile of rows at a time, over all columns or in a band around `guide`."""
    recent = np.full((limit, limit + len(b) + 1), -np.inf)
    recent[-1, limit : None if free_start else limit + 1] = 0
    tiles, ends = [], []
    for first in range(1, len(a) + 1, _TILE_ROWS):
        rows = range(first, min(first + _TILE_ROWS, len(a) + 1))
        low, high = 1, len(b)
        if guide is not None:
            centre = np.interp([rows.start, rows.stop], *guide.T).astype(int)
            low, high = max(centre[0] - _BAND_RADIUS, 1), min(centre[1] + _BAND_RADIUS, len(b))
        tiles.append(_filled(a, b, rows, range(low, high + 1), recent, free_start))
        best = tiles[-1].best
        recent[:] = -np.inf
        recent[:, low : high + 1 + limit] = best[-limit:]
        if free_end and high == len(b):
            row = int(best[limit:, -1].argmax())
            ends.append((best[limit + row, -1], first + row, len(b)))
    column = 1 + int(recent[-1, limit + 1 :].argmax()) if free_end else len(b)
    gain, row, column = max([*ends, (recent[-1, limit + column], len(a), column)])
    return Path(_traced(tiles, limit, row, column), float(gain))


def _traced(tiles: list[_Tile], limit: int, row: int, column: int) -> Array:
    """Trace the best path back. Choosing its edges anew is far cheaper than storing one a node."""
    edges, weights = _edges(limit)
    origins, steps, nodes = (limit - edges) @ [limit, 1], edges.tolist(), [(row, column)]
    while row > 0 and column > 0:
        tile = tiles[(row - 1) // _TILE_ROWS]
        before = (
            slice(row - tile.row, row - tile.row + limit),
            slice(column - tile.column, column - tile.column + limit),
        )
        down, across = steps[
            (weights.dot(tile.gram[before].ravel()) + tile.best[before].take(origins)).argmax()
        ]
        row, column = row - down, column - across
        nodes.append((row, column))
    return np.array(nodes[::-1], float)
