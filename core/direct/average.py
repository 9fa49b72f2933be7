"""Average: the mean of a take's steady strides, in step with the one that Find Loop chose."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, dot, lerp, norm, running_sum, smoothstep
from ..blend.match import Track, match_tracks, track_of
from ..blend.mix import mix_sources
from ..blend.sources import Sources
from ..clip.clip import Clip, evaluated
from ..clip.root import LEVEL, yaw_between
from ..lie import quaternion
from ..loop.choice import Choice
from ..motion.motion import Motion
from ..options import LoopOptions
from ..steps import Steps

_MARGIN = 0.25  # of a stride, searched beyond where the next should lie
_LEAST = 0.3  # of a stride is worth counting, at a take's ends
_END = 0.15  # of a stride, by which each of its ends is found
_FADE = 0.3  # of a stride, over which a partial one fades out
_ALIKE = 0.75  # of the chosen stride's likeness to itself
_OTHER_SPEED = 0.2  # of its speed, or ...
_CREEP = 0.01  # ... sizes a beat: such a stride starts or stops
_OTHER_TURN = np.radians(15)
_GLITCH = 1.8  # times the usual stride's sharpest moment
_MOST = 24  # strides; more change nothing that shows


@dataclass(frozen=True)
class _Stride:
    frames: Array  # (moments,): in the take, at each frame of the chosen one
    shares: Array  # (moments,): 1 wherever the take has it


def averaged(choice: Choice, options: LoopOptions) -> Steps[tuple[Choice, int]]:
    """The choice with the mean stride in place of its own, and how many strides count."""
    assert choice.whole
    whole, own = choice.whole, choice.motion.clip
    first = round(whole.clip.index_of(own.first_frame))
    chosen = _Stride(first + np.arange(len(own), dtype=float), np.ones(len(own)))
    track = replace(track_of(whole, whole.body), pins={})
    found = [stride for way in (-1, 1) for stride in _strides_from(chosen, track, way)]
    found.sort(key=lambda stride: abs(np.median(stride.frames[stride.shares > 0]) - first))
    yield 0.5
    strides = _without_glitches(
        whole, [chosen, *(s for s in found if _is_steady(whole, s, chosen))]
    )
    strides = strides[:_MOST]
    count = max(round(sum(stride.shares.mean() for stride in strides)), 1)
    if len(strides) == 1:
        note = f"{own.name} has only one steady stride, so there was nothing to average"
        return replace(choice, notes=[*choice.notes, note]), 1
    clip = yield from evaluated(_mean(whole, strides, options))
    step = own.frame_step * (len(own) - 1) / (len(clip) - 1)
    markers = {name: at * own.frame_step / step for name, at in own.markers.items()}
    clip = replace(
        own.at_frames(np.zeros(len(clip), int)),
        **{name: getattr(clip, name) for name in ("wxyz", "translations", "values", "switches")},
        constraints=clip.constraints,
        stances=clip.stances,
        frame_step=step,
        markers=markers,
    )
    return replace(choice, motion=choice.motion.with_clip(clip), directed=True), count


def _strides_from(chosen: _Stride, track: Track, way: int) -> list[_Stride]:
    """Those that follow one another before or after the chosen one, as far as they are like it."""
    first, steps = int(chosen.frames[0]), len(chosen.frames) - 1
    itself, moments = (
        (track.features[first : first + steps] ** 2).sum() / steps,
        np.arange(steps + 1),
    )
    strides, lag = list[_Stride](), 0
    for _ in range(_MOST):
        lag = _best_lag(track, first, first + steps, lag + way * steps, _MARGIN * steps)
        # A take's ends may hold only a part of one.
        low, high = max(first, -lag), min(first + steps, len(track) - lag)
        if high - low < _LEAST * steps:
            break
        reach = max(int(_END * steps), 1)
        lags = [_best_lag(track, a, a + reach, lag, reach / 2) for a in (low, high - reach)]
        start, stop = max(low + lags[0], 0), min(high + lags[1], len(track))
        parts = (
            replace(track, features=track.features[a:b]) for a, b in ((low, high), (start, stop))
        )
        if (match := match_tracks(*parts)).likeness > _ALIKE * itself:
            own, there = match.frames.T + np.array([[low - first], [start]])
            cut = np.array([own[0] > 0, own[-1] < steps])[:, None]
            inside = np.where(cut, [moments - own[0], own[-1] - moments], steps).min(axis=0)
            frames = np.where(inside >= 0, np.interp(moments, own, there), chosen.frames)
            strides.append(_Stride(frames, smoothstep((inside - 2) / (_FADE * steps))))
    return [stride for stride in strides if (stride.shares > 0.5).sum() > 2]


def _best_lag(track: Track, first: int, last: int, near: int, reach: float) -> int:
    """How much later, within `reach` of `near`, the motion between two frames comes again."""
    lags = near + np.array(sorted(range(-int(reach), int(reach) + 1), key=abs))
    frames = np.arange(first, min(last, len(track)), max(int(track.time_unit / 2), 1))
    later = frames + lags[:, None]
    inside = (later >= 0) & (later < len(track))
    shared = np.minimum(last, len(track) - lags) - np.maximum(first, -lags)
    later = later.clip(0, len(track) - 1)
    window = track.features[later.min() : later.max() + 1]
    own = track.features[frames]
    # Every squared distance from one product.
    apart = dot(own, own)[:, None] + dot(window, window) - 2 * own @ window.T
    gaps = apart[np.arange(len(frames)), later - later.min()]
    unlike = (gaps * inside).sum(axis=1) / np.maximum(inside.sum(axis=1), 1)
    enough = (shared >= _LEAST * (last - first)) & inside.any(axis=1)
    return int(lags[np.where(enough, unlike, np.inf).argmin()])


def _is_steady(whole: Motion, stride: _Stride, chosen: _Stride) -> bool:
    """Whether it goes as fast, and turns as much, as the chosen one does over the same part."""
    body, ends = whole.body, np.flatnonzero(stride.shares > 0)[[0, -1]]
    frames = np.array([stride.frames[ends], chosen.frames[ends]]).round().astype(int)
    ways = np.diff(body.world.points[frames, body.hips], axis=1)[:, 0] * LEVEL
    speeds = norm(ways / np.maximum(np.diff(frames), 1) - whole.contacts.ground.velocity)
    wxyz = quaternion.from_matrix(body.world.rotations[frames, body.hips])
    turns = yaw_between(wxyz[:, 1], wxyz[:, 0])
    leeway = _OTHER_SPEED * speeds[1] + _CREEP * body.size / body.time_unit
    return bool(np.ptp(speeds) < leeway and np.cos(np.ptp(turns)) > np.cos(_OTHER_TURN))


def _without_glitches(whole: Motion, strides: list[_Stride]) -> list[_Stride]:
    body = whole.body
    jolts = np.pad(np.sqrt(norm(np.diff(body.world.points, 2, axis=0)) ** 2 @ body.mass), 1)
    peaks = np.array([lerp(jolts, s.frames[s.shares > 0]).max() for s in strides])
    clean = peaks <= _GLITCH * np.percentile(peaks, 50, method="lower")
    # The chosen stride stands in wherever no other has a say.
    first = strides[0] if clean[0] else replace(strides[0], shares=strides[0].shares * 1e-3)
    return [first, *(s for s, ok in zip(strides[1:], clean[1:], strict=True) if ok)]


def _mean(whole: Motion, strides: list[_Stride], options: LoopOptions) -> Clip:
    clips = [replace(whole.clip, markers={}).sampled(stride.frames) for stride in strides]
    # Mixing reads only points of a body, and the take's own are at hand.
    worlds = (
        replace(whole.body.world, points=lerp(whole.body.world.points, s.frames)) for s in strides
    )
    motions = [
        Motion(clip, replace(whole.body, world=own))
        for clip, own in zip(clips, worlds, strict=True)
    ]
    shares = np.stack([stride.shares for stride in strides], axis=1)
    shares /= shares.sum(axis=1, keepdims=True)
    moments = np.repeat(np.arange(len(shares), dtype=float)[:, None], len(clips), axis=1)
    sources = Sources(motions, moments, [len(shares) - 1] * len(clips), options)
    paces = np.diff(np.stack([stride.frames for stride in strides], axis=1), axis=0)
    time = running_sum(
        (paces * np.minimum(shares[1:], shares[:-1])).sum(axis=1)
        / np.minimum(shares[1:], shares[:-1]).sum(axis=1)
    )
    even = np.linspace(0, time[-1], round(time[-1]) + 1)
    return mix_sources(sources, shares).clip.sampled(np.interp(even, time, moments[:, 0]))
