"""Which keys a result's curves get: dense, sparse and stepped curves each stay so."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import bpy
import numpy as np

from ...core.arrays import Array, lerp
from ...core.clip.result import Result
from ...core.clip.size import rest_size
from ...core.clip.sparse_keys import fit_keys, key_hits
from ...core.reports import TransitionReport
from ..blender import curves
from ..blender.curves import BEZIER, CONSTANT, LINEAR, Keys
from ..blender.paths import Channel
from .reading import Reading

TOLERANCE_DEGREES = 0.25
TOLERANCE_SHARE = 0.002  # of the body's size for locations; of a curve's own range for the rest
_LONGEST_SPARSE = 2000  # keys; fitting more would take long, and nobody edits them by hand


@dataclass(frozen=True)
class Keying:
    """A result's values, and the curves that they came from."""

    reading: Reading
    result: Result
    values: dict[Channel, Array]
    originals: dict[Channel, bpy.types.FCurve]  # of the first source
    untouched: set[Channel]  # left as in the source, and so no loop

    def keys(self) -> Iterator[tuple[Channel, Keys]]:
        # Channels of one property that shared their keys go on sharing them.
        batches = defaultdict(list)
        for channel in self.values:
            own = [source for source in self.reading.sources if channel in source.keyed]
            sparse = all(source.keyed[channel].sparse for source in own)
            times = tuple(source.keyed[channel].frames.tobytes() for source in own if sparse)
            stepped = bool(own) and all(source.keyed[channel].stepped for source in own)
            batches[channel[0], times, stepped].append(channel)
        for (_, times, stepped), channels in batches.items():
            yield from zip(channels, self._batch(channels, bool(times), stepped), strict=True)

    def _batch(self, channels: list[Channel], sparse: bool, stepped: bool) -> list[Keys]:
        first, table = channels[0], np.stack([self.values[channel] for channel in channels], axis=1)
        frames, cyclic = np.arange(len(table)), self.result.cyclic and first not in self.untouched
        if first in self.reading.switches:
            stepped |= not (table % 1).any()
        if sparse and (copies := self._unchanged(channels, cyclic)):
            return copies
        if stepped and (sparse or first in self.reading.switches):
            jumps = np.diff(table, axis=0, prepend=table[:1]).any(axis=1)
            if first not in self.reading.switches:
                # Closing makes a held pose creep; only the animator's own steps are kept.
                jumps = np.sum(self._hits(first, held=True), axis=0)
            return _plain(table, np.union1d(np.flatnonzero(jumps), frames[[0, -1]]), CONSTANT)
        if sparse:
            tolerance, hits = self._tolerance(first, table), max(self._hits(first), key=np.sum)
            if isinstance(report := self.result.report, TransitionReport):
                # A transition shows its sources one after another, so it needs the keys of both.
                hits = np.sum(self._hits(first), axis=0)
                hits[list(report.change)] += 2
            if np.ptp(table, axis=0).max() < tolerance / 100:
                return _plain(table, frames[[0, -1]], LINEAR)
            if hits.sum() < _LONGEST_SPARSE:
                joins = cyclic and not self.result.turns
                fit = fit_keys(
                    table, np.flatnonzero(hits), max(2 * hits.sum(), 4), tolerance, joins
                )
                if fit.error <= tolerance or all(clip.hand_keyed for clip in self.reading.clips):
                    pairs = zip(table[fit.frames].T, fit.slopes.T, strict=True)
                    return [_bezier(fit.frames, *pair, fit.error / tolerance) for pair in pairs]
        return _plain(table, frames, CONSTANT if stepped else LINEAR)

    def _hits(self, channel: Channel, held: bool = False) -> list[Array]:
        """For each source that keys the channel: how many of its keys land on each frame."""
        pairs = zip(self.reading.sources, self.result.source_frames.T, strict=True)
        found = [
            (source.keyed[channel].frames, own) for source, own in pairs if channel in source.keyed
        ]
        return [key_hits(keys, own, held) for keys, own in found]

    @cached_property
    def _size(self) -> float:
        return rest_size(self.result.clip.skeleton)

    def _tolerance(self, channel: Channel, table: Array) -> float:
        rig = self.reading.rig
        if channel not in rig.cells:
            return TOLERANCE_SHARE * max(float(np.ptp(table, axis=0).max()), 1e-2)
        joint, place = rig.cells[channel]
        if place < 3:
            return TOLERANCE_SHARE * self._size / self.reading.scales[joint]
        return np.radians(TOLERANCE_DEGREES) / (2 if rig.modes[joint] == "QUATERNION" else 1)

    def _unchanged(self, channels: list[Channel], cyclic: bool) -> list[Keys]:
        """The source's own keys, if the result leaves these moving channels as they were."""
        frames, (source, *others) = self.result.source_frames[:, 0], self.reading.sources
        if (
            others
            or (np.diff(frames) <= 0).any()
            or not any(source.keyed[c].varies for c in channels)
        ):
            return []
        if (
            cyclic
            and np.abs(source.keyed[channels[0]].frames[[0, -1]] - frames[[0, -1]]).max() > 1e-3
        ):
            return []
        length = np.ones(len(frames))
        if (
            cyclic
            and channels[0][0].endswith("rotation_quaternion")
            and channels[0] in self.reading.rig.cells
        ):
            # Between its keys a quaternion curve is not of unit length.
            four = [c for i in range(4) if (c := (channels[0][0], i)) in self.values]
            length = np.linalg.norm(
                [source_values(self.reading, self.result, c) for c in four], axis=0
            )
        copies = []
        for channel in channels:
            ours, original = self.values[channel] * length, self.originals[channel]
            keys = curves.copied(original, frames[0], frames[1] - frames[0])
            inside = (keys.points[:, 0] > -1e-3).all() and (
                keys.points[:, 0] < len(ours) - 0.999
            ).all()
            # Keys that were repaired for reading, or that modifiers change, are not what was seen.
            faithful = (
                len(source.keyed[channel].frames) == len(keys.points)
                and channel not in source.repaired
            )
            same = np.allclose(
                ours, source_values(self.reading, self.result, channel), rtol=1e-5, atol=1e-5
            )
            eased = (np.asarray(keys.interpolation) > BEZIER).any()
            if not (inside and faithful and same) or eased or (cyclic and _kinked(keys)):
                return []
            copies.append(keys)
        return copies


def source_values(reading: Reading, result: Result, channel: Channel) -> Array:
    """The first source's own values at the result's frames."""
    source = reading.sources[0]
    frames = np.interp(result.source_frames[:, 0], source.frames, np.arange(len(source.frames)))
    return lerp(source.samples[channel], frames)


def _plain(table: Array, frames: Array, interpolation: int) -> list[Keys]:
    return [Keys(np.stack([frames, own], axis=1), interpolation) for own in table[frames].T]


def _bezier(frames: Array, values: Array, slopes: Array, error: float) -> Keys:
    points, along = (
        np.stack([frames, values], axis=1),
        np.stack([np.ones(len(frames)), slopes], axis=1),
    )
    reach = np.pad(np.diff(frames), 1, mode="wrap")[:, None] / 3
    return Keys(
        points, BEZIER, (points - reach[:-1] * along, points + reach[1:] * along), error=error
    )


def _kinked(keys: Keys) -> bool:
    """Whether a Bezier curve leaves its last key at another slope than it enters its first."""
    if keys.handles is None or (np.asarray(keys.interpolation)[[0, -2]] != BEZIER).any():
        return False
    (out_x, out_y), (in_x, in_y) = (
        keys.handles[1][0] - keys.points[0],
        keys.points[-1] - keys.handles[0][-1],
    )
    typical = np.ptp(keys.points[:, 1]) / np.ptp(keys.points[:, 0])
    return bool(abs(out_y * in_x - in_y * out_x) > (0.05 * typical + 1e-7) * out_x * in_x)
