"""Blends of any number of clips. `prepare` aligns once; `draft` and `blend` take the weights."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Array, bracket, lerp, smoothstep
from ..errors import InputError
from ..options import BlendOptions, LoopOptions
from ..shape.geodesic import shares_of
from ..steps import Steps, part
from .body import STILL, Body, body_of
from .clip import Clip
from .contacts import unreachable_note
from .cycle import gathered
from .cyclic import make_cyclic
from .matching import Track, track_of
from .mixing import Mix, mixed
from .polishing import polished
from .result import Result
from .root import cycle_of, repeated
from .sources import Sources
from .spans import chosen_span, flows_on, frames_by_shape, frames_in_step, is_closed
from .takes import usable_range

Weights = Sequence[float] | Sequence[Sequence[float]] | Array

_NEARLY_A_LOOP = 0.06  # sizes


@dataclass(frozen=True)
class Prepared:
    sources: Sources
    lengths: list[int]  # steps in one cycle of each source, before it was repeated
    report: dict[str, Any]
    then_loop: LoopOptions | None = None  # for a result that must loop, if it does not by itself


def chosen_weights(
    count: int, factor: float | Sequence[float] | None, weights: Weights | None
) -> Array:
    """Checked weights for `count` sources, from a factor, from weights, or equal."""
    if factor is None:
        return shares_of(np.ones(count) if weights is None else np.asarray(weights, float), count)
    if weights is not None or count != 2:
        raise InputError("A factor blends exactly two actions; for more, give weights instead")
    factors = np.asarray(factor, float)
    if not factors.size or not ((factors >= 0) & (factors <= 1)).all():
        raise InputError(f"The factor must be from 0 to 1, not {factor}")
    return np.stack([1 - factors, factors], axis=-1)


def usable(takes: list[Clip]) -> tuple[list[Clip], list[str]]:
    """The takes without stray first frames and at the first one's frame rate, with notes."""
    if len(takes) < 2:
        raise InputError("Blending needs two or more actions")
    longest, clips, notes = max(len(take) for take in takes), [], []
    for take in takes:
        if len(take) == 1:  # a pose is held for as long as the others play
            take = take.taken(np.zeros(max(longest, 2), int))
        clip, said = usable_range(take)
        clips.append(clip.retimed(takes[0].frame_time))
        notes += said
    return clips, notes


def tracks_of(clips: list[Clip], bodies: list[Body]) -> list[Track]:
    like = max(bodies, key=lambda body: (body.hips, float(np.ptp(body.world.points, axis=0).sum())))
    return [track_of(clip, body, like) for clip, body in zip(clips, bodies, strict=True)]


def prepare(takes: list[Clip], options: BlendOptions) -> Steps[Prepared]:
    clips, notes = usable(takes)
    bodies = [body_of(clip) for clip in clips]
    yield 0.1
    tracks, span, elastic = tracks_of(clips, bodies), options.span, options.method == "elastic"
    closed = all(map(is_closed, clips, bodies))
    if span == "auto" and options.cyclic and not closed:
        span = "cycle"
    elif span == "auto":
        span = chosen_span(clips, bodies, tracks) if options.align and not elastic else "whole"
    yield 0.3
    looping = LoopOptions(contacts=options.contacts, contact_bones=options.contact_bones)
    if span == "cycle":
        for i in range(len(clips)):
            clips[i], bodies[i] = yield from part(
                _as_loop(clips[i], bodies[i], looping, notes), 0.3, 0.7
            )
        tracks = tracks_of(clips, bodies)
    frames, lengths = frames_in_step(tracks, span, options.align), [len(clip) - 1 for clip in clips]
    yield 0.8
    closed = span == "cycle" or (span == "whole" and closed and not elastic)
    cyclic = span == "cycle" or (closed and all(map(flows_on, clips, bodies)))
    carrier = min(body.carriers[0] for body in bodies)
    for i in range(len(clips)):
        if closed:
            clips[i], bodies[i] = gathered(clips[i], bodies[i], carrier)
        clips[i], bodies[i] = unrolled(clips[i], bodies[i], *frames[[0, -1], i])
    if elastic and options.align:
        frames = frames_by_shape(clips, frames)
    if options.contacts and not elastic:
        notes += unreachable_note(clips[0].skeleton, bodies[0])
    sources = Sources(clips, bodies, frames, options, closed=closed, cyclic=cyclic, elastic=elastic)
    if not elastic:
        notes += sources.opposed_note()
    report = {
        "method": options.method,
        "span": span,
        "sources": spans_of(sources),
        "notes": notes,
    }
    return Prepared(sources, lengths, report, looping if options.cyclic else None)


def _as_loop(
    clip: Clip, body: Body, options: LoopOptions, notes: list[str]
) -> Steps[tuple[Clip, Body]]:
    if is_closed(clip, body, STILL):
        return clip, body
    whole = clip.hand_keyed or len(clip) < 8 or is_closed(clip, body, _NEARLY_A_LOOP)
    made = yield from make_cyclic(clip, replace(options, find=not whole))
    notes.append(
        f"Frames {made.report['start']} to {made.report['end']} of {clip.name} were looped first"
    )
    return made.clip, body_of(made.clip)


def unrolled(loop: Clip, body: Body, first: float, last: float) -> tuple[Clip, Body]:
    """A loop repeated as far as frame `last`, with each marker at its first time after `first`."""
    steps = len(loop) - 1
    if (cycles := int(np.ceil(last / steps - 1e-6))) <= 1:
        return loop, body
    markers = {name: at + steps * (at < first) for name, at in loop.markers.items()}
    clip = repeated(replace(loop, markers=markers), body.carriers, cycles)
    return clip, replace(body_of(clip), beat=body.beat)


def spans_of(sources: Sources) -> list[dict[str, Any]]:
    """The first and last frame that is used of each source, as the user counts them.

    For a loop, the last may lie in a later cycle.
    """
    ends = _labels(sources, sources.frames[[0, -1]]).round(2).T.tolist()
    return [
        {"name": clip.name, "start": _plain(start), "end": _plain(end)}
        for clip, (start, end) in zip(sources.clips, ends, strict=True)
    ]


def _plain(frame: float) -> float:
    return int(frame) if frame.is_integer() else frame


def _labels(sources: Sources, frames: Array) -> Array:
    return [c.first_frame for c in sources.clips] + frames * [c.frame_step for c in sources.clips]


def _shares(sources: Sources, weights: Weights) -> Array:
    """(moments, sources). Rows of weights are spread over the span and eased between."""
    rows = np.atleast_2d(shares_of(np.asarray(weights, float), len(sources.clips)))
    time = (sources.frames - sources.frames[0]).sum(axis=1)
    before, past = bracket(time / time[-1] * (len(rows) - 1), len(rows))
    return lerp(rows, before + (smoothstep(past) if len(rows) < 8 else past))


def draft(prepared: Prepared, weights: Weights) -> Result:
    """The blend without its contact pass: quick enough for every step of a slider."""
    mix = mixed(prepared.sources, _shares(prepared.sources, weights))
    return _result(prepared, mix, mix.clip, {})


def blend(prepared: Prepared, weights: Weights) -> Steps[Result]:
    shares = _shares(prepared.sources, weights)
    if prepared.sources.closed and not np.allclose(shares[0], shares[-1]):
        # Weights that end elsewhere than they start cannot give a loop.
        prepared = replace(prepared, sources=replace(prepared.sources, closed=False, cyclic=False))
    result = yield from finished(prepared, shares)
    result.report["weights"] = shares_of(np.asarray(weights, float), shares.shape[1]).tolist()
    return result


def finished(prepared: Prepared, shares: Array) -> Steps[Result]:
    """The blend by `shares` (moments, sources), with contacts, limits and any looping done."""
    mix = mixed(prepared.sources, shares)
    clip, figures = yield from part(polished(prepared.sources, mix), 0.1, 0.8)
    result = _result(prepared, mix, clip, figures)
    if prepared.then_loop and not result.cyclic:
        loop = yield from part(make_cyclic(clip, replace(prepared.then_loop, start=0)), 0.8, 1)
        notes = result.report["notes"] + loop.report["notes"]
        report = result.report | {"cyclic": True, "notes": list(dict.fromkeys(notes))}
        return replace(loop, report=report, source_frames=result.source_frames)
    return result


def _result(prepared: Prepared, mix: Mix, clip: Clip, figures: dict[str, Any]) -> Result:
    sources = prepared.sources
    report = (
        prepared.report
        | figures
        | {"frames": len(clip), "seconds": clip.seconds, "cyclic": sources.cyclic}
    )
    turns = sources.cyclic and abs(np.sin(cycle_of(clip, sources.carriers).turn / 2)) > 1e-3
    cycles = np.maximum(np.ceil(mix.frames / prepared.lengths - 1e-6) - 1, 0)
    frames = _labels(sources, mix.frames - cycles * prepared.lengths)
    return Result(clip, report, frames, sources.cyclic, sources.carriers, bool(turns))
