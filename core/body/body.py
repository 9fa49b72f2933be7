"""What a clip's body is like, found from its shape and motion and never from names.

Thresholds elsewhere are in `size` and `beat`, which frees them from units and frame rate.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, norm
from ..clip.clip import Clip
from ..clip.kinematics import World, standing_points
from ..clip.size import size_of
from ..clip.skeleton import Skeleton
from ..clip.skin import Skin
from .hips import bone_lengths, carriers_of, top_of_body
from .limbs import Limb, find_limbs

_BEAT_REACH = 0.24  # sizes that the fastest limb covers in a beat
SHORTEST_BEAT = 2.0  # frames; a spline needs that many between its knots
_LEAST_BEATS = 6  # in a clip, so that one that hardly moves still has room for a seam
_GLITCH = 5  # frames of a median filter, which takes jumps of the capture out of the speed
_LONG_LEGS = 1.2  # a body reaches about a leg from its middle; tails and wings reach further
_SQUAT = 0.5  # of its height is the least size of a body, however stubby its legs
_LEGS_AT_LEAST = 0.4  # of the mass, so that feathers or fingers do not drown out the gait
_POINT_MASS = 1e-3  # sizes: a joint with no bone of its own still counts for something


@dataclass(frozen=True)
class Body:
    world: World
    rest_points: Array  # (points, 3)
    surface: Array  # (points,): what may touch the floor
    mass: Array  # (points,): shares of bone length; 0 for what is not part of the body
    size: float  # about one leg's length
    beat: float  # frames; about a tenth of a second in a walk
    limbs: tuple[Limb, ...]
    hips: int  # the joint that steers the trunk
    carriers: tuple[int, ...]  # the joints that hold the root motion; the first is at or above hips


def body_of(clip: Clip, world: World) -> Body:
    skeleton, skin, rest = clip.skeleton, clip.skeleton.skin, standing_points(clip.skeleton)
    radius = size_of(skeleton, rest)
    top = top_of_body(clip, world, rest, radius)
    limbs = find_limbs(skin, rest, top, skeleton.origin[2])
    surface = skin.below[top] & (skin.vertices | ~skin.vertices[skin.below[top]].any())
    size = _size(radius, limbs, rest[surface])
    mass = _mass(skin, rest, top, limbs, size)
    hips = _hips(skeleton, top)
    from_hips = world.points[:, (mass > 0) & ~skin.vertices] - world.points[:, [top]]
    beat = _beat(from_hips @ world.rotations[:, top], size)
    carriers = carriers_of(skeleton, world, hips, size)
    return Body(world, rest, surface, mass, size, beat, limbs, hips, carriers)


def _hips(skeleton: Skeleton, top: int) -> int:
    """The control of the body's top, unless that is the whole object."""
    control = skeleton.control_of(top)
    return control if skeleton.evaluation and skeleton.names[control] else top


def _size(radius: float, limbs: tuple[Limb, ...], surface: Array) -> float:
    leg = max((limb.length for limb in limbs if limb.is_leg), default=radius)
    return min(radius, max(_LONG_LEGS * leg, _SQUAT * float(np.ptp(surface[:, 2]))))


def _mass(skin: Skin, rest: Array, top: int, limbs: tuple[Limb, ...], size: float) -> Array:
    """Half of each bone's length lies at each of its ends."""
    halves = bone_lengths(skin, rest) / 2 * skin.below[top]
    halves[top] = 0
    mass = halves + np.bincount(np.maximum(skin.above, 0), halves, len(rest))
    mass += _POINT_MASS * size * skin.below[top]
    legs = np.any([limb.points for limb in limbs if limb.is_leg], axis=0)
    if legs.any() and (share := mass[legs].sum() / mass.sum()) < _LEGS_AT_LEAST:
        mass[legs] *= _LEGS_AT_LEAST / (1 - _LEGS_AT_LEAST) * (1 - share) / share
    return mass / mass.sum()


def _beat(from_hips: Array, size: float) -> float:
    if len(from_hips) <= _GLITCH:
        return SHORTEST_BEAT
    fastest = norm(np.diff(from_hips, axis=0)).max(axis=1)
    fastest = np.median(np.lib.stride_tricks.sliding_window_view(fastest, _GLITCH), axis=1)
    # Weighted by distance, so that time spent standing still does not count.
    speed = (fastest**2).sum() / max(fastest.sum(), 1e-12 * size)
    longest = max((len(from_hips) - 1) / _LEAST_BEATS, SHORTEST_BEAT)
    return float(np.clip(_BEAT_REACH * size / max(speed, 1e-12 * size), SHORTEST_BEAT, longest))
