"""A take's first and last frames: how far apart they are, and noise in them."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import dot, norm
from ..body.body import Body
from ..body.motion import Motion
from ..clip.clip import Clip
from ..clip.kinematics import world_of, world_places
from ..clip.root import Move, yawed
from ..clip.size import rest_size
from ..lie import RN, WXYZ, quaternion
from .travel import move_between_ends

_CLOSED = 0.02  # sizes: a gap under this counts as a loop's
_FLOWS = 0.1  # of the usual squared speed, kept through the seam in the same direction
_OUTLIER = 4.0  # an end frame this much rougher than the frames beside it is noise
_END_FRAMES = 16  # enough to tell how rough the take usually is
_NOISE = 2e-3  # radians or sizes


def without_noisy_ends(clip: Clip) -> Clip:
    """`clip` with its first and last frame continued from their neighbours, where out of line."""
    if len(clip) < _END_FRAMES or clip.hand_keyed:
        return clip
    wxyz, shifts = clip.wxyz.copy(), clip.shifts.copy()
    size = rest_size(clip.skeleton)
    for channels, group, least in ((wxyz, WXYZ, _NOISE), (shifts, RN, _NOISE * size)):
        is_open = norm(group.between(channels[-1], channels[0])) > least / 20
        for side in (channels[:_END_FRAMES], channels[::-1][:_END_FRAMES]):
            steps = group.between(side[1:], side[:-1])
            roughness = norm(np.diff(steps, 2, axis=0))
            noisy = is_open & (roughness[0] > _OUTLIER * roughness[1:].max(axis=0) + least)
            side[0, noisy] = group.moved(side[1], steps[2] - 2 * steps[1])[noisy]
    return replace(clip, wxyz=wxyz, shifts=shifts)


@dataclass(frozen=True)
class Gap:
    angle: float  # of the worst joint
    distance: float  # of the worst point
    typical: float  # the root mean square distance over the body


def seam_gap(clip: Clip, body: Body, move: Move) -> Gap:
    """Between the first pose, moved, and the last."""
    ends = clip.at_frames(np.array([0, -1]))
    wxyz, points = ends.wxyz.copy(), world_of(ends).points
    wxyz[:, body.carriers] = world_places(ends, body.carriers)[0]
    carried = clip.skeleton.below[body.carriers, :].any(axis=0)[clip.skeleton.point_joints]
    wxyz[:1, body.carriers], points[:1, carried] = move(
        wxyz[:1, body.carriers], points[:1, carried]
    )
    gaps = points[1] - points[0]
    typical = np.sqrt(body.mass @ dot(gaps, gaps))
    return Gap(float(quaternion.angle(*wxyz).max()), float(norm(gaps).max()), float(typical))


def is_closed(motion: Motion, tolerance: float = _CLOSED) -> bool:
    """Whether the clip ends in its first pose, travel and turn aside."""
    gap = seam_gap(motion.clip, motion.body, move_between_ends(motion))
    return gap.typical < tolerance * motion.body.size


def moves_through_seam(motion: Motion) -> bool:
    """Whether a closed clip keeps going at its seam, unlike a one-shot that starts from a pose."""
    body = motion.body
    steps = np.diff(body.world.points[:, body.mass > 0], axis=0) - motion.contacts.ground
    first, last = yawed(steps[0], move_between_ends(motion).turn), steps[-1]
    return bool(np.vdot(first, last) > _FLOWS * (steps**2).sum(axis=(1, 2)).mean())
