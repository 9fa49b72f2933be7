"""Cubic B-splines with knots on frames, and least squares over their coefficients."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..steps import Steps

LEAST_SPANS = 3
_SAMPLES_PER_SPAN = 4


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

    def sample_frames(self) -> Array:
        """(spans, n + 1) whole frames spread over each span, both ends included."""
        starts, lengths = self.knots[3:-4, None], np.diff(self.knots[3:-3])[:, None]
        count = min(lengths.min(), _SAMPLES_PER_SPAN)
        return starts + np.arange(count + 1) * lengths // count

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
        remaining: Iterator[Array] = iter(systems)
        w = width
        front = np.zeros((7 * w, 7 * w + 1))
        for span in range(3):
            system, own = next(remaining), slice(span * w, (span + 4) * w)
            front[own, own] += system[:, :-1]
            front[own, -1] += system[:, -1]
        # Coefficients take turns in four slots behind the first three, so nothing is ever shifted.
        slots = [(3 + np.arange(k, k + 4) % 4)[:, None] * w + np.arange(w) for k in range(4)]
        eliminated = []
        for span, system in enumerate(remaining, 3):
            cut = (4 - (span - 3) % 4) % 4 * w
            ordered = np.roll(system, -cut, axis=0)
            front[3 * w :, 3 * w : -1] += np.roll(ordered[:, :-1], -cut, axis=1)
            front[3 * w :, -1] += ordered[:, -1]
            own = slice(slots[(span - 3) % 4][0, 0], slots[(span - 3) % 4][0, -1] + 1)
            rule = np.linalg.inv(front[own, own]) @ front[own]
            front -= front[:, own] @ rule
            front[own], front[:, own] = 0, 0
            eliminated.append((own, rule))
            if span % 32 == 0:
                front[np.abs(front) < 1e-100] = 0  # subnormal numbers are very slow
                yield span / self.spans
        first, last = np.arange(3 * w), slots[(self.spans - 3) % 4][:3].ravel()
        state = np.zeros(7 * w + 1)
        if self.periodic:
            rows = front[first] + front[last]
            state[first] = state[last] = np.linalg.solve(
                rows[:, first] + rows[:, last], rows[:, -1]
            )
        else:
            both = np.concatenate([first, last])
            state[both] = np.linalg.solve(front[np.ix_(both, both)], front[both, -1])
        found = list(state[last].reshape(3, w)[::-1])
        for own, rule in reversed(eliminated):
            state[own] = 0
            found.append(rule[:, -1] - rule @ state)
            state[own] = found[-1]
        return np.concatenate([state[first].reshape(3, w), found[::-1]])
