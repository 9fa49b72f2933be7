"""Where the floor is under each stance: level where a capture's height drifts, and stairs kept."""

import numpy as np

from ..arrays import Array, norm, running_median, running_sum
from ..clip.root import LEVEL
from .body import Body
from .contacts import Contacts

_STAIR = 0.1  # sizes from one stance to the next
_RAMP = 0.06  # rise over run; drift is gentler, and does not keep it up
_STRIDE = 0.3  # sizes: over less, a slope cannot be told from noise
_WANDERS = 0.06  # sizes
_LOWEST = 2  # per cent of the frames, which are noise
_NEIGHBOURS = 5  # stances


def floor_lifts(stances: Contacts, body: Body) -> Array:
    """For each stance, how far the foot must rise to rest on the floor."""
    points = body.world.points - running_sum(stances.ground.drift)[:, None]
    soles = [points[:, foot.points, 2].min(axis=1) for foot in stances.feet]
    levels = np.array([np.median(soles[foot][a : b + 1]) for foot, a, b in stances.stances])
    if len(body.character.legs) > 2 and not body.character.has_skin:
        # The joints of a forefoot and of a hind foot are not equally far above their soles.
        feet = np.array([foot for foot, _, _ in stances.stances])
        over = levels - stances.ground.heights[[(a + b) // 2 for _, a, b in stances.stances]]
        levels -= [np.median(over[feet == foot]) for foot in feet]
    places = np.array(
        [points[(a + b) // 2, stances.feet[f].points[0]] for f, a, b in stances.stances]
    )
    lifts, rises = np.zeros(len(levels)), np.diff(levels)
    runs = np.maximum(norm(np.diff(places, axis=0) * LEVEL), _STRIDE * body.size)
    meant = np.abs(rises) > _STAIR * body.size
    if len(rises) >= _NEIGHBOURS:
        meant |= np.abs(running_median(rises / runs, _NEIGHBOURS)) > _RAMP
    for flat in np.split(np.arange(len(levels)), np.flatnonzero(meant) + 1):
        lifts[flat] = _floor_level(levels[flat], body.size) - levels[flat]
    # A foot on tiptoe seems lower than a flat one, which must not be pressed down to match.
    heights = [points[:, foot.points, 2] for foot in stances.feet]
    lowest = [np.percentile(own, _LOWEST, axis=0) for own in heights]
    room = [
        (np.percentile(heights[f][a : b + 1], _LOWEST, axis=0) - lowest[f]).min()
        for f, a, b in stances.stances
    ]
    return np.maximum(lifts, -np.maximum(room, 0))


def _floor_level(levels: Array, size: float) -> float:
    """The usual one; but if they wander far, the one that they start from."""
    steady = running_median(levels, _NEIGHBOURS)
    if np.ptp(steady) < _WANDERS * size:
        return float(np.median(levels))
    return float(np.median(levels[:3]))
