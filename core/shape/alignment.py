"""Optimal reparametrisation and the shape distance."""

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..lie import Group
from .metric import l2_distance
from .time_warping import SLOPE_LIMIT, best_path
from .transform import srvt


def step_transforms(curves: list[Array], group: Group | None) -> list[Array]:
    """Return each curve's transform (steps, features), with one unit of time a step.

    Shapes do not depend on the time grid, and on this one every step weighs the same.
    """
    transforms = [srvt(curve, np.arange(len(curve)), group=group) for curve in curves]
    if len(shapes := {q.shape[1:] for q in transforms}) > 1:
        raise InputError(f"The curves lie in different groups, of shapes {sorted(shapes)}")
    return [q.reshape(len(q), -1) for q in transforms]


def align(
    a: Array, b: Array, *, slope_limit: int = SLOPE_LIMIT, group: Group | None = None
) -> Array:
    """Return the warp that brings b closest to a: for each frame of a, the time in b from 0 to 1.

    `resample(b, align(a, b))` is b in step with a.
    """
    qa, qb = step_transforms([a, b], group)
    nodes = best_path(qa, qb, slope_limit).nodes
    return np.interp(np.arange(len(qa) + 1), *nodes.T) / len(qb)


def transform_distance(qa: Array, qb: Array, slope_limit: int = SLOPE_LIMIT) -> float:
    """Return the shape distance between two results of `step_transforms`."""
    energy = np.vdot(qa, qa) + np.vdot(qb, qb)
    squared = energy - 2 * best_path(qa, qb, slope_limit).gain
    return float(np.sqrt(squared)) if squared > 1e-13 * energy else 0.0


def distance(
    a: Array,
    b: Array,
    *,
    reparametrise: bool = True,
    slope_limit: int = SLOPE_LIMIT,
    group: Group | None = None,
) -> float:
    """Return the shape distance, or without reparametrisation the L2 distance of the transforms."""
    qa, qb = step_transforms([a, b], group)
    if reparametrise:
        return transform_distance(qa, qb, slope_limit)
    return l2_distance(qa * np.sqrt(len(qa)), qb * np.sqrt(len(qb)))
