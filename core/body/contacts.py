"""Which points of a body are planted, and when."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, lerp, norm, smoothstep
from ..clip.size import STILL
from ..clip.skeleton import Skeleton
from .body import Body

_NEAR_FLOOR = 0.2  # sizes above the body's lowest point: ankles and wrists are under it
_SLOW = 0.032  # sizes a beat
_SHARP = 8  # how quickly a point lets go once it is faster than that
_DOWN = 0.03  # sizes above a point's own lowest
_APART = 0.03  # sizes between two points that are worth holding separately
_MOST_POINTS = 24  # each costs the solver time, and more hold no better
_FADE = 0.3  # of `_NEAR_FLOOR`: the further height over which a point stops counting as near
_LOOSE = (0.3, 1.2)  # of the floor's own speed: the slip allowed in the air, and when down
_LOWEST = 0.05  # sizes above the lowest point, for what may show the floor's speed
_MOST_LEVEL = 60  # per cent of the frames, in which something is surely on the floor
_STILL_FLOOR = 0.02  # sizes a beat: a slower floor is the capture's own slide
FIRM = 0.9  # planted beyond doubt


@dataclass(frozen=True)
class Contacts:
    planted: Array  # (frames - 1, points): from 0 to 1, for each step
    low: Array  # (points,): whether the point ever comes near the floor
    ground: Array  # (3,): how far the floor moves in a frame, as under a walk on the spot


def find_contacts(skeleton: Skeleton, body: Body, bones: tuple[str, ...] = ()) -> Contacts:
    """Planted is slow and near the floor. Named `bones`, and those below, need only be slow."""
    points, size = body.world.points, body.size
    on_body = body.mass > 0
    usable = on_body & ~np.isin(skeleton.point_joints, list(skeleton.driven))
    heights = np.maximum(points[1:, :, 2], points[:-1, :, 2])
    # If constraints hide the legs, whatever else is lowest is not standing on anything.
    if not usable.any() or heights[:, usable].min() > heights[:, on_body].min() + size / 2:
        usable[:] = False
        return Contacts(np.zeros_like(heights), usable, np.zeros(3))
    lowest = heights[:, usable].min(axis=1, keepdims=True)
    near = usable * smoothstep((1 + _FADE - (heights - lowest) / (_NEAR_FLOOR * size)) / _FADE)
    steps = np.diff(points, axis=0)
    ground = _ground(steps, near > 0, heights, body)
    if bones:
        named = skeleton.below[skeleton.indices(bones)].any(axis=0)[skeleton.point_joints]
        near = np.broadcast_to(1.0 * (named & usable), near.shape)
    # Feet keyed by hand on the spot keep only loosely to the floor's speed while they are down.
    down = smoothstep(2 - (heights - heights.min(axis=0)) / (_DOWN * size))
    slow = np.maximum(_SLOW * size / body.beat, np.interp(down, (0, 1), _LOOSE) * norm(ground))
    # Measured over a few frames, so that capture noise does not lift a foot.
    frames, reach = np.arange(len(steps)), max(body.beat / 8 - 0.5, 0)
    before, after = np.maximum(frames - reach, 0), np.minimum(frames + 1 + reach, len(steps))
    steps = (lerp(points, after) - lerp(points, before)) / (after - before)[:, None, None]
    planted = near / (1 + (norm(steps - ground) / slow) ** _SHARP)
    return Contacts(planted, near.max(axis=0) > 0.5, ground)


def _ground(steps: Array, near: Array, heights: Array, body: Body) -> Array:
    """The usual velocity of whatever is lowest, unless that is about zero."""
    lowest = np.where(near, heights, np.inf).min(axis=1, keepdims=True)
    rising = np.where(
        near & (heights < lowest + _LOWEST * body.size), np.abs(steps[..., 2]), np.inf
    )
    # Of those, the ones that keep most level are on the floor and not passing over it.
    down = rising <= max(np.percentile(rising.min(axis=1), _MOST_LEVEL), STILL * body.size)
    ground = np.median(steps[down], axis=0) * [1, 1, 0]
    return ground * smoothstep(norm(ground) * body.beat / (_STILL_FLOOR * body.size) - 1)


def points_to_hold(body: Body, contacts: list[Contacts]) -> Array:
    """The low points, most planted first, without near twins such as the joints of a finger."""
    low = np.flatnonzero(np.any([each.low for each in contacts], axis=0))
    firmness = np.sum([each.planted[:, low].mean(axis=0) for each in contacts], axis=0)
    apart = _APART * body.size
    while True:
        kept: list[int] = []
        for point in low[np.argsort(-firmness.round(3), kind="stable")]:
            if (norm(body.rest_points[kept] - body.rest_points[point]) > apart).all():
                kept.append(point)
        if len(kept) <= _MOST_POINTS:
            return np.array(sorted(kept), int)
        apart *= 1.5


def slide(points: Array, planted: Array, ground: Array) -> float:
    """How far planted `points` (frames, n, 3) go over the floor in a frame, on average."""
    speeds = norm((np.diff(points, axis=0) - ground)[..., :2])[planted > FIRM]
    return float(speeds.mean()) if speeds.size else 0.0


def contact_names(skeleton: Skeleton, points: Array, planted: Array) -> tuple[str, ...]:
    joints = skeleton.point_joints[points[planted.max(axis=0, initial=0) > 0.5]]
    return tuple(skeleton.names[joint] for joint in np.unique(joints))


def unreachable_note(skeleton: Skeleton, body: Body) -> list[str]:
    """Says which keyed bones near the floor are placed by constraints, and so cannot be held."""
    heights = body.world.points[..., 2]
    low = (
        heights.min(axis=0)
        < heights[:, body.mass > 0].min() + (1 + _FADE) * _NEAR_FLOOR * body.size
    )
    names = [
        skeleton.names[joint]
        for joint in np.unique(skeleton.point_joints[low & (body.mass > 0)])
        if joint in skeleton.driven and skeleton.can_turn[joint].any()
    ]
    if not names:
        return []
    listed = ", ".join(names[:6]) + (", ..." if len(names) > 6 else "")
    return [f"Constraints move {listed}, so foot planting left those chains alone"]
