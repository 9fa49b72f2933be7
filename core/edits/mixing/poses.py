"""Mixing only the poses of motions that are in step, which is quick enough for a slider."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ...arrays import (
    Array,
    apply,
    bracket,
    dot,
    lerp,
    lerp_at,
    midpoints,
    running_sum,
    smoothstep,
    transposed,
    weighted_sum,
)
from ...clip.clip import Clip
from ...clip.constraints import ConstraintOffsets
from ...clip.kinematics import with_world_places
from ...clip.markers import MARKER_SUFFIX
from ...clip.root import RootTransform, yawed
from ...lie import SO3, quaternion
from ...shape.geodesic import transform_mean
from .sources import Sources

_LEAD = 8  # the power of the shares that lets the strongest source lead, yet hand over smoothly
_FULLY_OPPOSED = np.pi / 1.1  # a little under half a turn, where a mean would jump


@dataclass(frozen=True)
class Mix:
    clip: Clip
    frames: Array  # (frames, sources): where in each source each frame comes from
    shares: Array  # (frames, sources)
    moves: RootTransform  # (frames, sources): how each source was moved onto the common path


def mixed_poses(sources: Sources, shares: Array) -> Mix:
    """Return the weighted mean of the sources' poses, by `shares` (moments, sources)."""
    moments = _timeline(sources.frames, shares)
    sources.clips[0].skeleton.check_room(len(moments))
    at = bracket(moments, len(shares))
    frames, shares = lerp_at(sources.frames, *at), lerp_at(shares, *at)
    clips = [clip.sampled(own) for clip, own in zip(sources.packed, frames.T, strict=True)]
    moves = RootTransform(np.zeros(shares.shape), np.zeros((*shares.shape, 3)))
    if sources.headings is not None:
        moves = _put_on_one_path(clips, sources, frames, lerp_at(sources.headings, *at), shares)
    return Mix(_mean_clip(clips, sources, frames, shares), frames, shares, moves)


def _put_on_one_path(
    clips: list[Clip], sources: Sources, frames: Array, headings: Array, shares: Array
) -> RootTransform:
    """Move the root joints of the packed `clips` in place, and return how each was moved."""
    turns, translations = (joints.searchsorted(sources.root_joints) for joints in sources.moving)
    places = zip(sources.paths, frames.T, strict=True)
    paths = np.stack([lerp(path, own) for path, own in places], axis=1)
    yaws, path = _root_motion(headings, paths, shares)
    offsets = RootTransform.taking(paths, path[:, None], yaws).shift
    for i, clip in enumerate(clips):
        own = RootTransform(yaws[:, i], offsets[:, i])(
            clip.wxyz[:, turns], clip.translations[:, translations]
        )
        clip.wxyz[:, turns], clip.translations[:, translations] = own
    return RootTransform(yaws, offsets)


def _mean_poses(clips: list[Clip], sources: Sources, shares: Array) -> tuple[Array, Array]:
    """Return the mean rotations and translations of all joints, from the packed `clips`.

    Those of the root joints are in world space.
    """
    first, (turning, shifting) = sources.clips[0], sources.moving
    wxyz, translations = (
        own[:1].repeat(len(shares), axis=0) for own in (first.wxyz, first.translations)
    )
    series = [clip.wxyz for clip in clips]
    if sources.elastic:
        mean = transform_mean([*map(quaternion.to_matrix, series)], shares, SO3)
        wxyz[:, turning] = quaternion.from_matrix(mean)
    else:
        wxyz[:, turning] = quaternion.mean(series, _joint_shares(series, shares, sources.opposed))
    translations[:, shifting] = weighted_sum([clip.translations for clip in clips], shares)
    return wxyz, translations


def _mean_clip(clips: list[Clip], sources: Sources, frames: Array, shares: Array) -> Clip:
    first, root_joints = sources.clips[0], list(sources.root_joints)
    wxyz, translations = _mean_poses(clips, sources, shares)
    world = wxyz[:, root_joints], translations[:, root_joints]
    wxyz[:, root_joints] = first.wxyz[0, root_joints]
    if not first.skeleton.can_shift[root_joints].all():  # what is locked keeps its keys
        keyed = zip(sources.clips, frames.T, strict=True)
        translations[:, root_joints] = weighted_sum(
            [lerp(clip.translations[:, root_joints], own) for clip, own in keyed], shares
        )
    strongest = shares.argmax(axis=1)
    clip = Clip(
        first.skeleton,
        wxyz,
        translations,
        first.frame_time,
        _values([clip.values for clip in clips], shares, list(first.path_channels)),
        np.array([clip.switches for clip in clips])[strongest, np.arange(len(frames))],
        markers=_markers(sources, frames, shares),
        stances=_stances(clips, strongest),
        path_channels=first.path_channels,
        constraints=_constraints(sources.clips, frames, strongest),
    )
    return with_world_places(clip, root_joints, *world, sources.still_places)


def _values(series: list[Array], shares: Array, path_channels: list[int]) -> Array:
    """Mix the other curves. Path channels are mixed by steps, so the body never has to go back."""
    values = weighted_sum(series, shares)
    if path_channels:
        steps = weighted_sum(
            [np.diff(own[:, path_channels], axis=0) for own in series], midpoints(shares)
        )
        values[:, path_channels] = values[0, path_channels] + running_sum(steps)
    return values


def _stances(clips: list[Clip], strongest: Array) -> dict[str, Array]:
    """Return the strongest source's stances, for each foot that all sources have stances for."""
    return {
        foot: np.array([clip.stances[foot] for clip in clips])[strongest, np.arange(len(strongest))]
        for foot in clips[0].stances
        if all(foot in clip.stances for clip in clips)
    }


def _constraints(clips: list[Clip], frames: Array, strongest: Array) -> ConstraintOffsets | None:
    """Return the strongest source's constraint offsets at each frame.

    They place the root joints until the mix itself is evaluated.
    """
    offsets = [
        clip.constraints.at_frames(own.round().astype(int).clip(0, len(clip) - 1))
        for clip, own in zip(clips, frames.T, strict=True)
        if clip.constraints
    ]
    for i, own in enumerate(offsets[1:], 1):
        for into, values in zip(vars(offsets[0]).values(), vars(own).values(), strict=True):
            into[strongest == i] = values[strongest == i]
    return offsets[0] if offsets else None


def _joint_shares(series: list[Array], shares: Array, opposed: Array) -> list[Array]:
    """Return each source's share (frames, joints).

    Half a turn apart, a mean would jump from one side to the other, so there the `opposed` joints
    follow the strongest source.
    """
    if not len(opposed):
        return list(shares.T[..., None])
    lead = shares**_LEAD
    if np.ptp(shares, axis=0).max() < 1e-9:
        lead[:] = np.arange(len(series)) == shares[0].argmax()
    lead = (lead / lead.sum(axis=1, keepdims=True)).T[..., None]
    apart = np.max(
        [quaternion.angle(a[:, opposed], b[:, opposed]) for a, b in combinations(series, 2)], axis=0
    )
    result = np.repeat(shares.T[..., None], series[0].shape[1], axis=2)
    result[..., opposed] += smoothstep(apart / _FULLY_OPPOSED) * (lead - result[..., opposed])
    return list(result)


def _timeline(frames: Array, shares: Array) -> Array:
    """Return the moment at each frame of the mix. A stretch lasts the mean of its durations."""
    by_step = midpoints(shares)
    durations = dot(frames[1:] - frames[:-1], by_step) + 1e-12
    count = max(round(durations.sum()), 1)
    # Rounding to whole frames is taken up where clips mix, so that the rest keeps its own keys.
    give = durations * (1 - by_step.max(axis=1) + 1e-9)
    if give.sum() < 1:
        give = give + (1 - give.sum()) * durations / durations.sum()
    time = running_sum(durations + (count - durations.sum()) * give / give.sum())
    return np.interp(np.arange(count + 1), time, np.arange(len(frames)))


def _root_motion(headings: Array, paths: Array, shares: Array) -> tuple[Array, Array]:
    """Return how far to turn each source at each frame so all face one way, and the mean path.

    `paths` is (frames, sources, 3).
    """
    by_step = midpoints(shares)
    turning = dot(headings[1:] - headings[:-1], by_step)
    yaws = (headings[0] @ shares[0] + running_sum(turning))[:, None] - headings
    steps = yawed(paths[1:] - paths[:-1], midpoints(yaws))
    return yaws, shares[0] @ paths[0] + running_sum(apply(transposed(steps), by_step))


def _markers(sources: Sources, frames: Array, shares: Array) -> dict[str, float]:
    """Return each source's markers, at the frames that they were moved to.

    Of two with one name the strongest source's wins, unless the sources play one after another.
    """
    markers: dict[str, float] = {}
    for i in shares.sum(axis=0).argsort(kind="stable"):
        own = frames[:, i]
        for name, at in sources.clips[i].markers.items():
            if own[0] - 1e-6 <= at <= own[-1] + 1e-6:
                frame = float(np.interp(at, own, np.arange(len(own))))
                while sources.compared and abs(markers.get(name, frame) - frame) > 1:
                    name += MARKER_SUFFIX
                markers[name] = frame
    return markers
