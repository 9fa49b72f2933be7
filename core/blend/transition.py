"""Transition: a blend whose weight goes from one clip to the next where they are most in step."""

import numpy as np

from ..arrays import Array, smoothstep
from ..clip.clip import Clip
from ..clip.result import Result
from ..options import TransitionOptions
from ..reports import TransitionReport
from ..steps import Stages, Steps
from .finish import Finished, finish_mix
from .handover import best_handover
from .long_takes import with_the_rest
from .mix import Mix, mix_sources
from .report import common_fields, result_of
from .sources import Sources
from .takes import Takes, read_usable, repeated_as_far_as, usable_clips

_USUAL_BEATS = 7.0  # about one step of a walk
_LONGEST = 0.35  # the share of a clip that a change of the usual duration may take
_NEAR = 1000  # frames of a long take that are searched for a handover, or ...
_SEARCHED = 6  # ... this many durations
_SHORTEST = 2  # frames


def transition(clips: list[Clip], options: TransitionOptions) -> Steps[Result[TransitionReport]]:
    """Of long takes, only the ends that meet are read; the rest plays as it is."""
    (a, b), notes = usable_clips(clips)
    near = max(_NEAR, int(_SEARCHED * options.seconds / a.frame_time))
    head, tail = (len(own) - near if len(own) > 2 * near else 0 for own in (a, b))
    ends = [a.cut(head, len(a) - 1), b.cut(0, len(b) - 1 - tail)]
    stage, cut = Stages(1, 4), tuple(np.flatnonzero([head, tail]).tolist())
    takes = yield from stage(read_usable(ends, notes, options, cut))
    result = yield from stage(_transition(takes, options))
    return with_the_rest(result, a, b, head, tail) if head or tail else result


def _transition(takes: Takes, options: TransitionOptions) -> Steps[Result[TransitionReport]]:
    duration = _duration(takes, options.seconds)
    played = _with_loops_repeated(takes, duration)
    handover = best_handover(played.tracks[0], played.tracks[1], duration)
    frames, mixing = _one_after_the_other(handover, played.lengths[1])
    sources = Sources(played.motions, frames, takes.lengths, options, compared=mixing)
    mix = mix_sources(sources, _shares(len(frames), mixing))
    finished = yield from finish_mix(sources, mix)
    return _result(sources, mix, finished, handover, takes.notes)


def _duration(takes: Takes, seconds: float) -> float:
    """In frames: as asked, or else about one step."""
    room = np.where(takes.loops, 1, _LONGEST) * takes.lengths
    usual = min(_USUAL_BEATS * np.mean([motion.body.time_unit for motion in takes.motions]), *room)
    return float(max(seconds / takes.motions[0].clip.frame_time or usual, _SHORTEST))


def _with_loops_repeated(takes: Takes, duration: float) -> Takes:
    """So that a loop can be left or joined at any phase, and still be seen whole."""
    motions = [
        repeated_as_far_as(motion, 0, length + duration + 1) if loop else motion
        for motion, length, loop in zip(takes.motions, takes.lengths, takes.loops, strict=True)
    ]
    return Takes(motions, takes.notes)


def _one_after_the_other(handover: Array, last: int) -> tuple[Array, slice]:
    """The frames (moments, 2) of both clips from first to last, and the moments when they mix."""
    before = np.arange(0, handover[0, 0] - 1e-6, 0.5)
    after = np.arange(last, handover[-1, 1] + 1e-6, -0.5)[::-1]
    frames = [
        np.stack([before, np.full_like(before, handover[0, 1])], axis=1),
        handover,
        np.stack([np.full_like(after, handover[-1, 0]), after], axis=1),
    ]
    return np.concatenate(frames), slice(len(before), len(before) + len(handover))


def _shares(moments: int, mixing: slice) -> Array:
    share = smoothstep((np.arange(moments) - mixing.start) / (mixing.stop - mixing.start - 1))
    return np.stack([1 - share, share], axis=1)


def _result(
    sources: Sources, mix: Mix, finished: Finished, handover: Array, notes: list[str]
) -> Result[TransitionReport]:
    played_on = round(sources.frames[-1, 1] - handover[-1, 1])
    change = round(handover[0, 0]), len(finished.clip) - 1 - played_on
    report = TransitionReport(change=change, **common_fields(sources, finished, notes))
    return result_of(sources, mix, finished.clip, report)
