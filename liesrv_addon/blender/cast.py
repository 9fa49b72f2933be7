"""The parts that go with a rig's action: those of its shape keys, props, targets and parent.

From Blender 4.4 a result's parts are further slots of it; before, they are actions of their own.
Either way the result lists them, and the parts that went with its sources.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, cast

import bpy

from . import actions, nla
from .character import belongings, can_go_along
from .paths import id_type_of, owner_of, set_channel, set_to_first_keys, tag_of
from .records import TAKE, is_preview, record_of

_CAST = "liesrv_cast"  # custom property: a list of `owner`, `slot`, `action` and `with`


@dataclass(frozen=True)
class Part:
    action: bpy.types.Action
    slot: str
    timing: nla.Timing = field(default=nla.Timing(), compare=False)  # from the rig's frames

    @property
    def is_shifted(self) -> bool:
        return abs(self.timing.offset) > actions.SAME_FRAME or abs(self.timing.scale - 1) > 1e-6

    @property
    def holder(self) -> Any:
        return actions.holder_of(self.action, self.slot)


def _entries(action: bpy.types.Action) -> Iterator[tuple[bpy.types.Action, str, Part]]:
    """The rig's action, the owner's tag, and its part. A missing action is this one itself."""
    for entry in action.get(_CAST, ()):
        if all(entry.get(key, action) is not None for key in ("with", "action")):
            part = Part(entry.get("action", action), entry["slot"])
            yield entry.get("with", action), entry["owner"].replace("\n", "\0"), part


def list_part(on: bpy.types.Action, with_action: bpy.types.Action, tag: str, part: Part) -> None:
    # An action that pointed to itself would never be without a user.
    others = {
        key: own for key, own in (("with", with_action), ("action", part.action)) if own != on
    }
    entry = {"owner": tag.replace("\0", "\n"), "slot": part.slot, **others}
    on[_CAST] = [*(each.to_dict() for each in on.get(_CAST, ())), entry]


def listed_parts(on: bpy.types.Action, with_action: bpy.types.Action) -> dict[str, Part]:
    return {tag: part for own, tag, part in _entries(on) if own == with_action}


def own_parts(armature: bpy.types.Object, result: bpy.types.Action) -> dict[str, Part]:
    """Of one of our actions, the armature's own first."""
    return {"": Part(result, actions.slot_name_for(armature, result))} | listed_parts(
        result, result
    )


def part_for(armature: bpy.types.Object, result: bpy.types.Action, tag: str) -> Part:
    """The owner's part of one of our actions, which is made if there is none yet."""
    if not tag:
        return Part(
            result, actions.slot_name_for(armature, result) or actions.new_slot(result, armature)
        )
    if part := listed_parts(result, result).get(tag):
        return part
    owner, action = owner_of(armature, tag), result
    if not hasattr(result, "slots"):
        action = bpy.data.actions.new(f"{result.name} {owner.name}")
        action.id_root = cast(Any, id_type_of(owner))
    list_part(result, result, tag, part := Part(action, actions.new_slot(action, owner)))
    return part


def remove_result(result: bpy.types.Action) -> None:
    for action in {result, *(part.action for part in listed_parts(result, result).values())}:
        bpy.data.actions.remove(action)


def parts_with(
    armature: bpy.types.Object, action: bpy.types.Action, strip: bpy.types.NlaStrip | None = None
) -> tuple[dict[str, Part], list[str]]:
    """The parts that go with the rig's action, or its `strip`, by tag; and names of what cannot."""
    parts, left = {}, []
    entries = [entry for each in bpy.data.actions for entry in _entries(each)]
    known = {tag: part for own, tag, part in entries if own == action}
    others = {(tag, part) for own, tag, part in entries if own != action and record_of(own)}
    shown = strip is not None or action == actions.active_action(armature)
    span = (strip.frame_start, strip.frame_end) if strip else action.frame_range[:]
    for owner in belongings(armature):
        tag, playing = tag_of(owner), _playing(owner)
        if (tag, playing) in others or (playing and is_preview(playing.action)):
            playing = None  # that goes with another result
        # What plays now goes with the action that plays now, unless it is known as another's.
        seen = _seen(owner, playing, strip, span) if shown else []
        spoken_for = playing and _has_a_take(owner, playing, entries)
        named = _on_like_track(armature, owner, action) or _imported_with(owner, action)
        part = seen[0] if len(seen) == 1 else None
        part = (named or part) if spoken_for else (part or named)
        part = _in_slot(owner, action) or part or known.get(tag)
        if part and can_go_along(armature, owner):
            parts[tag] = part
        elif part or seen or (playing and not (can_go_along(armature, owner) and spoken_for)):
            left.append(owner.name)
    return parts, left


def _seen(
    owner: Any, playing: Part | None, lead: bpy.types.NlaStrip | None, span: Sequence[float]
) -> list[Part | None]:
    """What shows on the owner over the `span`; None stands for a strip that cannot be read."""
    if playing:
        return [replace(playing, timing=nla.timing_of(None, lead))]
    return [
        _part_in(strip, lead) if nla.plays_evenly(strip) else None
        for track, strip in nla.strips_during(owner, *span)
        if owner.animation_data.use_nla and not (track.mute or strip.mute)
    ]


def _part_in(strip: bpy.types.NlaStrip, lead: bpy.types.NlaStrip | None) -> Part:
    return Part(strip.action, actions.slot_of(strip), nla.timing_of(strip, lead))


def _playing(owner: Any) -> Part | None:
    action = actions.active_action(owner)
    part = action and Part(action, actions.active_slot(owner))
    return part if part and part.holder and len(part.holder.fcurves) else None


def _has_a_take(owner: Any, part: Part, entries: list[tuple[Any, str, Part]]) -> bool:
    """Whether a part is known to go with some other action of the rig."""
    shared = len(getattr(part.action, "slots", ())) > 1 or part.action.get(TAKE) is not None
    on_track = any(strip.action == part.action for _, strip in nla.strips_of(owner))
    return shared or on_track or any(part == own for *_, own in entries)


def _in_slot(owner: Any, action: bpy.types.Action) -> Part | None:
    if not hasattr(action, "slots"):
        return None
    slots = [actions.active_slot(owner)] if actions.active_action(owner) == action else []
    slots += [actions.slot_of(strip) for _, strip in nla.strips_of(owner) if strip.action == action]
    kind = id_type_of(owner)
    slots += [
        s.identifier
        for s in action.slots
        if (s.target_id_type, s.name_display) == (kind, owner.name)
    ]
    return next((Part(action, slot) for slot in slots if actions.holder_of(action, slot)), None)


def _on_like_track(armature: bpy.types.Object, owner: Any, action: bpy.types.Action) -> Part | None:
    """glTF keeps the parts of a clip side by side, on tracks of one name."""
    like = (
        _part_in(strip, lead)
        for own, lead in (nla.strips_of(armature) if nla.strips_of(owner) else ())
        if lead.action == action
        for track, strip in nla.strips_during(
            owner, lead.frame_start - actions.SAME_FRAME, lead.frame_end + actions.SAME_FRAME
        )
        if track.name == own.name and len(track.strips) == 1
    )
    return next(like, None)


def _imported_with(owner: Any, action: bpy.types.Action) -> Part | None:
    """FBX names each part of a take after its owner."""
    take = action.name.partition("|")[2]
    found = bpy.data.actions.get(f"{owner.name}|{take}") if take else None
    if found is None or found == action:
        return None
    return Part(found, next((slot.identifier for slot in getattr(found, "slots", ())), ""))


def play(armature: bpy.types.Object, action: bpy.types.Action | None) -> None:
    """Make `action` the active one, with its parts, without losing those that were."""
    parts = {}
    if action:
        parts = (
            listed_parts(action, action) if record_of(action) else parts_with(armature, action)[0]
        )
    # A part with a timing of its own plays where it lies in the NLA.
    parts = {tag: part for tag, part in parts.items() if not part.is_shifted}
    release_parts(armature, parts)
    for tag, part in {**parts, "": Part(action, "")}.items():
        if owner := owner_of(armature, tag):
            show_part(owner, part)


def reset_added(armature: bpy.types.Object) -> None:
    """Sets back the channels that the result which now plays keys, and its source does not."""
    for path, index, unkeyed in record_of(actions.active_action(armature)).get("added", ()):
        set_channel(armature, (path, index), unkeyed)


def release_parts(armature: bpy.types.Object, staying: Collection[str]) -> None:
    """Sets back what only the result that now plays moves, and stops its parts not `staying`."""
    result = actions.active_action(armature)
    reset_added(armature)
    for tag, part in listed_parts(result, result).items() if record_of(result) else ():
        owner = owner_of(armature, tag)
        if owner and tag not in staying and _playing(owner) == part:
            owner.animation_data.action = None
            set_to_first_keys(owner, part.holder.fcurves)


def show_part(owner: Any, part: Part) -> None:
    if not is_preview(before := actions.active_action(owner)):
        actions.keep(before)
    actions.assign(owner, part.action, part.slot)
