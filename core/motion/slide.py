"""The one measure of slide. It uses no contacts, so a foot cannot escape it by skating."""

import numpy as np

from ..arrays import dot, norm
from ..clip.root import LEVEL
from .body import Body
from .ground import soles_of, treadmill_velocity

_TOUCHING = 0.015  # sizes


def slide_of(body: Body, steps: slice = slice(None)) -> float:
    """Return the mean distance that the feet slide over the ground in a second.

    Each foot that touches counts by its slowest point, and each frame by its fastest foot. A foot
    that swings past the hips while another stands is only brushing the ground, and is left out.
    """
    ends = [leg.end & body.character.surface for leg in body.character.legs] or [
        body.character.surface
    ]
    feet = [np.flatnonzero(own) for own in ends if own.any()]
    if not feet or len(body.world.points) < 2:
        return 0.0
    soles = soles_of(body, feet, len(feet))
    ground = treadmill_velocity(body, soles.velocity)
    slips = (soles.steps - ground) * LEVEL
    clearances = np.maximum(soles.clearances[1:], soles.clearances[:-1])
    # Something touches on a third of the frames, however rough the take is.
    reach = _TOUCHING * body.size + np.sort(clearances.min(axis=1))[len(clearances) // 3]
    speeds = np.where(clearances <= reach, norm(slips), np.inf)
    slowest = np.stack([own.start + speeds[:, own].argmin(axis=1) for own in soles.feet], axis=1)
    at = np.arange(len(speeds))[:, None], slowest
    hips = (body.quiet_steps(body.path) - ground) * LEVEL
    passing = dot(slips[at], hips[:, None]) > dot(hips, hips)[:, None] / 2
    swings = passing & (norm(hips) > body.slow)[:, None]
    # A foot that is landing or leaving does not count as sliding either.
    around = 2 * int(body.time_unit / 2 + 0.5) + 1
    up = np.pad(swings | np.isinf(speeds[at]), ((around // 2,) * 2, (0, 0)), "edge")
    up = np.lib.stride_tricks.sliding_window_view(up, around, axis=0).any(axis=2)
    counted = np.where(up, 0, speeds[at]).max(axis=1)
    each = np.maximum(counted, speeds[at].min(axis=1))[steps]
    each = each[np.isfinite(each)]
    return float(each.mean()) / body.clip.frame_time if len(each) else 0.0
