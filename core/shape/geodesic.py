"""Geodesics between curves, and the Karcher mean of many."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array, lerp, midpoints, running_sum, weighted_sum
from ..errors import InputError
from ..lie import Group
from .alignment import step_transforms, transform_distance
from .time_warping import best_path
from .transform import as_curve, inverse_srvt, resample, srvt

_WARP_ROUNDS = 5
_POSE_ROUNDS = 50


def interpolate(
    a: Array,
    b: Array,
    factor: float = 0.5,
    *,
    reparametrise: bool = True,
    group: Group | None = None,
) -> Array:
    """Return the curve at `factor` along the geodesic from a to b.

    Start pose and timing are interpolated too, so 0 gives a and 1 gives b, each at its own length.
    """
    return karcher_mean([a, b], [1 - factor, factor], reparametrise=reparametrise, group=group)


def karcher_mean(
    curves: Sequence[Array],
    weights: Sequence[float] | Array | None = None,
    *,
    reparametrise: bool = True,
    group: Group | None = None,
) -> Array:
    """Return the curve with the least weighted sum of squared shape distances to `curves`."""
    shares = shares_of(np.ones(len(curves)) if weights is None else weights, len(curves))
    arrays = [as_curve(curve, group)[0] for curve in curves]
    group = as_curve(arrays[0], group)[1]
    transforms = step_transforms(arrays, group)
    ends = np.array([len(q) for q in transforms], float)
    frames = common_warps(transforms, shares) if reparametrise else np.outer([0, 1], ends)
    time = frames @ shares
    even = np.linspace(0, time[-1], round(time[-1]) + 1)
    in_step = [
        resample(curve, np.interp(even, time, own) / own[-1], group=group)
        for curve, own in zip(arrays, frames.T, strict=True)
    ]
    return transform_mean(in_step, np.tile(shares, (len(even), 1)), group)


def shares_of(weights: Sequence[float] | Array, count: int) -> Array:
    """Check `weights` (..., count), and scale them to sum to 1."""
    weights = np.asarray(weights, float)
    if count < 1 or weights.shape[-1:] != (count,):
        raise InputError(f"Give one weight for each of the {count} sources")
    total = weights.sum(axis=-1, keepdims=True)
    if not (np.isfinite(weights).all() and (weights >= 0).all() and (total > 0).all()):
        raise InputError("Weights must not be negative or all zero; a factor lies from 0 to 1")
    return weights / total


def transform_mean(curves: list[Array], shares: Array, group: Group) -> Array:
    """Integrate the mean transform of curves of one length, by `shares` (frames, curves)."""
    q = weighted_sum([srvt(curve, group=group) for curve in curves], midpoints(shares))
    starts = np.array([curve[0] for curve in curves])
    start = starts[shares[0].argmax()]
    for _ in range(_POSE_ROUNDS):
        step = np.tensordot(shares[0], group.between(starts, start), axes=1)
        start = group.moved(start, step)
        if np.abs(step).max() < 1e-13:
            break
    return inverse_srvt(q, start, group=group)


def common_warps(transforms: list[Array], shares: Array) -> Array:
    """Return the frame (moments, curves) of each curve at each moment of their mean shape."""
    if len(transforms) == 2:
        return best_path(transforms[0], transforms[1]).nodes
    # Starting from the most central curve makes the result independent of the order.
    spread = [shares @ [transform_distance(p, q) ** 2 for q in transforms] for p in transforms]
    mean = transforms[int(np.argmin(spread))]
    moments = np.arange(len(mean) + 1)
    for _ in range(_WARP_ROUNDS):
        frames = np.array([np.interp(moments, *best_path(mean, q).nodes.T) for q in transforms])
        warped = [_warped(q, own) for q, own in zip(transforms, frames, strict=True)]
        mean = np.tensordot(shares, warped, axes=1)
    return frames.T


def _warped(q: Array, frames: Array) -> Array:
    """Return q(g) sqrt(g'), averaged over each step of the warp g that `frames` gives."""
    return np.diff(lerp(running_sum(q), frames), axis=0) / np.sqrt(np.diff(frames))[:, None]
