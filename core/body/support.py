"""What bears a body's weight: which limbs, and whether it is on a floor at all."""

import numpy as np

from ..arrays import Array, norm
from ..clip.size import STILL
from ..clip.skeleton import Skeleton
from .body import Body
from .limbs import Limb

DOWN = 0.5  # planted, or near the floor, more than not
_OVER_FEET = 0.35  # sizes from the middle of the feet, within which legs carry the hips alone
_LEANS = 0.3  # of the time that another limb is down, in which the legs must need it
_ON_THE_FLOOR = 0.15  # sizes from the level of the origin, where floors usually are
_BOBS = 0.03  # sizes
_PUSHES = 2  # times faster than its foot that a leg's base goes, when the foot is on something
_KEEPS_LEVEL = 0.25  # of the base's speed, the most at which such a foot rises or falls
_OFTEN = 0.15  # of the frames; a wing is level at the bottom of its stroke for far fewer


def bearing_weight(body: Body, seen: Array, near: Array) -> Array:
    """(n,) for the `seen` points, which are `near` (steps, n) the floor or not.

    Legs do. Arms and wings do if they are down while the legs are not under the body.
    """
    legs = [limb for limb in body.limbs if limb.is_leg]
    if not legs:
        return np.zeros(len(seen), bool)
    bears = np.any([leg.end[seen] for leg in legs], axis=0)
    floor = body.world.points[1:, :, :2]
    hips = floor[:, [leg.chain[0] for leg in legs]].mean(axis=1)
    down = near[:, bears, None]
    feet = (floor[:, seen[bears]] * down).sum(axis=1) / np.maximum(down.sum(axis=1), 1)
    unsupported = (norm(feet - hips) > _OVER_FEET * body.size) | ~down.any(axis=(1, 2))
    for limb in body.limbs:
        down = near[:, limb.end[seen]].any(axis=1)
        if (down & unsupported).sum() > max(body.beat, _LEANS * down.sum()):
            bears |= limb.end[seen]
    return bears


def standing_limbs(
    skeleton: Skeleton, body: Body, seen: Array, planted: Array, ground: Array
) -> list[Limb]:
    """Of the limbs that seem `planted` (steps, n), those that the body really stands on.

    A skirt, or the legs of a flier, only go along with the body; a foot stays behind.
    """
    limbs = [limb for limb in body.limbs if planted[:, limb.end[seen]].max(initial=0) > DOWN]
    if not limbs:
        return []
    down = np.array([(planted[:, limb.end[seen]] > DOWN).any(axis=1) for limb in limbs])
    pushing = np.array([_pushing(body, limb, seen, planted, ground) for limb in limbs])
    if pushing.any(axis=0).mean() < _OFTEN and not _at_floor_level(skeleton, body, limbs):
        return []
    shares = pushing.sum(axis=1) / down.sum(axis=1)
    riding = (shares < _OFTEN / 2) & (shares.max() > 2 * _OFTEN)
    return [limb for limb, rides in zip(limbs, riding, strict=True) if not rides]


def _at_floor_level(skeleton: Skeleton, body: Body, limbs: list[Limb]) -> bool:
    """Whether the limbs reach the level of the world's or the object's origin, and do not hover."""
    heights = body.world.points[..., 2] / body.size
    soles = np.stack([heights[:, limb.end & body.surface].min(axis=1) for limb in limbs], axis=1)
    bob = np.ptp(soles, axis=0)
    hovers = ((bob > _BOBS) & (np.ptp(soles - heights[:, [body.hips]], axis=0) < bob / 2)).all()
    return not hovers and bool(is_floor_level(skeleton, body, soles.min() * body.size))


def is_floor_level(skeleton: Skeleton, body: Body, heights: Array) -> Array:
    off = np.minimum(np.abs(heights), np.abs(heights - skeleton.origin[2]))
    return off < _ON_THE_FLOOR * body.size


def _pushing(body: Body, limb: Limb, seen: Array, planted: Array, ground: Array) -> Array:
    """(steps,): whether the body moves over the end of the limb, which keeps still."""
    own = limb.end[seen]
    steps = np.diff(body.world.points[:, [body.hips, limb.chain[0], *seen[own]]], axis=0) - ground
    base, end = norm(steps[:, :2]).max(axis=1, keepdims=True), steps[:, 2:]
    still = (_PUSHES * norm(end) < base) & (np.abs(end[..., 2]) < _KEEPS_LEVEL * base)
    return (still & (planted[:, own] > DOWN) & (base > STILL * body.size / body.beat)).any(axis=1)
