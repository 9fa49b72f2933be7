"""The live blend: one preview action, rewritten in place at each step of the slider.

What Cancel needs is stored on the preview action, so undo and saved files always agree with it.
"""

from collections.abc import Sequence

import bpy
import numpy as np

from ...core.arrays import Array, lerp
from ...core.blend import blend
from ...core.blend.weights import Weights
from ...core.clip.result import Result
from ...core.clip.splicing import CONSTANT, LINEAR
from ...core.options import BlendOptions
from ...core.steps import Steps, finish, part
from ..action import writing
from ..action.takes import Pick, curves_in
from ..blender import actions, curves
from ..blender.cast import Part, own_parts
from ..blender.paths import Channel, owner_of
from ..blender.records import write_record
from ..rig.stand_in import leaving_no_trace
from . import restoring
from .alignment import Alignment, alignment_of, doubt

_TOKEN = "liesrv_alignment"


@leaving_no_trace
def draft(
    armature: bpy.types.Object,
    sources: Sequence[Pick],
    weights: Weights,
    options: BlendOptions,
) -> Steps[None]:
    """Show the blend at once, without its contact pass."""
    alignment = yield from alignment_of(armature, sources, options)
    _show(armature, alignment, blend.draft(alignment.aligned, weights))


@leaving_no_trace
def settle(
    armature: bpy.types.Object,
    sources: Sequence[Pick],
    weights: Weights,
    options: BlendOptions,
) -> Steps[None]:
    """Show the finished blend. Anything may happen between steps, so only a name is held."""
    name = armature.name
    doubt()  # there is time now
    alignment = yield from part(alignment_of(armature, sources, options), 0, 0.1)
    result = yield from part(blend.blend(alignment.aligned, weights), 0.1, 1)
    if restoring.preview_of(armature := bpy.data.objects.get(name)):
        _show(armature, alignment, result)


def _show(armature: bpy.types.Object, alignment: Alignment, result: Result) -> None:
    values = writing.channel_values(alignment.read, finish(alignment.read.as_keyed(result.clip)))
    action = restoring.preview_of(armature) or restoring.begin(armature)
    parts = own_parts(armature, action)
    own, state = _curves_in(parts), f"{alignment.token} {result.cyclic} {result.turns}"
    if (
        action.get(_TOKEN) != state
        or len(own) != len(values)
        or not all(
            len(own[index].keyframe_points) == alignment.keys for index in alignment.moving.values()
        )
    ):
        parts = _rebuilt(armature, action, alignment, result, values)
        own, action[_TOKEN] = _curves_in(parts), state
    # The number of keys stays the same as the length changes: spare ones sit between the frames.
    count, length = alignment.keys, len(result.clip)
    spare = (np.arange(count - length) + 0.5) * (length - 1) / max(count - length, 1)
    frames = np.sort(np.concatenate([np.arange(length), spare + 1e-3 * (spare % 1 == 0)]))
    points = np.empty((len(alignment.moving), count, 2), np.float32)
    if alignment.moving:
        points[..., 0] = frames
        points[..., 1] = lerp(
            np.array([values[channel] for channel in alignment.moving], np.float32).T, frames
        ).T
    for index, keys in zip(alignment.moving.values(), points, strict=True):
        own[index].keyframe_points.foreach_set("co", keys.ravel())
    writing.set_range(parts, result)
    write_record(action, result.report)
    alignment.shown_in = frozenset(each.action.name for each in parts.values())
    for each in parts.values():
        each.action.update_tag()
    armature.update_tag(refresh={"TIME"})


def _curves_in(parts: dict[str, Part]) -> list[bpy.types.FCurve]:
    return [curve for each in parts.values() if each.holder for curve in each.holder.fcurves]


def _rebuilt(
    armature: bpy.types.Object,
    action: bpy.types.Action,
    alignment: Alignment,
    result: Result,
    values: dict[Channel, Array],
) -> dict[str, Part]:
    """New curves. Those that cannot change get their key now."""
    read, sources = alignment.read, alignment.aligned.sources
    restoring.remember(armature, action, values)
    turning, shifting = (set(joints.tolist()) | {sources.hips} for joints in sources.moving)
    holders, moving = writing.holders_for(armature, action, values), set()
    parts = own_parts(armature, action)
    for each in parts.values():
        actions.clear(each.holder)
    for channel, own in values.items():
        joint, place = read.rig.cells.get(channel, (None, 0))
        if joint is None:
            shown = [source.samples.get(channel, own[:1] + 1) for source in read.sources]
            moves = bool(np.ptp(np.concatenate(shown)))
        else:
            moves = joint in (shifting if place < 3 else turning)
        frames = np.arange(alignment.keys if moves else 1)
        kind = CONSTANT if channel in read.switches else LINEAR
        keys = curves.Keys(np.stack([frames, np.full(len(frames), own[0])], axis=1), kind)
        curves.fill(writing.new_curve(holders, read, result, channel, own), keys)
        if moves:
            moving.add(channel)
    for tag, each in parts.items():
        actions.assign(owner_of(armature, tag), each.action, each.slot)
    alignment.moving = {c: i for i, c in enumerate(curves_in(parts)) if c in moving}
    return parts
