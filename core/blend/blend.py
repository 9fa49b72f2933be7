"""Blends of any number of clips. `align` works once; `draft` and `blend` take the weights."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..clip.clip import Clip
from ..clip.result import Result
from ..loop.choice import looping_options
from ..loop.cyclic import make_cyclic
from ..loop.travel import with_travel_on
from ..options import BlendOptions
from ..reports import BlendReport, Figures
from ..shape.geodesic import shares_of
from ..steps import Stages, Steps
from .finish import Finished, finish_mix
from .mix import Mix, mix_sources
from .report import common_fields, result_of
from .sources import Sources
from .span import choose_span, frames_by_shape, frames_in_step
from .takes import Takes, as_loops, read_takes, repeated_as_far_as
from .weights import Weights, shares_over


@dataclass(frozen=True)
class Aligned:
    sources: Sources
    options: BlendOptions
    span: str  # never "auto"
    notes: list[str]


def align(clips: list[Clip], options: BlendOptions) -> Steps[Aligned]:
    stage = Stages(1, 2, 4, 2)
    takes = yield from stage(read_takes(clips, options))
    span = yield from stage(choose_span(takes, options))
    if span == "cycle":
        takes = yield from stage(as_loops(takes, options))
    frames = yield from stage(frames_in_step(takes.tracks, span, options.align))
    sources = _sources(takes, frames, span, options)
    return Aligned(sources, options, span, takes.notes)


def draft(aligned: Aligned, weights: Weights) -> Result[BlendReport]:
    """The blend without its contact pass: quick enough for every step of a slider."""
    mix = mix_sources(aligned.sources, shares_over(aligned.sources.frames, weights))
    return _result(aligned, aligned.sources, mix, Finished(mix.clip), weights)


def blend(aligned: Aligned, weights: Weights) -> Steps[Result[BlendReport]]:
    stage = Stages(4, 1)
    shares = shares_over(aligned.sources.frames, weights)
    sources = _open_unless_shares_return(aligned.sources, shares)
    yield 0.0  # a long take's mix takes a while, so the caller may stop on either side of it
    mix = mix_sources(sources, shares)
    yield 0.0
    finished = yield from stage(finish_mix(sources, mix))
    result = _result(aligned, sources, mix, finished, weights)
    if aligned.options.cyclic and not result.cyclic:
        result = yield from stage(_looped(result, aligned.options))
    return result


def _sources(takes: Takes, frames: Array, span: str, options: BlendOptions) -> Sources:
    elastic, motions = options.method == "elastic", takes.motions
    closed = span == "cycle" or (span == "whole" and all(takes.closed) and not elastic)
    if closed:
        carrier = min(motion.body.root_joints[0] for motion in motions)
        motions = [with_travel_on(motion, carrier) for motion in motions]
    motions = [
        repeated_as_far_as(m, *ends) for m, ends in zip(motions, frames[[0, -1]].T, strict=True)
    ]
    if elastic and options.align:
        frames = frames_by_shape([motion.clip for motion in motions], frames)
    return Sources(motions, frames, takes.lengths, options, closed, elastic)


def _open_unless_shares_return(sources: Sources, shares: Array) -> Sources:
    """Weights that end elsewhere than they start cannot give a loop."""
    if sources.cyclic and not np.allclose(shares[0], shares[-1]):
        return replace(sources, cyclic=False)
    return sources


def _result(
    aligned: Aligned, sources: Sources, mix: Mix, finished: Finished, weights: Weights
) -> Result[BlendReport]:
    report = BlendReport(
        method=aligned.options.method,
        span=aligned.span,
        weights=shares_of(np.asarray(weights, float), len(sources.motions)).tolist(),
        **common_fields(sources, finished, aligned.notes),
    )
    return result_of(sources, mix, finished.clip, report)


def _looped(result: Result[BlendReport], options: BlendOptions) -> Steps[Result[BlendReport]]:
    loop = yield from make_cyclic(result.clip, looping_options(options, start=0))
    notes = [note for note in loop.report.notes if note not in result.report.notes]
    report = replace(
        result.report, cyclic=True, after=Figures(slide=loop.report.after.slide)
    ).with_notes(later=notes)
    return Result(
        loop.clip, report, result.source_frames, True, loop.root_joints, loop.size, loop.turns
    )
