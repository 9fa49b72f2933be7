"""Blend with a choice of bones: the second take is a layer over the first."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...arrays import Array
from ...clip.clip import Clip
from ...clip.result import Result
from ...edits.loop.kinds import Kind, is_one_stride, kind_of
from ...edits.mixing.layer import (
    Layer,
    carries_feet,
    chosen_by,
    in_step,
    layered,
    layered_clip,
    once,
    over_the_base,
    repeating,
)
from ...edits.mixing.weights import Weights, shares_over
from ...edits.pin import pinned
from ...errors import InputError
from ...motion.body import Body
from ...motion.ends import as_loop, is_closed
from ...motion.motion import Motion, analyse
from ...notes import note
from ...options import BlendOptions
from ...reports import BlendReport, FrameRange
from ...shape.geodesic import shares_of
from ...solver.solve import solve
from ...steps import Steps
from .bake import over_the_take
from .report import common, frame_range, slide_figures
from .takes import TakeRange, looped, one_cycle, one_stride, take_range, usable_clips, whole_take

_HURRIED = 1.5  # times its own pace


@dataclass(frozen=True)
class Layered:
    """The work on a layer that no factor changes, as `Aligned` is for a plain blend."""

    layer: Layer
    asked: TakeRange
    options: BlendOptions
    plays: str  # "in step", "repeated" or "once"
    used: FrameRange  # of the layer's take
    is_loop: bool

    @property
    def most_frames(self) -> int:
        return len(self.asked.take)

    @property
    def moving(self) -> tuple[Array, Array]:
        """The joints that turn, and the joints that shift."""
        clip = self.asked.take
        own = ((keys != keys[0]).any(axis=(0, 2)) for keys in (clip.wxyz, clip.translations))
        turning, shifting = (np.flatnonzero(each | self.layer.joints) for each in own)
        return turning, shifting


def align(clips: list[Clip], options: BlendOptions) -> Steps[Layered]:
    if len(clips) != 2:
        raise InputError("A choice of bones lays one take over another, so give exactly two")
    assert options.bones
    (first, _), second = usable_clips(clips)
    if len(clips[0]) < 2:  # a pose is held for as long as the layer plays
        clips = [first]
    asked, take = (
        take_range(replace(clips[0], skeleton=first.skeleton), None, None),
        whole_take(*second),
    )
    yield 0.0
    base, over = analyse([asked.body, take.body], options.contact_bones)
    joints, columns = chosen_by(base, options.bones)
    kind = _kind(over, options)
    if kind != "once":
        cycle = one_stride(one_cycle(take), over) if kind == "gait" else one_cycle(take)
        base, over = analyse([asked.body, cycle.body], options.contact_bones)
    over = pinned(over) if options.contacts and carries_feet(base, joints) else over
    over = over if kind == "once" else looped(over)
    base = (as_loop(base) if is_closed(base.body) else base).noted(*asked.notes, *take.notes)
    frames, plays = in_step(base, over) if kind == "gait" else None, "in step"
    presence = np.ones(len(base))
    if kind == "once":
        start = max(base.clip.index_of(options.at), 0) if options.at else 0
        if start >= len(base) - 1:
            raise InputError(
                f"The layer cannot start at frame {options.at}, since {base.clip.name} ends at "
                f"{base.clip.label(len(base) - 1)}"
            )
        (frames, presence), plays = once(base, over, start), "once"
    elif frames is None:
        frames, plays = repeating(base, over), "repeated"
    if plays != "in step" and frames[-1] < len(over) - 1:
        base = base.noted(note("layer-cut", take=over.clip.name, base=base.clip.name))
    elif plays != "in step" and np.ptp(frames) > _HURRIED * len(base):
        base = base.noted(note("layer-hurried", take=over.clip.name, base=base.clip.name))
    layer = Layer(base, over_the_base(base, over, frames, joints), joints, columns, presence)
    return Layered(
        layer,
        asked,
        options,
        plays,
        frame_range(over.clip, frames[[0, -1]].round(2), over.clip.name),
        asked.is_loop,
    )


def _kind(over: Motion, options: BlendOptions) -> Kind:
    """Return the kind of the layer's take. What the user says counts for more than the motion."""
    if options.at:
        return "once"
    kind = "gait" if is_one_stride(over) else kind_of(over)
    return "loop" if kind == "once" and over.clip.meant_to_loop else kind


def draft(ready: Layered, weights: Weights) -> Result[BlendReport]:
    base = ready.layer.base
    report = BlendReport(frames=0, seconds=0, notes=base.notes, **_fields(ready, weights))
    return _result(
        ready, base.body.with_clip(layered_clip(ready.layer, _factors(ready, weights))), report
    )


def finished(ready: Layered, weights: Weights) -> Steps[Result[BlendReport]]:
    layer = ready.layer
    mix = layered(layer, _factors(ready, weights), ready.plays == "in step")
    free = motion = yield from mix.evaluated()
    if layer.has_legs and ready.options.contacts:
        motion = yield from solve(free, joints=layer.joints)
    report = BlendReport(**common(motion, *slide_figures(free, motion)), **_fields(ready, weights))
    return _result(ready, motion.body, report)


def _factors(ready: Layered, weights: Weights) -> Array:
    return shares_over(np.arange(len(ready.layer.base)).repeat(2).reshape(-1, 2), weights)[:, 1]


def _fields(ready: Layered, weights: Weights) -> dict[str, Any]:
    take = ready.asked.take
    return {
        "method": "aligned",
        "span": "whole",
        "sources": (frame_range(take, (0, len(take) - 1), take.name), ready.used),
        "cyclic": ready.is_loop,
        "weights": shares_of(np.asarray(weights, float), 2).tolist(),
        "layer": ready.plays,
    }


def _result(ready: Layered, body: Body, report: BlendReport) -> Result[BlendReport]:
    """Return the layered `body` as a result on the base's own frames."""
    asked, take = ready.asked, ready.asked.take
    frames = (np.arange(len(take)) - asked.skipped).clip(0)
    kept = (frames > 0)[:, None] | (not asked.skipped)
    take = replace(
        take,
        values=np.where(kept, body.clip.values[frames], take.values),
        switches=np.where(kept, body.clip.switches[frames], take.switches),
        stances={} if ready.layer.has_legs else take.stances,
    )
    report = replace(report, frames=len(take), seconds=take.seconds)
    result = over_the_take(asked._replace(take=take), body, report, ready.is_loop)
    sources = np.hstack([result.source_frames, ready.layer.over.source_frames[frames]])
    return replace(result, source_frames=sources, changed=None)
