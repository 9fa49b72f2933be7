"""Root motion: turning and moving a whole clip along the floor."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, per_frame
from ..lie import quaternion
from .clip import Clip
from .kinematics import with_world_places, world_places
from .scales import UNSEEN

UP = np.array([0.0, 0.0, 1.0])
LEVEL = 1 - UP  # a factor that keeps what lies along the floor


def yawed(vectors: Array, angle: Array | float) -> Array:
    """Turn `vectors` (frames, ..., 3) about the vertical by one angle, or by one for each frame."""
    angle = per_frame(np.asarray(angle), vectors[..., 0])
    cos, sin, x, y = np.cos(angle), np.sin(angle), vectors[..., 0], vectors[..., 1]
    forth = cos * x - sin * y
    turned = np.empty((*forth.shape, 3))
    turned[..., 0], turned[..., 1], turned[..., 2] = forth, sin * x + cos * y, vectors[..., 2]
    return turned


def spun(wxyz: Array, angle: Array) -> Array:
    """Turn rotations (..., 4) about the vertical. `angle` broadcasts against (...,)."""
    return quaternion.multiply(quaternion.exp(angle[..., None] * UP), wxyz)


def yaw_between(later: Array, earlier: Array) -> Array:
    """Return the angle about the vertical of the rotation from `earlier` to `later`.

    Unlike a heading, this is well defined for a body that is upside down or lying flat.
    """
    return quaternion.twist(quaternion.multiply(later, quaternion.inverse(earlier)), UP)


@dataclass(frozen=True)
class RootTransform:
    """The move x -> Rz(turn) x + shift: one, or one for each frame as (frames,) and (frames, 3)."""

    turn: Array
    shift: Array

    @staticmethod
    def taking(start: Array, end: Array, turn: Array | float) -> "RootTransform":
        """Return the move that turns by `turn` and takes the point `start` to `end`."""
        return RootTransform(np.asarray(turn), end - yawed(start, turn))

    @property
    def turns(self) -> bool:
        """Whether this single move changes the facing by more than single precision's rounding."""
        return bool(abs(np.sin(self.turn / 2)) > UNSEEN)

    def inverse(self) -> "RootTransform":
        return RootTransform(-self.turn, -yawed(self.shift, -self.turn))

    def power(self, times: Array) -> "RootTransform":
        """Return this move repeated `times` (frames,) times. Fractions lie along its arc."""
        # sinc keeps the chord's ratio finite on a straight path.
        ratio = times * np.sinc(times * self.turn / (2 * np.pi)) / np.sinc(self.turn / (2 * np.pi))
        shift = yawed(np.outer(ratio, self.shift), (times - 1) * self.turn / 2)
        shift[:, 2] = times * self.shift[2]
        return RootTransform(times * self.turn, shift)

    def points(self, places: Array) -> Array:
        """Move one position (3,), or one for each frame."""
        return yawed(places, self.turn) + self.shift

    def __call__(self, wxyz: Array, positions: Array) -> tuple[Array, Array]:
        """Move world rotations (frames, joints, 4) and positions (frames, joints, 3)."""
        moved = yawed(positions, self.turn) + self.shift[..., None, :]
        return spun(wxyz, self.turn[..., None]), moved


NOWHERE = RootTransform(np.array(0.0), np.zeros(3))


def with_root_moved(clip: Clip, root_joints: Sequence[int], move: RootTransform) -> Clip:
    return with_world_places(clip, root_joints, *move(*world_places(clip, root_joints)))


def move_per_cycle(loop: Clip, root_joints: Sequence[int]) -> RootTransform:
    """Return the root's turn and travel from a loop's first frame to its last."""
    wxyz, positions = world_places(loop.at_frames(np.array([0, -1])), root_joints[:1])
    return RootTransform.taking(
        positions[0, 0], positions[1, 0], yaw_between(wxyz[1, 0], wxyz[0, 0])
    )


def path_trend(clip: Clip) -> Array:
    """Return the linear rise (frames, values) of the path channels, and 0 for all other values."""
    rises = (clip.values[-1] - clip.values[0]) * np.isin(
        np.arange(clip.values.shape[1]), clip.path_channels
    )
    return np.outer(np.linspace(0, 1, len(clip)), rises)


def without_path_travel(loop: Clip) -> Clip:
    return replace(loop, values=loop.values - path_trend(loop))


def unrolled(loop: Clip, root_joints: Sequence[int], cycle: RootTransform, frames: Array) -> Clip:
    """Return a loop at whole `frames` of any cycle. Each repeat is moved on by `cycle`."""
    loop.skeleton.check_room(len(frames))
    cycles = cycles_at(frames, len(loop) - 1)
    tiled = loop.at_frames(frames - cycles * (len(loop) - 1))
    tiled = replace(tiled, values=tiled.values + np.outer(cycles, path_trend(loop)[-1]))
    return with_root_moved(tiled, root_joints, cycle.power(cycles))


def cycles_at(frames: Array, period: int) -> Array:
    """Return the cycle that each of consecutive `frames` lies in. The last never starts a cycle."""
    return np.minimum(frames, frames[-1] - 1) // period
