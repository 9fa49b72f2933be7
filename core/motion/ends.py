"""A take's first and last frames: how far apart they are, and whether they make a loop."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, norm
from ..clip.clip import Clip
from ..clip.kinematics import world_of, world_places
from ..clip.root import (
    LEVEL,
    UP,
    RootTransform,
    path_trend,
    spun,
    with_root_moved,
    yaw_between,
    yawed,
)
from ..clip.size import STILL
from ..clip.skeleton import Skeleton
from ..lie import RN, WXYZ, quaternion
from .body import Body
from .feet import FIRM
from .motion import Motion, analyse

STRAIGHT = np.radians(20)  # a smaller turn per cycle is drift
_CLOSED = 0.02  # sizes: a gap under this counts as a loop's
_OUT_OF_LINE = 2  # times the sharpest other frame: such a seam was not meant
_GOES_ON = 1.25  # times a channel's sharpest other frame, across a seam with no closing frame
_FEW_FRAMES = 8  # too few to tell a missing frame from a gap
_A_STEP = 3  # times the steps beside it: a wider gap is no missing frame
_FLOWS = 0.1  # of the usual squared speed, kept through the seam in the same direction


def move_between_ends(motion: Motion, climbs: bool = False) -> RootTransform:
    """The turn and travel from a clip's first frame to its last; if it `climbs`, the rise too."""
    ends, carrier = motion.clip.at_frames(np.array([0, -1])), motion.body.root_joints[0]
    wxyz, positions = world_places(ends, [carrier, motion.body.hips])
    of_carrier, of_hips = yaw_between(wxyz[1], wxyz[0])
    # A root that slides along without turning must not hide the turn of the hips above it.
    can_turn = ends.skeleton.can_turn[carrier].any()
    turn = of_carrier if turns_alike(of_carrier, of_hips) or not can_turn else of_hips
    start, end = positions[:, 0]
    return RootTransform.taking(start, end if climbs else end * LEVEL + start * UP, turn)


def turns_alike(turn: Array, other: Array) -> bool:
    return bool(np.cos(turn - other) > np.cos(STRAIGHT))


def is_on_a_treadmill(motion: Motion) -> bool:
    """Whether the floor moves under the body, which then only sways, whatever its ends say."""
    return bool(motion.contacts.ground.velocity.any())


@dataclass(frozen=True)
class Gap:
    angle: float  # of the worst joint
    distance: float  # of the worst point
    typical: float  # the root mean square distance over the body


def seam_gap(clip: Clip, body: Body, move: RootTransform) -> Gap:
    """Between the body's first pose, moved, and its last."""
    skeleton, ends = clip.skeleton, world_of(clip.at_frames(np.array([0, -1])))
    wxyz = quaternion.from_matrix(ends.rotations)
    carried = skeleton.below[body.root_joints, :].any(axis=0)
    wxyz[0, carried] = spun(wxyz[0, carried], move.turn)
    # Each bone against the one that it hangs from, as an animator would compare them.
    bones = np.flatnonzero(body.mass[: len(skeleton)])
    above = skeleton.skin.above[bones]
    hangs = ((above >= 0) & (body.mass[above] > 0))[:, None]
    back = np.where(hangs, quaternion.inverse(wxyz[:, np.maximum(above, 0)]), quaternion.IDENTITY)
    angles = quaternion.angle(*quaternion.multiply(back, wxyz[:, bones]))
    gaps = _point_gaps(skeleton, ends.points, body, move)
    return Gap(float(angles.max()), float(gaps[body.mass > 0].max()), _typical(gaps, body))


def _point_gaps(skeleton: Skeleton, points: Array, body: Body, move: RootTransform) -> Array:
    """(points,): between the first frame of `points`, moved, and the last."""
    carried = skeleton.carries[body.root_joints, :].any(axis=0)[:, None]
    return norm(points[-1] - np.where(carried, yawed(points[0], move.turn) + move.shift, points[0]))


def _typical(gaps: Array, body: Body) -> float:
    return float(np.sqrt(body.mass @ gaps**2))


def is_closed(motion: Motion, tolerance: float = _CLOSED) -> bool:
    """Whether the clip ends in its first pose, travel and turn aside."""
    body, move = motion.body, move_between_ends(motion)
    first, last = body.world.points[[0, -1], body.hips]
    # The travel may be shared between a root and the hips, or an object and its root.
    moves = move, RootTransform.taking(first, last * LEVEL + first * UP, move.turn)
    gaps = (_point_gaps(motion.clip.skeleton, body.world.points, body, own) for own in moves)
    return any(_typical(own, body) < tolerance * body.size for own in gaps)


def is_loop(motion: Motion) -> bool:
    """Whether the clip was made to end in its first pose. By hand, that is seldom exact."""
    return is_closed(motion, _CLOSED if motion.clip.hand_keyed else STILL)


def moves_through_seam(motion: Motion) -> bool:
    """Whether a closed clip keeps going at its seam, unlike a one-shot that starts from a pose."""
    body = motion.body
    steps = np.diff(body.world.points[:, body.mass > 0], axis=0) - motion.contacts.ground.velocity
    first, last = yawed(steps[0], move_between_ends(motion).turn), steps[-1]
    return bool(np.vdot(first, last) > _FLOWS * (steps**2).sum(axis=(1, 2)).mean())


def is_seamless(motion: Motion) -> bool:
    """Whether a clip was made as a cycle, and passes its seam as it does any other frame.

    An animator's cycle has sharp moments, and may well start on one.
    """
    body, planted = motion.body, motion.contacts.planted
    if not is_loop(motion):
        return False
    if motion.clip.meant_to_loop or len(motion.clip) < 4:
        return True
    if (np.abs(planted[0] - planted[-1]) > FIRM).any():
        return True  # a foot lands or leaves there
    steps = np.diff(body.world.points[:, body.mass > 0], axis=0)
    kink = norm(yawed(steps[0], move_between_ends(motion).turn) - steps[-1]).max()
    return bool(kink <= _OUT_OF_LINE * norm(np.diff(steps, axis=0)).max() + STILL * body.size)


def with_closing_frame(clip: Clip) -> tuple[Clip, list[str]]:
    """A cycle that was baked without its repeated end pose, with that pose; and a note."""
    if len(clip) < _FEW_FRAMES or clip.hand_keyed:
        return clip, []
    # Most takes are told at once by how far some joint's last pose is from its first.
    near = np.array([0, 1, -2, -1])
    turns = quaternion.angle(clip.wxyz[near[[0, 0, 2]]], clip.wxyz[near[[3, 1, 3]]]).mean(axis=1)
    if not STILL < turns[0] < _A_STEP * turns[1:].max():
        return clip, []
    motion = analyse(clip)
    root_joints, path = motion.body.root_joints, motion.body.world.points[:, motion.body.hips]
    step = (path[1] - path[0] + path[-1] - path[-2]) / 2
    # The next cycle starts a step further on. It does not move at all if that is only sway.
    shift = (path[-1] + step - path[0]) * LEVEL
    if norm(shift) <= norm(np.diff(path, 2, axis=0)).max() + STILL * motion.body.size:
        shift = np.zeros(3)
    again = with_root_moved(clip.cut(0, 1), root_joints, RootTransform(np.array(0.0), shift))
    longer = clip.at_frames(np.append(np.arange(len(clip)), [0, 1]))
    longer.wxyz[-2:], longer.translations[-2:] = again.wxyz, again.translations
    rises = path_trend(clip)[-1] * len(clip) / (len(clip) - 1)
    longer.values[-2:] += rises
    for channels, group, unit in (
        (longer.wxyz, WXYZ, 1.0),
        (longer.translations, RN, motion.body.size),
    ):
        kinks = norm(np.diff(group.between(channels[1:], channels[:-1]), axis=0))
        if (kinks[-2:].max(axis=0) > _GOES_ON * kinks[:-2].max(axis=0) + STILL * unit).any():
            return clip, []
    closed = replace(longer.cut(0, len(clip)), markers=clip.markers, meant_to_loop=True)
    return closed, [f"{clip.name} is a cycle without its closing frame, so one was added"]
