"""NLA strips as sources, and the NLA settings that may keep a result from showing."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

import bpy

from ...core.errors import InputError
from ...core.notes import Note, note
from . import actions

HINDRANCES = "nla-solo", "nla-mixes", "nla-plays"  # the codes of the notes of `hindrances`


def strips_of(owner: Any) -> list[tuple[bpy.types.NlaTrack, bpy.types.NlaStrip]]:
    tracks = owner.animation_data.nla_tracks if owner.animation_data else ()
    return [(track, strip) for track in tracks for strip in track.strips if strip.action]


def selected_strips(armature: bpy.types.Object) -> list[bpy.types.NlaStrip]:
    """Return the armature's selected NLA strips, in the order that they play."""
    selected = [strip for _, strip in strips_of(armature) if strip.select]
    return sorted(selected, key=lambda strip: strip.frame_start)


def selected_strip(armature: bpy.types.Object) -> bpy.types.NlaStrip:
    selected = selected_strips(armature)
    if len(selected) > 1:
        selected = [strip for strip in selected if strip.active] or selected
    if len(selected) != 1:
        raise InputError(f"Select one NLA strip of {armature.name}, not {len(selected)}")
    return selected[0]


@dataclass(frozen=True)
class Timing:
    """A linear map of frames: `offset + scale * frame`, clamped between `low` and `high`."""

    offset: float = 0.0
    scale: float = 1.0
    low: float = -math.inf
    high: float = math.inf


def timing_of(strip: bpy.types.NlaStrip | None, lead: bpy.types.NlaStrip | None) -> Timing:
    """Return the map from the action frames of the `lead` strip to those of `strip`.

    None in place of either strip stands for an active action, which plays in scene frames.
    """
    offset, scale = 0.0, 1.0
    if lead:
        offset, scale = lead.frame_start - lead.action_frame_start * lead.scale, lead.scale
    if not strip:
        return Timing(offset, scale)
    low, high = strip.action_frame_start, strip.action_frame_end
    return Timing(low + (offset - strip.frame_start) / strip.scale, scale / strip.scale, low, high)


def strips_during(
    owner: Any, first: float, last: float
) -> list[tuple[bpy.types.NlaTrack, bpy.types.NlaStrip]]:
    return [(t, s) for t, s in strips_of(owner) if s.frame_start < last and s.frame_end > first]


def plays_evenly(strip: bpy.types.NlaStrip) -> bool:
    return strip.repeat == 1 and not (strip.use_reverse or strip.use_animated_time)


def hindrances(owner: Any, keyed: Collection[str]) -> Iterator[Note]:
    """Yield notes on how the NLA hides or alters the active action, which keys these paths."""
    data = owner.animation_data
    solo = [track.name for track in data.nla_tracks if track.is_solo]
    if solo and data.use_nla:
        yield note("nla-solo", track=solo[0], owner=owner.name)
        return
    if data.action_influence < 1 or data.action_blend_type != "REPLACE":
        mode, influence = data.action_blend_type.title(), data.action_influence
        yield note("nla-mixes", owner=owner.name, mode=mode, influence=influence)
    for track, strip in strips_of(owner) if data.use_nla else ():
        holder = (
            None
            if track.mute or strip.mute
            else actions.holder_of(strip.action, actions.slot_of(strip))
        )
        if holder and any(curve.data_path not in keyed for curve in holder.fcurves):
            yield note("nla-plays", track=track.name, owner=owner.name)
            return
