"""Which way is up: the direction in which the body keeps finding a floor to stand on."""

from dataclasses import replace

import numpy as np

from ..arrays import Array, norm
from ..lie import quaternion
from .body import shape_points, size_of
from .clip import Clip, Skeleton
from .kinematics import world_of

_AXES = np.array([[0, 0, 1], [0, 1, 0], [0, -1, 0], [1, 0, 0], [-1, 0, 0], [0, 0, -1]], float)
_QUARTER_TURNS = np.array([[0, 0, 0], [1, 0, 0], [-1, 0, 0], [0, -1, 0], [0, 1, 0], [2, 0, 0]])
_BENEFIT_OF_THE_DOUBT = 0.08
_PLAUSIBLE = 0.15
_SAMPLES = 32


def upright(clips: list[Clip], origin: Array | None = None) -> list[Clip]:
    """Clips of one skeleton, turned to Z up if their motion shows clearly that they are not.

    origin: (3,), a point expected to be on the floor.
    """
    doubts = np.mean([_doubts(clip, origin) for clip in clips], axis=0)
    if doubts.min() > min(doubts[0] - _BENEFIT_OF_THE_DOUBT, _PLAUSIBLE):
        return clips
    turn = quaternion.exp(_QUARTER_TURNS[doubts.argmin()] * np.pi / 2)
    skeleton = turned(clips[0].skeleton, turn)
    return [replace(clip, skeleton=skeleton) for clip in clips]


def turned(skeleton: Skeleton, wxyz: Array) -> Skeleton:
    """The skeleton in a world turned by `wxyz`. Its clips' channels stay as they are."""
    roots = np.array(skeleton.parents) < 0
    offsets, rest = skeleton.offsets.copy(), skeleton.rest.copy()
    offsets[roots] = offsets[roots] @ quaternion.to_matrix(wxyz).T
    rest[roots] = quaternion.multiply(wxyz, rest[roots])
    return replace(skeleton, offsets=offsets, rest=rest)


def _doubts(clip: Clip, origin: Array | None) -> Array:
    """For each of `_AXES`, how much speaks against its being up."""
    skeleton = clip.skeleton
    frames = np.linspace(0, max(len(clip) - 2, 0), min(_SAMPLES, len(clip))).astype(int)
    sampled = clip.taken(np.concatenate([frames, np.minimum(frames + 1, len(clip) - 1), [0]]))
    # The last sample is the rest pose, placed by the nameless top joint (the object), if any.
    posed = np.array([bool(name) for name in skeleton.names])
    sampled.wxyz[-1, posed], sampled.shifts[-1, posed] = quaternion.IDENTITY, 0
    points = world_of(sampled).points - (0 if origin is None else origin)
    size = size_of(skeleton, points[-1])
    points = points[:, shape_points(skeleton)] / size
    (now, later), rest = np.split(points[:-1], 2), points[-1] @ _AXES.T

    heights = now @ _AXES.T
    floor = heights.min(axis=1)
    low, middle = np.percentile(floor, [10, 50], axis=0)
    unsteady = np.minimum(middle - low, 0.1)
    off_origin = 0.6 * np.minimum(np.abs(low), 0.4)
    # Only a body that travels shows what stays put: on the spot, it is the feet that move most.
    speeds = norm(later - now)
    slowest = np.where(heights < floor[:, None] + 0.1, speeds[..., None], np.inf).min(axis=1)
    moving = np.percentile(slowest / (speeds.mean(axis=1, keepdims=True) + 1e-9), 25, axis=0)
    travels = norm(np.ptp(now.mean(axis=1), axis=0)) > 1
    doubts = unsteady + off_origin + 0.3 * travels * np.minimum(moving, 1)
    extents = np.ptp(heights, axis=1).mean(axis=0)
    doubts[1:] += 0.3 * (1 - extents[1:] / (extents.max() + 1e-9))
    stands = (np.abs(rest.min(axis=0)) < 0.15) & (rest.max(axis=0) > 0.7)
    return doubts * np.where(stands, 0.1, 1)
