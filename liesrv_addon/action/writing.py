"""Results -> actions, keyed from frame 0."""

from collections import ChainMap
from dataclasses import replace
from typing import Any, cast

import bpy
import numpy as np

from ...core.arrays import Array
from ...core.clip.clip import MARKER_SUFFIX
from ...core.clip.result import R, Result
from ...core.steps import Steps
from ..blender import actions, curves
from ..blender.paths import Channel
from .keying import Keying
from .reading import Reading


def channel_values(reading: Reading, result: Result) -> dict[Channel, Array]:
    """The result's value at each frame, for every channel that a source keys."""
    clip, rig = result.clip, reading.rig
    table = rig.table(clip.wxyz, clip.shifts, reading.first_pose)
    others = dict(
        zip(reading.values + reading.switches, [*clip.values.T, *clip.switches.T], strict=True)
    )
    keyed = [channel for source in reading.sources for channel in source.keyed]
    if not reading.sources:
        moves = table[:, :3].any(axis=(1, 2))
        keyed = [
            c for c, (joint, place) in rig.cells.items() if joint and (place > 2 or moves[joint])
        ]
    return {c: table[rig.cells[c]] if c in rig.cells else others[c] for c in keyed}


def write(
    armature: bpy.types.Object,
    action: bpy.types.Action,
    reading: Reading,
    result: Result[R],
    sources: list[bpy.types.Action],
    only_bones: tuple[str, ...] | None = None,
) -> Steps[R]:
    """Fill `action` with the result. Gives its report, with what the writing adds."""
    values = channel_values(reading, result)
    values |= _locked(reading, result)
    untouched = _not_of(armature, only_bones, reading, result) if only_bones else set()
    values |= {
        channel: reading.sources[0].at(channel, result.source_frames[:, 0]) for channel in untouched
    }
    originals = [
        {(c.data_path, c.array_index): c for c in actions.curves_of(armature, source)}
        for source in sources
    ]
    holder, error = actions.clear(armature, action), (0.0, "")
    for done, (channel, keys) in enumerate(
        Keying(reading, result, values, originals, untouched).keys()
    ):
        curves.fill(new_curve(holder, reading, result, channel, values[channel]), keys)
        error = max(error, (keys.error, channel[0]))
        yield done / len(values)
    for channel, original in ChainMap(*originals).items():
        if channel not in values and len(original.keyframe_points):
            muted = _grouped(holder, channel, original.group.name if original.group else "")
            curves.fill(
                muted, curves.keys_of(curves.bezier_of(original), result.source_frames[0, 0])
            )
            muted.mute = True
        if original.group and (group := holder.groups.get(original.group.name)):
            group.color_set = original.group.color_set
    for name, frame in result.clip.markers.items():
        action.pose_markers.new(name.rstrip(MARKER_SUFFIX)).frame = round(frame)
    set_range(action, result)

    notes = []
    if error[0] > 1:
        worst = error[1].removeprefix("pose.bones")
        notes.append(f"To stay sparse, {worst} is off by {error[0]:.1f} times the usual tolerance")
    if result.turns:
        notes.append(
            "A loop that turns restarts from its first place. Use Repeat to bake more cycles"
        )
    return replace(result.report.with_notes(later=notes), key_error=float(error[0]))


def set_range(action: bpy.types.Action, result: Result) -> None:
    action.use_frame_range, action.use_cyclic = True, result.cyclic
    action.frame_start, action.frame_end = 0, len(result.clip) - 1


def _grouped(holder: Any, channel: Channel, group: str) -> bpy.types.FCurve:
    curve = holder.fcurves.new(channel[0], index=channel[1])
    if group:
        curve.group = holder.groups.get(group) or holder.groups.new(group)
    return curve


def new_curve(
    holder: Any, reading: Reading, result: Result, channel: Channel, values: Array
) -> bpy.types.FCurve:
    """A curve without keys yet, in its source's group, set to repeat if the result is a loop."""
    joint, place = reading.rig.cells.get(channel, (-1, 0))
    groups = (source.keyed[channel].group for source in reading.sources if channel in source.keyed)
    curve = _grouped(holder, channel, next(groups, reading.rig.names[joint]))
    if result.cyclic:
        modifier = cast(bpy.types.FModifierCycles, curve.modifiers.new("CYCLES"))
        # An offset carries on travel and whole Euler turns, but not quaternions or a curved path.
        travels = joint in result.carriers and place < 3 and not result.turns
        turns = (values[-1] - values[0]) / (2 * np.pi)
        if travels or (place > 2 and round(turns) and abs(turns - round(turns)) < 1e-3):
            modifier.mode_before = modifier.mode_after = "REPEAT_OFFSET"
    return curve


def _locked(reading: Reading, result: Result) -> dict[Channel, Array]:
    """The one value of each locked channel that no source moves. Quaternions have none."""
    rig, values = reading.rig, {}
    for channel in {
        channel for source in reading.sources for channel in source.keyed
    } & rig.cells.keys():
        joint, place = rig.cells[channel]
        if rig.locked[joint, place] and (place < 3 or channel[0].endswith("euler")):
            unkeyed = rig.unkeyed[joint, place : place + 1]
            shown = np.concatenate(
                [source.samples.get(channel, unkeyed) for source in reading.sources]
            )
            if not np.ptp(shown):
                values[channel] = np.full(len(result.clip), shown[0])
    return values


def _not_of(
    armature: bpy.types.Object, bones: tuple[str, ...], reading: Reading, result: Result
) -> set[Channel]:
    """The channels to leave as they are when only `bones` are looped."""
    prefixes = tuple(armature.pose.bones[name].path_from_id() for name in bones)
    others = {
        channel for channel in reading.sources[0].keyed if not channel[0].startswith(prefixes)
    }
    if (np.diff(result.source_frames[:, 0]) <= 0).any():
        # Baked repeats go on from where each cycle ends, also for a root that was left alone.
        return {c for c in others if reading.rig.cells.get(c, (-1,))[0] not in result.carriers}
    return others
