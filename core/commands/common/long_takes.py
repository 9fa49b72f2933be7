"""A transition between the ends of long takes, with the rest of them put back."""

from dataclasses import replace

import numpy as np

from ...clip.clip import Clip
from ...clip.result import Result
from ...edits.joining import joined_clips, moved_onto
from ...reports import TransitionReport


def with_the_rest(
    result: Result[TransitionReport], a: Clip, b: Clip, head: int, tail: int
) -> Result[TransitionReport]:
    """Extend a transition by the first `head` frames of a, and the last `tail` frames of b."""
    clip, root_joints = result.clip, result.root_joints
    before, after = a.cut(0, head), b.cut(len(b) - 1 - tail, len(b) - 1)
    before = moved_onto(before, -1, clip, 0, root_joints)
    after = moved_onto(after, 0, clip, -1, root_joints)
    whole = joined_clips([before.with_frames(np.array([-1]), clip.cut(0, 0)), clip, after])
    joined = replace(whole, name=clip.name, first_frame=0, frame_step=1, constraints=None)
    frames = np.pad(result.source_frames, ((head, tail), (0, 0)), "edge")
    frames[:head, 0] = a.labels(np.arange(head))
    frames[len(frames) - tail :, -1] = after.first_frame + b.frame_step * np.arange(1, tail + 1)
    (first, *others, last), old = result.report.sources, result.report
    changes = tuple((start + head, end + head) for start, end in old.changes)
    parts = [replace(own, start=own.start + head, end=own.end + head) for own in old.parts]
    parts[0], parts[-1] = replace(parts[0], start=0), replace(parts[-1], end=len(joined) - 1)
    last = replace(last, end=b.label(len(b) - 1)) if tail else last
    report = replace(
        old,
        frames=len(joined),
        seconds=joined.seconds,
        change=changes[0],
        changes=changes,
        parts=tuple(parts),
        sources=(replace(first, start=a.label(0)), *others, last),
    )
    return replace(result, clip=joined, report=report, source_frames=frames)
