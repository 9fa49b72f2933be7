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
FULL_TABLE_CELLS = 700 * 700  # larger tables are searched coarse to fine, in a band
_COARSENING = 4
_BAND_RADIUS = 64
_TILE_ROWS = 48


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
    """The best path for a (n, features) and b (m, features).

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
    if len(a) * len(b) > FULL_TABLE_CELLS and not exhaustive:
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
    """The edges (count, 2), diagonal first, and each one's weights on the cells before its end."""
    reach = range(1, limit + 1)
    edges = [(down, across) for down in reach for across in reach if gcd(down, across) == 1]
    weights = np.zeros((len(edges), limit, limit))
    for edge, (down, across) in enumerate(edges):
        for tick in range(down * across):
            row, column = limit - down + tick // across, limit - across + tick // down
            weights[edge, row, column] += 1 / np.sqrt(down * across)
    return np.array(edges), weights.reshape(len(edges), -1)


def _edge_gains(a: Array, b: Array, rows: range, columns: range, limit: int) -> Array:
    """(rows, edges, columns): what each edge gains on its way into each node."""
    top, left = rows.start - limit, columns.start - limit
    gram = np.zeros((len(rows) + limit - 1, len(columns) + limit - 1))
    gram[max(-top, 0) :, max(-left, 0) :] = (
        a[max(top, 0) : rows.stop - 1] @ b[max(left, 0) : columns.stop - 1].T
    )
    cells = np.lib.stride_tricks.sliding_window_view(gram, (limit, len(columns)))
    return _edges(limit)[1] @ cells.transpose(0, 2, 1, 3).reshape(len(rows), -1, len(columns))


def _search(
    a: Array, b: Array, limit: int, guide: Array | None, free_start: bool, free_end: bool
) -> Path:
    """Fill the table a tile of rows at a time, over all columns or in a band around `guide`."""
    edges = _edges(limit)[0]
    # The last `limit` rows of best gains, with `limit` unreachable columns on the left.
    recent = np.full((limit, limit + len(b) + 1), -np.inf)
    recent[-1, limit : None if free_start else limit + 1] = 0
    tiles, ends = [], []
    for first in range(1, len(a) + 1, _TILE_ROWS):
        rows = range(first, min(first + _TILE_ROWS, len(a) + 1))
        low, high = 0, len(b)
        if guide is not None:
            centre = np.interp([rows.start, rows.stop], *guide.T).astype(int)
            low, high = max(centre[0] - _BAND_RADIUS, 0), min(centre[1] + _BAND_RADIUS, len(b))
        width = high + 1 - low
        best = np.full((limit + len(rows), limit + width), -np.inf)
        best[:limit] = recent[:, low : high + 1 + limit]
        if free_start and low == 0:
            best[limit:, limit] = 0
        # Column 0 is only ever a start, so it is left out of the update.
        skip = int(low == 0)
        options = _edge_gains(a, b, rows, range(low + skip, high + 1), limit)
        origins = ((limit - edges) @ [limit + width, 1])[:, None] + np.arange(skip, width)
        for row, gains in enumerate(options):
            gains += best[row:].take(origins)
            gains.max(axis=0, out=best[limit + row, limit + skip :])
        # A full table is small enough to keep whole, which saves choosing at every node.
        kept = options if len(a) * len(b) <= FULL_TABLE_CELLS else _choices(options)
        tiles.append((low + skip, kept))
        recent[:] = -np.inf
        recent[:, low + limit : high + 1 + limit] = best[-limit:, limit:]
        if free_end and high == len(b):
            row = int(best[limit:, -1].argmax())
            ends.append((best[limit + row, -1], first + row, len(b)))
    column = 1 + int(recent[-1, limit + 1 :].argmax()) if free_end else len(b)
    gain, row, column = max([*ends, (recent[-1, limit + column], len(a), column)])
    return Path(_traced(tiles, edges.tolist(), row, column), float(gain))


def _choices(options: Array) -> Array:
    return options.argmax(axis=1).astype(np.int16)


def _traced(tiles: list[tuple[int, Array]], edges: list[list[int]], row: int, column: int) -> Array:
    nodes = [(row, column)]
    while row > 0 and column > 0:
        low, kept = tiles[(row - 1) // _TILE_ROWS]
        choice = kept[(row - 1) % _TILE_ROWS, ..., column - low]
        down, across = edges[choice.argmax() if choice.ndim else choice]
        row, column = row - down, column - across
        nodes.append((row, column))
    return np.array(nodes[::-1], float)
