"""Transition: a blend whose weight goes from one clip to the next where they are most in step."""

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
_SEARCHED = 3.0  # how many durations of the first clip's end and the second's start are searched
_KEEP = 0.6  # the likeness that would be worth losing the whole of a clip


def transition(takes: list[Clip], options: TransitionOptions) -> Steps[Result]:
    clips, notes = usable(takes)
    bodies, lengths = [body_of(clip) for clip in clips], [len(clip) - 1 for clip in clips]
    duration = options.seconds / clips[0].frame_time
    duration = max(duration or _USUAL_BEATS * (bodies[0].beat + bodies[1].beat) / 2, 2)
    for i, (clip, body) in enumerate(zip(clips, bodies, strict=True)):
        # A loop can be left or joined at any phase, and still be seen whole.
        if is_closed(clip, body) and flows_on(clip, body):
            clips[i], bodies[i] = unrolled(clip, body, 0, lengths[i] + duration + 1)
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
    change = [round(mixing[0, 0]), round(mixing[0, 0] + np.ptp(mixing, axis=0).mean())]
    report = {"sources": spans_of(sources, lengths), "change": change, "notes": notes}
    shares = np.stack([1 - share, share], axis=1)
    return (yield from part(finished(Prepared(sources, lengths, report), shares), 0.3, 1))


def _best_window(a: Track, b: Track, duration: float) -> Array:
    """(moments, 2): matched frames, late in a and early in b, that last about `duration`."""
    reach = int(_SEARCHED * duration) + 1
    skipped = max(len(a) - reach, 0)
    tail = replace(
        a,
        features=a.features[skipped:],
        pins={k: f - skipped for k, f in a.pins.items() if f >= skipped},
    )
    head = replace(
        b, features=b.features[:reach], pins={k: f for k, f in b.pins.items() if f <= reach}
    )
    options = []
    # Matching ever shorter ends finds the other strides at which the two are in step.
    for cut in np.unique((np.arange(3) * duration / 2).astype(int)):
        if cut and min(len(tail), len(head)) - cut < duration:
            break
        late = replace(
            tail,
            features=tail.features[cut:],
            pins={k: f - cut for k, f in tail.pins.items() if f >= cut},
        )
        early = replace(head, features=head.features[: len(head) - cut])
        frames = matched(late, early, free=True).frames + np.array([skipped + cut, 0])
        count = min(int(2 * duration), len(frames) - 1)
        totals = running_sum(likeness_along(a, b, frames))
        likeness = (totals[count + 1 :] - totals[: -count - 1]) / (2 * duration)
        lost = 1 - frames[count:, 0] / len(a) + frames[: len(frames) - count, 1] / len(b)
        merit = likeness - _KEEP * lost + 0.3 * count / duration
        start = int(merit.argmax())
        options.append((merit[start], frames[start : start + count + 1]))
    window = max(options, key=lambda option: option[0])[1]
    window = window + lerp(
        window[[0, -1]].round() - window[[0, -1]], np.linspace(0, 1, len(window))
    )
    return lerp(window, np.linspace(0, len(window) - 1, max(len(window), 5)))
