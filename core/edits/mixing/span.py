"""The span of a blend: choosing it, and matching any number of clips over it."""

from itertools import pairwise

import numpy as np

from ...arrays import Array, lerp
from ...clip.clip import Clip
from ...clip.markers import own_markers
from ...errors import InputError
from ...lie import quaternion
from ...motion.ends import is_closed, is_raw, moves_through_seam
from ...motion.motion import Motion
from ...shape.alignment import step_transforms
from ...shape.geodesic import common_warps
from ...steps import Steps
from .match import Track, match_cycles, match_tracks, phase_between

_CLEARLY_BETTER = 0.1  # of likeness, to depart from matching start to start and end to end
_RELATED = 0.5  # the likeness of two motions of one kind


def _least_to_most(tracks: list[Track]) -> list[Track]:
    """Sort tracks by how much happens in them, so that their given order does not matter."""
    return sorted(tracks, key=lambda track: track.journey[-1])


def best_span(motions: list[Motion], tracks: list[Track]) -> Steps[str]:
    if all(is_closed(motion.body) for motion in motions):
        return (
            "cycle" if any(map(moves_through_seam, motions)) or _out_of_phase(tracks) else "whole"
        )
    bodies = [motion.body for motion in motions]
    may_have_lead_ins = any(map(is_raw, bodies)) and not any(b.clip.hand_keyed for b in bodies)
    return "overlap" if may_have_lead_ins and (yield from _share_a_part(tracks)) else "whole"


def _out_of_phase(tracks: list[Track]) -> bool:
    """Whether closed clips fit clearly better when one starts elsewhere."""
    *others, most = _least_to_most(tracks)
    return any(
        phase_between(most, other)[2]
        > max(_RELATED, match_tracks(most, other).likeness + _CLEARLY_BETTER)
        for other in others
    )


def _share_a_part(tracks: list[Track]) -> Steps[bool]:
    """Whether half a take or more fits another clearly better than the whole does."""
    least, *others = _least_to_most(tracks)
    for done, other in enumerate(others):
        yield done / len(others)
        shared = match_tracks(least, other, free=True)
        yield (done + 0.5) / len(others)
        whole = match_tracks(least, other)
        enough = (np.ptp(shared.frames, axis=0) > [len(least) / 2, len(other) / 2]).any()
        if enough and shared.likeness > max(whole.likeness + _CLEARLY_BETTER / 2, _RELATED / 2):
            return True
    return False


def frames_in_step(tracks: list[Track], span: str, warp: bool) -> Steps[Array]:
    """Return the frame (moments, clips) of each clip at each moment of the span."""
    guide = _least_to_most(tracks)[-1 if span == "cycle" else 0]
    paths = {}
    for i, track in enumerate(tracks):
        yield i / len(tracks)
        if track is not guide and span == "cycle":
            paths[i] = match_cycles(guide, track, warp=warp).frames
        elif track is not guide:
            paths[i] = match_tracks(guide, track, free=span == "overlap", warp=warp).frames
    first, last = max(p[0, 0] for p in paths.values()), min(p[-1, 0] for p in paths.values())
    if last - first < 1:
        raise InputError("The actions have no part in common; use the Whole span")
    moments = np.linspace(first, last, max(len(path) for path in paths.values()))
    frames = np.stack(
        [np.interp(moments, *paths[i].T) if i in paths else moments for i in range(len(tracks))],
        axis=1,
    )
    if span == "cycle" and len(tracks) == 2:
        return _from_first_frame(frames, np.array([len(track) for track in tracks]))
    # On whole frames, a weight of 1 gives back a source's own keys.
    nudge = frames[[0, -1]].round() - frames[[0, -1]]
    return frames + lerp(nudge, np.linspace(0, 1, len(frames)))


def _from_first_frame(frames: Array, lengths: Array) -> Array:
    """Roll a matching of loops so that it starts where the first loop does."""
    period = frames[-1] - frames[0]
    twice = np.concatenate([frames[:-1], frames + period])
    start = np.ceil(frames[0, 0] / lengths[0] - 1e-9) * lengths[0]
    rolled = lerp(
        twice, np.interp(start, twice[:, 0], np.arange(len(twice))) + np.arange(len(frames))
    )
    rolled += rolled[0].round() - rolled[0]
    return rolled - lengths * (rolled[0].round() // lengths)


def frames_by_shape(clips: list[Clip], frames: Array) -> Array:
    """Align the rotations as the paper does, between the ends of `frames` and shared markers."""
    shared = set.intersection(*(set(own_markers(clip)) for clip in clips))
    pins = sorted([round(clip.markers[name]) for clip in clips] for name in shared)
    start, end = frames[[0, -1]].round().astype(int)
    anchors = [start]
    for pin in np.array(pins, int):
        if (anchors[-1] < pin).all() and (pin < end).all():
            anchors.append(pin)
    pieces, shares = [start[None]], np.full(len(clips), 1 / len(clips))
    for first, last in pairwise([*anchors, end]):
        curves = [
            quaternion.to_matrix(c.wxyz[a : b + 1])
            for c, a, b in zip(clips, first, last, strict=True)
        ]
        pieces.append(first + common_warps(step_transforms(curves, None), shares)[1:])
    return np.concatenate(pieces).astype(float)
