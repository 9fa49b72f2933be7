"""The list of parts that a result keeps: its own, and those that went with its sources.

From Blender 4.4 a result's parts are further slots of it; before, they are actions of their own.
An owner is known by a mark that it carries, which renaming, duplicating and overriding all keep.
A pointer would drag it into every file that appends the action.
"""

from dataclasses import dataclass, field
from typing import Any, cast
from uuid import uuid4

import bpy

from ..blender import actions, nla
from ..blender.paths import id_type_of, owner_of, tag_of
from .owners import Owners

_LIST = "liesrv_cast"  # an action's custom property: `owner`, `mark`, `slot`, `action` and `with`
_MARK = "liesrv_part"  # an owner's custom property


@dataclass(frozen=True)
class Part:
    action: bpy.types.Action
    slot: str
    timing: nla.Timing = field(default=nla.Timing(), compare=False)  # maps the rig's frames
    bones: dict[str, str] = field(
        default_factory=dict, compare=False
    )  # maps the action's bone names to the rig's

    @property
    def is_shifted(self) -> bool:
        return abs(self.timing.offset) > actions.SAME_FRAME or abs(self.timing.scale - 1) > 1e-6

    @property
    def holder(self) -> Any:
        return actions.holder_of(self.action, self.slot)


@dataclass(frozen=True)
class Entry:
    goes_with: bpy.types.Action  # the rig's action
    tag: str  # the owner's tag when it was listed
    mark: str  # empty in files of version 0.2
    part: Part


def part_playing(owner: Any) -> Part | None:
    action = actions.active_action(owner)
    part = action and Part(action, actions.active_slot(owner))
    return part if part and part.holder and len(part.holder.fcurves) else None


def entries_on(action: bpy.types.Action) -> list[Entry]:
    """Return the entries stored on an action. An action left out of an entry means this one."""
    entries = []
    for stored in action.get(_LIST, ()):
        goes_with, own = stored.get("with", action), stored.get("action", action)
        if goes_with and own:
            kind, _, name = stored["owner"][:-1].partition("\n")
            # An action of Blender 4.2 gets its one slot when a later Blender opens it.
            slot = stored["slot"] or next((s.identifier for s in getattr(own, "slots", ())), "")
            tag = f"{kind}\0{name}\0"
            entries.append(Entry(goes_with, tag, stored.get("mark", ""), Part(own, slot)))
    return entries


def own_entries(result: bpy.types.Action) -> list[Entry]:
    return [entry for entry in entries_on(result) if entry.goes_with == result]


def _mark_of(owner: Any) -> str | None:
    """Return the owner's mark. An override saves no new property, so its original's name serves."""
    original = owner.override_library and owner.override_library.reference
    return owner.get(_MARK) or (original and original.name)


def list_part(on: bpy.types.Action, with_action: bpy.types.Action, owner: Any, part: Part) -> None:
    if not _mark_of(owner):
        owner[_MARK] = uuid4().hex[:12]
    # An action that pointed to itself would never be without a user.
    others = {
        key: own for key, own in (("with", with_action), ("action", part.action)) if own != on
    }
    entry = {"owner": tag_of(owner).replace("\0", "\n"), "mark": _mark_of(owner), "slot": part.slot}
    on[_LIST] = [*(each.to_dict() for each in on.get(_LIST, ())), entry | others]


def with_owners(owners: Owners, entries: list[Entry]) -> dict[Entry, Any]:
    """Match the entries of one take to the rig's belongings, giving each at most one entry."""
    fits = [
        (likeness, entry, owner)
        for entry in entries
        for owner in owners.all
        if any(likeness := _likeness(entry, owner)) and owners.is_ours(owner)
    ]
    found: dict[Entry, Any] = {}
    for _, entry, owner in sorted(fits, key=lambda fit: fit[0], reverse=True):
        if entry not in found and owner not in found.values():
            found[entry] = owner
    return {entry: found[entry] for entry in entries if entry in found}


def _likeness(entry: Entry, owner: Any) -> tuple[bool, ...]:
    """Return a sort key for how well the owner fits the entry: by mark, action and then name.

    The mark alone is not enough, since a duplicated prop shares it.
    """
    tag = tag_of(owner)
    if tag.partition("\0")[0] != entry.tag.partition("\0")[0]:
        return ()
    return _mark_of(owner) == entry.mark, part_playing(owner) == entry.part, tag == entry.tag


def listed_parts(armature: bpy.types.Object, result: bpy.types.Action) -> dict[str, Part]:
    """Return the result's parts for this rig's belongings, by their tags."""
    found = with_owners(Owners(armature), own_entries(result))
    return {tag_of(owner): entry.part for entry, owner in found.items()}


def tags_now(armature: bpy.types.Object, result: bpy.types.Action) -> dict[str, str]:
    """Map each tag stored in the result to its owner's current tag, which renaming changes."""
    found = with_owners(Owners(armature), own_entries(result))
    return {"": ""} | {entry.tag: tag_of(owner) for entry, owner in found.items()}


def own_parts(armature: bpy.types.Object, result: bpy.types.Action) -> dict[str, Part]:
    """Return all the parts of one of our actions, by tag, with the armature's own first."""
    own = Part(result, actions.slot_name_for(armature, result))
    return {"": own} | listed_parts(armature, result)


def parts_as_stored(armature: bpy.types.Object, result: bpy.types.Action) -> dict[str, Part]:
    """Return what `own_parts` does, but by the stored tags, which spares the search for owners."""
    own = Part(result, actions.slot_name_for(armature, result))
    return {"": own} | {entry.tag: entry.part for entry in own_entries(result)}


def parts_for(
    armature: bpy.types.Object, result: bpy.types.Action, tags: list[str]
) -> dict[str, Part]:
    """Return the parts of one of our actions, by tag, adding one for any of `tags` without."""
    slot = actions.slot_name_for(armature, result) or actions.new_slot(result, armature)
    parts = {"": Part(result, slot)} | listed_parts(armature, result)
    for tag in (tag for tag in tags if tag not in parts):
        owner, action = owner_of(armature, tag), result
        if not hasattr(result, "slots"):
            action = bpy.data.actions.new(f"{result.name} {owner.name}")
            action.id_root = cast(Any, id_type_of(owner))
        parts[tag] = Part(action, actions.new_slot(action, owner))
        list_part(result, result, owner, parts[tag])
    return parts


def remove_result(result: bpy.types.Action) -> None:
    """Delete a result and the actions of its parts, except those that a duplicate of it shares."""
    parts = {entry.part.action for entry in own_entries(result)} - {result}
    for other in (own for own in bpy.data.actions if parts and own != result):
        parts -= {entry.part.action for entry in own_entries(other)}
    for action in (result, *parts):
        bpy.data.actions.remove(action)
