"""Blend. `align` does the work that no weights change, so that a slider repeats only the rest."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..clip.clip import Clip
from ..clip.result import Result
from ..clip.root import move_per_cycle
from ..clip.scales import STILL
from ..edits.loop.close import closed
from ..edits.loop.travel import with_travel_on
from ..edits.mixing.match import track_of
from ..edits.mixing.mix import mixed, source_frames_of
from ..edits.mixing.poses import mixed_poses
from ..edits.mixing.sources import Sources, sources_of
from ..edits.mixing.span import best_span, frames_by_shape, frames_in_step
from ..edits.mixing.weights import Weights, shares_over
from ..motion.ends import as_loop, is_closed, is_one_shot, is_seamless
from ..motion.motion import Motion, analyse
from ..notes import note
from ..options import BlendOptions
from ..reports import BlendReport, FrameRange
from ..shape.geodesic import shares_of
from ..solver.solve import solve
from ..steps import Stages, Steps
from .common import layers
from .common.bake import baked
from .common.layers import Layered
from .common.report import common, frame_range, slide_figures
from .common.takes import looped, looped_first, one_cycle, ready_to_loop, usable_clips, whole_take


@dataclass(frozen=True)
class Aligned:
    sources: Sources
    options: BlendOptions
    span: str  # never "auto"
    seamless: bool  # whether all are loops that pass their seams as they are meant to
    one_shots: bool

    @property
    def most_frames(self) -> int:
        """An upper bound on the frames of the blend, whatever the weights."""
        return int(np.diff(self.sources.frames, axis=0).max(axis=1).sum()) + 2

    @property
    def moving(self) -> tuple[Array, Array]:
        """The joints that turn, and the joints that shift."""
        turning, shifting = (
            np.union1d(own, [self.sources.like.hips]) for own in self.sources.moving
        )
        return turning, shifting

    @property
    def ranges(self) -> tuple[FrameRange, ...]:
        """The frames that are used of each source. Of a loop, the last may lie in a later cycle."""
        ends = zip(self.sources.clips, self.sources.frames[[0, -1]].T.round(2), strict=True)
        return tuple(frame_range(clip, own, clip.name) for clip, own in ends)


def run(
    takes: list[Clip], options: BlendOptions, weights: Weights
) -> Steps[list[Result[BlendReport]]]:
    stage, shares = Stages(1, 2), shares_of(np.asarray(weights, float), len(takes))
    # A source without weight has no say in anything. Two always stay, as at a slider's ends.
    unused = ~np.atleast_2d(shares).any(axis=0)
    used = sorted(np.argsort(unused, kind="stable")[: max(sum(~unused), 2)].tolist())
    if len(used) == len(takes) or options.bones:
        return [(yield from stage(finished((yield from stage(align(takes, options))), shares)))]
    skeleton = replace(takes[0].skeleton, character=None)
    clips = [replace(takes[i].retimed(takes[0].frame_time), skeleton=skeleton) for i in used]
    (result,) = yield from run(clips, options, shares[..., used])
    ranges = dict(zip(used, result.report.sources, strict=True))
    sources = tuple(ranges.get(i) or frame_range(c, (0, 0), c.name) for i, c in enumerate(takes))
    report = replace(result.report, weights=shares.tolist(), sources=sources)
    return [replace(result, report=report, takes=tuple(used))]


def align(clips: list[Clip], options: BlendOptions) -> Steps[Aligned | Layered]:
    if options.bones:
        return (yield from layers.align(clips, options))
    stage, span, elastic = Stages(1, 1), options.span, options.method == "elastic"
    takes = [whole_take(*each) for each in usable_clips(clips)]
    all_closed = all(is_closed(take.body) for take in takes)
    span = "cycle" if span == "auto" and options.cyclic and not all_closed else span
    takes = [one_cycle(take) for take in takes] if span == "cycle" else takes
    yield 0.0
    motions = analyse([take.body for take in takes], options.contact_bones)
    motions = [motion.noted(*take.notes) for motion, take in zip(motions, takes, strict=True)]
    if on_the_spot := [own.clip.name for own in motions if own.contacts.treadmill.any()]:
        said = [note("part-travel", takes=on_the_spot)] * any(m.body.goes_far for m in motions)
        motions[0] = motions[0].noted(*said)
    tracks = [track_of(motion.body) for motion in motions]
    if span == "auto":
        span = (
            (yield from stage(best_span(motions, tracks)))
            if options.align and not elastic
            else "whole"
        )
    cyclic = span == "cycle" or (span == "whole" and all_closed and not elastic)
    one_shots = span == "whole" and all(map(is_one_shot, motions))
    seamless = cyclic and (span == "cycle" or all(map(is_seamless, motions)))
    if cyclic:
        loops = _as_loops(motions, exactly=span == "cycle")
        changed = (loop.clip is not own.clip for loop, own in zip(loops, motions, strict=True))
        tracks = [
            track_of(m.body) if c else t for m, c, t in zip(loops, changed, tracks, strict=True)
        ]
        motions = loops
    frames = yield from stage(frames_in_step(tracks, span, options.align))
    sources = sources_of(motions, frames, cyclic, elastic)
    if elastic and options.align:
        by_shape = frames_by_shape(sources.clips, sources.frames)
        sources = sources_of(sources.motions, by_shape, cyclic, elastic)
    return Aligned(sources, options, span, seamless, one_shots)


def _as_loops(motions: list[Motion], exactly: bool) -> list[Motion]:
    """Return the motions as loops, with their travel on one joint.

    To be played past their ends, they must close `exactly`.
    """
    root, loops = min(motion.body.root_joints[0] for motion in motions), []
    for motion in (replace(own, body=with_travel_on(own.body, root)) for own in motions):
        if exactly and not is_closed(motion.body, STILL):
            motion = motion.noted(looped_first(motion))
        loops.append(looped(motion) if exactly else as_loop(motion))
    return loops


def draft(aligned: Aligned | Layered, weights: Weights) -> Result[BlendReport]:
    """Mix only the poses of the blend, which is quick enough for every step of a slider."""
    if isinstance(aligned, Layered):
        return layers.draft(aligned, weights)
    sources = aligned.sources
    mix = mixed_poses(sources, shares_over(sources.frames, weights))
    report = BlendReport(
        frames=len(mix.clip),
        seconds=mix.clip.seconds,
        notes=tuple(dict.fromkeys(note for motion in sources.motions for note in motion.notes)),
        **_fields(aligned, weights, sources.cyclic),
    )
    turns = sources.cyclic and move_per_cycle(mix.clip, sources.root_joints).turns
    frames = source_frames_of(sources, mix)
    return Result(
        mix.clip, report, frames, sources.cyclic, sources.root_joints, sources.like.size, turns
    )


def finished(aligned: Aligned | Layered, weights: Weights) -> Steps[Result[BlendReport]]:
    if isinstance(aligned, Layered):
        return (yield from layers.finished(aligned, weights))
    stage, sources, options = Stages(1, 5), aligned.sources, aligned.options
    shares = shares_over(sources.frames, weights)
    mixes = shares.min(axis=0).max() < 1 - 1e-6
    yield 0.0  # a long take's mix takes a while, so the caller may stop on either side of it
    motion = mixed(sources, shares)
    yield 0.0
    if motion.cyclic and np.allclose(shares[0], shares[-1]):
        motion = closed(motion, motion.root.cycle, smooth=mixes and not aligned.seamless)
    elif options.cyclic:
        motion = looped(replace(motion, body=ready_to_loop(motion.body), cyclic=False))
    else:
        motion = replace(motion, cyclic=False)
    free = motion = yield from stage(motion.evaluated())
    # Between a flip and none, the mean of the sources' feet is nowhere that a leg can reach.
    if options.contacts and not (sources.elastic or sources.opposed_bones):
        motion = yield from stage(solve(free, end_frames(len(free)) & aligned.one_shots))
    fields = _fields(aligned, weights, motion.cyclic)
    report = BlendReport(**common(motion, *slide_figures(free, motion)), **fields)
    return baked(motion, report, own_seam=not mixes)


def end_frames(count: int) -> Array:
    return np.arange(count) % (count - 1) == 0


def _fields(aligned: Aligned, weights: Weights, cyclic: bool) -> dict[str, Any]:
    return {
        "method": aligned.options.method,
        "span": aligned.span,
        "sources": aligned.ranges,
        "cyclic": cyclic,
        "weights": shares_of(np.asarray(weights, float), len(aligned.sources.motions)).tolist(),
    }
