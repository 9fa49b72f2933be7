"""Cubic B-splines with knots on frames, and least squares over their coefficients."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..steps import Steps

LEAST_SPANS = 3
_SAMPLES_PER_SPAN = 3


@dataclass(frozen=True)
class Spline:
    """Span k runs from knots[k + 3] to knots[k + 4] and uses coefficients k to k + 3."""

    knots: Array
    periodic: bool

    @staticmethod
    def over(steps: int, spacing: float, periodic: bool) -> "Spline":
        spans = int(np.clip(round(steps / spacing), LEAST_SPANS, steps))
        inner = np.arange(-3, spans + 4) * steps // spans
        return Spline(inner, periodic)

    @property
    def spans(self) -> int:
        return len(self.knots) - 7

    @cached_property
    def samples(self) -> Array:
        """(spans, n + 1) whole frames over each span, with both ends. Some may repeat."""
        starts, lengths = self.knots[3:-4, None], np.diff(self.knots[3:-3])[:, None]
        count = min(lengths.max(), _SAMPLES_PER_SPAN)
        return starts + np.arange(count + 1) * lengths // count

    @cached_property
    def at_samples(self) -> tuple[Array, Array]:
        """The basis and its second derivative at the samples, each (spans, n + 1, 4)."""
        before, at, after = self.basis(
            np.arange(self.spans)[:, None], self.samples + np.array([[[-1]], [[0]], [[1]]])
        )
        return at, before - 2 * at + after

    def basis(self, spans: Array, frames: Array) -> Array:
        """(..., 4): the weights of a span's four coefficients at `frames`."""
        weights = [np.ones(np.broadcast_shapes(spans.shape, frames.shape))]
        for degree in range(1, 4):
            raised = [np.zeros_like(weights[0]) for _ in range(degree + 1)]
            for i, weight in enumerate(weights):
                low, high = self.knots[spans + 4 + i - degree], self.knots[spans + 4 + i]
                share = (frames - low) / (high - low)
                raised[i] += (1 - share) * weight
                raised[i + 1] += share * weight
            weights = raised
        return np.stack(weights, axis=-1)

    def evaluate(self, coefficients: Array, frames: Array) -> Array:
        spans = np.searchsorted(self.knots[4:-4], frames, side="right")
        nearby = coefficients[spans[:, None] + np.arange(4)]
        return np.einsum("fk,fkd->fd", self.basis(spans, frames), nearby)

    def solve(self, systems: Iterable[Array], width: int) -> Steps[Array]:
        """Coefficients (spans + 3, width) from each span's normal equations [H | g], in order.

        Each coefficient is eliminated as soon as its last span is in, so time grows linearly. The
        first three wait to the end, where a periodic spline joins them to the last three.
        """
        remaining, w = iter(systems), width
        # The front holds coefficients k to k + 3, then the first three, then the right-hand side.
        start = np.zeros((6 * w, 6 * w + 1))
        for span in range(3):
            system, own = next(remaining), slice(span * w, (span + 4) * w)
            start[own, own] += system[:, :-1]
            start[own, -1] += system[:, -1]
        swapped = np.roll(np.arange(6 * w), 3 * w)
        left = start[swapped][:, [*swapped, -1]]
        rules, old, border = [], slice(3 * w), slice(3 * w, None)
        front = np.zeros((7 * w, 7 * w + 1))
        for span, system in enumerate(remaining, 3):
            front[: 4 * w, : 4 * w] = system[:, :-1]
            front[old, old] += left[old, old]
            front[old, 4 * w :], front[4 * w :, old] = left[old, border], left[border, old]
            front[4 * w :, 4 * w :] = left[border, border]
            front[3 * w : 4 * w, -1] = 0
            front[: 4 * w, -1] += system[:, -1]
            rules.append(np.linalg.inv(front[:w, :w]) @ front[:w, w:])
            np.subtract(front[w:, w:], front[w:, :w] @ rules[-1], out=left)
            if span % 32 == 0:
                left[np.abs(left) < 1e-100] = 0  # subnormal numbers are very slow
                yield span / self.spans
        if self.periodic:
            rows = left[old] + left[border]
            ends = np.tile(np.linalg.solve(rows[:, old] + rows[:, 3 * w : -1], rows[:, -1]), 2)
        else:
            ends = np.linalg.solve(left[:, :-1], left[:, -1])
        found = np.concatenate([ends[border], np.zeros(len(rules) * w), ends[old]])
        for span, rule in reversed(list(enumerate(rules, 3))):
            known = np.concatenate([found[(span + 1) * w : (span + 4) * w], found[old]])
            found[span * w : (span + 1) * w] = rule[:, -1] - rule[:, :-1] @ known
        return found.reshape(-1, w)
