"""Smoothing some frames and joints of a take, so that they still join the rest, or each other."""

from dataclasses import replace

import numpy as np

from ...arrays import Array, eased_away_from, norm
from ...clip.clip import Clip
from ...clip.root import LEVEL, with_root_moved
from ...lie import quaternion
from ...motion.body import Body
from ...motion.contacts import contacts_as_shown
from ...motion.ends import is_loop, move_between_ends
from ...motion.motion import Motion
from ...steps import Steps, part
from .jitter import WINDOW, without_jitter
from .jumps import LONGEST, without_jumps

_LEVER = 0.5  # sizes: about the length of a long bone
_FIRMER = 1.1  # times as much slide in a stance, which is more than chance


def smoothed(body: Body, kept: Array, joints: Array, strength: float) -> Steps[tuple[Clip, Array]]:
    """Smooth the clip's `joints` (joints,), except in the `kept` frames (frames,) at either end.

    Also return where jumps were bridged (frames, joints).
    """
    clip, frames, steps = body.clip, np.arange(len(body.clip)), len(body.clip) - 1
    if kept.any() or not is_loop(body):
        margin, (first, last) = round(2 * LONGEST / clip.frame_time), frames[~kept][[0, -1]]
        seen = frames[max(first - margin, 0) : last + margin + 1]
        rows = np.clip(frames - seen[0], 0, len(seen) - 1)
        return (yield from _corrected(body, clip, seen, rows, kept, joints, strength))
    # Without its travel and turn a loop repeats, and the filter runs through its seam.
    cycle, margin = move_between_ends(body), min(round(WINDOW / clip.frame_time), steps) // 2
    still = with_root_moved(clip, body.root_joints, cycle.power(-frames / steps))
    seen, rows = np.arange(-margin, steps + margin) % steps, margin + frames % steps
    own, jumps = yield from _corrected(body, still, seen, rows, kept, joints, strength)
    moved = with_root_moved(own, body.root_joints, cycle.power(frames / steps))
    # Joints that needed nothing are not to pick up the rounding of going there and back.
    turned = (own.wxyz != still.wxyz).any(axis=(0, 2))[:, None]
    shifted = (own.translations != still.translations).any(axis=(0, 2))[:, None]
    wxyz = np.where(turned, moved.wxyz, clip.wxyz)
    translations = np.where(shifted, moved.translations, clip.translations)
    return replace(clip, wxyz=wxyz, translations=translations), jumps


def with_firmer_stances(source: Motion, body: Body) -> Motion:
    """Return `body` as a motion whose contacts keep each stance of `source` that slid less.

    Feet that were planted under trembling joints would otherwise tremble once those are calm.
    """
    was = source.contacts
    now = contacts_as_shown(body, was.feet, was.down, was.firmness, was.treadmill, was.drift)
    before, after = (norm(own.slips * LEVEL) * was.firmness for own in (was, now))
    slips, heights = now.slips.copy(), now.heights.copy()
    for foot, first, last in was.stances:
        steps, frames = (np.s_[first:stop, was.owners == foot] for stop in (last, last + 1))
        if after[steps].sum() > _FIRMER * before[steps].sum():
            slips[steps], heights[frames] = was.slips[steps], was.heights[frames]
    floor = np.minimum(was.floor, now.floor)
    return replace(
        source, body=body, contacts=replace(now, slips=slips, heights=heights, floor=floor)
    )


def _corrected(
    body: Body, clip: Clip, seen: Array, rows: Array, kept: Array, joints: Array, strength: float
) -> Steps[tuple[Clip, Array]]:
    """Filter the frames `seen`, and correct each frame of `clip` by its entry in `rows`."""
    rough, lever = replace(clip, constraints=None).at_frames(seen), _LEVER * body.size
    bridged, jumps = without_jumps(rough, joints, lever, strength)
    seconds = min(rough.seconds, clip.seconds)
    calm = yield from part(without_jitter(bridged, joints, lever, strength, seconds), 0.2, 1)
    jumps = jumps[rows] & ~kept[:, None]
    shares = np.maximum(eased_away_from(kept, LONGEST / clip.frame_time)[:, None], jumps)[..., None]
    changed = (calm.wxyz != rough.wxyz).any(axis=2, keepdims=True)
    turns = changed * quaternion.log(quaternion.multiply(quaternion.inverse(rough.wxyz), calm.wxyz))
    wxyz = quaternion.multiply(clip.wxyz, quaternion.exp(shares * turns[rows]))
    translations = clip.translations + shares * (calm.translations - rough.translations)[rows]
    return replace(clip, wxyz=wxyz, translations=translations), jumps
