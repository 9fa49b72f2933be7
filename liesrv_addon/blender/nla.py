"""The NLA's strips as sources, and what in it may keep a result from showing."""

from collections.abc import Collection, Iterator
from typing import Any

import bpy

from ...core.errors import InputError
from . import actions


def strips_of(owner: Any) -> list[tuple[bpy.types.NlaTrack, bpy.types.NlaStrip]]:
    tracks = owner.animation_data.nla_tracks if owner.animation_data else ()
    return [(track, strip) for track in tracks for strip in track.strips if strip.action]


def selected_strips(armature: bpy.types.Object) -> list[bpy.types.NlaStrip]:
    """In the order that they play."""
    selected = [strip for _, strip in strips_of(armature) if strip.select]
    return sorted(selected, key=lambda strip: strip.frame_start)


def selected_strip(armature: bpy.types.Object) -> bpy.types.NlaStrip:
    selected = selected_strips(armature)
    if len(selected) > 1:
        selected = [strip for strip in selected if strip.active] or selected
    if len(selected) != 1:
        raise InputError(f"Select one NLA strip of {armature.name}, not {len(selected)}")
    return selected[0]


def slot_of(strip: bpy.types.NlaStrip) -> str:
    slot = getattr(strip, "action_slot", None)
    return slot.identifier if slot else ""


def hindrances(owner: Any, keyed: Collection[str]) -> Iterator[str]:
    """Why the active action, which keys these paths, does not play just as it is."""
    data = owner.animation_data
    solo = [track.name for track in data.nla_tracks if track.is_solo]
    if solo and data.use_nla:
        yield f"The NLA track {solo[0]} of {owner.name} is soloed and plays instead; click its star"
        return
    if data.action_influence < 1 or data.action_blend_type != "REPLACE":
        yield (
            f"The NLA mixes the active action of {owner.name} as {data.action_blend_type.title()} "
            f"at {data.action_influence:.0%}; set Replace and full Influence to see it as made"
        )
    for track, strip in strips_of(owner) if data.use_nla else ():
        holder = (
            None if track.mute or strip.mute else actions.holder_of(strip.action, slot_of(strip))
        )
        if holder and any(curve.data_path not in keyed for curve in holder.fcurves):
            yield f"The NLA track {track.name} of {owner.name} plays along; mute it to see this"
            return
