"""The ground under a take, fitted to its feet. It may be anywhere, tilted, stepped or moving."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, dot, midpoints, norm, running_sum, weighted_median
from ..clip.root import LEVEL
from ..clip.scales import BESIDE, STAIR, STEP_BLUR, STILL, SWAY, TOUCH, UNSEEN
from .body import Body

_RESTS = 4  # time units: a moving foot counts as higher, by the distance it would go in these
_FLIGHT = 14  # time units: a rise that is over sooner may be a jump, and is no hill
_WANDERS = 0.002  # sizes in a time unit by which the ground under a capture may seem to rise
_UNEVEN = 0.03  # sizes by which one foot may stand higher than another


@dataclass(frozen=True)
class Soles:
    """The points that may touch the ground, grouped into feet, and the ground under them."""

    points: Array  # (n,)
    feet: list[slice]  # the part of the points that is each foot's
    heights: Array  # (frames,): the height of the ground
    clearances: Array  # (frames, n): how far each point is from standing on the ground
    steps: Array  # (frames - 1, n, 3)
    supported: Array  # (frames,): whether the lowest foot could be on something that stands there
    velocity: Array  # (3,): how far the ground usually goes in a frame, under the feet
    sunk: Array  # (n,): tips that swing far through the ground, and so are no part of a sole


def has_fixed_hips(body: Body) -> bool:
    """Whether the hips keep one height, as in capture from video: bent knees then lift the feet."""
    return bool(np.ptp(body.world.points[:, body.hips, 2]) < STILL * body.size)


def soles_of(body: Body, feet: list[Array], legs: int) -> Soles:
    """Fit the ground to `feet`, each given by its points. The body stands on the first `legs`."""
    points, stops = np.concatenate(feet), np.cumsum([len(own) for own in feet]).tolist()
    parts = [slice(stop - len(own), stop) for own, stop in zip(feet, stops, strict=True)]
    paths = body.world.points[:, points]
    steps, count = body.quiet_steps(paths), stops[legs - 1]
    sure = [np.arange(own.start, own.stop)[_without_tips(body, points[own])] for own in parts]
    velocity, swinging = _usual_velocity(body, paths, steps, sure[:legs])
    # A toe may swing through the floor. Only a foot that rests shows where the floor is.
    slips = np.stack([norm(steps[:, own] - velocity).mean(axis=1) for own in sure], axis=1)
    moving = np.maximum(slips - 2 * np.median(slips[:, :legs].min(axis=1)) - body.slow, 0)
    moving = np.pad(moving, ((1, 1), (0, 0)), "edge").repeat([len(own) for own in feet], axis=1)
    resting = paths[..., 2] + _RESTS * body.time_unit * np.minimum(moving[1:], moving[:-1])
    # A wing may dip below the ground, but hands far below the feet are on it.
    lowest, of_all = (resting[:, np.concatenate(own)].min(axis=1) for own in (sure[:legs], sure))
    legs_up = paths[:, :count, 2].min(axis=1) > of_all + BESIDE * body.size
    lowest = np.where(legs_up, of_all, lowest)
    ceiling = _highest_ground(body, lowest)
    heights = np.minimum(_without_flights(body, lowest), ceiling)
    if has_fixed_hips(body):
        heights = paths[:, :count, 2].min(axis=1)
    # For a while the feet are on two stairs, so measure clearance from the upper one.
    reach = int(STEP_BLUR * body.time_unit) * (not has_fixed_hips(body))
    upper = _running(np.maximum, np.pad(heights, reach, "edge"), 2 * reach + 1)
    clearances = paths[..., 2] - upper[:, None]
    # An ankle stands well above its toes, but skin is down only where it touches.
    standing = np.sort(resting - heights[:, None], axis=0)[len(paths) // 20]
    for own, inner in zip(parts, sure, strict=True):
        least = standing[inner].min()
        above = np.maximum(standing[own] - least, 0) * (not body.character.has_skin)
        clearances[:, own] -= above + np.clip(least, 0, _UNEVEN * body.size)
    # A captured arm is seldom of the right length, so hands that carry the body may hover.
    for own in parts[legs:] if legs_up.any() else ():
        hovers = np.median(clearances[legs_up, own].min(axis=1))
        clearances[:, own] -= hovers * (hovers < BESIDE * body.size)
    for own, swings in zip(parts, swinging.T, strict=False):
        clearances[1:-1, own] += body.size * (swings[1:] | swings[:-1])[:, None]
    sunk = body.character.tips[points] & (
        (paths[..., 2] - heights[:, None]).min(axis=0) < -STAIR * body.size
    )
    clearances[:, sunk] = body.size
    supported = lowest <= ceiling + _UNEVEN * body.size
    return Soles(
        points, parts, heights, np.maximum(clearances, 0), steps, supported, velocity, sunk
    )


def _without_tips(body: Body, foot: Array) -> Array:
    """Return which of a foot's points show the ground: all but tips, if that leaves two or more."""
    inner = ~body.character.tips[foot]
    return inner | (inner.sum() < 2)


def _running(pick: np.ufunc, values: Array, width: int) -> Array:
    """Return the minimum or maximum, as `pick` says, of each whole window of `width` values."""
    return pick.reduce(np.lib.stride_tricks.sliding_window_view(values, width), axis=1)


def _without_flights(body: Body, lowest: Array) -> Array:
    """Cut brief peaks off `lowest` by a morphological opening, which keeps stairs and slopes."""
    width, trend = min(int(_FLIGHT * body.time_unit), len(lowest)), np.zeros(len(lowest))
    if (between := len(lowest) - width) > width / 2 and body.goes_far:
        trend = (lowest[-width:].min() - lowest[:width].min()) / between * np.arange(len(lowest))
    troughs = _running(np.minimum, lowest - trend, width)
    return trend + _running(np.maximum, np.pad(troughs, width - 1, "edge"), width)


def _highest_ground(body: Body, lowest: Array) -> Array:
    """Return the highest (frames,) that the ground can be under the `lowest` foot.

    Ground rises and falls again only as the body moves on, and no steeper than 45°. So a pose that
    is held at the top of a jump is in the air, however long it lasts.
    """
    path = body.world.points[:: max(int(body.time_unit), 1), body.hips] * LEVEL
    way = np.interp(
        np.arange(len(lowest)) / max(int(body.time_unit), 1),
        np.arange(len(path)),
        running_sum(norm(np.diff(path, axis=0)) + _WANDERS * body.size),
    )
    coming = way + np.minimum.accumulate(lowest - way)
    going = np.minimum.accumulate((lowest + way)[::-1])[::-1] - way
    return np.maximum(coming, going)


def _usual_velocity(
    body: Body, paths: Array, steps: Array, feet: list[Array]
) -> tuple[Array, Array]:
    """Return the lowest foot's usual velocity (3,), which needs no contacts and no threshold.

    Feet are compared by their own lift, however slight. If they have none, the body is taken to go
    forward. The second result (steps, feet) says when a foot swings by that assumption alone.
    """
    levels = midpoints(paths[..., 2])
    heights = np.stack([levels[:, own].mean(axis=1) for own in feet], axis=1)
    heights -= heights.min(axis=0)
    if body.goes_far or has_fixed_hips(body):  # the ground need not be level then
        heights -= heights.min(axis=1, keepdims=True)
    lowest = np.stack([own[levels[:, own].argmin(axis=1)] for own in feet], axis=1)
    steps = steps[np.arange(len(lowest))[:, None], lowest] * LEVEL
    lift = max(np.median(heights.max(axis=0)), UNSEEN * body.size)
    hips = np.diff(body.path, axis=0)[:, None]
    ahead = body.world.rotations[1:, None, body.hips] @ body.character.forward
    weights, forth = np.exp(-6 * heights / lift), dot(steps - hips, ahead)
    swinging = (forth > 0) & _is_pendulum(body, forth, weights)
    weights *= np.maximum(-forth, 0) if swinging.any() else 1 + (forth < 0) / 2
    return weighted_median(steps.reshape(-1, 3), weights.ravel()), swinging


def _is_pendulum(body: Body, forth: Array, low: Array) -> bool:
    """Whether the take is a keyed cycle whose legs swing as low one way as the other.

    `forth` (steps, feet) is how far each foot goes forward, and `low` its weight for being low.
    """
    points = body.world.points
    if norm(points[-1] - points[0]).max() > _UNEVEN * body.size:
        return False
    stride = np.ptp(running_sum(forth - forth.mean(axis=1, keepdims=True)), axis=0).min()
    way, moves = (low * forth).sum(), (low * np.abs(forth)).sum()
    rests = (low * (np.abs(forth) < body.slow / 4)).sum() > low.sum() / 2
    return bool(stride > SWAY * body.size and abs(way) < moves / 4 and not rests)


def treadmill_velocity(body: Body, velocity: Array) -> Array:
    """Return the ground's `velocity` if the body only sways on it, as on a treadmill.

    Otherwise, or if it is slow, that motion is slide, and the result is 0.
    """
    path, speed = body.path * LEVEL, norm(velocity)
    stays = norm(np.ptp(path, axis=0)) < speed * (len(path) - 1) / 2
    stays &= not body.goes_far
    return velocity * (stays and speed * body.time_unit > TOUCH * body.size)
