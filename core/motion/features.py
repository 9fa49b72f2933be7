"""Poses and velocities as vectors that do not depend on where the body is or which way it faces."""

import numpy as np

from ..arrays import Array, dot, lerp, unit
from ..clip.root import UP
from ..clip.scales import STILL
from ..lie import quaternion
from .body import Body

_POINTS = 24
_CURVE = 0.2  # sizes that the whole range of a curve counts for


def poses(body: Body, heights: bool = True) -> Array:
    """Return pose features (frames, features), in sizes.

    They are the heaviest points as seen from the hips, and if asked for, their `heights`.
    """
    if body.is_object:
        return _of_an_object(body)
    points = np.sort(np.argsort(-body.mass.round(6), kind="stable")[:_POINTS])
    weights = np.sqrt(body.mass[points] / body.mass[points].sum())
    world = body.world.points[:, points]
    local = (world - body.path[:, None]) @ body.world.rotations[:, body.hips]
    features = np.concatenate([local, heights * world[..., 2:]], axis=-1) * weights[:, None]
    return features.reshape(len(world), -1) / body.size


def _of_an_object(body: Body) -> Array:
    """Return the pose features of an object with no limbs: its place, turn and other curves."""
    points, values = body.world.points[:, body.mass > 0], body.clip.values
    values = values / (np.ptp(values, axis=0) + STILL) * _CURVE
    return np.hstack([points.reshape(len(points), -1) / body.size / 2, values])


def spine_twists(body: Body) -> tuple[Array, Array]:
    """Return the joints from the hips to the head, and the mean twist (joints, 3) of each.

    Whole quarter turns are ignored: if the zero pose is no body, a joint may be off by any.
    """
    skeleton, head = body.clip.skeleton, head_of(body)
    joints = np.flatnonzero(skeleton.below[:, head] & ~skeleton.below[:, body.character.top])
    axes = quaternion.rotated(
        quaternion.inverse(skeleton.rest[joints]), unit(skeleton.offsets[joints])
    )
    wxyz = body.clip.wxyz[:, joints]
    angles = 2 * np.arctan2(dot(wxyz[..., 1:], axes), wxyz[..., 0])
    return joints, axes * np.angle(np.exp(4j * angles).mean(axis=0))[:, None] / 4


def head_of(body: Body) -> int:
    """Return the joint of the trunk that is furthest up and ahead."""
    trunk = (body.mass > 0) & ~np.any([limb.points for limb in body.character.limbs], axis=0)
    joints = np.append(np.flatnonzero(trunk[: len(body.clip.skeleton)]), body.hips)
    ahead = body.world.rotations[0, body.hips] @ body.character.forward
    return int(joints[(body.world.points[0, joints] @ (ahead + 2 * UP)).argmax()])


def velocities(series: Array, time_unit: float) -> Array:
    """Return how `series` (frames, features) changes in a time unit.

    The change is measured over half a time unit, to keep out noise.
    """
    frames, reach = np.arange(len(series)), max(time_unit / 4, 1)
    before, after = np.maximum(frames - reach, 0), np.minimum(frames + reach, len(series) - 1)
    return (lerp(series, after) - lerp(series, before)) * (time_unit / (after - before))[:, None]
