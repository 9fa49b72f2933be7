"""Poses and velocities as vectors that do not depend on where the body is or which way it faces."""

import numpy as np

from ..arrays import Array, lerp
from .body import Body

_POINTS = 24


def _feature_points(body: Body) -> tuple[Array, Array]:
    """The points that stand for the body, and their weights. Fingers count for little."""
    points = np.sort(np.argsort(-body.mass.round(6), kind="stable")[:_POINTS])
    return points, np.sqrt(body.mass[points] / body.mass[points].sum())


def poses(body: Body, like: Body | None = None) -> Array:
    """(frames, features), in sizes: points as seen from the hips, and their heights.

    Clips that are to be compared must all be described `like` one body.
    """
    like = like or body
    points, weights = _feature_points(like)
    world = body.world.points[:, points]
    local = (world - body.world.points[:, [like.hips]]) @ body.world.rotations[:, like.hips]
    features = np.concatenate([local, world[..., 2:]], axis=-1) * weights[:, None]
    return features.reshape(len(world), -1) / like.size


def velocities(series: Array, time_unit: float) -> Array:
    """Change per beat of (frames, features), measured over half a beat to quieten noise."""
    frames, reach = np.arange(len(series)), max(time_unit / 4, 1)
    before, after = np.maximum(frames - reach, 0), np.minimum(frames + reach, len(series) - 1)
    return (lerp(series, after) - lerp(series, before)) * (time_unit / (after - before))[:, None]
