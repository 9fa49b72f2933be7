"""What the overlay draws of a take, worked out once as arrays in the scene's axes."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ....core.arrays import Array, norm
from ....core.clip.root import LEVEL, UP, yawed
from ....core.motion.motion import Motion
from ...inspecting import Inspected

_MOST_POINTS = 2000  # of the root's path
_MOST_LINES = 30  # of the ground, each way
_ROUND = np.stack([np.cos(a := np.linspace(0, 2 * np.pi, 25)), np.sin(a), 0 * a], axis=1)
_ARROW = np.array([(0, 0), (1, 0), (1, 0), (0.75, 0.14), (1, 0), (0.75, -0.14)]) @ np.eye(3)[:2]


@dataclass(frozen=True)
class Foot:
    bone: str
    side: int
    down: Array  # (frames,)
    offsets: Array  # (frames, 3): from the bone's head to the middle of the sole
    prints: Array  # (n, 3): the ends of lines, which make a ring where each stance is


@dataclass(frozen=True)
class Marks:
    """The overlay's shapes. Moving ones are relative to a bone, to follow a loop's later cycles."""

    ground: Array  # (n, 3): the ends of lines
    path: Array  # (n, 3)
    hips: str
    under_hips: Array  # (frames, 3): from that bone's head to the root
    facing: Array  # (frames,)
    feet: list[Foot]
    first_frame: float
    frame_step: float
    to_scene: Array
    size: float
    drawn: dict[str, Any] = field(default_factory=dict)  # GPU batches of the static shapes

    def frame_at(self, frame: float, repeats: bool) -> int:
        at, steps = round((frame - self.first_frame) / self.frame_step), len(self.facing) - 1
        return at % steps if repeats else min(max(at, 0), steps)

    def ring(self, centre: Array) -> Array:
        return centre + 0.1 * self.size * _ROUND @ self.to_scene

    def arrow(self, frame: int, hips: Array) -> Array:
        arrow = 0.6 * self.size * yawed(_ARROW, self.facing[frame])
        return hips + self.under_hips[frame] + arrow @ self.to_scene


def marks_of(found: Inspected) -> Marks:
    motion, to_scene = found.inspection.motions[0], found.to_scene
    body, places, clip = motion.body, motion.root.places, motion.clip
    return Marks(
        _ground(motion) @ to_scene,
        places[:: len(places) // _MOST_POINTS + 1] @ to_scene,
        clip.skeleton.names[body.hips],
        (places - body.path) @ to_scene,
        motion.root.facing,
        [_foot(motion, i, to_scene) for i in range(len(motion.contacts.feet))],
        clip.first_frame,
        clip.frame_step,
        to_scene,
        body.size,
    )


def _foot(motion: Motion, number: int, to_scene: Array) -> Foot:
    foot, body = motion.contacts.feet[number], motion.body
    points = body.world.points[:, foot.points]
    soles = points.mean(axis=1) * LEVEL + np.outer(points[..., 2].min(axis=1), UP)
    head = body.world.points[:, motion.clip.skeleton.names.index(foot.name)]
    middles = [(first + last) // 2 for own, first, last in motion.contacts.stances if own == number]
    prints = soles[middles, None] + 0.05 * body.size * _ROUND.repeat(2, axis=0)[1:-1]
    side = next((limb.side for limb in body.character.limbs if limb.points[foot.points[0]]), 0)
    down = motion.contacts.by_frame[foot.name]
    return Foot(foot.name, side, down, (soles - head) @ to_scene, prints.reshape(-1, 3) @ to_scene)


def _ground(motion: Motion) -> Array:
    """Return a ground grid's line ends (n, 3), each as high as the root path nearest to it."""
    places, size = motion.root.places[:: len(motion) // 200 + 1], motion.body.size
    low, high = places.min(axis=0) - size, places.max(axis=0) + size
    counts = np.minimum((high - low)[:2] / (size / 3), _MOST_LINES).astype(int)
    x, y = np.meshgrid(*(np.linspace(low[i], high[i], counts[i]) for i in range(2)))
    grid = np.stack([x, y, 0 * x], axis=-1)
    grid[..., 2] = places[norm((grid[..., None, :] - places) * LEVEL).argmin(axis=-1), 2]
    lines = (np.stack([own[:-1], own[1:]], axis=2) for own in (grid, grid.swapaxes(0, 1)))
    return np.concatenate([own.reshape(-1, 3) for own in lines])
