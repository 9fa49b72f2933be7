"""A character as it moves in one take.

Thresholds elsewhere are in `size` and `time_unit`, which frees them from units and frame rate.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, lerp, norm
from ..clip.character import Character, Limb
from ..clip.kinematics import World
from ..clip.skeleton import Skeleton
from .root import root_joints_of

_BEAT_REACH = 0.28  # sizes that the fastest limb covers in a beat
SHORTEST_TIME_UNIT = 2.0  # frames; a spline needs that many between its knots
_LEAST_BEATS = 6  # in a clip, so that one that hardly moves still has room for a seam
_GLITCH = 5  # frames of a median filter, which takes jumps of the capture out of the speed
_SLOW = 0.037  # sizes a beat


@dataclass(frozen=True)
class Body:
    character: Character
    world: World
    time_unit: float  # frames; about a tenth of a second in a walk
    root_joints: tuple[
        int, ...
    ]  # the joints that hold the root motion; the first is at or above hips

    @property
    def size(self) -> float:
        return self.character.size

    @property
    def hips(self) -> int:
        return self.character.hips

    @property
    def limbs(self) -> tuple[Limb, ...]:
        return self.character.limbs

    @property
    def mass(self) -> Array:
        return self.character.mass

    @property
    def surface(self) -> Array:
        return self.character.surface

    @property
    def slow(self) -> float:
        """The most that a planted point goes in a frame, in a clean take."""
        return _SLOW * self.size / self.time_unit

    def quiet_steps(self, points: Array) -> Array:
        """(steps, ..., 3), measured over a few frames, so that noise does not lift a foot."""
        frames, reach = np.arange(len(points) - 1), self.time_unit / 8 - 0.5
        if reach <= 0:
            return np.diff(points, axis=0)
        before, after = np.maximum(frames - reach, 0), np.minimum(frames + 1 + reach, len(frames))
        return ((lerp(points, after) - lerp(points, before)).T / (after - before)).T


def body_of(skeleton: Skeleton, character: Character, world: World) -> Body:
    joints, top = (character.mass > 0) & ~skeleton.skin.vertices, character.top
    from_hips = (world.points[:, joints] - world.points[:, [top]]) @ world.rotations[:, top]
    root_joints = root_joints_of(skeleton, world, character.hips, character.size)
    return Body(character, world, _beat(from_hips, character.size), root_joints)


def _beat(from_hips: Array, size: float) -> float:
    if len(from_hips) <= _GLITCH:
        return SHORTEST_TIME_UNIT
    fastest = norm(np.diff(from_hips, axis=0)).max(axis=1)
    fastest = np.median(np.lib.stride_tricks.sliding_window_view(fastest, _GLITCH), axis=1)
    # Weighted by distance, so that time spent standing still does not count.
    speed = (fastest**2).sum() / max(fastest.sum(), 1e-12 * size)
    longest = max((len(from_hips) - 1) / _LEAST_BEATS, SHORTEST_TIME_UNIT)
    return float(
        np.clip(_BEAT_REACH * size / max(speed, 1e-12 * size), SHORTEST_TIME_UNIT, longest)
    )
