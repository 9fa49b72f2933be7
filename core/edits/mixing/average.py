"""Average: the mean of a take's steady strides, in step with the one that Find Loop chose."""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array, dot, envelope, lerp, norm, smoothstep
from ...clip.root import LEVEL
from ...clip.scales import STRAIGHT
from ...motion.motion import Motion
from ...notes import note
from ..timing import cut
from .match import Track, match_tracks, track_of
from .mix import in_place_of, mixed
from .sources import sources_of

_MARGIN = 0.25  # of a stride, searched beyond where the next should lie
_LEAST = 0.3  # of a stride is worth counting at a take's ends, and it fades out over as much
_ALIKE = 0.75  # of the chosen stride's likeness to itself
_OTHER_SPEED = 0.2  # of its speed: a stride that differs by more starts or stops
_GLITCH = 1.8  # times the usual stride's sharpest moment
_MOST = 24  # strides; more change nothing that shows


@dataclass(frozen=True)
class _Stride:
    frames: Array  # (moments,): in the take, at each frame of the chosen one
    shares: Array  # (moments,): 1 wherever the take has it


def averaged(whole: Motion, first: int, last: int) -> tuple[Motion, int]:
    """Return the mean stride, in place of the one between these frames, and the stride count."""
    own, strides = (
        cut(whole, first, last),
        _without_glitches(whole, _steady_strides(whole, first, last))[:_MOST],
    )
    if len(strides) == 1:
        return own.noted(note("one-stride", take=own.clip.name)), 1
    return _mean(whole, own, strides), max(round(sum(each.shares.mean() for each in strides)), 1)


def strides_of(whole: Motion, first: int, last: int, most: int) -> list[Motion]:
    """Return up to `most` steady strides, in step with the one between these frames.

    That one comes first, and fills in what the others lack.
    """
    own, (chosen, *others) = cut(whole, first, last), _steady_strides(whole, first, last)
    jolts, most_usual = _jolts(whole, [chosen, *others])
    glitches = envelope(1.0 * (jolts > most_usual), int(whole.body.time_unit), False)
    others = [replace(s, shares=s.shares * (1 - lerp(glitches, s.frames))) for s in others]
    others = others if sum(stride.shares.mean() for stride in others) > _LEAST / 2 else []
    others = sorted(others, key=lambda stride: -stride.shares.mean().round(1))[: most - 1]
    filled = ([replace(chosen, shares=1 + 1e-9 - each.shares), each] for each in others)
    return [own, *(_mean(whole, own, pair) for pair in filled)]


def _steady_strides(whole: Motion, first: int, last: int) -> list[_Stride]:
    """Find the take's steady strides. The one between these frames comes first."""
    chosen = _Stride(np.arange(first, last + 1.0), np.ones(last - first + 1))
    track = replace(track_of(whole.body), pins={})
    found = [stride for way in (-1, 1) for stride in _strides_from(chosen, track, way)]
    found.sort(key=lambda stride: abs(np.median(stride.frames[stride.shares > 0]) - first))
    return [chosen, *(stride for stride in found if _is_steady(whole, stride, chosen))]


def _mean(whole: Motion, own: Motion, strides: list[_Stride]) -> Motion:
    frames, shares = (
        np.stack([vars(s)[name] for s in strides], axis=1) for name in vars(strides[0])
    )
    sources = sources_of([whole] * len(strides), frames)
    if sources.headings is not None:
        # Steady strides turn alike, and a partial one has no heading where it has no share.
        apart = lerp(whole.root.facing, frames) - lerp(whole.root.facing, frames[:, :1])
        headings = np.broadcast_to((apart * shares).sum(axis=0) / shares.sum(axis=0), frames.shape)
        sources = replace(sources, headings=headings)
    mean = mixed(sources, shares / shares.sum(axis=1, keepdims=True))
    return in_place_of(own, mean)


def _strides_from(chosen: _Stride, track: Track, way: int) -> list[_Stride]:
    """Find the strides like the chosen one that come before it (`way` -1) or after it (1)."""
    first, steps = int(chosen.frames[0]), len(chosen.frames) - 1
    itself = (track.features[first : first + steps] ** 2).sum() / steps
    moments = np.arange(steps + 1)
    strides, lag = list[_Stride](), 0
    for _ in range(_MOST):
        lag = _best_lag(track, first, first + steps, lag + way * steps, _MARGIN * steps)
        # A take's ends may hold only a part of a stride.
        low, high = max(first, -lag), min(first + steps, len(track) - lag)
        if high - low < _LEAST * steps:
            break
        reach = max(int(_LEAST / 2 * steps), 1)
        lags = [_best_lag(track, a, a + reach, lag, reach / 2) for a in (low, high - reach)]
        start, stop = max(low + lags[0], 0), min(high + lags[1], len(track))
        parts = (
            replace(track, features=track.features[a:b]) for a, b in ((low, high), (start, stop))
        )
        if (match := match_tracks(*parts)).likeness > _ALIKE * itself:
            own, there = match.frames.T + np.array([[low - first], [start]])
            partial = np.array([own[0] > 0, own[-1] < steps])[:, None]
            inside = np.where(partial, [moments - own[0], own[-1] - moments], steps).min(axis=0)
            frames = np.interp(moments, own, there)
            strides.append(_Stride(frames, smoothstep((inside - 2) / (_LEAST * steps))))
    return [stride for stride in strides if (stride.shares > 0.5).sum() > 2]


def _best_lag(track: Track, first: int, last: int, near: int, reach: float) -> int:
    """Return the lag, within `reach` of `near`, at which the motion between two frames recurs."""
    lags = near + np.array(sorted(range(-int(reach), int(reach) + 1), key=abs))
    frames = np.arange(first, min(last, len(track)), max(int(track.time_unit / 2), 1))
    later = frames + lags[:, None]
    inside = (later >= 0) & (later < len(track))
    shared = np.minimum(last, len(track) - lags) - np.maximum(first, -lags)
    later = later.clip(0, len(track) - 1)
    window = track.features[later.min() : later.max() + 1]
    own = track.features[frames]
    # One matrix product gives every squared distance.
    apart = dot(own, own)[:, None] + dot(window, window) - 2 * own @ window.T
    gaps = apart[np.arange(len(frames)), later - later.min()]
    unlike = (gaps * inside).sum(axis=1) / np.maximum(inside.sum(axis=1), 1)
    enough = (shared >= _LEAST * (last - first)) & inside.any(axis=1)
    return int(lags[np.where(enough, unlike, np.inf).argmin()])


def _is_steady(whole: Motion, stride: _Stride, chosen: _Stride) -> bool:
    """Whether a stride goes as fast, and turns as much, as the same part of the chosen one."""
    body, ends = whole.body, np.flatnonzero(stride.shares > 0)[[0, -1]]
    frames = np.array([stride.frames[ends], chosen.frames[ends]]).round().astype(int)
    ways = np.diff(body.path[frames], axis=1)[:, 0] * LEVEL
    speeds = norm(ways / np.maximum(np.diff(frames), 1) - whole.contacts.treadmill[0])
    turns = np.diff(whole.root.facing[frames])
    return bool(
        np.ptp(speeds) < _OTHER_SPEED * (speeds[1] + body.slow) and np.ptp(turns) < STRAIGHT
    )


def _jolts(whole: Motion, strides: list[_Stride]) -> tuple[Array, float]:
    """Return how sharply the body moves at each frame, and the level above which is a glitch."""
    body = whole.body
    jolts = np.pad(np.sqrt(norm(np.diff(body.world.points, 2, axis=0)) ** 2 @ body.mass), 1)
    peaks = [lerp(jolts, own.frames[own.shares > 0]).max() for own in strides]
    return jolts, _GLITCH * float(np.percentile(peaks, 50, method="lower"))


def _without_glitches(whole: Motion, strides: list[_Stride]) -> list[_Stride]:
    jolts, most_usual = _jolts(whole, strides)
    clean = [lerp(jolts, own.frames[own.shares > 0]).max() <= most_usual for own in strides]
    others = [stride for stride, ok in zip(strides[1:], clean[1:], strict=True) if ok]
    # If the chosen stride has a glitch too, it only fills in for what the others lack.
    lacking = np.maximum(1 - sum(stride.shares for stride in others), 1e-9) * strides[0].shares
    return [strides[0] if clean[0] else replace(strides[0], shares=lacking), *others]
