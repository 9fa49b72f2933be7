"""Which moments of several clips belong together."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ...arrays import Array, blurred, dot, lerp, midpoints, norm, rms, running_sum
from ...clip.markers import own_markers
from ...errors import InputError
from ...motion.body import Body
from ...motion.features import poses, velocities
from ...shape.time_warping import best_path

_WARP_BLUR = 0.7  # time units; a sharper change of pace would jolt
_EVEN_PACE = 0.3  # a constant feature: where nothing else speaks, the warp stays straight
_MOST_CYCLES = 4  # of one loop against one of another
_ONE_TO_ONE = 0.15  # the likeness that more cycles must gain to be believed
_SLOPE_LIMIT = 3  # times faster than the other that a clip may play


@dataclass(frozen=True)
class Track:
    """A clip as alignment sees it."""

    features: Array  # (steps, n); the inner product of two rows tells how alike they are
    time_unit: float
    pins: dict[str, float]
    journey: Array  # (steps + 1,): how far the pose has gone by each frame

    def __len__(self) -> int:
        return len(self.features)

    def coarser(self, count: int) -> "Track":
        """Return the track resampled to `count` steps, without its pins."""
        time_unit = self.time_unit * count / len(self)
        return Track(self.stretch(0, len(self), count), time_unit, {}, self.journey)

    def stretch(self, first: float, last: float, count: int) -> Array:
        """Return the features between two frames, resampled to `count` steps."""
        return lerp(self.features, first + (np.arange(count) + 0.5) * (last - first) / count - 0.5)


@dataclass(frozen=True)
class Match:
    frames: Array  # (moments, 2): the frame in each of two clips
    likeness: float  # 1 for equal motions, about 0 for unrelated ones


def track_of(body: Body) -> Track:
    """Return a body's track: the square root velocity transform of its points, and its pose."""
    pose = poses(body)
    velocity = velocities(pose, body.time_unit)
    q = velocity / np.sqrt(norm(velocity) + 1e-12)[:, None]
    # Without each clip's own mean and scale, a walk's and a run's steps look alike.
    parts = [_standard(q), _standard(pose - pose.mean(axis=0))]
    features = _standard(np.hstack(parts))
    features = midpoints(features)
    features /= np.sqrt((1 + dot(features, features)) / 2)[:, None]
    journey = running_sum(norm(np.diff(pose, axis=0)))
    # Footsteps pin nothing: one take's first step need not go with another's.
    return Track(features, body.time_unit, own_markers(body.clip), journey)


def _standard(series: Array) -> Array:
    return series / (rms(series) + 1e-5)


def _shared_pins(a: Track, b: Track) -> Array:
    """Return the frames (pins, 2) of the markers that have the same name in both tracks."""
    names = sorted(a.pins.keys() & b.pins.keys(), key=lambda name: (a.pins[name], b.pins[name]))
    for earlier, later in pairwise(names):
        if b.pins[later] < b.pins[earlier]:
            raise InputError(
                f"Markers {earlier!r} and {later!r} are in a different order in each action"
            )
    return np.array([[a.pins[name], b.pins[name]] for name in names]).reshape(-1, 2)


def match_tracks(a: Track, b: Track, *, free: bool = False, warp: bool = True) -> Match:
    """Match two tracks through any shared markers: end to end, or if `free` where they overlap."""
    return _through(a, b, _shared_pins(a, b), free, warp)


def _through(a: Track, b: Track, pins: Array, free: bool, warp: bool) -> Match:
    anchors = [np.zeros(2)]
    for pin in pins:
        if (pin > anchors[-1] + 0.5).all() and (pin < [len(a) - 0.5, len(b) - 0.5]).all():
            anchors.append(pin)
    anchors.append(np.array([len(a), len(b)], float))
    free_start = free and not (pins < 0.5).all(axis=1).any()
    free_end = free and not (pins > anchors[-1] - 0.5).all(axis=1).any()
    pieces = [
        _path(a, b, start, end, free_start and start is anchors[0], free_end and end is anchors[-1])
        for start, end in pairwise(anchors)
    ]
    corners = np.array([pieces[0][0].round(), *anchors[1:-1], pieces[-1][-1].round()])
    nodes = np.concatenate([corners[:1], *(piece[1:-1] for piece in pieces if warp), corners[1:]])
    nodes = nodes[np.argsort(nodes.sum(axis=1))]
    # Smoothing the lead of one clip over the other treats both alike and keeps both rising.
    sums = nodes.sum(axis=1)
    time = np.linspace(sums[0], sums[-1], int(np.ptp(sums)) + 1)
    lead = np.interp(time, sums, nodes[:, 1] - nodes[:, 0])
    if warp:
        lead = blurred(lead, _WARP_BLUR * (a.time_unit + b.time_unit))
        at = corners.sum(axis=1)
        lead += np.interp(time, at, corners[:, 1] - corners[:, 0] - np.interp(at, time, lead))
    frames = np.maximum.accumulate(np.stack([time - lead, time + lead], axis=1) / 2, axis=0)
    return Match(frames, float(likeness_along(a, b, frames).mean()))


def likeness_along(a: Track, b: Track, frames: Array) -> Array:
    return dot(lerp(a.features, frames[:, 0] - 0.5), lerp(b.features, frames[:, 1] - 0.5))


def _path(a: Track, b: Track, start: Array, end: Array, free_start: bool, free_end: bool) -> Array:
    lengths = end - start
    counts = np.full(2, lengths.max())
    if free_start or free_end:
        # Each clip is sampled at its own pace, so that the slope limit is around that pace.
        paced = lengths / [a.time_unit, b.time_unit] * max(a.time_unit, b.time_unit)
        counts = np.clip(paced, lengths, 2 * lengths)
    counts = np.maximum(counts.round().astype(int), 1)
    rows = [
        np.pad(
            track.stretch(start[i], end[i], counts[i]), ((0, 0), (0, 1)), constant_values=_EVEN_PACE
        )
        for i, track in enumerate((a, b))
    ]
    path = best_path(rows[0], rows[1], _SLOPE_LIMIT, free_start=free_start, free_end=free_end)
    return start + path.nodes * lengths / counts


def phase_between(a: Track, b: Track) -> tuple[int, float, float]:
    """Return how often loop b fits in loop a, b's frame at a's first, and their likeness then.

    Loop b must be the one with fewer cycles.
    """
    options = []
    for cycles in range(1, _MOST_CYCLES + 1):
        count = max(len(a) // cycles, len(b))
        folded = a.stretch(0, len(a), cycles * count).reshape(cycles, count, -1).mean(axis=0)
        spectra = np.fft.rfft(folded, axis=0).conj() * np.fft.rfft(
            b.stretch(0, len(b), count), axis=0
        )
        likeness = np.fft.irfft(spectra.sum(axis=1), count) / count
        merit = likeness.max() - _ONE_TO_ONE * (cycles > 1)
        options.append((merit, cycles, likeness.argmax() * len(b) / count, likeness.max()))
    _, cycles, phase, best = max(options)
    return cycles, float(phase), float(best)


def match_cycles(a: Track, b: Track, *, warp: bool = True) -> Match:
    """Match one turn of loop a with loop b. Frames of b run on past its end, into later cycles."""
    cycles, phase, _ = phase_between(a, b)
    names = sorted(a.pins.keys() & b.pins.keys(), key=lambda name: a.pins[name])
    period = np.array([len(a), cycles * len(b)])
    if names:
        phase = b.pins[names[0]] - a.pins[names[0]] * period[1] / period[0]
    pins = np.array([[a.pins[name], b.pins[name] - phase] for name in names]).reshape(-1, 2)
    pins[:, 1] += len(b) * np.round((pins[:, 0] * period[1] / period[0] - pins[:, 1]) / len(b))
    # The middle one of three turns is free of the fixed ends, and so joins up with itself.
    thrice_a = Track(np.tile(a.features, (3, 1)), a.time_unit, {}, a.journey)
    rolled = lerp(np.tile(b.features, (2, 1)), phase % len(b) + np.arange(len(b)))
    thrice_b = Track(np.tile(rolled, (3 * cycles, 1)), b.time_unit, {}, b.journey)
    pins = np.concatenate([pins + turn * period for turn in range(3)])
    match = _through(thrice_a, thrice_b, pins, False, warp)
    of_a = np.linspace(0, period[0], period.sum() + 1)
    of_b = np.interp(of_a + period[0], *match.frames.T) - period[1] + phase
    of_b += (period[1] - (of_b[-1] - of_b[0])) * (of_a / period[0] - 0.5)
    return Match(np.stack([of_a, of_b - len(b) * (of_b[0] // len(b))], axis=1), match.likeness)
