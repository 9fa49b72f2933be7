"""Smooth: takes jitter and jumps out of a take."""

import numpy as np

from ..arrays import Array, runs_of
from ..clip.clip import Clip, evaluated
from ..clip.result import Result
from ..clip.scales import FEW_FRAMES, UNSEEN
from ..edits.smoothing.smooth import smoothed, with_firmer_stances
from ..motion.body import Body, body_of
from ..motion.ends import as_loop, is_loop
from ..motion.motion import analyse
from ..motion.noise import frames_at_once, jitters_of
from ..motion.slide import slide_of
from ..notes import Note, note
from ..options import SmoothOptions
from ..reports import Figures, Jump, SmoothReport
from ..solver.solve import solve
from ..steps import Stages, Steps
from .common.bake import over_the_take
from .common.takes import TakeRange, take_range

_AS_BEFORE = 1.02  # times the slide; the measure is no finer than that


def run(takes: list[Clip], options: SmoothOptions) -> Steps[list[Result[SmoothReport]]]:
    (take,), stage = takes, Stages(4, 1, 3)
    if len(take) < FEW_FRAMES * frames_at_once(take.frame_time):
        short = TakeRange(take, body_of(take), 0, 0, len(take) - 1, [])
        return [_result(short, short.body, (), options, [note("too-short", take=take.name)])]
    asked = take_range(take, options.start, options.end)
    source, joints, kept = asked.body, _chosen(take, options.bones), _kept_frames(asked)
    if take.hand_keyed:
        return [_result(asked, source, (), options, [note("keyed-by-hand", take=take.name)])]
    if not options.strength or kept.all():
        return [_result(asked, source, (), options, [])]
    clip, jumps = yield from stage(smoothed(source, kept, joints, options.strength))
    if (clip.wxyz == source.clip.wxyz).all() and (
        clip.translations == source.clip.translations
    ).all():
        return [_result(asked, source, (), options, [note("no-jitter", take=take.name)])]
    body = source.with_clip((yield from stage(evaluated(clip))))
    result = _result(asked, body, _listed(clip, jumps), options, [])
    before, after = result.report.before, result.report.after
    if after.slide <= _AS_BEFORE * before.slide + UNSEEN * body.size:
        return [result]
    (motion,) = analyse([source])
    motion = as_loop(motion) if is_loop(source) and not kept.any() else motion
    motion = yield from stage(solve(with_firmer_stances(motion, body), kept, joints))
    held = _result(asked, motion.body, result.report.jumps, options, [])
    return [held if held.report.after.slide < after.slide else result]


def _chosen(take: Clip, bones: tuple[str, ...] | None) -> Array:
    """(joints,)"""
    if bones is None:
        return np.ones(len(take.skeleton), bool)
    return np.isin(np.arange(len(take.skeleton)), take.skeleton.indices(bones))


def _kept_frames(asked: TakeRange) -> Array:
    """(frames,): those outside of the range. A part of a loop also leaves its seam alone."""
    frames = np.arange(len(asked.body.clip))
    kept = (frames < asked.first) | (frames > asked.last)
    kept[[0, -1]] |= kept.any() and is_loop(asked.body)
    return kept


def _listed(clip: Clip, jumps: Array) -> tuple[Jump, ...]:
    """jumps: (frames, joints)"""
    found = [
        Jump(bone=clip.skeleton.names[joint], start=clip.label(first), end=clip.label(stop - 1))
        for joint in np.flatnonzero(jumps.any(axis=0))
        for first, stop in runs_of(jumps[:, joint])
    ]
    return tuple(sorted(found, key=lambda jump: jump.start))


def _figures(body: Body, asked: TakeRange, joints: Array) -> Figures:
    jitters = jitters_of(body.clip.cut(asked.first, asked.last), joints)
    degrees = float(np.degrees(np.sqrt(np.mean(jitters**2)))) if len(jitters) else 0.0
    return Figures(jitter_degrees=degrees, slide=slide_of(body, asked.steps))


def _result(
    asked: TakeRange, body: Body, jumps: tuple[Jump, ...], options: SmoothOptions, notes: list[Note]
) -> Result[SmoothReport]:
    joints = _chosen(asked.take, options.bones)
    report = SmoothReport(
        frames=len(asked.take),
        seconds=asked.take.seconds,
        before=_figures(asked.body, asked, joints),
        after=_figures(body, asked, joints),
        notes=(*asked.notes, *notes),
        start=asked.take.label(asked.changed[0]),
        end=asked.take.label(asked.changed[1]),
        strength=options.strength,
        cyclic=asked.is_loop,
        jumps=jumps,
    )
    return over_the_take(asked, body, report)
