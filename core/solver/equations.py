"""The normal equations of one Gauss-Newton step, for a correction that is a cubic spline.

The terms are linearised at a few sample frames in each span, which stand for the frames between.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ..arrays import Array, apply, running_sum, transposed
from .spline import Spline
from .terms import Term
from .unknowns import Corrections, Trial

_SPANS_A_PASS = 32  # few enough to stay in the processor's cache


def normal_equations(
    corrections: Corrections, terms: Sequence[Term], now: Trial, spline: Spline
) -> Iterator[Array]:
    """Yield the normal equations [H

    g] for each span of the spline.
    """
    unit, width = corrections.motion.body.time_unit, now.amounts.shape[1]
    measured = [(term, *term.errors(now)) for term in terms]
    for first in range(0, spline.spans, _SPANS_A_PASS):
        spans = slice(first, first + _SPANS_A_PASS)
        frames = np.append(spline.samples[spans, :-1], spline.samples[spans][-1, -1])
        slopes, time = corrections.slopes(now, frames), np.convolve(np.diff(frames), [0.5, 0.5])
        # The four matrices at each sample resist a correction, resist its bending, tie it to the
        # next sample, and tie the next sample to it. The gradient has only the first two.
        matrices = np.zeros((len(frames), 4, width, width))
        pulls = np.zeros((len(frames), 2, width))
        for term, errors, weights in measured:
            rows = slice(frames[0], frames[-1]) if term.order == 1 else frames
            if not (used := weights[rows].any(axis=0)).any():
                continue
            jacobian = term.jacobian(slopes, used)
            errors, weights = errors[rows][:, used], weights[rows][:, used]
            if term.order == 1:
                ties, forces = (_sums(own, frames) for own in (weights, weights * errors))
                _add_velocities(matrices, pulls, jacobian * unit, ties, forces, frames)
            elif len(jacobian) == 1 and (weights == weights[:, :1]).all():  # a short cut
                each = weights[:, :1] * time[:, None]
                matrices[:, term.order // 2] += each[..., None] * (jacobian[0] @ jacobian[0].T)
                pulls[:, term.order // 2] += each * errors @ jacobian[0].T
            else:
                weighted = jacobian * (weights * time[:, None])[:, None]
                matrices[:, term.order // 2] += weighted @ transposed(jacobian)
                pulls[:, term.order // 2] += apply(weighted, errors)
        basis, bend = (own[spans] for own in spline.at_samples)
        yield from _assembled(matrices, pulls, basis, bend * unit**2)


def _sums(values: Array, frames: Array) -> Array:
    """Return the sums of `values` (steps, m) from each sample to the next."""
    return np.diff(running_sum(values)[frames - frames[0]], axis=0)


def _add_velocities(
    matrices: Array, pulls: Array, jacobian: Array, weights: Array, forces: Array, frames: Array
) -> None:
    """Add a term on velocities to the `matrices` and `pulls`, in place.

    `weights` and `forces` (samples - 1, m) are the sums of the weights and of the weighted errors.
    """
    durations, edge = np.maximum(np.diff(frames), 1)[:, None], np.zeros((1, weights.shape[1]))
    ties = np.concatenate([edge, weights / durations**2, edge])
    forces = np.concatenate([edge, forces / durations, edge])
    across = np.ascontiguousarray(transposed(jacobian))
    matrices[:, 0] += (jacobian * (ties[:-1] + ties[1:])[:, None]) @ across
    matrices[:-1, 2] -= (jacobian[:-1] * ties[1:-1, None]) @ across[1:]
    matrices[:, 3] = transposed(matrices[:, 2])
    pulls[:, 0] += apply(jacobian, forces[:-1] - forces[1:])


def _assembled(matrices: Array, pulls: Array, basis: Array, bend: Array) -> Iterator[Array]:
    """Yield the system (4 * unknowns, 4 * unknowns + 1) of each span.

    `basis` and `bend` (spans, n + 1, 4) are the spline's values and second derivatives at samples.
    """
    n, width = basis.shape[1] - 1, pulls.shape[-1]
    own, own_bend = basis.copy(), bend.copy()
    own[:-1, -1] = own_bend[:-1, -1] = 0  # a sample on a knot counts in the span that it starts
    following = np.roll(basis, -1, axis=1)
    left = np.stack([own, own_bend, own, following], axis=2)
    right = np.stack([basis, bend, following, own], axis=2)
    weights = np.einsum("snka,snkb->sabnk", left, right).reshape(len(basis), 16, -1)
    for span, weight in enumerate(weights):
        samples = slice(span * n, (span + 1) * n + 1)
        blocks = weight @ matrices[samples].reshape(-1, width**2)
        system = np.empty((4, width, 4 * width + 1))
        for column, block in enumerate(blocks.reshape(4, 4, width, width).swapaxes(0, 1)):
            system[..., column * width : (column + 1) * width] = block
        system[..., -1] = -left[span, :, :2].reshape(-1, 4).T @ pulls[samples].reshape(-1, width)
        yield system.reshape(4 * width, -1)
