"""Noise in a take's first and last frame, which a seam would otherwise be fitted to."""

from dataclasses import replace

import numpy as np

from ..arrays import norm
from ..clip.clip import Clip
from ..clip.size import rest_size
from ..lie import RN, WXYZ

_OUTLIER = 4.0  # an end frame this much rougher than the frames beside it is noise
_END_FRAMES = 16  # enough to tell how rough the take usually is
_NOISE = 2e-3  # radians or sizes
_MEETS = 0.05  # of that: a channel whose ends are nearer was closed on purpose


def without_noisy_ends(clip: Clip) -> Clip:
    """`clip` with its first and last frame continued from their neighbours, where out of line."""
    if len(clip) < _END_FRAMES or clip.hand_keyed:
        return clip
    wxyz, translations = clip.wxyz.copy(), clip.translations.copy()
    size = rest_size(clip.skeleton)
    for channels, group, least in ((wxyz, WXYZ, _NOISE), (translations, RN, _NOISE * size)):
        is_open = norm(group.between(channels[-1], channels[0])) > _MEETS * least
        for side in (channels[:_END_FRAMES], channels[::-1][:_END_FRAMES]):
            steps = group.between(side[1:], side[:-1])
            roughness = norm(np.diff(steps, 2, axis=0))
            noisy = is_open & (roughness[0] > _OUTLIER * roughness[1:].max(axis=0) + least)
            side[0, noisy] = group.moved(side[1], steps[2] - 2 * steps[1])[noisy]
    return replace(clip, wxyz=wxyz, translations=translations)
