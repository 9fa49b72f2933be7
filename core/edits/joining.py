"""Playing clips or motions one after another. Each starts in the pose that the last ends in."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Array, running_sum
from ..clip.clip import Clip
from ..clip.constraints import ConstraintOffsets
from ..clip.kinematics import world_places
from ..clip.markers import MARKER_SUFFIX
from ..clip.root import RootTransform, with_root_moved, yaw_between
from ..motion.body import Body
from ..motion.contacts import Contacts
from ..motion.motion import Motion
from ..motion.root import Root
from .placing import moved


def joined(pieces: Sequence[Motion]) -> Motion:
    """Join the pieces into one motion, moving each to go on from the one before.

    All pieces must have the same root joints and source takes.
    """
    if len(pieces) == 1:
        return pieces[0]
    placed, root_joints = [pieces[0]], pieces[0].body.root_joints
    for piece in pieces[1:]:
        last, piece = placed[-1], piece.with_clip(_on_its_path(piece.clip, 0, placed[-1].clip, -1))
        piece = moved(piece, _move_onto(piece.clip, 0, last.clip, -1, root_joints))
        spin = 2 * np.pi * np.round((last.root.facing[-1] - piece.root.facing[0]) / (2 * np.pi))
        placed.append(replace(piece, root=replace(piece.root, facing=piece.root.facing + spin)))
    time_unit = np.average([own.body.time_unit for own in placed], weights=[*map(len, placed)])
    tracks = [own.contacts for own in placed]
    by_step = ("down", "firmness", "slips", "treadmill", "drift")
    contacts = Contacts(
        feet=tracks[0].feet,
        **{name: np.concatenate([getattr(own, name) for own in tracks]) for name in by_step},
        heights=_end_to_end([own.heights for own in tracks]),
        floor=_end_to_end([own.floor for own in tracks]),
    )
    return Motion(
        Body(joined_clips([own.clip for own in placed]), float(time_unit), root_joints),
        Root(*(_end_to_end([getattr(m.root, n) for m in placed]) for n in ("places", "facing"))),
        contacts,
        placed[0].limits,
        _end_to_end([own.source_frames for own in placed]),
    ).noted(*(note for own in placed for note in own.notes))


def joined_clips(clips: Sequence[Clip]) -> Clip:
    """Join the clips end to end, without moving them. Two markers of one name both stay."""
    markers: dict[str, float] = {}
    starts = running_sum(np.array([len(clip) - 1 for clip in clips]))
    for clip, start in zip(clips, starts.tolist(), strict=False):
        for name, frame in clip.markers.items():
            while abs(markers.get(name, start + frame) - start - frame) > 1:
                name += MARKER_SUFFIX
            markers[name] = start + frame
    known = [vars(clip.constraints).values() for clip in clips if clip.constraints]
    offsets = [_end_to_end(own) for own in zip(*known, strict=True)]
    feet = [foot for foot in clips[0].stances if all(foot in clip.stances for clip in clips)]
    names = "wxyz", "translations", "values", "switches"
    arrays = [_end_to_end([getattr(clip, name) for clip in clips]) for name in names]
    return replace(
        clips[0],
        wxyz=arrays[0],
        translations=arrays[1],
        values=arrays[2],
        switches=arrays[3],
        stances={foot: _end_to_end([clip.stances[foot] for clip in clips]) for foot in feet},
        markers=markers,
        constraints=ConstraintOffsets(*offsets) if len(known) == len(clips) else None,
    )


def moved_onto(clip: Clip, frame: int, other: Clip, there: int, roots: Sequence[int]) -> Clip:
    """Move `clip` so that at its `frame` it is where the `other` is at the frame `there`."""
    move = _move_onto(clip, frame, other, there, roots)
    return _on_its_path(with_root_moved(clip, roots, move), frame, other, there)


def _move_onto(
    clip: Clip, frame: int, other: Clip, there: int, roots: Sequence[int]
) -> RootTransform:
    (turn, place), (wanted, goal) = (
        world_places(own.at_frames(np.array([at])), roots[:1])
        for own, at in ((clip, frame), (other, there))
    )
    return RootTransform.taking(place[0, 0], goal[0, 0], yaw_between(wanted[0, 0], turn[0, 0]))


def _on_its_path(clip: Clip, frame: int, other: Clip, there: int) -> Clip:
    if not (channels := list(clip.path_channels)):
        return clip
    values = clip.values.copy()
    values[:, channels] += other.values[there, channels] - values[frame, channels]
    return replace(clip, values=values)


def _end_to_end(series: Sequence[Array]) -> Array:
    """Concatenate per-frame arrays, where the last frame of each is the first of the next."""
    return np.concatenate([series[0], *(own[1:] for own in series[1:])])
