"""Clips -> actions. Dense curves come back dense, sparse ones sparse, and stepped ones stepped."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np

from ..core.arrays import Array, lerp
from ..core.keys import fitted, key_hits
from ..core.motion.body import size_of
from ..core.motion.kinematics import rest_world
from ..core.motion.result import Result
from ..core.steps import Steps
from . import actions, curves
from .curves import ALIGNED, BEZIER, CONSTANT, FREE, LINEAR
from .reading import MARKER_SUFFIX, Reading
from .rig import Channel

TOLERANCE_DEGREES = 0.25
TOLERANCE_SHARE = 0.002  # of the body's size for locations; of a curve's own range for the rest
_LONGEST_SPARSE = 2000  # keys; fitting more would take long, and nobody edits them by hand


@dataclass(frozen=True)
class Keys:
    """A curve ready to be written."""

    points: Array  # (keys, 2)
    interpolation: Array | int = LINEAR
    handles: tuple[Array, Array] | None = None
    handle_type: int = ALIGNED


def channel_values(reading: Reading, result: Result) -> dict[Channel, Array]:
    """The result's value at each frame, for every channel that a source keys."""
    clip, rig = result.clip, reading.rig
    table = rig.table(clip, reading.scales, reading.first_pose)
    others = dict(
        zip(reading.values + reading.switches, [*clip.values.T, *clip.switches.T], strict=True)
    )
    keyed = [channel for source in reading.sources for channel in source.keyed]
    if not reading.sources:
        moves = np.ptp(table[:, :3], axis=2).any(axis=1) | table[:, :3, 0].any(axis=1)
        keyed = [
            c for c, (joint, place) in rig.cells.items() if joint and (place > 2 or moves[joint])
        ]
    return {c: table[rig.cells[c]] if c in rig.cells else others[c] for c in keyed}


def write(
    armature: bpy.types.Object,
    action: bpy.types.Action,
    reading: Reading,
    result: Result,
    sources: list[bpy.types.Action],
    only_bones: tuple[str, ...] | None = None,
) -> Steps[list[str]]:
    """Fill `action` with the result, keyed from frame 0. Returns notes for the animator."""
    values = channel_values(reading, result)
    _restore_locked(reading, result, values)
    untouched = (
        set()
        if only_bones is None
        else _restore_others(armature, reading, result, values, only_bones)
    )
    originals = [
        {(c.data_path, c.array_index): c for c in actions.curves_of(armature, a)} for a in sources
    ]
    holder, errors = actions.emptied(armature, action), list[float]()
    planned = _planned(reading, result, values, originals, untouched, errors)
    for done, (channel, keys) in enumerate(planned):
        curve = new_curve(holder, reading, channel)
        if result.cyclic:
            add_cycles(curve, reading, result, values[channel], channel)
        _put_keys(curve, keys)
        yield done / len(values)
    muted = {
        c: curve
        for own in originals[::-1]
        for c, curve in own.items()
        if c not in values and len(curve.keyframe_points)
    }
    for channel, original in muted.items():
        curve = new_curve(holder, reading, channel, original.group.name if original.group else "")
        _put_keys(curve, _copied(original, result.source_frames[0, 0], 1))
        curve.mute = True
    for original in originals[0].values() if originals else ():
        if original.group and (group := holder.groups.get(original.group.name)):
            group.color_set = original.group.color_set
    for name, frame in result.clip.markers.items():
        action.pose_markers.new(name.rstrip(MARKER_SUFFIX)).frame = round(frame)
    set_range(action, result)

    notes = []
    if max(errors, default=0) > 1:
        notes.append(
            f"To stay at twice the source's keys, some curves are off by {max(errors):.1f} times the usual tolerance"
        )
    if result.turns:
        notes.append(
            "A loop that turns restarts from its first place. Use Repeat to bake more cycles"
        )
    return notes


def set_range(action: bpy.types.Action, result: Result) -> None:
    action.use_frame_range, action.use_cyclic = True, result.cyclic
    action.frame_start, action.frame_end = 0, len(result.clip) - 1


def new_curve(holder: Any, reading: Reading, channel: Channel, group: str = "") -> bpy.types.FCurve:
    groups = (source.keyed[channel].group for source in reading.sources if channel in source.keyed)
    if not reading.sources:
        group = reading.rig.names[reading.rig.cells[channel][0]]
    curve = holder.fcurves.new(channel[0], index=channel[1])
    if group := next(groups, group):
        curve.group = holder.groups.get(group) or holder.groups.new(group)
    return curve


def add_cycles(
    curve: bpy.types.FCurve, reading: Reading, result: Result, values: Array, channel: Channel
) -> None:
    modifier = curve.modifiers.new("CYCLES")
    joint, place = reading.rig.cells.get(channel, (-1, 0))
    # An offset carries on travel and whole Euler turns. It is wrong for quaternions and for turning.
    travels = joint in result.carriers and place < 3 and not result.turns
    winds = (
        place > 2
        and reading.rig.modes[joint] != "QUATERNION"
        and abs(np.sin((values[-1] - values[0]) / 2)) < 1e-3
    )
    if travels or (winds and abs(values[-1] - values[0]) > np.pi):
        modifier.mode_before = modifier.mode_after = "REPEAT_OFFSET"


def _restore_locked(reading: Reading, result: Result, values: dict[Channel, Array]) -> None:
    rig = reading.rig
    for channel in values.keys() & rig.cells.keys():
        joint, place = rig.cells[channel]
        if rig.locked[joint, place] and (place < 3 or len(rig.modes[joint]) == 3):
            shown = [
                source.samples.get(channel, rig.unkeyed[joint, place : place + 1])
                for source in reading.sources
            ]
            if shown and not np.ptp(np.concatenate(shown)):
                values[channel] = np.full(len(result.clip), shown[0][0])


def _source_values(reading: Reading, result: Result, channel: Channel) -> Array:
    source = reading.sources[0]
    return lerp(
        source.samples[channel],
        np.interp(result.source_frames[:, 0], source.frames, np.arange(len(source.frames))),
    )


def _restore_others(
    armature: bpy.types.Object,
    reading: Reading,
    result: Result,
    values: dict[Channel, Array],
    bones: tuple[str, ...],
) -> set[Channel]:
    """Puts the source's own values back into channels that belong to none of `bones`."""
    prefixes = tuple(armature.pose.bones[name].path_from_id() for name in bones)
    others = {channel for channel in values if not channel[0].startswith(prefixes)}
    if len(result.clip) > len(np.unique(result.source_frames)):
        # Baked repeats go on from where each cycle ends, also for a root that was left alone.
        others = {c for c in others if reading.rig.cells.get(c, (-1,))[0] not in result.carriers}
    values |= {channel: _source_values(reading, result, channel) for channel in others}
    return others


def _planned(
    reading: Reading,
    result: Result,
    values: dict[Channel, Array],
    originals: list[dict[Channel, bpy.types.FCurve]],
    untouched: set[Channel],
    errors: list[float],
) -> Iterator[tuple[Channel, Keys]]:
    """Keys for each channel. Appends to `errors` how far each sparse fit is off, in tolerances."""
    frames = np.arange(len(result.clip), dtype=np.float32)
    hand_keyed = all(clip.hand_keyed for clip in reading.clips)
    size = size_of(result.clip.skeleton, rest_world(result.clip.skeleton).points[0])
    # Channels of one property that shared their keys go on sharing them.
    batches = defaultdict(list)
    for channel in values:
        own = [s for s in reading.sources if channel in s.keyed]
        sparse = own and all(s.is_sparse(channel) for s in own)
        times = tuple(s.keyed[channel].frames.tobytes() for s in own) if sparse else None
        stepped = bool(own) and all(s.keyed[channel].stepped for s in own)
        batches[channel[0], times, stepped].append(channel)

    for (_, times, stepped), channels in batches.items():
        table = np.stack([values[channel] for channel in channels], axis=1)
        stepped |= channels[0] in reading.switches and not (table % 1).any()
        chosen, fit = np.arange(len(frames)), None
        if times is not None:
            cyclic = result.cyclic and channels[0] not in untouched
            if copies := _unchanged(reading, result, values, originals, channels, cyclic):
                yield from zip(channels, copies, strict=True)
                continue
            hits = [
                key_hits(s.keyed[channels[0]].frames, own)
                for s, own in zip(reading.sources, result.source_frames.T, strict=True)
                if channels[0] in s.keyed
            ]
            most = max(hits, key=np.sum)
            tolerance = _tolerance(reading, channels[0], table, size)
            if stepped and channels[0] in reading.switches:
                chosen = np.union1d(
                    np.flatnonzero(np.diff(table, axis=0).any(axis=1)) + 1, chosen[[0, -1]]
                )
            elif stepped:
                late = [
                    key_hits(np.ceil(s.keyed[channels[0]].frames), own)
                    for s, own in zip(reading.sources, result.source_frames.T, strict=True)
                    if channels[0] in s.keyed
                ]
                chosen = np.union1d(np.flatnonzero(np.sum(late, axis=0)), chosen[[0, -1]])
            elif np.ptp(table, axis=0).max() < tolerance / 100:
                chosen = chosen[[0, -1]]
            elif most.sum() < _LONGEST_SPARSE:
                fit = fitted(
                    table,
                    np.flatnonzero(most),
                    max(2 * most.sum(), 4),
                    tolerance,
                    cyclic and not result.turns,
                )
                if hand_keyed:
                    errors.append(fit.error / tolerance)
                elif fit.error > tolerance:
                    fit = None
        for i, channel in enumerate(channels):
            if fit is None:
                yield (
                    channel,
                    Keys(
                        np.stack([frames[chosen], table[chosen, i]], axis=1),
                        CONSTANT if stepped else LINEAR,
                    ),
                )
            else:
                points = np.stack([fit.frames, table[fit.frames, i]], axis=1)
                reach = np.pad(np.diff(fit.frames), 1, mode="wrap")[:, None] / 3
                along = np.stack([np.ones(len(points)), fit.slopes[:, i]], axis=1)
                yield (
                    channel,
                    Keys(points, BEZIER, (points - reach[:-1] * along, points + reach[1:] * along)),
                )


def _tolerance(reading: Reading, channel: Channel, table: Array, size: float) -> float:
    if channel not in reading.rig.cells:
        return TOLERANCE_SHARE * max(float(np.ptp(table, axis=0).max()), 1e-2)
    joint, place = reading.rig.cells[channel]
    if place < 3:
        return TOLERANCE_SHARE * size / reading.scales[joint]
    return np.radians(TOLERANCE_DEGREES) / (2 if reading.rig.modes[joint] == "QUATERNION" else 1)


def _unchanged(
    reading: Reading,
    result: Result,
    values: dict[Channel, Array],
    originals: list[dict[Channel, bpy.types.FCurve]],
    channels: list[Channel],
    cyclic: bool,
) -> list[Keys]:
    """The source's own keys for moving channels that the result leaves as they were, if it does."""
    frames, keyed = result.source_frames[:, 0], reading.sources[0].keyed.get(channels[0])
    if (
        len(reading.sources) > 1
        or keyed is None
        or len(keyed.frames) < 2
        or (np.diff(frames) <= 0).any()
    ):
        return []
    if np.abs(keyed.frames[[0, -1]] - frames[[0, -1]]).max() > 1e-3:
        return []
    if not any(reading.sources[0].keyed[channel].varies for channel in channels):
        return []
    copies = []
    for channel in channels:
        ours, theirs = values[channel], _source_values(reading, result, channel)
        if channel[0].endswith("rotation_quaternion") and channel in reading.rig.cells:
            # Between its keys a quaternion curve is not of unit length.
            four = [
                _source_values(reading, result, c)
                for i in range(4)
                if (c := (channel[0], i)) in values
            ]
            theirs = theirs / np.maximum(np.linalg.norm(four, axis=0), 1e-9) if cyclic else theirs
        keys = _copied(originals[0][channel], frames[0], frames[1] - frames[0])
        on_keys = np.abs(
            np.interp(keys.points[:, 0], np.arange(len(ours)), ours) - keys.points[:, 1]
        ).max()
        if np.abs(ours - theirs).max() > 1e-5 * max(1, np.abs(theirs).max()) or on_keys > 0.2 * max(
            1, np.ptp(ours)
        ):
            return []
        if (np.asarray(keys.interpolation) > BEZIER).any() or (cyclic and _kinked(keys)):
            return []
        copies.append(keys)
    return copies


def _kinked(keys: Keys) -> bool:
    """Whether a Bezier curve leaves its last key at another slope than it enters its first."""
    assert keys.handles is not None
    if (np.asarray(keys.interpolation)[[0, -2]] != BEZIER).any():
        return False
    leaving, entering = keys.handles[1][0] - keys.points[0], keys.points[-1] - keys.handles[0][-1]
    typical = np.ptp(keys.points[:, 1]) / np.ptp(keys.points[:, 0])
    return bool(
        abs(leaving[1] * entering[0] - entering[1] * leaving[0])
        > (0.05 * typical + 1e-7) * leaving[0] * entering[0]
    )


def _copied(curve: bpy.types.FCurve, first: float, step: float) -> Keys:
    points, left, right = (
        (curves.get(curve, name, 2) - [first, 0]) / [step, 1]
        for name in ("co", "handle_left", "handle_right")
    )
    # Free handles keep their shape when a Cycles modifier is added; automatic ones would move.
    return Keys(points, curves.get(curve, "interpolation", kind=np.int32), (left, right), FREE)


def _put_keys(curve: bpy.types.FCurve, keys: Keys) -> None:
    count = len(keys.points)
    curve.keyframe_points.add(count)
    curves.put(curve, "co", keys.points)
    curves.put(curve, "interpolation", np.broadcast_to(keys.interpolation, count), np.int32)
    if keys.handles:
        for side, handles in zip(("handle_left", "handle_right"), keys.handles, strict=True):
            curves.put(curve, f"{side}_type", np.full(count, keys.handle_type), np.int32)
            curves.put(curve, side, handles)
    curve.update()
