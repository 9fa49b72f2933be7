"""Transition: a blend whose weight goes from one clip to the next where they are most in step."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..arrays import Array, lerp, running_sum, smoothstep
from ..options import TransitionOptions
from ..steps import Steps, part
from .blend import Prepared, finished, spans_of, tracks_of, unrolled, usable
from .body import body_of
from .clip import Clip
from .contacts import unreachable_note
from .matching import Track, likeness_along, matched
from .result import Result
from .sources import Sources
from .spans import flows_on, is_closed

_USUAL_BEATS = 7.0  # about one step of a walk
_LONGEST = 0.35  # the share of a clip that a change of the usual duration may take
_SEARCHED = (4, 3, 2.3, 1.6)  # durations of the first clip's end and the second's start
_IN_STEP = 0.3  # less likeness than this is no better than a plain fade
_KEEP = 0.8  # the likeness that would be worth losing all of a clip's motion


def transition(takes: list[Clip], options: TransitionOptions) -> Steps[Result]:
    clips, notes = usable(takes)
    bodies, lengths = [body_of(clip) for clip in clips], [len(clip) - 1 for clip in clips]
    loops = [
        is_closed(clip, body) and flows_on(clip, body)
        for clip, body in zip(clips, bodies, strict=True)
    ]
    room = [length * (1 if loop else _LONGEST) for length, loop in zip(lengths, loops, strict=True)]
    usual = min(_USUAL_BEATS * (bodies[0].beat + bodies[1].beat) / 2, *room)
    duration = max(options.seconds / clips[0].frame_time or usual, 2)
    for i in np.flatnonzero(loops):
        # A loop can be left or joined at any phase, and still be seen whole.
        clips[i], bodies[i] = unrolled(clips[i], bodies[i], 0, lengths[i] + duration + 1)
    yield 0.1
    a, b = tracks_of(clips, bodies)
    mixing = _best_window(a, b, float(duration))
    before = np.arange(0, mixing[0, 0] - 1e-6, 0.5)
    after = np.arange(len(b), mixing[-1, 1] + 1e-6, -0.5)[::-1]
    frames = np.concatenate(
        [
            np.stack([before, np.full_like(before, mixing[0, 1])], axis=1),
            mixing,
            np.stack([np.full_like(after, mixing[-1, 0]), after], axis=1),
        ]
    )
    share = smoothstep((np.arange(len(frames)) - len(before)) / (len(mixing) - 1))
    sources = Sources(
        clips, bodies, frames, options, compared=slice(len(before), len(before) + len(mixing))
    )
    if options.contacts:
        notes += unreachable_note(clips[0].skeleton, bodies[0])
    prepared = Prepared(
        sources, lengths, {"sources": spans_of(sources), "notes": notes + sources.opposed_note()}
    )
    result = yield from part(finished(prepared, np.stack([1 - share, share], axis=1)), 0.3, 1)
    change = round(mixing[0, 0]), len(result.clip) - 1 - round(len(b) - mixing[-1, 1])
    return replace(result, report=result.report | {"change": list(change)}, change=change)


def _best_window(a: Track, b: Track, duration: float) -> Array:
    """(moments, 2): matched frames, late in a and early in b, that last about `duration`."""
    # Actions that are never in step just fade from the end of one into the start of the other.
    end = np.minimum(round(duration), [len(a), len(b)])
    best = np.linspace([len(a) - end[0], 0], [len(a), end[1]], end.sum() + 1)
    most = -_KEEP * _lost(a, b, best[len(best) // 2 :][:1])[0]
    count = int(2 * duration)
    for frames in _paths(a, b, duration):
        if len(frames) > count:
            totals = running_sum(likeness_along(a, b, frames))
            likeness = (totals[count + 1 :] - totals[: -count - 1]) / (count + 1)
            merit = likeness - _IN_STEP - _KEEP * _lost(a, b, frames[count // 2 :][: len(likeness)])
            if merit.max() > most:
                most, best = merit.max(), frames[merit.argmax() :][: count + 1]
    best = best + lerp(best[[0, -1]].round() - best[[0, -1]], np.linspace(0, 1, len(best)))
    return lerp(best, np.linspace(0, len(best) - 1, max(len(best), 5)))


def _lost(a: Track, b: Track, frames: Array) -> Array:
    """The shares of both clips' motion that are not shown if a hands over to b at `frames`."""
    shown = [
        lerp(track.journey / (track.journey[-1] + 1e-9), own)
        for track, own in zip((a, b), frames.T, strict=True)
    ]
    return 1 - shown[0] + shown[1]


def _paths(a: Track, b: Track, duration: float) -> Iterator[Array]:
    """Matchings of a's end with b's start. Ever shorter ends find the other strides that fit."""
    for share in _SEARCHED:
        reach = int(share * duration) + 1
        skipped = max(len(a) - reach, 0)
        tail = replace(
            a,
            features=a.features[skipped:],
            pins={k: f - skipped for k, f in a.pins.items() if f >= skipped},
        )
        head = replace(
            b, features=b.features[:reach], pins={k: f for k, f in b.pins.items() if f <= reach}
        )
        yield matched(tail, head, free=True).frames + np.array([skipped, 0])
