"""Which points of a body are planted, and when. Only the ends of limbs that bear weight are."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, lerp, midpoints, norm, smoothstep
from ..clip.root import LEVEL
from ..clip.size import STILL
from ..clip.skeleton import Skeleton
from .body import Body
from .support import DOWN, bearing_weight, is_floor_level, standing_limbs

_NEAR_FLOOR = 0.2  # sizes above the lowest point: ankles and wrists are under it
_TOUCHING = 0.1  # the same for vertices, which do reach the floor, if roughly when keyed by hand
_FADE = 0.3  # of either: the further height over which a point stops counting as near
_LEGS_UP = 0.5  # sizes above another limb's end, where legs no longer show the floor
_SLOW = 0.032  # sizes a beat
_SHARP = 8  # how quickly a point lets go once it is faster than that
_RESTING = 0.03  # sizes above a point's own lowest
_LOOSE = (0.3, 1.2)  # of the floor's own speed: the slip allowed in the air, and when down
_LOWEST = 0.05  # sizes above the lowest point, for what may show the floor's speed
_ON_THE_GROUND = 25  # per cent of the frames, in which even a sprinter is
_MOST_LEVEL = 60  # per cent of the frames, in which something is surely on the floor
_STILL_FLOOR = 0.02  # sizes a beat: a slower floor is the capture's own slide
FIRM = 0.9  # planted beyond doubt


@dataclass(frozen=True)
class Contacts:
    planted: Array  # (frames - 1, points): from 0 to 1, for each step
    low: Array  # (points,): whether the point ever comes near the floor
    ground: Array  # (3,): how far the floor moves in a frame, as under a walk on the spot


def find_contacts(
    skeleton: Skeleton, body: Body, bones: tuple[str, ...] = (), slack: float = 0.0
) -> Contacts:
    """Planted is slow and near the floor. Named `bones`, and those below, need only be slow.

    `slack` is how much further a planted point may go in a frame, in a take that slides.
    """
    named = points_below(skeleton, body, bones)
    ends = body.surface & np.any([limb.end for limb in body.limbs], axis=0)
    seen = np.flatnonzero((ends | named) & skeleton.plantable)
    planted = np.zeros((len(body.world.points) - 1, len(body.mass)))
    low = np.zeros(len(body.mass), bool)
    if not len(seen):
        return Contacts(planted, low, np.zeros(3))
    points = body.world.points[:, seen]
    heights = np.maximum(points[1:, :, 2], points[:-1, :, 2])
    legs = np.any([limb.end for limb in body.limbs if limb.is_leg] or [named], axis=0)[seen]
    near = _near_floor(skeleton, body, heights, legs, skeleton.skin.vertices[seen])
    usual_floor = np.percentile(heights.min(axis=1), _ON_THE_GROUND)
    near *= (
        bearing_weight(
            body, seen, (near > DOWN) & (heights < usual_floor + _NEAR_FLOOR * body.size)
        )
        | named[seen]
    )
    ground = _ground(points, near > 0, heights, body, seen)
    slow = _slow(points, heights, ground, body, slack)
    if bones:
        near = np.broadcast_to(1.0 * named[seen], near.shape)
    elif feet := standing_limbs(skeleton, body, seen, near * slow, ground):
        near *= np.any([limb.end[seen] for limb in feet], axis=0)
    else:
        return Contacts(planted, low, np.zeros(3))
    planted[:, seen], low[seen] = near * slow, near.max(axis=0) > DOWN
    return Contacts(planted, low, ground)


def points_below(skeleton: Skeleton, body: Body, bones: tuple[str, ...]) -> Array:
    """(points,): what these bones carry of the surface, or what hangs from them."""
    joints = skeleton.indices(bones)
    return body.surface & (skeleton.carries[joints] | skeleton.skin.below[joints]).any(axis=0)


def _near_floor(
    skeleton: Skeleton, body: Body, heights: Array, legs: Array, vertices: Array
) -> Array:
    """(steps, n), from 0 to 1. Legs show where the floor is, though a wing may dip below it."""
    lowest = heights.min(axis=1, keepdims=True)
    of_legs = heights[:, legs].min(axis=1, keepdims=True, initial=np.inf)
    stand = (of_legs < lowest + _LEGS_UP * body.size) | is_floor_level(skeleton, body, of_legs)
    floor = np.where(stand, of_legs, lowest)
    return nearness(heights - floor, vertices, body)


def nearness(clearances: Array, vertices: Array, body: Body) -> Array:
    reach = np.where(vertices, _TOUCHING, _NEAR_FLOOR) * body.size
    return smoothstep((1 + _FADE - clearances / reach) / _FADE)


def _slow(points: Array, heights: Array, ground: Array, body: Body, slack: float) -> Array:
    """(steps, n), from 0 to 1: whether each point keeps to the floor's speed."""
    # Feet keyed by hand on the spot keep only loosely to the floor's speed while they are down.
    down = smoothstep(2 - (heights - heights.min(axis=0)) / (_RESTING * body.size))
    slow = np.maximum(slow_step(body) + slack, np.interp(down, (0, 1), _LOOSE) * norm(ground))
    return stillness(quiet_steps(points, body) - ground, slow)


def slow_step(body: Body) -> float:
    """The most that a planted point goes in a frame."""
    return _SLOW * body.size / body.beat


def stillness(steps: Array, slow: Array | float) -> Array:
    return 1 / (1 + (norm(steps) / slow) ** _SHARP)


def quiet_steps(points: Array, body: Body) -> Array:
    """(steps, n, 3), measured over a few frames, so that capture noise does not lift a foot."""
    frames, reach = np.arange(len(points) - 1), max(body.beat / 8 - 0.5, 0)
    before, after = np.maximum(frames - reach, 0), np.minimum(frames + 1 + reach, len(frames))
    return (lerp(points, after) - lerp(points, before)) / (after - before)[:, None, None]


def _ground(points: Array, near: Array, heights: Array, body: Body, seen: Array) -> Array:
    """The usual velocity of whatever is lowest, unless that is about zero."""
    # A limb that is dragged along says nothing of the floor, if others step.
    stepping = np.zeros(len(seen), bool)
    for limb in body.limbs:
        if (own := limb.end[seen]).any() and near[:, own].any():
            sole = heights[:, own].min(axis=1)
            from_hips = sole - midpoints(body.world.points[:, body.hips, 2])
            stepping[own] = min(np.ptp(sole), np.ptp(from_hips)) > _RESTING * body.size
    if stepping.any():
        near = near & stepping
    steps = np.diff(points, axis=0)
    lowest = np.where(near, heights, np.inf).min(axis=1, keepdims=True)
    # In a run's flight, the lowest foot is on nothing.
    near = near & (
        lowest < np.percentile(lowest, _ON_THE_GROUND, method="lower") + _LOWEST * body.size
    )
    rising = np.where(
        near & (heights < lowest + _LOWEST * body.size), np.abs(steps[..., 2]), np.inf
    )
    # Of those, the ones that keep most level are on the floor and not passing over it.
    least = rising.min(axis=1)[near.any(axis=1)]
    if not len(least):
        return np.zeros(3)
    down = rising <= max(np.percentile(least, _MOST_LEVEL), STILL * body.size)
    ground = np.median(steps[down], axis=0) * LEVEL
    return ground * smoothstep(norm(ground) * body.beat / (_STILL_FLOOR * body.size) - 1)


def slide(points: Array, planted: Array, ground: Array) -> float:
    """How far planted `points` (frames, n, 3) go over the floor in a frame, on average."""
    speeds = norm((np.diff(points, axis=0) - ground)[..., :2])[planted > FIRM]
    return float(speeds.mean()) if speeds.size else 0.0
