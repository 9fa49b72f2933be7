"""The elastic metric, and the L2 distance between transforms that is its geodesic distance."""

import numpy as np

from ..arrays import Array, apply, midpoints
from ..lie import Group
from .transform import as_curve, inner, length, over, time_grid


def l2_distance(
    q0: Array, q1: Array, times0: Array | None = None, times1: Array | None = None
) -> float:
    """Return the L2 distance between two piecewise constant transforms (steps, ...).

    It is exact on any two grids over one interval.
    """
    grid0, grid1 = time_grid(times0, len(q0) + 1), time_grid(times1, len(q1) + 1)
    cuts = np.union1d(grid0, grid1)
    middles = midpoints(cuts)
    gap = q0[np.searchsorted(grid0[1:-1], middles)] - q1[np.searchsorted(grid1[1:-1], middles)]
    return float(np.sqrt(np.diff(cuts) @ inner(gap, gap).ravel()))


def elastic_metric(curve: Array, v: Array, w: Array, *, group: Group | None = None) -> float:
    """Return G_c(v, w). Stretching counts a quarter, bending in full, and still steps nothing.

    v, w: (frames, ..., dimension), variations of the curve in the sense exp(e v) c.
    The value does not depend on the time grid.
    """
    curve, group = as_curve(curve, group)
    steps = group.between(curve[1:], curve[:-1])
    arc = length(steps)
    tangent = over(steps, arc)
    carry, to_step = group.adjoint(group.exp(steps)), np.linalg.inv(group.dexp(steps))
    dv, dw = (over(apply(to_step, f[1:] - apply(carry, f[:-1])), arc) for f in (v, w))
    stretch = inner(dv, tangent) * inner(dw, tangent)
    return float(((stretch / 4 + inner(dv, dw) - stretch) * arc).sum())
