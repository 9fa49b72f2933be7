"""A few moments of a take. A character is read from these, however long the take is."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..clip.clip import Clip
from ..clip.kinematics import world_of

_MOMENTS = 40
_INTERVAL = 1 / 30  # seconds over which a velocity is measured


@dataclass(frozen=True)
class Sample:
    points: Array  # (moments, points, 3), in the world
    velocities: Array  # (moments, points, 3), per second
    rotations: Array  # (moments, joints, 3, 3)

    def turned(self, matrix: Array) -> "Sample":
        return Sample(self.points @ matrix.T, self.velocities @ matrix.T, matrix @ self.rotations)


def sample_of(clip: Clip) -> Sample:
    reach = min(max(round(_INTERVAL / clip.frame_time), 1), len(clip) - 1)
    count = len(clip) - reach
    # The golden ratio spreads moments evenly, and never in step with a gait.
    spread = np.arange(1, _MOMENTS + 1) * (np.sqrt(5) - 1) / 2 % 1
    frames = np.arange(count) if count <= _MOMENTS else np.sort((count * spread).astype(int))
    every, index = np.unique(np.append(frames, frames + reach), return_inverse=True)
    world, (now, later) = world_of(clip.at_frames(every)), np.split(index, 2)
    steps = world.points[later] - world.points[now]
    return Sample(
        world.points[now], steps / (max(reach, 1) * clip.frame_time), world.rotations[now]
    )
