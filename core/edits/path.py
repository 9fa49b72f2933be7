"""Bending a loop along a path, which is points on the ground in order."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Array, blurred, dot, norm, running_sum
from ..clip.markers import repeated_markers
from ..clip.root import LEVEL, RootTransform
from ..clip.scales import STAIR
from ..errors import InputError
from ..lie import quaternion
from ..motion.motion import Motion
from .placing import moved
from .terrain import Terrain
from .timing import cut

_FARTHEST = 1e12  # as for the numbers of a BVH file
_FINE = 24  # samples in a step
_ROUNDED = 0.15  # of a step, over which corners are rounded
_TIGHTEST = np.radians(70)  # that a body can turn in one step


@dataclass(frozen=True, eq=False)
class Route:
    points: Array  # (n, 3), Z up
    name: str
    given: Array | None = None  # the points as the user wrote them, for messages

    def __post_init__(self) -> None:
        if self.points.ndim != 2 or self.points.shape[1] != 3 or not np.isfinite(self.points).all():
            raise InputError(f"{self.name} must be rows of three numbers: x, y and z")
        if np.abs(self.points).max(initial=0) > _FARTHEST:
            raise InputError(f"{self.name} has a point over {_FARTHEST:g} from the origin")
        if len(self.points) < 2 or not np.ptp(self.points, axis=0).any():
            raise InputError(f"{self.name} is empty: a path needs two points that lie apart")

    def turned(self, wxyz: Array) -> "Route":
        """Return the same path in a world that is turned by `wxyz`."""
        return Route(quaternion.rotated(wxyz, self.points), self.name, self.shown)

    @property
    def shown(self) -> Array:
        return self.points if self.given is None else self.given

    @cached_property
    def along(self) -> Array:
        """The distance (n,) along the path, over the floor, from its first point to each."""
        return running_sum(norm(np.diff(self.points, axis=0) * LEVEL))


def turned_routes(inputs: Sequence[Any], wxyz: Array) -> list[Any]:
    """A command's further `inputs`, with each route and terrain among them turned."""
    return [own.turned(wxyz) if isinstance(own, Route | Terrain) else own for own in inputs]


@dataclass(frozen=True)
class Course:
    """A route sampled at even distances, with its corners rounded to suit a body's step."""

    along: Array
    places: Array  # (n, 3)
    headings: Array  # (n,), without jumps

    def at(self, along: Array) -> tuple[Array, Array]:
        places = np.stack([np.interp(along, self.along, own) for own in self.places.T], axis=-1)
        return places, np.interp(along, self.along, self.headings)


def bent_along(loop: Motion, route: Route, stride: float) -> Motion:
    """Repeat a travelling loop along the route, facing along it. `stride` is a stride's length."""
    steps, size, even = len(loop) - 1, loop.body.size, loop.root.evened()
    count = max(round(route.along[-1] / loop.way * steps), 1)
    loop.clip.skeleton.check_room(count + 1)
    course = _course_of(route, min(stride / 2, size))
    along = np.linspace(0, route.along[-1], count + 1)
    places, headings = course.at(along)
    # A rig's origin near its soles says more exactly where the ground is than they do.
    start, origin = even.places[0].copy(), loop.clip.skeleton.origin[2]
    is_near = abs(start[2] - origin) < STAIR * size or not loop.contacts.down.any()
    if is_near and loop.body.character.ground is None:
        start[2] = origin
    cycles = loop.root.cycle.power(np.arange(count + 1) / steps)
    ahead = even.places[1] - even.places[0]
    turns = headings - cycles.turn - np.arctan2(ahead[1], ahead[0])
    walked = moved(
        cut(loop, 0, count), RootTransform.taking(cycles.points(start[None]), places, turns)
    )

    # A foot rests on the ground where it is, and not where the hips are.
    contacts, forward = walked.contacts, np.stack([np.cos(headings), np.sin(headings)], axis=1)
    feet = walked.body.world.points[:, contacts.points, :2] - places[:, None, :2]
    in_front, slope = dot(feet, forward[:, None]), loop.root.cycle.shift[2] / loop.way
    rises = course.at(along[:, None] + in_front)[0][..., 2] - places[:, 2:] - slope * in_front
    lowest = np.column_stack([rises, rises.min(axis=1, initial=0)])
    contacts = replace(contacts, heights=contacts.heights + rises, floor=contacts.floor + lowest)
    clip = replace(
        walked.clip, markers=repeated_markers(loop.clip, count), first_frame=0, frame_step=1
    )
    body = replace(walked.body, clip=clip, known_world=walked.body.world)
    return replace(walked, body=body, contacts=contacts, cyclic=False)


def _course_of(route: Route, step: float) -> Course:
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
    place = route.shown[point]
    return InputError(
        f"{route.name} turns {np.degrees(turn):.0f}° within one step at its point {point + 1}, "
        f"({', '.join(f'{each:.3g}' for each in place)}), which is too tight for the stride. "
        f"Round it to a radius of {step / _TIGHTEST:.2g} or more"
    )
