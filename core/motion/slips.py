"""How the feet, and the floor under them, slip during the stances of a contact track."""

import numpy as np

from ..arrays import Array, local_mean, midpoints, norm, smoothstep
from ..clip.root import LEVEL
from ..clip.scales import STEP_BLUR, TOUCH
from .body import Body
from .contacts import Contacts

_EASE = 1.3  # time units in which a foot takes hold, and lets go


def holds_of(contacts: Contacts, body: Body) -> Array:
    """Return each foot's hold (steps, feet), which eases from 0 at a stance's ends to 1 within."""
    holds, count = np.zeros(contacts.down.shape), len(contacts.down)
    for foot, first, last in contacts.stances:
        since = np.arange(last - first) + 0.5
        inside = np.minimum(since + count * (first == 0), since[::-1] + count * (last == count))
        holds[first:last, foot] = smoothstep(inside / (_EASE * body.time_unit))
    return holds


def pivot_slips(contacts: Contacts, body: Body) -> tuple[Array, Array]:
    """Return the slip (steps, feet, 3) of the part of each foot that bears its weight.

    Also return how fast (steps, feet) each foot's fastest point goes against the drift, in
    multiples of `Body.slow`.
    """
    slips, speeds = [], []
    for foot, down in zip(contacts.feet, contacts.down.T, strict=True):
        points = body.world.points[:, foot.points]
        floor = (contacts.treadmill + contacts.drift)[:, None]
        speed = norm(body.quiet_steps(points) - floor) / body.slow
        heights = midpoints(points[..., 2])
        heights -= heights.mean(axis=1, keepdims=True)
        # A foot is mostly flat while it is down, and an ankle is then well above the toes.
        lifts = heights - np.median(heights[down] if down.any() else heights, axis=0)
        shares = np.exp(-(((lifts - lifts.min(axis=1, keepdims=True)) / (TOUCH * body.size)) ** 2))
        # Of the points that are low, one that is faster than the others is being rolled.
        shares = shares / (1 + (speed - speed.min(axis=1, keepdims=True)) ** 4) + 1e-12
        shares /= shares.sum(axis=1, keepdims=True)
        slips.append((shares[..., None] * np.diff(points, axis=0)).sum(axis=1) - contacts.treadmill)
        speeds.append(speed.max(axis=1))
    return np.stack(slips, axis=1), np.stack(speeds, axis=1)


def floor_slip(contacts: Contacts, body: Body, even: bool, skids: Array | bool = False) -> Array:
    """Return the planted feet's mean slip (steps, 3): smoothed, or constant if `even`.

    The smoothing counts `skids` (steps,) as no slip, since those are meant.
    """
    slips, speeds = pivot_slips(contacts, body)
    # A flat foot tells the truth: the joints of one that rolls move over the floor though it grips.
    hold = holds_of(contacts, body) / (1 + (2 * speeds) ** 2)
    slips, weights = (slips * hold[..., None]).sum(axis=1) * LEVEL, hold.sum(axis=1)
    usual = slips.sum(axis=0) / (weights.sum() + 1e-9)
    if even:
        return np.tile(usual, (len(slips), 1))
    slips /= weights[:, None] + 1e-9
    return local_mean(slips, np.minimum(weights + skids, 1), STEP_BLUR * body.time_unit, usual)
