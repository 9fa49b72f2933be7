"""The square root velocity transform, its inverse, and geodesic resampling."""

import numpy as np

from ..arrays import Array, bracket, per_frame
from ..errors import InputError
from ..lie import RN, SE3, SO3, Group, group_of


def as_curve(curve: Array, group: Group | None) -> tuple[Array, Group]:
    """Check `curve`, and return it as floats, with its group."""
    curve = np.asarray(curve, float)
    if curve.ndim < 2 or len(curve) < 2:
        raise InputError(f"A curve needs shape (2 or more frames, ...), not {curve.shape}")
    if not np.isfinite(curve).all():
        raise InputError("The curve holds NaN or infinite values")
    return curve, group or group_of(curve)


def time_grid(times: Array | None, count: int) -> Array:
    """Check and return `times`, or if it is None, return `count` even times from 0 to 1."""
    if times is None:
        return np.linspace(0, 1, count)
    times = np.asarray(times, float)
    if times.shape != (count,) or not (np.diff(times) > 0).all():
        raise InputError(f"The time grid must be {count} increasing numbers")
    return times


def inner(a: Array, b: Array) -> Array:
    """Return the product algebra's inner product at each frame, shaped to broadcast against `a`."""
    return per_frame(np.einsum("ij,ij->i", a.reshape(len(a), -1), b.reshape(len(b), -1)), a)


def length(vectors: Array) -> Array:
    return np.sqrt(inner(vectors, vectors))


def over(vectors: Array, lengths: Array) -> Array:
    """Return vectors / lengths, and 0 where the curve stands still."""
    return vectors / np.where(lengths > 0, lengths, 1)


def srvt(curve: Array, times: Array | None = None, *, group: Group | None = None) -> Array:
    """Return the transform q = v / sqrt(|v|) of the right velocity v, one value a step.

    curve: (frames, ..., 3, 3) in SO(3), (frames, ..., 4, 4) in SE(3) or (frames, ..., n) in R^n.
    Returns (frames - 1, ..., dimension); q is 0 where the curve stands still.
    """
    curve, group = as_curve(curve, group)
    steps = group.between(curve[1:], curve[:-1])
    velocity = steps / per_frame(np.diff(time_grid(times, len(curve))), steps)
    return over(velocity, np.sqrt(length(velocity)))


def inverse_srvt(
    q: Array, start: Array | None = None, times: Array | None = None, *, group: Group | None = None
) -> Array:
    """Return the curve with c[i + 1] = exp(dt |q[i]| q[i]) c[i], from `start` or the identity.

    The group is that of `start`. Without one, vectors of 3 mean SO(3), of 6 SE(3), and else R^n.
    """
    q = np.asarray(q, float)
    if group is None and start is not None:
        group = group_of(np.asarray(start)[None])
    group = group or {3: SO3, 6: SE3}.get(q.shape[-1], RN)
    steps = group.exp(per_frame(np.diff(time_grid(times, len(q) + 1)), q) * length(q) * q)
    curve = np.empty((len(q) + 1, *steps.shape[1:]))
    curve[0] = group.exp(np.zeros_like(q[0])) if start is None else start
    for i, step in enumerate(steps):
        curve[i + 1] = group.compose(step, curve[i])
    return curve


def resample(
    curve: Array, at: Array, times: Array | None = None, *, group: Group | None = None
) -> Array:
    """Evaluate the piecewise geodesic through `curve` at the times `at`."""
    curve, group = as_curve(curve, group)
    frames = np.interp(at, time_grid(times, len(curve)), np.arange(len(curve)))
    before, past = bracket(frames, len(curve))
    steps = group.between(curve[before + 1], curve[before])
    return group.moved(curve[before], per_frame(past, steps) * steps)
