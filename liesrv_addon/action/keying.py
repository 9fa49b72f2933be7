"""Which keys a result's curves get: dense, sparse and stepped curves each stay so."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import bpy
import numpy as np

from ...core.arrays import Array
from ...core.clip.result import Result
from ...core.clip.sparse_keys import fit_keys, key_hits
from ...core.clip.splicing import BEZIER, CONSTANT, LINEAR
from ...core.reports import MemberReport, TransitionReport
from ..blender.curves import Keys, joined
from ..blender.paths import Channel
from ..rig.channels import is_location
from ..rig.pose import Curves
from .reading import Reading
from .reusing import as_long_as_keyed, reused_keys

_TOLERANCE_DEGREES = 0.25
_TOLERANCE_SHARE = 0.002  # of the body's size for locations; of a curve's own range for the rest
# Factors on those tolerances.
_EXACT = 0.01  # for a result that must keep every detail, such as a mirror image
_FLAT = 0.01  # a curve that varies by less is written as one value
_UNDER_IK = 0.25  # a nearly straight knee magnifies any error in the hip or the foot
_LONGEST_SPARSE = 2000  # keys; fitting more would take long, and nobody edits them by hand


@dataclass(frozen=True)
class Keying:
    """A result's values, and the curves that they came from."""

    reading: Reading
    result: Result
    values: dict[Channel, Array]
    originals: list[dict[Channel, bpy.types.FCurve]]  # of each source
    untouched: set[Channel]  # channels left as in the source, which therefore do not loop

    def keys(self) -> Iterator[tuple[Channel, Keys]]:
        reused = self._reused()
        if self.result.changed and np.ptp(self.result.changed) < len(self.result.source_frames) - 1:
            reused |= self._spliced(
                [c for c in self.values if c not in reused], *self.result.changed
            )
        yield from reused.items()
        yield from self._fresh([channel for channel in self.values if channel not in reused])

    def _spliced(self, channels: list[Channel], first: int, last: int) -> dict[Channel, Keys]:
        """Return keys for sparse curves that keep the source's own outside the changed frames."""
        source, end = self.reading.sources[0], len(self.result.source_frames) - 1
        values = {c: self.values[c] for c in channels if source.keyed[c].sparse}
        before, after = (
            [self._over(values, a, b)._reused()] if b > a else []
            for a, b in ((0, first), (last, end))
        )
        values = {c: v for c, v in values.items() if all(c in side for side in before + after)}
        values = as_long_as_keyed(source, self.result.source_frames[:, 0], values)
        middle = dict(self._over(values, first, last)._fresh(list(values)))
        return {c: joined([piece[c] for piece in (*before, middle, *after)]) for c in values}

    def _over(self, values: Curves, first: int, last: int) -> "Keying":
        frames = self.result.source_frames[first : last + 1]
        return replace(
            self,
            result=replace(self.result, source_frames=frames, cyclic=False),
            values={channel: own[first : last + 1] for channel, own in values.items()},
        )

    def _fresh(self, wanted: list[Channel]) -> Iterator[tuple[Channel, Keys]]:
        # Channels of one property that shared their keys go on sharing them.
        batches = defaultdict(list)
        for channel in wanted:
            own = [keyed for source in self.reading.sources if (keyed := source.keyed.get(channel))]
            sparse = False not in [keyed.sparse for keyed in own]
            times = tuple([keyed.frames.tobytes() for keyed in own]) if sparse else ()
            stepped = bool(own) and False not in [keyed.stepped for keyed in own]
            batches[channel[0], times, stepped].append(channel)
        for (_, times, stepped), channels in batches.items():
            yield from zip(channels, self._batch(channels, bool(times), stepped), strict=True)

    def _reused(self) -> dict[Channel, Keys]:
        """Return the source's keys for each moving property that the result shows unchanged."""
        properties, reused = defaultdict[str, Curves](dict), dict[Channel, Keys]()
        for channel, values in self.values.items():
            properties[channel[0]][channel] = values
        shown = zip(self.reading.sources, self.originals, self.result.source_frames.T, strict=True)
        for source, originals, frames in shown:
            moving = {path for (path, _), keyed in source.keyed.items() if keyed.varies}
            for own in (own for path, own in properties.items() if path in moving):
                if (first := next(iter(own))) not in reused:
                    smooth = (
                        self.result.cyclic
                        and not self.result.own_seam
                        and first not in self.untouched
                    )
                    reused |= reused_keys(source, originals, frames, own, smooth)
        return reused

    def _batch(self, channels: list[Channel], sparse: bool, stepped: bool) -> list[Keys]:
        first, table = channels[0], np.array([self.values[channel] for channel in channels]).T
        frames, cyclic = np.arange(len(table)), self.result.cyclic and first not in self.untouched
        if first in self.reading.switches:
            stepped |= not (table % 1).any()
        if stepped and (sparse or first in self.reading.switches):
            jumps = np.diff(table, axis=0, prepend=table[:1]).any(axis=1)
            if first not in self.reading.switches:
                # Closing makes a held pose creep; only the animator's own steps are kept.
                jumps = np.sum(self._hits(first, held=True), axis=0)
            return _plain(table, np.union1d(np.flatnonzero(jumps), frames[[0, -1]]), CONSTANT)
        if sparse:
            if not np.count_nonzero(table != table[0]):  # a short cut, for most curves
                return _plain(table, frames[:: max(len(frames) - 1, 1)], LINEAR)
            tolerance = self._tolerance(first, table) * (_EXACT if self.result.exact else 1)
            if np.ptp(table, axis=0).max() < tolerance * _FLAT:
                return _plain(np.broadcast_to(table[0], table.shape), frames[[0, -1]], LINEAR)
            hits = max(self._hits(first), key=np.sum)
            if isinstance(report := self.result.report, TransitionReport):
                # A transition shows its sources one after another, so it needs the keys of both.
                hits = np.sum(self._hits(first), axis=0)
                hits[np.ravel(report.changes)] += 2
            if hits.sum() < _LONGEST_SPARSE:
                joins = cyclic and not self.result.turns
                most = 2 * max(hits.sum(), 2, self._poses if self._needs_poses(first) else 0)
                aim = tolerance * (_UNDER_IK if self._moves_a_leg(first) else 1)
                fit = fit_keys(table, np.flatnonzero(hits), most, aim, joins)
                if fit.error <= tolerance or self._stays_sparse(first):
                    pairs = zip(table[fit.frames].T, fit.slopes.T, strict=True)
                    return [_bezier(fit.frames, *pair, fit.error / tolerance) for pair in pairs]
        return _plain(table, frames, CONSTANT if stepped else LINEAR)

    def _moves_a_leg(self, channel: Channel) -> bool:
        """Return whether the channel moves either end of a planted leg whose knee is driven."""
        skeleton, feet = self.result.clip.skeleton, self.result.report.contact_bones
        cell = self.reading.rig.cells.get(channel)
        if not (cell and feet and skeleton.driven.any()):
            return False
        return skeleton.names[cell[0]] in feet or skeleton.driven[skeleton.carries[cell[0]]].any()

    def _stays_sparse(self, channel: Channel) -> bool:
        """Return whether a hand-keyed channel stays sparse even if its fit misses the tolerance.

        A control that changes space does not: where its keys jump, a near miss is a pop.
        """
        joint = self.reading.rig.joint_of(channel)
        by_hand = all(clip.hand_keyed for clip in self.reading.clips)
        return by_hand and not self.result.exact and joint not in self.reading.model.probe.switched

    def _hits(self, channel: Channel, held: bool = False) -> list[Array]:
        """Return, for each source that keys the channel, how many keys land on each frame."""
        pairs = zip(self.reading.sources, self.result.source_frames.T, strict=True)
        found = [
            (source.keyed[channel].frames, own) for source, own in pairs if channel in source.keyed
        ]
        return [key_hits(keys, own, held) for keys, own in found]

    @cached_property
    def _poses(self) -> int:
        """The most frames of the result on which any one source has a sparse key, in any curve."""
        counts = [0]
        for source, frames in zip(self.reading.sources, self.result.source_frames.T, strict=True):
            if keys := [keyed.frames for keyed in source.keyed.values() if keyed.sparse]:
                counts.append(np.count_nonzero(key_hits(np.unique(np.concatenate(keys)), frames)))
        return max(counts)

    def _needs_poses(self, channel: Channel) -> bool:
        """Return whether the channel may need a key on every pose, not just as many as it had.

        That is so if its own keys are no guide, or if too few would undo the planting.
        """
        is_spare = any(channel in source.spare for source in self.reading.sources)
        if is_spare or isinstance(self.result.report, MemberReport) or self._moves_a_leg(channel):
            return True  # a loop of a set starts at another phase, and changes its pace
        skeleton, cell = self.result.clip.skeleton, self.reading.rig.cells.get(channel)
        feet = skeleton.indices(self.result.report.contact_bones or ())
        return cell is not None and bool(skeleton.below[cell[0], feet].any())

    def _tolerance(self, channel: Channel, table: Array) -> float:
        rig = self.reading.rig
        if channel not in rig.cells:
            return _TOLERANCE_SHARE * max(float(np.ptp(table, axis=0).max()), 1e-2)
        joint, place = rig.cells[channel]
        if is_location(place):
            return _TOLERANCE_SHARE * self.result.size / rig.scales[joint]
        return np.radians(_TOLERANCE_DEGREES) / (2 if rig.modes[joint] == "QUATERNION" else 1)


def _plain(table: Array, frames: Array, interpolation: int) -> list[Keys]:
    points = np.empty((table.shape[1], len(frames), 2))
    points[..., 0], points[..., 1] = frames, table[frames].T
    return [Keys(own, interpolation) for own in points]


def _bezier(frames: Array, values: Array, slopes: Array, error: float) -> Keys:
    points = np.stack([frames, values], axis=1)
    along = np.stack([np.ones(len(frames)), slopes], axis=1)
    reach = np.pad(np.diff(frames), 1, mode="wrap")[:, None] / 3
    return Keys(
        points, BEZIER, (points - reach[:-1] * along, points + reach[1:] * along), error=error
    )
