"""The contact track: when each foot is down, and what its points should do meanwhile."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Array, bridged, lerp, midpoints, running_sum, runs_of
from ..clip.root import yawed
from .body import Body
from .feet import Foot

_Change = Callable[[Array], Array]


@dataclass(frozen=True)
class Contacts:
    """The contact track. A step leads from one frame to the next; n counts the feet's points."""

    feet: tuple[Foot, ...]
    down: Array  # (steps, feet)
    firmness: Array  # (steps, n): from 0 to 1, since a foot that is down still rolls
    slips: Array  # (steps, n, 3): how a point should move over the ground while it is firm
    heights: Array  # (frames, n): how high it should be, also in the air
    floor: Array  # (frames, n + 1): how low it may go; the last column is for all other skin
    treadmill: Array  # (steps, 3): how the ground moves under a cycle that stays on the spot
    drift: Array  # (steps, 3): how the feet that are down slide over that ground, on the whole
    places: Array | None = None  # (frames, n, 2): on uneven ground, where `heights` apply.
    # Putting a motion on such ground is its last edit, so only `cut` need keep `places`.

    @cached_property
    def points(self) -> Array:
        return np.array([point for foot in self.feet for point in foot.points], int)

    @cached_property
    def owners(self) -> Array:
        """The index (n,) of the foot that each point belongs to."""
        return np.array([i for i, foot in enumerate(self.feet) for _ in foot.points], int)

    @cached_property
    def stances(self) -> list[tuple[int, int, int]]:
        """Every stance as (foot, first frame, last frame), in order of time."""
        found = [(foot, *run) for foot, own in enumerate(self.down.T) for run in runs_of(own)]
        return sorted(found, key=lambda stance: stance[1] + stance[2])

    @property
    def points_down(self) -> Array:
        """The mask (frames, n) of whether the foot of each point is down."""
        return np.stack([*self.by_frame.values()], axis=1)[:, self.owners]

    @property
    def by_frame(self) -> dict[str, Array]:
        """Whether each foot is down on each frame, by name, in the form of `Clip.stances`."""
        padded = np.pad(self.down, ((1, 1), (0, 0)))
        frames = padded[1:] | padded[:-1]
        return {foot.name: own for foot, own in zip(self.feet, frames.T, strict=True)}

    def footholds(self, paths: Array) -> Array:
        """Return the feet's `paths` (frames, n, 3) as they would be if they kept to this track."""
        offsets, known = np.zeros(paths.shape), np.zeros(paths.shape, bool)
        wanted = running_sum(self.slips + self.treadmill[:, None])
        for foot, first, last in self.stances:
            own = slice(first, last + 1), self.owners == foot
            apart = wanted[own] - paths[own]
            offsets[own], known[own] = apart - apart.mean(axis=0), True
        flat = (len(paths), -1)
        return paths + bridged(offsets.reshape(flat), known.reshape(flat), False).reshape(
            paths.shape
        )

    def mapped(self, steps: _Change, moves: _Change, frames: _Change) -> "Contacts":
        """Apply `steps` to the weights, `moves` to the displacements and `frames` to heights."""
        return Contacts(
            self.feet,
            steps(self.down.astype(float)) > 0.5,
            steps(self.firmness),
            moves(self.slips),
            frames(self.heights),
            frames(self.floor),
            moves(self.treadmill),
            moves(self.drift),
        )

    def sampled(self, frames: Array) -> "Contacts":
        """Resample the track at rising fractional `frames`."""
        return self.mapped(
            lambda weights: lerp(weights, midpoints(frames) - 0.5),
            lambda moves: np.diff(lerp(running_sum(moves), frames), axis=0),
            lambda heights: lerp(heights, frames),
        )

    def moved(self, turn: Array, lift: Array) -> "Contacts":
        """Follow a root's `turn` and `lift` (frames,). More travel of the root moves no foot."""
        return self.mapped(
            lambda weights: weights,
            lambda moves: yawed(moves, midpoints(turn)),
            lambda heights: heights + lift[:, None],
        )

    def on_treadmill(self, steps: Array) -> "Contacts":
        """Count these `steps` (steps, 3) of the drift as the treadmill's motion, not as slide."""
        return replace(
            self,
            treadmill=self.treadmill + steps,
            slips=self.slips - steps[:, None],
            drift=self.drift - steps,
        )


def contacts_as_shown(
    body: Body, feet: tuple[Foot, ...], down: Array, firmness: Array, treadmill: Array, drift: Array
) -> Contacts:
    """Return contacts that ask of the feet just what they do in `body`, and to go no lower."""
    points = body.world.points
    paths = points[:, [point for foot in feet for point in foot.points]]
    lowest = np.append(paths[..., 2].min(axis=0), points[:, body.character.surface, 2].min())
    slips, floor = np.diff(paths, axis=0) - treadmill[:, None], np.tile(lowest, (len(paths), 1))
    return Contacts(feet, down, firmness, slips, paths[..., 2], floor, treadmill, drift)
