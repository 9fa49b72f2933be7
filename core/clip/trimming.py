"""The part of a take that is used: the range asked for, or all but a T-pose in front."""

import numpy as np

from ..errors import InputError
from ..lie import quaternion
from ..notes import Note, note
from .clip import Clip
from .scales import FEW_FRAMES

_SMEAR = 0.05  # seconds over which a filter run over the file may have spread the jump
_LOOKED_AT = 60  # frames that show how fast the take usually moves
_SUDDEN = 5  # times the usual step: no body moves like that
_ANOTHER_POSE = np.radians(25)


def _stray_frames(clip: Clip) -> int:
    """Count the leading frames that hold a pose far from the motion after it, such as a T-pose."""
    if len(clip) < FEW_FRAMES or clip.hand_keyed:
        return 0
    jumps = quaternion.angle(clip.wxyz[1:_LOOKED_AT], clip.wxyz[:-1][: _LOOKED_AT - 1]).mean(axis=1)
    usual = np.percentile(jumps[1:], 80)
    count = int(np.argmin(jumps > max(2 * usual, jumps[0] / _SUDDEN)))
    count = count if count * clip.frame_time < _SMEAR else 1
    away, at_end = (quaternion.angle(clip.wxyz[0], clip.wxyz[frame]) for frame in (count, -1))
    sudden = jumps[0] > _SUDDEN * usual and away.max() > _ANOTHER_POSE
    # A snappy action may also leave its first pose at once, but it comes back to it.
    return count if sudden and at_end.mean() > away.mean() / 4 else 0


def usable_range(
    clip: Clip, start: float | None = None, end: float | None = None
) -> tuple[Clip, list[Note]]:
    """Return the take from `start` to `end` in the user's frames, and notes on what was cut."""
    if len(clip) < 2:
        count = "one frame" if len(clip) else "no frames"
        raise InputError(f"{clip.name} has {count}; there is no motion to work on")
    first, last, notes = 0, len(clip) - 1, []
    if start is not None:
        first = _index(clip, start)
    elif first := _stray_frames(clip):
        notes.append(note("t-pose", take=clip.name, frame=clip.label(first)))
    if end is not None:
        last = _index(clip, end)
    if last <= first:
        raise backwards_range_error(clip.label(first), clip.label(last))
    return clip.cut(first, last), notes


def backwards_range_error(first: float, last: float) -> InputError:
    return InputError(f"The range must end after it starts, not run from {first:g} to {last:g}")


def outside_range_error(frame: float, name: str, first: float, last: float) -> InputError:
    return InputError(f"Frame {frame:g} is outside {name}, which runs from {first:g} to {last:g}")


def _index(clip: Clip, frame: float) -> int:
    index = clip.index_of(frame)
    if not -0.5 < index < len(clip) - 0.5:
        raise outside_range_error(frame, clip.name, clip.label(0), clip.label(len(clip) - 1))
    return round(index)
