"""Getting a raw take ready: its range, a T-pose in front, and noise in its end frames."""

from dataclasses import replace

import numpy as np

from ..arrays import norm
from ..errors import InputError
from ..lie import RN, WXYZ, quaternion
from .body import size_of
from .clip import Clip
from .kinematics import rest_world

_OUTLIER = 4.0  # an end frame this much rougher than the frames beside it is noise
_NOISE = 2e-3  # radians or sizes


def starts_with_stray_pose(clip: Clip) -> bool:
    """Whether the first frame is a pose of its own, far from the motion that follows."""
    if len(clip) < 6 or clip.hand_keyed:
        return False
    steps = quaternion.angle(clip.wxyz[1:60], clip.wxyz[:-1][:59])
    jumps = steps.mean(axis=1)
    if jumps[0] < 5 * np.percentile(jumps[1:], 80) or steps[0].max() < np.radians(25):
        return False
    # A snappy action may also leave its first pose at once, but it comes back to it.
    return bool(quaternion.angle(clip.wxyz[0], clip.wxyz[-1]).mean() > jumps[0] / 4)


def without_noisy_ends(clip: Clip) -> Clip:
    """`clip` with its first and last frame continued from their neighbours, where out of line."""
    if len(clip) < 16 or clip.hand_keyed:
        return clip
    wxyz, shifts = clip.wxyz.copy(), clip.shifts.copy()
    size = size_of(clip.skeleton, rest_world(clip.skeleton).points[0])
    for channels, group, least in ((wxyz, WXYZ, _NOISE), (shifts, RN, _NOISE * size)):
        is_open = norm(group.between(channels[-1], channels[0])) > least / 20
        for side in (channels[:16], channels[::-1][:16]):
            steps = group.between(side[1:], side[:-1])
            roughness = norm(np.diff(steps, 2, axis=0))
            noisy = is_open & (roughness[0] > _OUTLIER * roughness[1:].max(axis=0) + least)
            side[0, noisy] = group.moved(side[1], steps[2] - 2 * steps[1])[noisy]
    return replace(clip, wxyz=wxyz, shifts=shifts)


def usable_range(
    clip: Clip, start: float | None = None, end: float | None = None
) -> tuple[Clip, list[str]]:
    """The take from `start` to `end` in the user's frames, and notes on what was left out."""
    if len(clip) < 2:
        count = "one frame" if len(clip) else "no frames"
        raise InputError(f"{clip.name} has {count}; there is no motion to work on")
    first, last, notes = 0, len(clip) - 1, []
    if start is not None:
        first = _index(clip, start)
    elif starts_with_stray_pose(clip):
        first = 1
        notes.append(f"Frame {clip.label(0)} of {clip.name} looks like a T-pose and was left out")
    if end is not None:
        last = _index(clip, end)
    if last <= first:
        raise InputError(
            f"The range must end after it starts, not run from {clip.label(first)} to {clip.label(last)}"
        )
    return clip.cut(first, last), notes


def _index(clip: Clip, frame: float) -> int:
    index = (frame - clip.first_frame) / clip.frame_step
    if not -0.5 < index < len(clip) - 0.5:
        raise InputError(
            f"Frame {frame:g} is outside {clip.name}, which runs from {clip.label(0)} "
            f"to {clip.label(len(clip) - 1)}"
        )
    return round(index)
