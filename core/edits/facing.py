"""Where a take stands, and which way it is meant to face, which need not be its way of travel."""

from dataclasses import replace

import numpy as np

from ..arrays import Array, dot, norm
from ..clip.kinematics import world_places
from ..clip.root import LEVEL, UP, yaw_between, yawed
from ..clip.scales import BESIDE, STRAIGHT
from ..lie import quaternion
from ..motion.body import Body
from ..motion.features import head_of, spine_twists
from ..motion.motion import Motion

_COMPASS = np.pi / 4  # characters are made to travel along the axes, or midway between them


def stand_of(motion: Motion, facing: str = "auto") -> tuple[Array, float]:
    """Return the floor point that a take starts from, sway aside, and its turn from rest."""
    body, track = motion.body, motion.track
    ahead, turn = _ahead(body), track.facing[0] - _rest_facing(body)
    way = motion.velocity * motion.clip.seconds * LEVEL
    if facing == "keep":
        turn = 0
    elif norm(way) > BESIDE * body.size and not motion.turns:
        heading = np.arctan2(way[1], way[0]) - ahead
        turn = heading if facing == "travel" else _turn_of_a_gait(heading, turn, _twist(body))
    return track.places[0] * LEVEL, _wrapped(turn)


def _rest_facing(body: Body) -> float:
    """Return the angle from X that the character faces in its rest pose."""
    return float(yaw_between(_at_rest(body, [body.hips])[0], body.character.upright))


def _ahead(body: Body) -> float:
    """Return the rest facing, snapped to the axis that it was modelled along if one is near."""
    seen = _rest_facing(body)
    axis = np.pi / 2 * round(seen / (np.pi / 2))
    return axis if abs(seen - axis) < 2 * STRAIGHT else seen


def _turn_of_a_gait(heading: float, hips: float, twist: float) -> float:
    """Return a gait's turn from rest: its `heading`, less a whole number of compass points.

    The travel gives the exact angle, and the body only picks the compass point.
    The hips of one who walks sideways turn towards the travel, while the head looks ahead.
    """

    def nearest(turn: float) -> float:
        return turn + (heading - turn + _COMPASS / 2) % _COMPASS - _COMPASS / 2

    as_given, head = nearest(0), abs(_wrapped(hips + twist))
    looks_ahead = head < 3 / 2 * STRAIGHT or head < min(
        3 * STRAIGHT, abs(_wrapped(hips)) - STRAIGHT
    )
    if abs(as_given) < STRAIGHT / 2 and looks_ahead:
        return as_given
    return nearest(hips + twist * (abs(twist) > _COMPASS))


def _twist(body: Body) -> float:
    """Return the mean angle by which the head is turned from the hips."""
    joints = [body.hips, head_of(body)]
    rests, rotations = _at_rest(body, joints), body.world.rotations
    tilt = quaternion.multiply(rests[0], quaternion.inverse(body.character.upright))
    if quaternion.rotated(tilt, UP)[2] < np.cos(_COMPASS):  # the rest pose does not stand
        spine, twists = spine_twists(body)
        return float(dot(rotations[0, spine, 2], twists).sum())
    now = quaternion.from_matrix(rotations[:, joints])
    turns = quaternion.multiply(now, quaternion.inverse(rests))
    return float(np.angle(np.exp(1j * yaw_between(turns[:, 1], turns[:, 0])).mean()))


def _at_rest(body: Body, joints: list[int]) -> Array:
    """Return the joints' world rotations (joints, 4) at rest. Objects stay as they are placed."""
    first = body.clip.cut(0, 0)
    bones = np.array([bool(name) for name in first.skeleton.names])[:, None]
    rest = replace(first, wxyz=np.where(bones, quaternion.IDENTITY, first.wxyz), constraints=None)
    return world_places(rest, joints)[0][0]


def degrees_to_the_left(loop: Motion) -> int:
    """Return the angle from the rest facing to a gait's travel, rounded to a compass point."""
    x, y, _ = yawed(loop.velocity, -_ahead(loop.body))
    return round(np.degrees(_COMPASS) * round(np.arctan2(y, x) / _COMPASS))


def _wrapped(angle: float) -> float:
    return float(np.angle(np.exp(1j * angle)))
