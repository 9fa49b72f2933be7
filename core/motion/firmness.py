"""How firmly each point of a foot is planted, within the stances that were found for the foot."""

import numpy as np

from ..arrays import Array, midpoints, norm, smoothstep
from ..clip.skeleton import Skeleton
from .body import Body
from .feet import Foot

_JOINTS_UP, _SKIN_UP = 0.2, 0.1  # sizes above a foot's lowest point, within which others bear too


def firmness_of(
    skeleton: Skeleton,
    body: Body,
    foot: Foot,
    steps: Array,
    velocity: Array,
    down: Array,
    exact: bool,
) -> Array:
    """(steps, n): how firmly each point of a foot is planted. One that is being rolled is not."""
    heights = midpoints(body.world.points[:, foot.points, 2])
    reach = np.where(skeleton.skin.vertices[foot.points], _SKIN_UP, _JOINTS_UP) * body.size
    near = smoothstep(4 - 3 * (heights - heights.min(axis=1, keepdims=True)) / reach)
    slips = steps - velocity
    pivot = slips[np.arange(len(slips)), (norm(slips) / (near + 1e-9)).argmin(axis=1), None]
    slow = body.slow + norm(velocity) / 3
    firm = stillness(slips - pivot, slow) * down[:, None]
    if exact:
        return near * firm
    # A foot takes hold gradually: around either end of a stance, it is as firm as it is still.
    margin = int(body.time_unit)
    around = np.convolve(down, np.ones(2 * margin + 1))[margin : margin + len(down)] > 0
    edge = max(margin - 1, 1)
    within = np.convolve(down, np.ones(2 * edge + 1))[edge : edge + len(down)] > 2 * edge
    if not within.any():  # a sprinter's stances are all ends
        within[np.where(down, norm(pivot[:, 0]), np.inf).argmin()] = True
    loose = stillness(slips, np.where(down, slow, body.slow)[:, None]) * around[:, None]
    return near * np.maximum(firm * within[:, None], loose)


def stillness(steps: Array, slow: Array | float) -> Array:
    """From 1 for steps (..., 3) that are shorter than `slow`, quickly to 0 for longer ones."""
    return 1 / (1 + (norm(steps) / slow) ** 8)
