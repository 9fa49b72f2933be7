"""Results -> actions."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import filterfalse
from typing import Any, cast

import bpy
import numpy as np

from ...core.arrays import Array
from ...core.clip.clip import Clip
from ...core.clip.markers import MARKER_SUFFIX
from ...core.clip.result import R, Result
from ...core.clip.splicing import CONSTANT
from ...core.notes import note
from ...core.steps import Steps
from ..blender import curves, stances
from ..blender.armatures import pose_bones
from ..blender.paths import Channel, readable, split_tag
from ..parts.listing import Part, own_parts, parts_for
from ..rig.channels import ROW, is_location
from .keying import Keying
from .reading import Reading, bone_channels
from .sampling import BETWEEN_PAUSES
from .takes import Take, curves_in

_UNMOVED = 1e-5


def channel_table(reading: Reading, clip: Clip) -> Array:
    """Return the clip's values (rows, frames) in every channel. `rows_of` gives each one's row."""
    table = reading.rig.table_from_poses(
        clip.wxyz, clip.translations, reading.first_pose, reading.keyed_joints
    )
    rows = table.reshape(-1, len(clip)), clip.values.T, clip.switches.T
    return np.concatenate(rows, dtype=np.float32)


def rows_of(reading: Reading) -> dict[Channel, int]:
    """Return the row in `channel_table` of each channel that a source keys."""
    cells, others = reading.rig.cells, reading.values + reading.switches
    rows = {channel: joint * ROW + place for channel, (joint, place) in cells.items()}
    rows |= {channel: len(reading.rig.names) * ROW + i for i, channel in enumerate(others)}
    return {c: rows[c] for source in reading.sources for c in source.keyed}


def _channel_values(reading: Reading, clip: Clip) -> dict[Channel, Array]:
    """The clip's value at each frame, for every channel that is to be written."""
    if not reading.sources:
        return bone_channels(reading, clip)
    table, rows = channel_table(reading, clip), rows_of(reading)
    return {channel: table[row] for channel, row in rows.items()}


def write(
    armature: bpy.types.Object,
    action: bpy.types.Action,
    reading: Reading,
    result: Result[R],
    takes: Sequence[Take],
    only_bones: tuple[str, ...] | None = None,
) -> Steps[R]:
    """Fill a new `action` with the result. Return its report, with any key error and notes."""
    values = _channel_values(reading, (yield from reading.as_keyed(result.clip)))
    values |= _locked(reading, result)
    values = _without_unused(values, reading)
    untouched = _channels_left_alone(armature, only_bones, reading, result) if only_bones else set()
    values |= {
        channel: reading.sources[0].at(channel, result.source_frames[:, 0]) for channel in untouched
    }
    originals, error = [{} if take.rig else curves_in(take.parts) for take in takes], (0.0, "")
    originals = originals or [{} for _ in reading.sources]  # a clip from a file has none
    first = {channel: curve for own in originals[::-1] for channel, curve in own.items()}
    holders = holders_for(armature, action, [*values, *first])
    keying = Keying(reading, result, values, originals, untouched)
    for done, (channel, keys) in enumerate(keying.keys()):
        curve = new_curve(holders, reading, result, channel, values[channel])
        curves.fill(curve, keys.later(result.first_frame))
        error = max(error, (keys.error, channel[0]))
        if done * len(result.clip) % BETWEEN_PAUSES < len(result.clip) or done == len(values) - 1:
            yield done / len(values)
    for channel in filterfalse(rows_of(reading).__contains__, first):
        if len((original := first[channel]).keyframe_points):
            muted = _grouped(holders, channel, original.group.name if original.group else "")
            delay = result.first_frame - result.source_frames[0, 0]
            curves.fill(muted, curves.keys_of(curves.bezier_of(original)).later(delay))
            muted.mute = True
    for tag, part in (each for take in takes[::-1] if not take.rig for each in take.parts.items()):
        for group in part.holder.groups if part.holder and tag in holders else ():
            if group.color_set != "DEFAULT" and (own := holders[tag].groups.get(group.name)):
                own.color_set = group.color_set
    for name, frame in result.clip.markers.items():
        action.pose_markers.new(name.rstrip(MARKER_SUFFIX)).frame = result.first_frame + round(
            frame
        )
    _write_stances(armature, holders, result)
    set_range(own_parts(armature, action), result)

    notes = []
    if error[0] > 1:
        notes.append(note("keys-inexact", channel=readable(error[1]), times=error[0]))
    if result.turns:
        notes.append(note("turning-loop"))
    return replace(result.report.with_notes(later=notes), key_error=float(error[0]))


def _without_unused(values: dict[Channel, Array], reading: Reading) -> dict[Channel, Array]:
    """Drop the spare channels of each property that the command has not moved."""
    sources = reading.sources
    spare = set(values).intersection(*(source.spare for source in sources)) if sources else set()
    moved = {c[0] for c in spare if np.abs(values[c] - sources[0].spare[c]).max() > _UNMOVED}
    return {c: own for c, own in values.items() if c not in spare or c[0] in moved}


def _write_stances(armature: bpy.types.Object, holders: dict[str, Any], result: Result) -> None:
    for foot, down in result.clip.stances.items():
        frames = np.union1d(np.flatnonzero(down[1:] != down[:-1]) + 1, [0, len(down) - 1])
        curve = _grouped(holders, (stances.path_of(foot), 0), stances.GROUP)
        keys = curves.Keys(np.stack([frames, down[frames]], axis=1), CONSTANT)
        curves.fill(curve, keys.later(result.first_frame))
        if result.cyclic:
            curve.modifiers.new("CYCLES")
        stances.add_property(armature, foot)


def holders_for(
    armature: bpy.types.Object, action: bpy.types.Action, channels: Iterable[Channel]
) -> dict[str, Any]:
    """Return the holder of each owner's curves in the action, by tag, adding missing ones."""
    tags = [*dict.fromkeys(split_tag(path)[0] for path, _ in channels)]
    return {tag: part.holder for tag, part in parts_for(armature, action, tags).items()}


def set_range(parts: dict[str, Part], result: Result) -> None:
    for action in {part.action for part in parts.values()}:
        action.use_frame_range, action.use_cyclic = True, result.cyclic
        # The end is set first, since Blender keeps the start at or before the end.
        action.frame_end = result.first_frame + len(result.clip) - 1
        action.frame_start = result.first_frame


def _grouped(holders: dict[str, Any], channel: Channel, group: str) -> bpy.types.FCurve:
    tag, path = split_tag(channel[0])
    holder = holders[tag]
    curve = holder.fcurves.new(path, index=channel[1])
    if group:
        curve.group = holder.groups.get(group) or holder.groups.new(group)
    return curve


def new_curve(
    holders: dict[str, Any], reading: Reading, result: Result, channel: Channel, values: Array
) -> bpy.types.FCurve:
    """Add an empty curve in its source's group, set to repeat if the result is a loop."""
    joint, place = reading.rig.cells.get(channel, (-1, 0))
    groups = (source.keyed[channel].group for source in reading.sources if channel in source.keyed)
    curve = _grouped(holders, channel, next(groups, reading.rig.names[joint]))
    if result.cyclic:
        modifier = cast(bpy.types.FModifierCycles, curve.modifiers.new("CYCLES"))
        # An offset carries on travel and whole Euler turns, but not quaternions or a curved path.
        carries = joint in result.root_joints or joint in reading.model.probe.switched
        travels = (
            carries and is_location(place) and not result.turns
        ) or channel in reading.model.path_channels
        turns = (values.item(-1) - values.item(0)) / math.tau
        if travels or (
            not is_location(place) and round(turns) and abs(turns - round(turns)) < 1e-3
        ):
            modifier.mode_before = modifier.mode_after = "REPEAT_OFFSET"
    return curve


def _locked(reading: Reading, result: Result) -> dict[Channel, Array]:
    """Return the constant value of each locked location or Euler channel that no source moves."""
    rig, values, locked = reading.rig, {}, reading.rig.locked.tolist()
    for channel in {
        channel for source in reading.sources for channel in source.keyed
    } & rig.cells.keys():
        joint, place = rig.cells[channel]
        if locked[joint][place] and (is_location(place) or channel[0].endswith("euler")):
            unkeyed = rig.unkeyed[joint, place : place + 1]
            shown = np.concatenate(
                [source.samples.get(channel, unkeyed) for source in reading.sources]
            )
            if not np.ptp(shown):
                values[channel] = np.full(len(result.clip), shown[0])
    return values


def _channels_left_alone(
    armature: bpy.types.Object, bones: tuple[str, ...], reading: Reading, result: Result
) -> set[Channel]:
    """The channels to leave as they are when only `bones` are changed."""
    prefixes = tuple(pose_bones(armature)[name].path_from_id() for name in bones)
    others = {
        channel for channel in reading.sources[0].keyed if not channel[0].startswith(prefixes)
    }
    if (np.diff(result.source_frames[:, 0]) <= 0).any():
        # Baked repeats go on from where each cycle ends, also for a root that was left alone.
        return {c for c in others if reading.rig.joint_of(c) not in result.root_joints}
    return others
