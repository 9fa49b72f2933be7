"""Mending a take's ends before it is read: a missing closing frame, and noise in an end frame."""

from dataclasses import replace

import numpy as np

from ...arrays import norm
from ...clip.clip import Clip
from ...clip.root import LEVEL, RootTransform, path_trend, with_root_moved
from ...clip.scales import FEW_FRAMES, STILL, UNSEEN, rest_size
from ...lie import RN, WXYZ, quaternion
from ...motion.body import body_of
from ...notes import Note, note
from .seam import USUAL_KINK

_OUTLIER = 4.0  # times the frames beside it: an end that is rougher, or further off, is out of line


def without_noisy_ends(clip: Clip) -> Clip:
    """Replace a first or last frame that is out of line by continuing its neighbours."""
    if len(clip) < 2 * FEW_FRAMES or clip.hand_keyed:
        return clip
    wxyz, translations = clip.wxyz.copy(), clip.translations.copy()
    size = rest_size(clip.skeleton)
    for channels, group, unit in ((wxyz, WXYZ, 1.0), (translations, RN, size)):
        is_open = norm(group.between(channels[-1], channels[0])) > STILL * unit
        for side in (channels[: 2 * FEW_FRAMES], channels[::-1][: 2 * FEW_FRAMES]):
            steps = group.between(side[1:], side[:-1])
            roughness = norm(np.diff(steps, 2, axis=0))
            noisy = is_open & (
                roughness[0] > _OUTLIER * roughness[1:].max(axis=0) + 2 * UNSEEN * unit
            )
            side[0, noisy] = group.moved(side[1], steps[2] - 2 * steps[1])[noisy]
    if (wxyz == clip.wxyz).all() and (translations == clip.translations).all():
        return clip
    return replace(clip, wxyz=wxyz, translations=translations)


def with_closing_frame(clip: Clip) -> tuple[Clip, list[Note]]:
    """Add the closing frame to a cycle that was baked without it, and return a note if so."""
    if len(clip) < FEW_FRAMES or clip.hand_keyed:
        return clip, []
    # Most takes are ruled out at once, by how far their last pose is from their first.
    turns = quaternion.angle(clip.wxyz[[0, 0, -2]], clip.wxyz[[-1, 1, -1]]).mean(axis=1)
    if not STILL < turns[0] < _OUTLIER * turns[1:].max():
        return clip, []
    body = body_of(clip)
    step = (body.path[1] - body.path[0] + body.path[-1] - body.path[-2]) / 2
    # The next cycle starts a step further on, or on the same spot if the shift is only sway.
    shift = (body.path[-1] + step - body.path[0]) * LEVEL
    shift *= norm(shift) > norm(np.diff(body.path, 2, axis=0)).max() + STILL * body.size
    again = with_root_moved(clip.cut(0, 1), body.root_joints, RootTransform(np.array(0.0), shift))
    longer = clip.at_frames(np.append(np.arange(len(clip)), [0, 1]))
    longer.wxyz[-2:], longer.translations[-2:] = again.wxyz, again.translations
    longer.values[-2:] += path_trend(clip)[-1] * len(clip) / (len(clip) - 1)
    for channels, group, unit in ((longer.wxyz, WXYZ, 1.0), (longer.translations, RN, body.size)):
        kinks = norm(np.diff(group.between(channels[1:], channels[:-1]), axis=0))
        if (kinks[-2:].max(axis=0) > USUAL_KINK * kinks[:-2].max(axis=0) + STILL * unit).any():
            return clip, []
    closed = replace(longer.cut(0, len(clip)), markers=clip.markers, meant_to_loop=True)
    return closed, [note("closing-frame", take=clip.name)]
