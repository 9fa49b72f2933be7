"""What a clip's body is like, found from its shape and motion and never from names.

Thresholds elsewhere are in `size` and `beat`, which frees them from units and frame rate.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, norm
from ..clip.clip import Clip
from ..clip.kinematics import World, rest_world
from ..clip.size import size_of
from .hips import bone_lengths, carriers_of, down_to_hips, joints_of_body

_BEAT_REACH = 0.24  # sizes that the fastest limb covers in a beat
_SHORTEST_BEAT = 2.0  # frames; a spline needs that many between its knots
_LEAST_BEATS = 6  # in a clip, so that one that hardly moves still has room for a seam
_GLITCH = 5  # frames of a median filter, which takes jumps of the capture out of the speed
_POINT_MASS = 1e-3  # sizes: a joint with no bone of its own still counts for something


@dataclass(frozen=True)
class Body:
    world: World
    rest_points: Array  # (points, 3)
    mass: Array  # (points,): shares of bone length; 0 for what is not part of the body
    size: float  # about one leg's length
    beat: float  # frames; about a tenth of a second in a walk
    hips: int
    carriers: tuple[int, ...]  # the joints that hold the root motion; the first is at or above hips


def body_of(clip: Clip, world: World) -> Body:
    skeleton = clip.skeleton
    rest = rest_world(skeleton).points[0]
    size = size_of(skeleton, rest)
    spine = down_to_hips(clip, world, rest, size)
    carriers = carriers_of(skeleton, world, spine, size)
    belongs = joints_of_body(skeleton, world, spine, carriers, size)
    mass = (bone_lengths(skeleton, rest, belongs) + _POINT_MASS * size) * belongs[
        skeleton.point_joints
    ]
    from_hips = world.points[:, mass > 0] - world.points[:, spine[-1:]]
    beat = _beat(from_hips @ world.rotations[:, spine[-1]], size)
    return Body(world, rest, mass / mass.sum(), size, beat, spine[-1], carriers)


def _beat(from_hips: Array, size: float) -> float:
    if len(from_hips) <= _GLITCH:
        return _SHORTEST_BEAT
    fastest = norm(np.diff(from_hips, axis=0)).max(axis=1)
    fastest = np.median(np.lib.stride_tricks.sliding_window_view(fastest, _GLITCH), axis=1)
    # Weighted by distance, so that time spent standing still does not count.
    speed = (fastest**2).sum() / max(fastest.sum(), 1e-12 * size)
    longest = max((len(from_hips) - 1) / _LEAST_BEATS, _SHORTEST_BEAT)
    return float(np.clip(_BEAT_REACH * size / max(speed, 1e-12 * size), _SHORTEST_BEAT, longest))
