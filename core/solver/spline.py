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
    """A cubic B-spline.

    Span k runs from knots[k + 3] to knots[k + 4] and uses coefficients k to k + 3.
    """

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
        """Whole frames (spans, n + 1) over each span, with both ends. Some may repeat."""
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
        """Return the weights (..., 4) of a span's four coefficients at `frames`."""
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
        """Solve for the coefficients (spans + 3, width) from each span's [H

        g], in order.
        The equations are used up. Each coefficient is eliminated as soon as its last span is in, so
        time grows linearly. The first three of a periodic spline wait, to join the last three.
        """
        remaining, w, waiting = iter(systems), width, 3 * self.periodic
        held = waiting * w
        start = np.zeros((held + 3 * w, held + 3 * w + 1))
        for span in range(waiting):
            system, own = next(remaining), slice(span * w, (span + 4) * w)
            start[own, own] += system[:, :-1]
            start[own, -1] += system[:, -1]
        # What is left of the next three coefficients: among them, and to the waiting ones and g.
        outer = [*range(held), -1]
        band, border, corner = start[held:, held:-1], start[held:, outer], start[:held, outer]
        rules, row = [], np.empty((w, 3 * w + held + 1))
        for span, system in enumerate(remaining, waiting):
            system[: 3 * w, : 3 * w] += band
            row[:, : 3 * w], row[:, 3 * w :] = system[:w, w:-1], border[:w]
            row[:, -1] += system[:w, -1]
            rules.append(np.linalg.inv(system[:w, :w]) @ row)
            # Using the row transposed here would let rounding errors grow from span to span.
            taken = system[w:, :w] @ rules[-1]
            corner -= row[:, 3 * w : -1].T @ rules[-1][:, 3 * w :]
            band, earlier = system[w:, w:-1] - taken[:, : 3 * w], border[w:]
            border = -taken[:, 3 * w :]
            border[: 2 * w] += earlier
            border[:, -1] += system[w:, -1]
            if span % 32 == 0:
                border[np.abs(border) < 1e-100] = 0  # subnormal numbers are very slow
                yield span / self.spans
        if self.periodic:
            band = band + border[:, :-1] + border[:, :-1].T + corner[:, :-1]
            border[:, -1] += corner[:, -1]
        ends = np.linalg.solve(band, border[:, -1])
        found = np.concatenate([ends[:held], np.zeros(len(rules) * w), ends])
        for span, rule in reversed(list(enumerate(rules, waiting))):
            known = np.concatenate([found[(span + 1) * w : (span + 4) * w], ends[:held]])
            found[span * w : (span + 1) * w] = rule[:, -1] - rule[:, :-1] @ known
        return found.reshape(-1, w)
