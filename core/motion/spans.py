"""The span of a blend: choosing it, and matching any number of clips over it."""

from itertools import pairwise

import numpy as np

from ..arrays import Array, lerp, norm
from ..errors import InputError
from ..lie import quaternion
from ..shape.alignment import step_transforms
from ..shape.geodesic import common_warps
from .body import TRAVELS, Body
from .clip import Clip
from .contacts import find_contacts
from .cycle import own_move, seam_gap
from .matching import Track, matched, matched_cycles, phase_between
from .root import yawed

_CLOSED = 0.02  # sizes: a gap under this counts as a loop's
_CLEARLY_BETTER = 0.1
_RELATED = 0.5


def is_closed(clip: Clip, body: Body, tolerance: float = _CLOSED) -> bool:
    """Whether the clip ends in its first pose, travel and turn aside."""
    gap = seam_gap(clip, body, own_move(clip, body))[2]
    return gap < tolerance * body.size


def flows_on(clip: Clip, body: Body) -> bool:
    """Whether a closed clip moves through its seam, unlike a one-shot that starts from a pose."""
    ground = find_contacts(clip.skeleton, body).ground
    steps = np.diff(body.world.points[:, body.mass > 0], axis=0) - ground
    first, last = yawed(steps[0], own_move(clip, body).turn), steps[-1]
    return bool(np.vdot(first, last) > 0.1 * (steps**2).sum(axis=(1, 2)).mean())


def _least_and_most(tracks: list[Track]) -> list[int]:
    """The clips by how much happens in them: an order that does not depend on the given one."""
    return sorted(range(len(tracks)), key=lambda i: tracks[i].journey[-1])


def chosen_span(clips: list[Clip], bodies: list[Body], tracks: list[Track]) -> str:
    order = _least_and_most(tracks)
    if all(map(is_closed, clips, bodies)):
        if all(map(flows_on, clips, bodies)):
            return "cycle"
        most = tracks[order[-1]]
        for i in order[:-1]:
            shifted = phase_between(most, tracks[i])[2]
            if shifted > max(_RELATED, matched(most, tracks[i]).likeness + _CLEARLY_BETTER):
                return "cycle"
        return "whole"
    paths = [body.world.points[:, body.hips, :2] for body in bodies]
    travels = any(
        norm(p[-1] - p[0]) > 4 * TRAVELS * b.size for p, b in zip(paths, bodies, strict=True)
    )
    long = any(len(track) > 30 * track.beat for track in tracks)
    # Only raw takes have lead-ins to trim. A short action on the spot was made to be played whole.
    if any(clip.hand_keyed for clip in clips) or not (travels or long):
        return "whole"
    least = tracks[order[0]]
    for i in order[1:]:
        part, whole = matched(least, tracks[i], free=True), matched(least, tracks[i])
        enough = (np.ptp(part.frames, axis=0) > [len(least) / 2, len(tracks[i]) / 2]).any()
        if enough and part.likeness > max(whole.likeness + _CLEARLY_BETTER / 2, _RELATED / 2):
            return "overlap"
    return "whole"


def frames_in_step(tracks: list[Track], span: str, warp: bool) -> Array:
    """(moments, clips): the frame of each clip at each moment of the span."""
    order = _least_and_most(tracks)
    guide = tracks[order[-1] if span == "cycle" else order[0]]
    paths = {}
    for i, track in enumerate(tracks):
        if track is not guide and span == "cycle":
            paths[i] = matched_cycles(guide, track, warp=warp).frames
        elif track is not guide:
            paths[i] = matched(guide, track, free=span == "overlap", warp=warp).frames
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
    """A matching of loops, rolled to start where the first loop does."""
    period = frames[-1] - frames[0]
    twice = np.concatenate([frames[:-1], frames + period])
    start = np.ceil(frames[0, 0] / lengths[0] - 1e-9) * lengths[0]
    rolled = lerp(
        twice, np.interp(start, twice[:, 0], np.arange(len(twice))) + np.arange(len(frames))
    )
    rolled += rolled[0].round() - rolled[0]
    return rolled - lengths * (rolled[0].round() // lengths)


def frames_by_shape(clips: list[Clip], frames: Array) -> Array:
    """The paper's alignment of the rotations, between the ends of `frames` and shared markers."""
    shared = set.intersection(*(set(clip.markers) for clip in clips))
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
