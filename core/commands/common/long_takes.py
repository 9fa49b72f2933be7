"""A transition between the ends of long takes, with the rest of them put back."""

from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...clip.clip import Clip
from ...clip.kinematics import world_places
from ...clip.result import Result
from ...clip.root import RootTransform, with_root_moved, yaw_between
from ...reports import TransitionReport


def with_the_rest(
    result: Result[TransitionReport], a: Clip, b: Clip, head: int, tail: int
) -> Result[TransitionReport]:
    """With `head` more frames of a in front, and `tail` more of b behind."""
    clip, root_joints = result.clip, result.root_joints
    before, after = a.cut(0, head), b.cut(len(b) - 1 - tail, len(b) - 1)
    pieces = [
        _joined_to(before, -1, clip.cut(0, 0), root_joints),
        clip,
        _joined_to(after, 0, clip.cut(len(clip) - 1, len(clip) - 1), root_joints),
    ]

    def whole(arrays: list[Array]) -> Array:
        return np.concatenate([arrays[0][:-1], arrays[1], arrays[2][1:]])

    starts = 0, head, head + len(clip) - 1
    joined = replace(
        clip,
        wxyz=whole([own.wxyz for own in pieces]),
        translations=whole([own.translations for own in pieces]),
        values=whole([own.values for own in pieces]),
        switches=whole([own.switches for own in pieces]),
        stances={foot: whole([own.stances[foot] for own in pieces]) for foot in clip.stances},
        markers={
            k: at + s
            for own, s in zip(pieces, starts, strict=True)
            for k, at in own.markers.items()
        },
        constraints=None,
    )
    frames = np.pad(result.source_frames, ((head, tail), (0, 0)), "edge")
    frames[:head, 0] = a.labels(np.arange(head))
    frames[len(frames) - tail :, 1] = after.first_frame + b.frame_step * np.arange(1, tail + 1)
    first, second = result.report.sources
    report = replace(
        result.report,
        frames=len(joined),
        seconds=joined.seconds,
        change=(result.report.change[0] + head, result.report.change[1] + head),
        sources=(
            replace(first, start=a.label(0)),
            replace(second, end=b.label(len(b) - 1)) if tail else second,
        ),
    )
    return replace(result, clip=joined, report=report, source_frames=frames)


def _joined_to(piece: Clip, frame: int, there: Clip, root_joints: tuple[int, ...]) -> Clip:
    """Moved so that its `frame` is where the one of `there` is."""
    (turn, place), (wanted, goal) = (
        world_places(c, root_joints[:1]) for c in (piece.at_frames(np.array([frame])), there)
    )
    move = RootTransform.taking(place[0, 0], goal[0, 0], yaw_between(wanted[0, 0], turn[0, 0]))
    values, path_channels = piece.values.copy(), list(piece.path_channels)
    values[:, path_channels] += there.values[0, path_channels] - values[frame, path_channels]
    return replace(with_root_moved(piece, root_joints, move), values=values)
