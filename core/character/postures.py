"""What other takes have shown of a character, for each posture that they hold it in.

A crawl stands on other limbs than a walk, so a take learns only from those that are held like it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, norm
from .samples import Sample

_ALIKE = 0.7  # the least cosine between the bone heights of two like postures


@dataclass(frozen=True)
class Posture:
    heights: dict[str, float]  # of the body's bones, on average
    legs: frozenset[str]  # the name of each leg's first bone


@dataclass(frozen=True)
class Known:
    """The up axis and postures seen in other takes. Bones go by name, to fit any reading."""

    up: int  # the number of an axis in `TURNS_TO_Z`
    postures: tuple[Posture, ...]


def heights_of(sample: Sample, names: Sequence[str], body: Array) -> dict[str, float]:
    """Return the mean height, by name, of each joint that is part of the `body` (points,)."""
    heights = sample.points[:, : len(names), 2].mean(axis=0)
    return {name: float(heights[j]) for j, name in enumerate(names) if body[j]}


def likeness(one: dict[str, float], other: dict[str, float]) -> float:
    """Compare two sets of heights. The result is above 0 if the same bones are high and low."""
    both = np.reshape([(one[name], other[name]) for name in one if name in other], (-1, 2)).T
    a, b = both - both.sum(axis=1, keepdims=True) / max(both.shape[1], 1)
    return float(a @ b / (norm(a) * norm(b) + 1e-30)) - _ALIKE


def grouped(heights: list[dict[str, float]]) -> list[list[int]]:
    """Group the takes' indices by posture. The most usual posture is first."""
    groups: list[list[int]] = []
    for i, own in enumerate(heights):
        if alike := [group for group in groups if likeness(own, heights[group[0]]) > 0]:
            alike[0].append(i)
        else:
            groups.append([i])
    return sorted(groups, key=len, reverse=True)


def legs_known(known: Known | None, heights: dict[str, float]) -> frozenset[str]:
    """Return the legs of the known posture that is most like these `heights`, if any is alike."""
    alike = [(likeness(heights, own.heights), own.legs) for own in known.postures] if known else []
    best, legs = max(alike, key=lambda each: each[0], default=(0, frozenset[str]()))
    return legs if best > 0 else frozenset()
