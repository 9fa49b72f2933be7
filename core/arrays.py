"""Small array helpers that the whole of `core` shares."""

from typing import Any

import numpy as np

Array = np.ndarray[Any, np.dtype[Any]]

FEW = 600  # in an array with fewer numbers, the overhead of NumPy's calls takes most of the time
_NEXT, _LAST = np.array([1, 2, 0]), np.array([2, 0, 1])


def dot(a: Array, b: Array) -> Array:
    """Return the inner products along the last axis."""
    return np.einsum("...i,...i->...", a, b)


def scaled(vectors: Array, factors: Array) -> Array:
    """Multiply vectors (..., n) by `factors` (...,). Broadcasting over so short an axis is slow."""
    return factors[..., None].repeat(vectors.shape[-1], axis=-1) * vectors


def norm(vectors: Array) -> Array:
    return np.sqrt(dot(vectors, vectors))


def cross(a: Array, b: Array) -> Array:
    """Return what np.cross does, without its overhead."""
    if max(a.size, b.size) < FEW:
        return a.take(_NEXT, -1) * b.take(_LAST, -1) - a.take(_LAST, -1) * b.take(_NEXT, -1)
    result = np.empty(np.broadcast(a, b).shape)
    for i, j, k in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
        result[..., i] = a[..., j] * b[..., k] - a[..., k] * b[..., j]
    return result


def unit(vectors: Array) -> Array:
    """Scale vectors to length 1. A zero vector stays zero."""
    return vectors / (norm(vectors)[..., None] + 1e-30)


def angle_between(a: Array, b: Array) -> Array:
    return np.arctan2(norm(cross(a, b)), dot(a, b))


def rms(vectors: Array) -> float:
    return float(np.sqrt(dot(vectors, vectors).mean())) if vectors.size else 0.0


def apply(matrices: Array, vectors: Array) -> Array:
    return np.einsum("...ij,...j->...i", matrices, vectors)


def transposed(matrices: Array) -> Array:
    return matrices.swapaxes(-1, -2)


def per_frame(values: Array, like: Array) -> Array:
    """Add axes to `values` (frames,) so that it broadcasts against `like` (frames, ...)."""
    return values.reshape(values.shape + (1,) * (like.ndim - values.ndim))


def running_sum(steps: Array) -> Array:
    """Return the sums of the first 0, 1, ... n steps: (n, ...) -> (n + 1, ...)."""
    return np.concatenate([np.zeros((1, *steps.shape[1:])), steps.cumsum(axis=0)])


def clipped(values: Array, low: float, high: float) -> Array:
    """Return what np.clip does, without its overhead."""
    return np.minimum(np.maximum(values, low), high)


def smoothstep(x: Array) -> Array:
    x = clipped(x, 0.0, 1.0)
    return x * x * (3 - 2 * x)


def eased_away_from(kept: Array, width: float) -> Array:
    """Return weights (frames,) that ease from 0 on `kept` end frames to 1, `width` frames in."""
    frames, free = np.arange(len(kept)), np.flatnonzero(~kept)
    if not len(free):
        return np.zeros(len(kept))
    inside = np.where([[kept[0]], [kept[-1]]], [frames - free[0], free[-1] - frames], width)
    return smoothstep(inside.min(axis=0) / width)


def bracket(positions: Array, count: int) -> tuple[Array, Array]:
    """Return the sample before each fractional position among `count`, and the fraction past it."""
    before = clipped(positions, 0, max(count - 2, 0)).astype(int)
    return before, clipped(positions - before, 0.0, 1.0)


def lerp(values: Array, positions: Array) -> Array:
    """Interpolate `values` (frames, ...) linearly at fractional frames."""
    return lerp_at(values, *bracket(positions, len(values)))


def lerp_at(values: Array, before: Array, past: Array) -> Array:
    """Interpolate `values` (frames, ...) linearly at positions that `bracket` has split."""
    if not values.size:  # as a clip's other curves often are
        return np.empty((*before.shape, *values.shape[1:]), values.dtype)
    low, high = values.take(before, axis=0), values.take(before + 1, axis=0, mode="clip")
    return low + per_frame(past, low).astype(values.dtype) * (high - low)


def blurred(values: Array, sigma: float) -> Array:
    """Blur a series (n,) with a Gaussian. Its ends and any straight line are kept."""
    reach = min(int(3 * sigma), len(values) - 1)
    if reach < 1:
        return values
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    padded = np.pad(values, reach, mode="reflect", reflect_type="odd")
    return np.convolve(padded, kernel / kernel.sum(), mode="valid")


def steadied(values: Array, sigma: float, periodic: bool = False, has_trend: bool = False) -> Array:
    """Smooth the sway out of a series (n,), ends included. A `periodic` one may rise per cycle."""
    trend = np.linspace(0, (values[-1] - values[0]) * (periodic or has_trend), len(values))
    reach = int(3 * sigma) + 1
    if periodic:
        padded = np.pad((values - trend)[:-1], (reach, reach + 1), mode="wrap")
    else:
        padded = np.pad(values - trend, reach, mode="reflect")
    return blurred(padded, sigma)[reach:-reach] + trend


def bridged(values: Array, known: Array, periodic: bool) -> Array:
    """Keep each column of `values` (frames, n) where it is `known`, and interpolate the rest."""
    frames, result = np.arange(len(values)), np.zeros_like(values)
    period = len(values) - 1 if periodic else None
    for column in np.flatnonzero(known.any(axis=0)):
        own = known[:, column]
        result[:, column] = np.interp(frames, frames[own], values[own, column], period=period)
    return np.where(known, values, result)


def envelope(excess: Array, reach: int, periodic: bool) -> Array:
    """Return a smooth curve (frames, ...) that is never under `excess` or 0."""
    frames = np.arange(-2 * reach, len(excess) + 2 * reach)
    frames = frames % (len(excess) - 1) if periodic else np.clip(frames, 0, len(excess) - 1)
    windows = np.lib.stride_tricks.sliding_window_view
    peaks = windows(np.maximum(excess[frames], 0), 2 * reach + 1, axis=0).max(axis=-1)
    kernel = np.hanning(2 * reach + 3)[1:-1]
    return windows(peaks, 2 * reach + 1, axis=0) @ (kernel / kernel.sum())


def midpoints(values: Array) -> Array:
    return (values[1:] + values[:-1]) / 2


def weighted_sum(series: list[Array], shares: Array) -> Array:
    """Return the sum of several `series` (frames, ...), weighted by `shares` (frames, series)."""
    first, *others = (per_frame(w, each) * each for w, each in zip(shares.T, series, strict=True))
    return sum(others, first)


def local_mean(values: Array, weights: Array, sigma: float, prior: Array | float = 0.0) -> Array:
    """Return the weighted mean of `values` (n, k) around each row, or `prior` where none weighs."""
    reach = int(3 * sigma) + 1
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    series = np.column_stack([weights, weights[:, None] * (values - prior)])
    sums = np.stack([np.convolve(own, kernel)[reach:-reach] for own in series.T], axis=1)
    return prior + sums[:, 1:] / (sums[:, :1] + 1e-3 * kernel.sum())


def runs_of(flags: Array) -> list[tuple[int, int]]:
    """Return the start and the stop of each stretch in which `flags` are set."""
    edges = np.flatnonzero(np.diff(flags.astype(int), prepend=0, append=0)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def running_median(values: Array, count: int) -> Array:
    """Return the median of each `count` neighbouring rows. Ends take the nearest whole window's."""
    if len(values) <= count:
        return np.broadcast_to(np.median(values, axis=0), values.shape)
    inner = np.median(np.lib.stride_tricks.sliding_window_view(values, count, axis=0), axis=-1)
    return inner.take(np.arange(len(values)) - count // 2, axis=0, mode="clip")


def weighted_median(values: Array, weights: Array) -> Array:
    """Return the weighted median of `values` (n, ...) along the first axis, column by column."""
    order = values.argsort(axis=0, kind="stable")
    totals = weights[order].cumsum(axis=0)
    middle = (totals >= totals[-1] / 2).argmax(axis=0, keepdims=True)
    return np.take_along_axis(values, np.take_along_axis(order, middle, 0), 0)[0]
