"""Long work as generators, so that a caller can show progress and stop it without threads."""

from collections.abc import Generator
from itertools import accumulate, pairwise
from typing import TypeVar

T = TypeVar("T")

# Yields the share of the work done, from 0 to 1, and returns the result.
Steps = Generator[float, None, T]


def finish(steps: Steps[T]) -> T:
    """Run `steps` to the end and return the result."""
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value


def part(steps: Steps[T], start: float, end: float) -> Steps[T]:
    """Run `steps`, and yield its progress as the stretch from `start` to `end` of a larger job."""
    try:
        while True:
            try:
                done = next(steps)
            except StopIteration as stop:
                return stop.value
            yield start + done * (end - start)
    finally:
        steps.close()


class Stages:
    """Shares one job's progress among its long steps, in order, by their weights."""

    def __init__(self, *weights: float) -> None:
        self._shares = pairwise(done / sum(weights) for done in accumulate(weights, initial=0))

    def __call__(self, steps: Steps[T]) -> Steps[T]:
        return part(steps, *next(self._shares))
