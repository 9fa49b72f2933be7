"""Closing a curve by the gradient flow of Phi(q) = |log c(1)|^2 / 2, where c is q's curve."""

import numpy as np

from ..arrays import Array, apply, per_frame, transposed
from ..lie import SO3, Group
from ..steps import Steps, finish
from .transform import as_curve, inner, inverse_srvt, length, over, srvt, time_grid

_MOST_ITERATIONS = 500
_HALVINGS = 30


def functional(q: Array, group: Group, times: Array | None = None) -> float:
    return _phi(inverse_srvt(q, times=times, group=group), group)


def _phi(curve: Array, group: Group) -> float:
    return float((group.log(curve[-1]) ** 2).sum() / 2)


def gradient(q: Array, group: Group, times: Array | None = None) -> Array:
    """Return the L2 gradient of Phi in any group."""
    curve = inverse_srvt(q, times=times, group=group)
    gap = group.log(curve[-1])
    pulled = np.linalg.solve(transposed(group.dexp(gap)), gap[..., None])[..., 0]
    pulled = apply(transposed(group.adjoint(curve[-1])), pulled)
    theta = apply(transposed(group.adjoint(group.inverse(curve[:-1]))), pulled)
    return _gradient_from(theta, q, group, times)


def rotation_gradient(q: Array, times: Array | None = None) -> Array:
    """Return the L2 gradient of Phi in SO(3)^d, where theta is just c(t) log c(1)."""
    curve = inverse_srvt(q, times=times, group=SO3)
    return _gradient_from(apply(curve[:-1], SO3.log(curve[-1])), q, SO3, times)


def _gradient_from(theta: Array, q: Array, group: Group, times: Array | None) -> Array:
    speed = length(q)
    steps = per_frame(np.diff(time_grid(times, len(q) + 1)), q) * speed * q
    # theta's mean over each step, not its first value, makes this exact for the discrete curve.
    theta = apply(transposed(group.dexp(-steps)), theta)
    return speed * theta + inner(theta, over(q, speed)) * q


def close(
    curve: Array,
    times: Array | None = None,
    *,
    iterations: int | None = None,
    tolerance: float = 1e-8,
    group: Group | None = None,
) -> Array:
    """Bend the curve until it ends where it starts. Only the pose meets, not the velocity.

    Stops when the gap's norm is under `tolerance`, or after `iterations` steps.
    """
    curve, group = as_curve(curve, group)
    return finish(closing_flow(curve, group, times, iterations, tolerance))


def closing_flow(
    curve: Array, group: Group, times: Array | None, iterations: int | None, tolerance: float
) -> Steps[Array]:
    q = srvt(curve, times, group=group)
    durations = np.diff(time_grid(times, len(curve)))
    phi = functional(q, group, times)
    for done in range(_MOST_ITERATIONS if iterations is None else iterations):
        if np.sqrt(2 * phi) <= tolerance:
            break
        slope = rotation_gradient(q, times) if group is SO3 else gradient(q, group, times)
        # This step would close the curve at once if the gap were linear in q.
        step = 2 * phi / (durations @ inner(slope, slope).ravel())
        for _ in range(_HALVINGS):
            if (lower := functional(q - step * slope, group, times)) < phi:
                break
            step /= 2
        else:
            break
        q, phi = q - step * slope, lower
        yield done / (done + 10)
    return inverse_srvt(q, curve[0], times, group=group)
