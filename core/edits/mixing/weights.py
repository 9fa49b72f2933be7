"""How much of each source a blend takes, from moment to moment."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ...arrays import Array, bracket, lerp, smoothstep
from ...errors import InputError
from ...shape.geodesic import shares_of

Weights = Sequence[float] | Sequence[Sequence[float]] | Array
_FEW_ROWS = 8  # fewer rows of weights are poses to ease between; more are a curve of their own


def chosen_weights(
    count: int, factor: float | Sequence[float] | None, weights: Weights | None
) -> Array:
    """Return checked weights for `count` sources: from a factor, from weights, or else equal."""
    if count < 2:
        raise InputError("Blending needs two or more actions")
    if factor is None:
        return shares_of(
            np.ones(count) if weights is None else _numbers(weights, "weights", 2), count
        )
    if weights is not None or count != 2:
        raise InputError("A factor blends exactly two actions; for more, give weights instead")
    factors = _numbers(factor, "factor", 1)
    if not factors.size or not ((factors >= 0) & (factors <= 1)).all():
        raise InputError(f"The factor must be from 0 to 1, not {factor}")
    return np.stack([1 - factors, factors], axis=-1)


def _numbers(given: object, what: str, most_axes: int) -> Array:
    with suppress(TypeError, ValueError):
        if (numbers := np.asarray(given, float)).ndim <= most_axes:
            return numbers
    kind = "a number, or a list of them" if most_axes == 1 else "numbers, or rows of them"
    raise InputError(f"The {what} must be {kind}, not {given!r}")


def shares_over(frames: Array, weights: Weights) -> Array:
    """Return shares (moments, sources) for matched `frames`. Rows of weights span start to end."""
    rows = np.atleast_2d(shares_of(np.asarray(weights, float), frames.shape[1]))
    if len(rows) == 1:
        return rows.repeat(len(frames), axis=0)
    time = (frames - frames[0]).sum(axis=1)
    before, past = bracket(time / time[-1] * (len(rows) - 1), len(rows))
    return lerp(rows, before + (smoothstep(past) if len(rows) < _FEW_ROWS else past))
