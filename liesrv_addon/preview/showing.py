"""The live blend: one preview action, rewritten in place at each step of the slider.

What Cancel needs is stored on the preview action, so undo and saved files always agree with it.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import bpy
import numpy as np

from ...core.arrays import Array, lerp
from ...core.clip.result import Result
from ...core.clip.splicing import CONSTANT, LINEAR
from ...core.commands import blend
from ...core.edits.mixing.weights import Weights
from ...core.options import BlendOptions
from ...core.steps import Steps, finish, part
from ..action import writing
from ..action.takes import Pick, curves_in
from ..blender import actions, curves
from ..blender.paths import owner_of
from ..blender.records import write_record
from ..parts.listing import Part, own_parts, parts_as_stored
from ..rig.channels import is_location
from ..rig.evaluator import leaving_no_trace
from . import kept, restoring
from .alignment import Alignment, alignment_of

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
    result = blend.draft(alignment.aligned, weights)
    # Single precision is all that Blender keeps, and half the work.
    clip = replace(result.clip, wxyz=result.clip.wxyz.astype(np.float32))
    _show(armature, alignment, replace(result, clip=clip))


@leaving_no_trace
def settle(
    armature: bpy.types.Object,
    sources: Sequence[Pick],
    weights: Weights,
    options: BlendOptions,
) -> Steps[None]:
    """Show the finished blend. Anything may happen between steps, so only a name is held."""
    name = armature.name
    kept.doubt()  # there is time for a full check of the sources
    alignment = yield from part(alignment_of(armature, sources, options), 0, 0.1)
    result = yield from part(blend.finished(alignment.aligned, weights), 0.1, 1)
    if restoring.shows(armature := bpy.data.objects.get(name), "blend"):
        _show(armature, alignment, result)


def _show(armature: bpy.types.Object, alignment: Alignment, result: Result) -> None:
    table = writing.channel_table(alignment.read, finish(alignment.read.as_keyed(result.clip)))
    action = restoring.preview_for(armature, "blend")
    parts = parts_as_stored(armature, action)
    state = f"{alignment.token} {result.cyclic} {result.turns}"
    if action.get(_TOKEN) != state or (keys := _moving_keys(parts, alignment)) is None:
        parts, action[_TOKEN] = _rebuilt(armature, action, alignment, result, table), state
        keys = _moving_keys(parts, alignment)
    points = _spread(table[list(alignment.row_of_curve.values())], alignment.key_count)
    points[:, ::2] += result.first_frame
    for own, values in zip(keys, points, strict=True):
        own.foreach_set("co", values)
    writing.set_range(parts, result)
    write_record(action, result.report)
    kept.now.shown_in = frozenset(each.action.name for each in parts.values())
    for each in parts.values():
        each.action.update_tag()
    armature.update_tag(refresh={"TIME"})


def _moving_keys(parts: dict[str, Part], alignment: Alignment) -> list[Any] | None:
    """Return the keys of each curve that a step rewrites, or None if any were added or removed."""
    every = [curve for each in parts.values() if each.holder for curve in each.holder.fcurves]
    if len(every) != alignment.curve_count:
        return None
    keys = [every[index].keyframe_points for index in alignment.row_of_curve]
    return keys if set(map(len, keys)) <= {alignment.key_count} else None


def _spread(values: Array, count: int) -> Array:
    """Return values (curves, frames) as `count` keys for each curve, flattened (curves, 2 * count).

    The number of keys stays the same as the length changes: spare ones sit between the frames.
    """
    length = values.shape[1]
    spare = (np.arange(count - length) + 0.5) * (length - 1) / max(count - length, 1)
    # Blender merges keys that are within a hundredth of a frame, whenever a curve is updated.
    spare = spare // 1 + np.clip(spare % 1, 0.02, 0.98)
    frames = np.sort(np.concatenate([np.arange(length), spare]))
    points = np.empty((len(values), 2 * count), np.float32)
    points[:, ::2], points[:, 1::2] = frames, lerp(values.T, frames).T
    return points


def _rebuilt(
    armature: bpy.types.Object,
    action: bpy.types.Action,
    alignment: Alignment,
    result: Result,
    table: Array,
) -> dict[str, Part]:
    """Replace the preview's curves and return its parts. Constant curves get their one key here."""
    read = alignment.read
    rows = writing.rows_of(read)
    values = {channel: table[row] for channel, row in rows.items()}
    restoring.remember(armature, action, values)
    turning, shifting = (set(joints.tolist()) for joints in alignment.aligned.moving)
    holders, moving = writing.holders_for(armature, action, values), set()
    parts = own_parts(armature, action)
    for each in parts_as_stored(armature, action).values():
        actions.clear(each.holder)
    for channel, own in values.items():
        joint, place = read.rig.cells.get(channel, (None, 0))
        if joint is None:
            shown = [
                source.samples[channel] for source in read.sources if channel in source.samples
            ]
            moves = len(shown) < len(read.sources) or bool(np.ptp(np.concatenate(shown)))
        else:
            moves = joint in (shifting if is_location(place) else turning)
        frames = np.arange(alignment.key_count if moves else 1)
        kind = CONSTANT if channel in read.switches else LINEAR
        keys = curves.Keys(np.stack([frames, np.full(len(frames), own[0])], axis=1), kind)
        curves.fill(writing.new_curve(holders, read, result, channel, own), keys)
        if moves:
            moving.add(channel)
    for tag, each in parts.items():
        actions.assign(owner_of(armature, tag), each.action, each.slot)
    written = curves_in(parts)
    alignment.row_of_curve = {i: rows[c] for i, c in enumerate(written) if c in moving}
    alignment.curve_count = len(values)
    return parts
