"""Where one clip hands over to the next: late in the first, early in the second, and in step."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...arrays import Array, lerp, running_sum
from .match import Track, likeness_along, match_tracks

_SEARCHED = (4, 3, 2.3, 1.6)  # durations of the first clip's end and the second's start
_IN_STEP = 0.3  # less likeness than this is no better than a plain fade
_KEEP = 0.8  # the likeness that would be worth losing all of a clip's motion


def best_handover(a: Track, b: Track, duration: float) -> Array:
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
        yield match_tracks(tail, head, free=True).frames + np.array([skipped, 0])
