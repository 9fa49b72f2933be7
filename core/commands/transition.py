"""Transition: a mix whose weight goes from one take to the next where they are most in step."""

import numpy as np

from ..arrays import Array, smoothstep
from ..clip.clip import Clip
from ..clip.result import Result
from ..edits.mixing.handover import best_handover
from ..edits.mixing.match import track_of
from ..edits.mixing.mix import mixed
from ..edits.mixing.sources import sources_of
from ..edits.placing import travelling
from ..edits.timing import cut
from ..motion.body import body_of
from ..motion.ends import as_loop, is_closed, moves_through_seam
from ..motion.motion import Motion, analyse
from ..options import TransitionOptions
from ..reports import TransitionReport
from ..solver.solve import solve
from ..steps import Stages, Steps
from .blend import end_frames
from .common.bake import baked
from .common.long_takes import with_the_rest
from .common.report import common, frame_range, slide_figures
from .common.takes import Take, usable_clips, whole_take

_USUAL_DURATION = 7.0  # time units: a little over one step of a walk
_LONGEST = 0.35  # the share of a take that a change of the usual duration may last
_NEAR = 1000  # frames of a long take that are searched for a handover, or ...
_SEARCHED = 6  # ... this many durations


def run(takes: list[Clip], options: TransitionOptions) -> Steps[list[Result[TransitionReport]]]:
    """Of long takes, only the ends that meet are analysed; the rest plays as it is."""
    (a, of_a), (b, of_b) = usable_clips(takes)
    near = max(_NEAR, int(_SEARCHED * options.seconds / a.frame_time))
    head, tail = (len(own) - near if len(own) > 2 * near else 0 for own in (a, b))
    ends = [
        Take(body_of(a.cut(head, len(a) - 1)), of_a) if head else whole_take(a, of_a),
        Take(body_of(b.cut(0, len(b) - 1 - tail)), of_b) if tail else whole_take(b, of_b),
    ]
    yield 0.0
    motions = analyse([take.body for take in ends], options.contact_bones)
    if any(own.body.goes_far for own in motions):  # then a cycle on the spot travels too
        motions = [travelling(own) for own in motions]
    for i, is_cut in enumerate((head, tail)):
        is_loop = not is_cut and is_closed(ends[i].body) and moves_through_seam(motions[i])
        motions[i] = (as_loop(motions[i]) if is_loop else motions[i]).noted(*ends[i].notes)
    result = yield from _transition(motions, options)
    return [with_the_rest(result, a, b, head, tail) if head or tail else result]


def _transition(
    motions: list[Motion], options: TransitionOptions
) -> Steps[Result[TransitionReport]]:
    stage, duration = Stages(1, 5), _duration(motions, options.seconds)
    motions = [_repeated(own, duration) if own.cyclic else own for own in motions]
    handover = best_handover(track_of(motions[0].body), track_of(motions[1].body), duration)
    frames, mixing = _one_after_the_other(handover, len(motions[1]) - 1)
    share = smoothstep((np.arange(len(frames)) - mixing.start) / (mixing.stop - mixing.start - 1))
    sources = sources_of(motions, frames, compared=mixing)
    free = motion = yield from stage(
        mixed(sources, np.stack([1 - share, share], axis=1)).evaluated()
    )
    if options.contacts and not sources.opposed_bones:
        motion = yield from stage(solve(free, end_frames(len(free))))
    used = zip(motions, frames[[0, -1]].T.round(2), strict=True)
    report = TransitionReport(
        **common(motion, *slide_figures(free, motion)),
        sources=tuple(frame_range(own.clip, ends, own.clip.name) for own, ends in used),
        change=(round(handover[0, 0]), len(motion) - 1 - round(frames[-1, 1] - handover[-1, 1])),
    )
    return baked(motion, report)


def _repeated(loop: Motion, duration: float) -> Motion:
    """Often enough that it can be left or joined at any phase, and still be seen whole."""
    steps = len(loop) - 1
    return cut(loop, 0, steps * int(np.ceil((len(loop) + duration) / steps - 1e-6)))


def _duration(motions: list[Motion], seconds: float) -> float:
    """In frames: as asked, or else about one step."""
    room = [(len(motion) - 1) * (1 if motion.cyclic else _LONGEST) for motion in motions]
    usual = min(_USUAL_DURATION * np.mean([motion.body.time_unit for motion in motions]), *room)
    return float(max(seconds / motions[0].clip.frame_time or usual, 2))


def _one_after_the_other(handover: Array, last: int) -> tuple[Array, slice]:
    """The frames (moments, 2) of both takes from first to last, and the moments when they mix."""
    before = np.arange(0, handover[0, 0] - 1e-6, 0.5)
    after = np.arange(last, handover[-1, 1] + 1e-6, -0.5)[::-1]
    frames = [
        np.stack([before, np.full_like(before, handover[0, 1])], axis=1),
        handover,
        np.stack([np.full_like(after, handover[-1, 0]), after], axis=1),
    ]
    return np.concatenate(frames), slice(len(before), len(before) + len(handover))
