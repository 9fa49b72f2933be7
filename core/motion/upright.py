"""Which way is up: the direction in which the body keeps finding a floor to stand on."""

from dataclasses import replace

import numpy as np

from ..arrays import Array, norm
from ..lie import quaternion
from .body import size_of
from .clip import Clip, Skeleton
from .kinematics import rest_world, world_of

_AXES = np.array([[0, 0, 1], [0, 1, 0], [0, -1, 0], [1, 0, 0], [-1, 0, 0], [0, 0, -1]], float)
_QUARTER_TURNS = np.array([[0, 0, 0], [1, 0, 0], [-1, 0, 0], [0, -1, 0], [0, 1, 0], [2, 0, 0]])
_BENEFIT_OF_THE_DOUBT = 0.1
_SAMPLES = 60


def upright(clips: list[Clip], origin: Array | None = None) -> list[Clip]:
    """Clips of one skeleton, turned to Z up if their motion shows clearly that they are not.

    origin: (3,), a point expected to be on the floor.
    """
    doubts = np.mean([_doubts(clip, origin) for clip in clips], axis=0)
    doubts[0] -= _BENEFIT_OF_THE_DOUBT
    if doubts.argmin() == 0:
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
    both = np.concatenate([frames, np.minimum(frames + 1, len(clip) - 1)])
    now, later = np.split(world_of(clip.taken(both)).points, 2)
    rest = rest_world(skeleton).points[0]
    size = size_of(skeleton, rest)
    speeds = norm(later - now)
    # Markers that never move would make any direction look like a floor.
    moves = speeds.max(axis=0) > 1e-6 * size
    if moves.mean() < 0.5:
        moves[:] = True
    heights = (now - (0 if origin is None else origin))[:, moves] @ _AXES.T
    floor = heights.min(axis=1)
    low, middle = np.percentile(floor, [10, 50], axis=0)
    unsteady = np.minimum((middle - low) / size, 0.1)
    off_origin = np.minimum(np.abs(low) / size, 0.4)
    near = heights < floor[:, None] + 0.1 * size
    slowest = np.where(near, speeds[:, moves, None], np.inf).min(axis=1)
    typical = speeds[:, moves].mean(axis=1, keepdims=True) + 1e-9 * size
    moving = np.minimum(np.percentile(slowest / typical, 25, axis=0), 1)
    return unsteady + 0.6 * off_origin + 0.3 * moving
