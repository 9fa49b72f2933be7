"""Refresh Result: making a result again, and putting the new one wherever the old one was."""

from dataclasses import replace
from typing import Any

import bpy

from ..core.errors import InputError
from ..core.notes import Note, note
from ..core.options import PlantOptions
from ..core.steps import Steps
from . import jobs
from .action.storing import Stored, edits_of, is_as_made
from .blender import actions, nla
from .blender.armatures import check_object
from .blender.records import record_of, rename_in_record, update_record
from .origins import members_of, origin_of
from .parts.listing import Part, own_parts, remove_result
from .parts.playing import play


def refresh(armature: bpy.types.Object, result: bpy.types.Action) -> Steps[Stored[Any]]:
    """Make a result again, with the rest of any set. The rig then plays what it did before."""
    check_object(armature)
    if result.library or result.override_library:
        raise InputError(f"{result.name} is linked, so refresh it in its own file")
    origin, members = origin_of(armature, result), members_of(result)
    if isinstance(origin.options, PlantOptions):  # contacts and markers edited in it carry over
        contacts = own_parts(armature, result)[""] if edits_of(armature, result)[1] else None
        markers = result if record_of(result).get("markers") else None
        origin = replace(
            origin, takes=[replace(origin.takes[0], contacts=contacts, markers=markers)]
        )
    shown = actions.active_action(armature)
    made = yield from jobs.run_on_takes(armature, origin.takes, origin.options, origin.more)
    refreshed = {old: made[place] for place, old in members.items() if place < len(made)}
    play(armature, refreshed[shown].action if shown in refreshed else shown)
    for stored in made:
        if stored not in refreshed.values():  # the animator has deleted this one of the set
            remove_result(stored.action)
    wanted = refreshed[result]
    notes = [own for old, new in refreshed.items() for own in _replace(armature, old, new.action)]
    plays = actions.active_action(armature) == wanted.action
    kept = (own for own in wanted.report.notes if plays or own.code not in nla.HINDRANCES)
    return Stored(
        wanted.action, replace(wanted.report, action=wanted.action.name, notes=(*kept, *notes))
    )


def _replace(
    armature: bpy.types.Object, old: bpy.types.Action, new: bpy.types.Action
) -> list[Note]:
    """Put `new` wherever `old` was used. Delete `old`, unless somebody may have worked on it."""
    before, after, name = own_parts(armature, old), own_parts(armature, new), old.name
    added = {slot.identifier for slot in getattr(old, "slots", ())} - {
        own.slot for own in before.values()
    }
    is_ours = is_as_made(armature, old) and not (old.asset_data or added)
    frames, names = old.frame_range[:], {tag: own.action.name for tag, own in before.items()}
    players = [
        (player, after[tag])
        for tag in before.keys() & after.keys()
        for player in _players_of(before[tag])
    ]
    # Any slot that the animator added to the old action goes on playing from there.
    players += [
        (player, Part(old, slot)) for slot in added for player in _players_of(Part(old, slot))
    ]
    old.user_remap(new)
    for player, part in players:
        _play_in(player, part.action, part.slot, frames)
    if is_ours:
        remove_result(old)
    else:
        for action in {part.action for part in before.values()}:
            action.name, action.use_fake_user = f"{action.name[:55]} edited", True
        update_record(old, origin=None)
    new.name = name
    for tag in (tag for tag in after.keys() & names.keys() if after[tag].action != new):
        after[tag].action.name = names[tag]  # before Blender 4.4, each part is an action
    rename_in_record(new)
    return [] if is_ours else [note("edits-kept", result=name, copy=old.name)]


def _players_of(part: Part) -> list[Any]:
    """Return the animation data and the NLA strips that play the part."""
    users: Any = bpy.data.user_map(subset=[part.action])[part.action]
    owners = (own for own in users if getattr(own, "animation_data", None))
    players = (
        p for own in owners for p in (own.animation_data, *(s for _, s in nla.strips_of(own)))
    )
    return [own for own in players if Part(own.action, actions.slot_of(own)) == part]


def _play_in(player: Any, action: Any, slot: str, frames: tuple[float, ...]) -> None:
    """Play the action in `player`. A strip that reached an end of the old `frames` still does."""
    player.action = action
    if slot:
        player.action_slot = action.slots[slot]
    if isinstance(player, bpy.types.NlaStrip):
        for end, old, new in zip(("start", "end"), frames, action.frame_range[:], strict=True):
            if (
                old != new
                and abs(getattr(player, f"action_frame_{end}") - old) < actions.SAME_FRAME
            ):
                setattr(player, f"action_frame_{end}", new)
