"""Poses and velocities as vectors that do not depend on where the body is or which way it faces."""

import numpy as np

from ..arrays import Array, lerp
from .body import Body

_POINTS = 24


def poses(body: Body, heights: bool = True) -> Array:
    """(frames, features), in sizes: the heaviest points, seen from the hips, and their heights."""
    points = np.sort(np.argsort(-body.mass.round(6), kind="stable")[:_POINTS])
    weights = np.sqrt(body.mass[points] / body.mass[points].sum())
    world = body.world.points[:, points]
    local = (world - body.path[:, None]) @ body.world.rotations[:, body.hips]
    features = np.concatenate([local, heights * world[..., 2:]], axis=-1) * weights[:, None]
    return features.reshape(len(world), -1) / body.size


def velocities(series: Array, time_unit: float) -> Array:
    """The change of (frames, features) in a time unit, measured over half of one against noise."""
    frames, reach = np.arange(len(series)), max(time_unit / 4, 1)
    before, after = np.maximum(frames - reach, 0), np.minimum(frames + reach, len(series) - 1)
    return (lerp(series, after) - lerp(series, before)) * (time_unit / (after - before))[:, None]
