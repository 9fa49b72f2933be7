"""Getting a raw take ready: its range, a T-pose in front, and noise in its end frames."""

from dataclasses import replace

import numpy as np

from ..arrays import norm
from ..errors import InputError
from ..lie import RN, WXYZ, quaternion
from .body import size_of
from .clip import Clip
from .kinematics import rest_world

_SMEAR = 0.05  # seconds
_OUTLIER = 4.0  # an end frame this much rougher than the frames beside it is noise
_NOISE = 2e-3  # radians or sizes


def stray_frames(clip: Clip) -> int:
    """How many frames at the start belong to a pose of their own, far from the motion after it."""
    if len(clip) < 6 or clip.hand_keyed:
        return 0
    jumps = quaternion.angle(clip.wxyz[1:60], clip.wxyz[:-1][:59]).mean(axis=1)
    usual = np.percentile(jumps[1:], 80)
    # A filter run over the file may have smeared the jump over a few frames.
    count = int(np.argmin(jumps > max(2 * usual, jumps[0] / 5)))
    count = count if count * clip.frame_time < _SMEAR else 1
    away, at_end = (quaternion.angle(clip.wxyz[0], clip.wxyz[frame]) for frame in (count, -1))
    sudden = jumps[0] > 5 * usual and away.max() > np.radians(25)
    # A snappy action may also leave its first pose at once, but it comes back to it.
    return count if sudden and at_end.mean() > away.mean() / 4 else 0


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
    elif first := stray_frames(clip):
        notes.append(
            f"{clip.name} opens with a T-pose, so it is used from frame {clip.label(first)}"
        )
    if end is not None:
        last = _index(clip, end)
    if last <= first:
        raise backwards(clip.label(first), clip.label(last))
    return clip.cut(first, last), notes


def backwards(first: float, last: float) -> InputError:
    return InputError(f"The range must end after it starts, not run from {first:g} to {last:g}")


def outside(frame: float, name: str, first: float, last: float) -> InputError:
    return InputError(f"Frame {frame:g} is outside {name}, which runs from {first:g} to {last:g}")


def _index(clip: Clip, frame: float) -> int:
    index = (frame - clip.first_frame) / clip.frame_step
    if not -0.5 < index < len(clip) - 0.5:
        raise outside(frame, clip.name, clip.label(0), clip.label(len(clip) - 1))
    return round(index)
