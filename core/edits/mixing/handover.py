"""Where each take of a chain hands over: late in it, early in the next, and in step."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array, lerp, norm, running_sum
from ...motion.body import Body
from ...motion.features import poses
from .match import Track, likeness_along, match_tracks

_SEARCHED = (4, 3, 2.3, 1.6)  # durations of the first clip's end and the second's start
_IN_STEP = 0.3  # less likeness than this is no better than a plain fade
_KEEP = 0.8  # the likeness that would be worth losing all of a clip's motion
_HEIGHT = 0.85  # of the furthest that a gesture goes from its end poses
_ALONE = 0.6  # of a take that plays between its two handovers, if it can
_CHOICES = 30  # along one matching


@dataclass(frozen=True)
class Link:
    """A take of a chain."""

    track: Track
    core: tuple[int, int] | None  # the frames that define the take, and are not to be mixed


@dataclass(frozen=True)
class _Choices:
    """The handovers that two takes could have."""

    frames: list[Array]  # each (moments, 2)
    merits: Array

    @property
    def ends(self) -> Array:
        """The first and last frames of each choice, as (choices, first or last, takes)."""
        return np.array([own[[0, -1]] for own in self.frames])


def height_of(body: Body) -> tuple[int, int]:
    """Return the first and last frame of a gesture's height: furthest from its end poses."""
    pose = poses(body)
    away = np.minimum(norm(pose - pose[0]), norm(pose - pose[-1]))
    first, last = np.flatnonzero(away >= _HEIGHT * away.max())[[0, -1]].tolist()
    return first, last


def best_handovers(links: Sequence[Link], durations: Sequence[float]) -> list[Array]:
    """Return the frames (moments, 2) that mix each take with the next, for about its duration.

    With as many `durations` as takes, the last take hands over to the first.
    """
    every = [
        _choices(links[i], links[(i + 1) % len(links)], own) for i, own in enumerate(durations)
    ]
    # Each table (earlier, later) scores how long the take between two handovers plays alone.
    between = [
        _worth(later.ends[:, 0, 0] - earlier.ends[:, 1, 1, None], len(links[i].track))
        for i, (earlier, later) in enumerate(zip([every[-1], *every], every, strict=False))
    ]
    if len(durations) < len(links):
        picks = _best_way(every, between, np.zeros(len(every[0].merits)))[1]
    else:  # each choice of the last handover is tried, since the first depends on it
        tries = (_best_way(every, between, own, last) for last, own in enumerate(between[0]))
        picks = max(tries, key=lambda own: own[0])[1]
    return [_on_whole_frames(own.frames[pick]) for own, pick in zip(every, picks, strict=True)]


def _worth(alone: Array, steps: int) -> Array:
    return -3 * np.maximum(_ALONE - alone / steps, 0) - 100 * (alone < 1)


def _best_way(
    every: list[_Choices], between: list[Array], start: Array, last: int | None = None
) -> tuple[float, list[int]]:
    """Return the highest total merit of all handovers, and the choice for each that gives it."""
    total, before = start + every[0].merits, []
    for choices, worth in zip(every[1:], between[1:], strict=True):
        sums = total[:, None] + worth
        total = sums.max(axis=0) + choices.merits
        before.append(sums.argmax(axis=0))
    picks = [int(total.argmax()) if last is None else last]
    for own in reversed(before):
        picks.insert(0, int(own[picks[0]]))
    return float(total[picks[-1]]), picks


def _choices(first: Link, second: Link, duration: float) -> _Choices:
    a, b, count = first.track, second.track, int(2 * duration)
    # Actions that are never in step just fade from the end of one into the start of the other.
    end = np.minimum(round(duration), [len(a), len(b)])
    plain = np.linspace([len(a) - end[0], 0], [len(a), end[1]], end.sum() + 1)
    frames, merits = [plain], [-_cost(first, second, plain, len(plain) - 1)]
    for path in (own for own in _paths(a, b, duration) if len(own) > count):
        totals = running_sum(likeness_along(a, b, path))
        likeness = (totals[count + 1 :] - totals[: -count - 1]) / (count + 1)
        merit = likeness - _IN_STEP - _cost(first, second, path, count)
        some = [int(merit.argmax()), *range(0, len(merit), len(merit) // _CHOICES + 1)]
        frames += [path[start:][: count + 1] for start in some]
        merits.append(merit[some])
    return _Choices(frames, np.concatenate(merits))


def _cost(first: Link, second: Link, path: Array, count: int) -> Array:
    """Return the cost of each stretch of `count` moments: motion lost, and any core mixed."""
    starts, ends = path[:-count], path[count:]
    shown = [
        lerp(link.track.journey / (link.track.journey[-1] + 1e-9), own)
        for link, own in zip((first, second), path[count // 2 :][: len(starts)].T, strict=True)
    ]
    mixed = np.zeros(len(starts))
    if first.core:
        mixed += np.clip((first.core[1] - starts[:, 0]) / count, 0, 1)
    if second.core:
        mixed += np.clip((ends[:, 1] - second.core[0]) / count, 0, 1)
    return _KEEP * (1 - shown[0] + shown[1] + 6 * mixed)


def _on_whole_frames(frames: Array) -> Array:
    frames = frames + lerp(
        frames[[0, -1]].round() - frames[[0, -1]], np.linspace(0, 1, len(frames))
    )
    return lerp(frames, np.linspace(0, len(frames) - 1, max(len(frames), 5)))


def _paths(a: Track, b: Track, duration: float) -> Iterator[Array]:
    """Yield matchings of a's end with b's start. Ever shorter ends find other strides that fit."""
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
