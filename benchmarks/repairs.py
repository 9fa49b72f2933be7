"""Smooth, Plant Feet, Retarget and Transition, each beside the plain way of doing its job."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from cleaning import trembling
from liesrv.core import bvh
from liesrv.core.arrays import Array, norm, rms, smoothstep
from liesrv.core.clip.clip import Clip, rest_clip
from liesrv.core.clip.skeleton import turned_skeleton
from liesrv.core.edits.joining import moved_onto
from liesrv.core.lie import quaternion
from liesrv.core.options import PlantOptions, RetargetOptions, SmoothOptions, TransitionOptions
from measuring import heading, row
from quality import PAIRS, points_of, support_slide
from scipy.signal import butter, filtfilt
from takes import made, take

_CUT_OFFS = (3, 4, 5, 6, 8)  # Hz
_CHANGE = 60  # frames of a transition: half a second


def _filtered(clip: Clip, cut_off: float) -> Clip:
    wxyz = filtfilt(
        *butter(2, cut_off, fs=1 / clip.frame_time), quaternion.continuous(clip.wxyz), 0
    )
    return replace(clip, wxyz=wxyz / norm(wxyz)[..., None])


def _smoothing(clip: Clip) -> list[float]:
    """Return the errors of the noisy take, of the filter at its best, and of Smooth."""
    clean = clip.retimed(1 / 30)
    noisy = trembling(clean)
    results = [made([noisy], SmoothOptions()).clip, *(_filtered(noisy, own) for own in _CUT_OFFS)]
    given, ours, *filters = (rms(points_of(own) - points_of(clean)) for own in (noisy, *results))
    return [given, min(filters), ours]


def _with_hips_at(clip: Clip, places: Array) -> Clip:
    return replace(clip, translations=np.hstack([places[:, None], clip.translations[:, 1:]]))


def _planting(clip: Clip) -> list[float]:
    sliding = _with_hips_at(clip, clip.translations[:, 0] * [1.15, 1, 1.15])
    return [*map(support_slide, (clip, sliding, made([sliding], PlantOptions()).clip))]


def _retargeting(clip: Clip, layout: bvh.syntax.Layout) -> list[float]:
    """The other body has the take's skeleton, with much shorter thighs and longer shins."""
    scales = {"LeftLeg": 0.6, "RightLeg": 0.6, "LeftFoot": 1.1, "RightFoot": 1.1}
    joints = [
        replace(own, offset=tuple(scales.get(own.name, 1) * np.array(own.offset)))
        for own in layout.joints
    ]
    other = turned_skeleton(bvh.skeleton_of(replace(layout, joints=tuple(joints))), bvh.Y_TO_Z)
    legs = other.indices(("LeftUpLeg", "LeftLeg", "LeftFoot"))
    scale = norm(other.offsets[legs]).sum() / norm(clip.skeleton.offsets[legs]).sum()
    copied = replace(_with_hips_at(clip, scale * clip.translations[:, 0]), skeleton=other)
    ours = made([clip], RetargetOptions(), rest_clip(other, 1, clip.frame_time)).clip
    return [*map(support_slide, (clip, copied, ours))]


def _changing(first: Clip, second: Clip) -> list[float]:
    """The cross-fade starts the second take at the first one's place and heading."""
    ending = first.cut(len(first) - 1 - _CHANGE, len(first) - 1)
    starting = moved_onto(second.cut(0, _CHANGE), 0, ending, 0, [0])
    share = smoothstep(np.linspace(0, 1, _CHANGE + 1))[:, None]
    moves = starting.translations - ending.translations
    faded = replace(
        ending,
        wxyz=quaternion.slerp(ending.wxyz, starting.wxyz, share),
        translations=ending.translations + share[..., None] * moves,
    )
    ours = made([first, second], TransitionOptions(seconds=_CHANGE * first.frame_time))
    own = (support_slide(ending) + support_slide(starting)) / 2
    return [own, support_slide(faded), support_slide(ours.clip.cut(*ours.report.change))]


def table(folder: Path) -> None:
    pairs = [[take(folder, name) for name in names] for names in PAIRS]
    clips = [clip for pair in pairs for clip in pair]
    layouts = [bvh.read(folder / f"{name}.bvh").layout for names in PAIRS for name in names]
    heading("Median", "The takes", "The plain way", "LieSRV")
    for name, figures in {
        "Smooth: error, cm": map(_smoothing, clips),
        "Plant Feet: slide, cm/s": map(_planting, clips),
        "Retarget: slide, cm/s": map(_retargeting, clips, layouts),
        "Transition: slide, cm/s": (_changing(*pair) for pair in pairs),
    }.items():
        row(name, *(f"{value:.1f}" for value in np.median([*figures], axis=0)))
