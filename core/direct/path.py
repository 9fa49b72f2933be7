"""A path to follow: points on the floor, in order."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array, blurred, norm, running_sum
from ..clip.root import LEVEL
from ..errors import InputError

_FARTHEST = 1e12  # as for the numbers of a BVH file
_FINE = 24  # samples in a step
_ROUNDED = 0.15  # of a step, over which corners are rounded
_TIGHTEST = np.radians(70)  # that a body can turn in one step


@dataclass(frozen=True, eq=False)
class Route:
    points: Array  # (n, 3), Z up
    name: str
    given: Array | None = None  # the same as the user wrote them, for messages

    def __post_init__(self) -> None:
        if self.points.ndim != 2 or self.points.shape[1] != 3 or not np.isfinite(self.points).all():
            raise InputError(f"{self.name} must be rows of three numbers: x, y and z")
        if np.abs(self.points).max(initial=0) > _FARTHEST:
            raise InputError(f"{self.name} has a point over {_FARTHEST:g} from the origin")
        if len(self.points) < 2 or not np.ptp(self.points, axis=0).any():
            raise InputError(f"{self.name} is empty: a path needs two points that lie apart")

    def through(self, points: Array) -> "Route":
        """The same path in other axes."""
        return Route(points, self.name, self.points if self.given is None else self.given)

    @cached_property
    def along(self) -> Array:
        """(n,): how far over the floor each point is from the first."""
        return running_sum(norm(np.diff(self.points, axis=0) * LEVEL))


@dataclass(frozen=True)
class Course:
    """A route as a body with a certain step takes it, at even distances."""

    along: Array
    places: Array  # (n, 3)
    headings: Array  # (n,), without jumps

    def at(self, along: Array) -> tuple[Array, Array]:
        places = np.stack([np.interp(along, self.along, own) for own in self.places.T], axis=-1)
        return places, np.interp(along, self.along, self.headings)


def course_of(route: Route, step: float) -> Course:
    if route.along[-1] < np.ptp(route.points[:, 2]):
        raise InputError(f"{route.name} goes up more than along. Is its vertical the right axis?")
    along = np.linspace(0, route.along[-1], int(route.along[-1] / step * _FINE) + 3)
    places = np.stack([np.interp(along, route.along, own) for own in route.points.T], axis=-1)
    ahead = np.gradient(places, axis=0)
    headings, per_step = np.unwrap(np.arctan2(ahead[:, 1], ahead[:, 0])), step / along[1]
    turns = np.abs(
        np.interp(along + step / 2, along, headings) - np.interp(along - step / 2, along, headings)
    )
    if turns.max() > _TIGHTEST:
        raise _too_tight(
            route,
            float(np.median(along[turns > 0.99 * turns.max()][: _FINE + 1])),
            turns.max(),
            step,
        )
    places = np.stack([blurred(own, _ROUNDED * per_step) for own in places.T], axis=-1)
    return Course(along, places, blurred(headings, 2 * _ROUNDED * per_step))


def _too_tight(route: Route, along: float, turn: float, step: float) -> InputError:
    point = int(np.abs(route.along - along).argmin())
    place = (route.points if route.given is None else route.given)[point]
    return InputError(
        f"{route.name} turns {np.degrees(turn):.0f}° within one step at its point {point + 1}, "
        f"({', '.join(f'{each:.3g}' for each in place)}), which is too tight for the stride. "
        f"Round it to a radius of {step / _TIGHTEST:.2g} or more"
    )
