"""Which way is up: the direction in which the body keeps finding a floor to stand on."""

from dataclasses import replace

import numpy as np

from ..arrays import Array, norm
from ..lie import quaternion
from .clip import Clip
from .kinematics import standing_points, world_of
from .size import size_of
from .skeleton import Skeleton

_AXES = np.array([[0, 0, 1], [0, 1, 0], [0, -1, 0], [1, 0, 0], [-1, 0, 0], [0, 0, -1]], float)
_TURNS_TO_Z = np.array([[0, 0, 0], [1, 0, 0], [-1, 0, 0], [0, -1, 0], [0, 1, 0], [2, 0, 0]])
_BENEFIT_OF_THE_DOUBT = 0.08  # by which another axis must beat the one that the format names
_PLAUSIBLE = 0.15  # with more doubt than this about every axis, the clip shows no floor at all
_NEAR = 0.1  # sizes from the floor within which a point may be standing on it
_FAR = 0.4  # sizes from the origin, past which a floor is simply somewhere else
_OFF_ORIGIN_WEIGHT, _SLIDING_WEIGHT, _LYING_WEIGHT = 0.6, 0.3, 0.3
_STANDS = (0.15, 0.7)  # sizes: the most for its soles, and the least for its top, at rest
_STANDING_DISCOUNT = 0.1  # riggers stand their characters on the origin
_SAMPLES = 32


def turned_upright(clips: list[Clip]) -> list[Clip]:
    """Clips of one skeleton, turned to Z up if their motion shows clearly that they are not."""
    doubts = np.mean([_doubts(clip) for clip in clips], axis=0)
    if doubts.min() > min(doubts[0] - _BENEFIT_OF_THE_DOUBT, _PLAUSIBLE):
        return clips
    turn = quaternion.exp(_TURNS_TO_Z[doubts.argmin()] * np.pi / 2)
    skeleton = turned_skeleton(clips[0].skeleton, turn)
    return [replace(clip, skeleton=skeleton) for clip in clips]


def turned_skeleton(skeleton: Skeleton, wxyz: Array) -> Skeleton:
    """The skeleton in a world turned by `wxyz`. Its clips' channels stay as they are."""
    roots = np.array(skeleton.parents) < 0
    offsets, rest = skeleton.offsets.copy(), skeleton.rest.copy()
    offsets[roots] = offsets[roots] @ quaternion.to_matrix(wxyz).T
    rest[roots] = quaternion.multiply(wxyz, rest[roots])
    standing = None if skeleton.standing is None else quaternion.rotated(wxyz, skeleton.standing)
    return replace(skeleton, offsets=offsets, rest=rest, standing=standing)


def _doubts(clip: Clip) -> Array:
    """For each of `_AXES`, how much speaks against its being up."""
    skeleton = clip.skeleton
    frames = np.linspace(0, max(len(clip) - 2, 0), min(_SAMPLES, len(clip))).astype(int)
    sampled = clip.at_frames(np.concatenate([frames, np.minimum(frames + 1, len(clip) - 1)]))
    points = np.concatenate([world_of(sampled).points, standing_points(clip.skeleton)[None]])
    points -= skeleton.origin
    size = size_of(skeleton, points[-1])
    points = points[:, skeleton.skin.surface] / size
    (now, later), rest = np.split(points[:-1], 2), points[-1] @ _AXES.T

    heights = now @ _AXES.T
    low, middle = np.percentile(heights.min(axis=1), [10, 50], axis=0)
    unsteady_floor = np.minimum(middle - low, _NEAR)
    off_origin = _OFF_ORIGIN_WEIGHT * np.minimum(np.abs(low), _FAR)
    doubts = unsteady_floor + off_origin + _SLIDING_WEIGHT * _sliding(now, later, heights)
    # A body may lie down in a world that is as the format says, but that is no reason to turn it.
    extents = np.ptp(heights, axis=1).mean(axis=0)
    doubts[1:] += _LYING_WEIGHT * (1 - extents[1:] / (extents.max() + 1e-9))
    stands = (np.abs(rest.min(axis=0)) < _STANDS[0]) & (rest.max(axis=0) > _STANDS[1])
    return doubts * np.where(stands, _STANDING_DISCOUNT, 1)


def _sliding(now: Array, later: Array, heights: Array) -> Array:
    """(axes,): from 0 if something low along the axis stays put, to 1 if all of it moves."""
    if norm(np.ptp(now.mean(axis=1), axis=0)) <= 1:
        return np.zeros(len(_AXES))  # on the spot, it is the feet that move most
    speeds, floor = norm(later - now), heights.min(axis=1, keepdims=True)
    slowest = np.where(heights < floor + _NEAR, speeds[..., None], np.inf).min(axis=1)
    moving = np.percentile(slowest / (speeds.mean(axis=1, keepdims=True) + 1e-9), 25, axis=0)
    return np.minimum(moving, 1)
