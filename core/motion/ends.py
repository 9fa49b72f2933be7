"""A take's first and last frames: how far apart they are, and whether they make a loop."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, norm
from ..clip.kinematics import World
from ..clip.root import LEVEL, UP, RootTransform, spun, yaw_between, yawed
from ..clip.scales import RAMP, STAIR, STILL, STRAIGHT, STRIDE_TIME, TOUCH
from ..lie import quaternion
from .body import Body
from .feet import FIRM
from .motion import Motion

_OUT_OF_LINE = 2  # times the sharpest other frame: such a seam was not meant
_FLOWS = 0.1  # the share of the usual squared speed that a cycle carries through its seam


def _ends_of(body: Body) -> World:
    return World(body.world.rotations[[0, -1]], body.world.points[[0, -1]])


def move_between_ends(body: Body, climbs: bool | None = None) -> RootTransform:
    """Return the turn and travel from a clip's first frame to its last.

    If it `climbs`, the rise counts too. By default it does where that is too steep for drift.
    """
    ends, root = _ends_of(body), body.root_joints[0]
    wxyz = quaternion.from_matrix(ends.rotations[:, [root, body.hips]])
    of_root, of_hips = yaw_between(wxyz[1], wxyz[0])
    # A root that slides along without turning must not hide the turn of the hips above it.
    can_turn = body.clip.skeleton.can_turn[root].any()
    turn = of_root if turns_alike(of_root, of_hips) or not can_turn else of_hips
    start, end = ends.points[:, root]
    if climbs is None:
        climbs = abs(end[2] - start[2]) > max(STAIR * body.size, RAMP * norm(end - start))
    return RootTransform.taking(start, end if climbs else end * LEVEL + start * UP, turn)


def turns_alike(turn: Array, other: Array) -> bool:
    return bool(np.cos(turn - other) > np.cos(STRAIGHT))


@dataclass(frozen=True)
class Gap:
    angle: float  # of the worst joint
    distance: float  # of the worst point
    typical: float  # the root mean square distance over the body, in sizes


def seam_gap(body: Body, move: RootTransform) -> Gap:
    """Measure the gap between the body's last pose and its first pose after `move`."""
    skeleton, (first, last) = body.clip.skeleton, _ends_of(body).points
    wxyz = quaternion.from_matrix(_ends_of(body).rotations)
    carried = skeleton.carries[body.root_joints, :].any(axis=0)
    wxyz[0, carried[: len(skeleton)]] = spun(wxyz[0, carried[: len(skeleton)]], move.turn)
    # Measure each bone against the one that it hangs from, as an animator would compare them.
    bones = np.flatnonzero(body.mass[: len(skeleton)])
    above = skeleton.skin.above[bones]
    hangs = ((above >= 0) & (body.mass[above] > 0))[:, None]
    back = np.where(hangs, quaternion.inverse(wxyz[:, np.maximum(above, 0)]), quaternion.IDENTITY)
    angles = quaternion.angle(*quaternion.multiply(back, wxyz[:, bones]))
    gaps = norm(last - np.where(carried[:, None], move.points(first), first))
    typical = float(np.sqrt(body.mass @ gaps**2)) / body.size
    return Gap(float(angles.max()), float(gaps[body.mass > 0].max()), typical)


def is_closed(body: Body, tolerance: float = TOUCH) -> bool:
    """Whether the clip ends in its first pose; travel, turn and climb aside."""
    values = body.clip.values
    if (
        body.is_object
        and (np.abs(values[-1] - values[0]) > tolerance * np.ptp(values, axis=0)).any()
    ):
        return False
    move, (first, last) = move_between_ends(body), _ends_of(body).points
    carried = body.clip.skeleton.carries[body.root_joints, :].any(axis=0)[:, None]
    start, end = first[body.hips], last[body.hips]
    # The travel may be shared between a root and the hips, or an object and its root.
    moves = move, RootTransform.taking(start, end * LEVEL + (start + move.shift) * UP, move.turn)
    gaps = (norm(last - np.where(carried, own.points(first), first)) for own in moves)
    return any(np.sqrt(body.mass @ own**2) < tolerance * body.size for own in gaps)


def is_loop(body: Body) -> bool:
    """Whether the clip was made to end in its first pose. By hand, that is seldom exact."""
    return is_closed(body, TOUCH if body.clip.hand_keyed else STILL)


def as_loop(motion: Motion) -> Motion:
    """Mark a take that ends in its first pose as cyclic, and close its root track."""
    root = motion.root.closed(move_between_ends(motion.body))
    return replace(motion, root=root, cyclic=True)


def moves_through_seam(motion: Motion) -> bool:
    """Whether a closed clip keeps going at its seam, unlike a one-shot that starts from a pose."""
    body = motion.body
    steps = (
        np.diff(body.world.points[:, body.mass > 0], axis=0) - motion.contacts.treadmill[:, None]
    )
    first, last = yawed(steps[0], move_between_ends(body).turn), steps[-1]
    return bool(np.vdot(first, last) > _FLOWS * (steps**2).sum(axis=(1, 2)).mean())


def is_raw(body: Body) -> bool:
    """Whether a take is as it was captured, and not an action that is meant to be played whole."""
    is_long = len(body.clip) - 1 > 3 * STRIDE_TIME * body.time_unit
    return (body.goes_far or is_long) and not body.clip.hand_keyed


def is_one_shot(motion: Motion) -> bool:
    """Whether a take's first and last poses must be kept, since other actions lead to them."""
    body = motion.body
    if is_closed(body):
        return not (body.clip.meant_to_loop or moves_through_seam(motion))
    return body.clip.hand_keyed or not (is_raw(body) or motion.contacts.treadmill.any())


def is_seamless(motion: Motion) -> bool:
    """Whether a clip was made as a cycle, and passes its seam as it does any other frame.

    An animator's cycle has sharp moments, and may well start on one.
    """
    body, firmness = motion.body, motion.contacts.firmness
    if not is_loop(body):
        return False
    if body.clip.meant_to_loop or len(motion) < 4:
        return True
    if (np.abs(firmness[0] - firmness[-1]) > FIRM).any():
        return True  # a foot lands or leaves there
    steps = np.diff(body.world.points[:, body.mass > 0], axis=0)
    kink = norm(yawed(steps[0], move_between_ends(body).turn) - steps[-1]).max()
    return bool(kink <= _OUT_OF_LINE * norm(np.diff(steps, axis=0)).max() + STILL * body.size)
