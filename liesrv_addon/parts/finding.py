"""Which animation of a character's belongings is part of a take, and which is the shot's own."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import bpy

from ..blender import actions, nla
from ..blender.paths import id_type_of, tag_of
from ..blender.records import TAKE, is_preview, record_of
from .listing import Entry, Part, entries_on, part_playing, with_owners
from .owners import Owners

_ENDLESS = {"NOISE", "GENERATOR", "FNGENERATOR"}  # modifiers that move a curve with no keys
_OVERLAP = 0.25  # of a take's length, by which its parts may start earlier or settle later


def parts_with(
    armature: bpy.types.Object, action: bpy.types.Action, strip: bpy.types.NlaStrip | None = None
) -> tuple[dict[str, Part], list[str]]:
    """Return the parts that go with the rig's action or `strip`, by tag.

    Also return the names of the animated belongings that have to be left out.
    """
    parts, left, owners = {}, [], Owners(armature)
    entries = _all_entries(owners)
    known = {tag: entry.part for entry, tag in entries if entry.goes_with == action}
    of_other_results = {
        entry.part
        for entry, _ in entries
        if entry.goes_with != action and record_of(entry.goes_with)
    }
    shown = strip is not None or action == actions.active_action(armature)
    span = (strip.frame_start, strip.frame_end) if strip else action.frame_range[:]
    for owner in owners.all:
        tag, playing = tag_of(owner), part_playing(owner)
        if playing in of_other_results or (playing and is_preview(playing.action)):
            playing = None
        # The owner's active action goes with the rig's, unless it is known to be another take's.
        seen = _seen(owner, playing, strip, span) if shown else []
        spoken_for = playing and _has_a_take(owner, playing, entries)
        named = _on_like_track(armature, owner, action) or _imported_with(owner, action)
        part = seen[0] if len(seen) == 1 else None
        part = (named or part) if spoken_for else (part or named)
        part = _in_slot(owner, action, known.get(tag)) or part or known.get(tag)
        if not (part or seen or playing):
            continue
        if part and owners.is_ours(owner) and not _is_the_shot_s(owner, part, armature, action):
            parts[tag] = part
        elif part or seen or not (spoken_for and owners.is_ours(owner)):
            left.append(owner.name)
    return parts, left


def _all_entries(owners: Owners) -> list[tuple[Entry, str]]:
    """Return the entries that any result lists for this rig's belongings, with the owners' tags."""
    takes = defaultdict(list)
    for action in bpy.data.actions:
        for entry in entries_on(action):
            takes[action, entry.goes_with].append(entry)
    return [
        (entry, tag_of(owner))
        for entries in takes.values()
        for entry, owner in with_owners(owners, entries).items()
    ]


def _is_the_shot_s(
    owner: Any, part: Part, armature: bpy.types.Object, action: bpy.types.Action
) -> bool:
    """Return whether the owner's animation belongs to the shot, and not to this take.

    A result plays at all times, so it would hide whatever the owner does outside the take.
    """
    strips = [s for track, s in nla.strips_of(owner) if not (track.mute or s.mute)]
    alone = (
        strip
        for strip in (strips if strips and not part_playing(owner) else ())
        if strip.action != part.action
        and not nla.strips_during(armature, strip.frame_start, strip.frame_end)
    )
    return any(alone) or _outlasts(part, armature, action)


def _outlasts(part: Part, armature: bpy.types.Object, action: bpy.types.Action) -> bool:
    """Whether the part moves long before or after the take."""
    own = [curve.range() for curve in actions.curves_of(armature, action)]
    own += [action.frame_range] if action.use_frame_range or not own else []
    first, last = min(ends[0] for ends in own), max(ends[1] for ends in own)
    spare, timing = _OVERLAP * (last - first), part.timing
    for curve in part.holder.fcurves if part.holder else ():
        kinds = {each.type for each in curve.modifiers if not each.mute}
        if actions.is_muted(curve):
            continue
        if not (moving := _frames_in_motion(curve)):
            if kinds & _ENDLESS:
                return True
        else:
            start, end = (
                (min(max(frame, timing.low), timing.high) - timing.offset) / timing.scale
                for frame in moving
            )
            if "CYCLES" in kinds:
                start, end = first, first + end - start  # the keys of a cycle may lie anywhere
            if start < first - spare or end > last + spare:
                return True
    return False


def _frames_in_motion(curve: bpy.types.FCurve) -> tuple[float, ...]:
    """Return the frames of the keys before the first change and after the last, or () if still."""
    points = [0.0] * (2 * len(curve.keyframe_points))
    curve.keyframe_points.foreach_get("co", points)
    moves = [i for i, (a, b) in enumerate(pairwise(points[1::2])) if a != b]
    return (points[2 * moves[0]], points[2 * moves[-1] + 2]) if moves else ()


def _seen(
    owner: Any, playing: Part | None, lead: bpy.types.NlaStrip | None, span: Sequence[float]
) -> list[Part | None]:
    """Return the parts that play on the owner over `span`, with None for an unreadable strip."""
    if playing:
        return [replace(playing, timing=nla.timing_of(None, lead))]
    return [
        _part_in(strip, lead) if nla.plays_evenly(strip) else None
        for track, strip in nla.strips_during(owner, *span)
        if owner.animation_data.use_nla and not (track.mute or strip.mute)
    ]


def _part_in(strip: bpy.types.NlaStrip, lead: bpy.types.NlaStrip | None) -> Part:
    return Part(strip.action, actions.slot_of(strip), nla.timing_of(strip, lead))


def _has_a_take(owner: Any, part: Part, entries: list[tuple[Entry, str]]) -> bool:
    """Whether a part is known to go with some other action of the rig."""
    shared = len(getattr(part.action, "slots", ())) > 1 or part.action.get(TAKE) is not None
    on_track = any(strip.action == part.action for _, strip in nla.strips_of(owner))
    return shared or on_track or any(part == entry.part for entry, _ in entries)


def _in_slot(owner: Any, action: bpy.types.Action, listed: Part | None) -> Part | None:
    """Return the owner's slot of the rig's action as a part. Slot names are the last resort."""
    if not hasattr(action, "slots"):
        return None
    slots = [actions.active_slot(owner)] if actions.active_action(owner) == action else []
    slots += [actions.slot_of(strip) for _, strip in nla.strips_of(owner) if strip.action == action]
    slots += [listed.slot] if listed and listed.action == action else []
    slots += [
        slot.identifier
        for slot in (() if record_of(action) else action.slots)
        if (slot.target_id_type, slot.name_display) == (id_type_of(owner), owner.name)
    ]
    return next((Part(action, slot) for slot in slots if actions.holder_of(action, slot)), None)


def _on_like_track(armature: bpy.types.Object, owner: Any, action: bpy.types.Action) -> Part | None:
    """Return the owner's strip on a track named like the rig's, which is how glTF groups a clip."""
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
    """Return the owner's action from the same FBX take. The importer names it "owner|take"."""
    take, playing = action.name.partition("|")[2], actions.active_action(owner)
    names = [playing.name.partition("|")[0]] if playing and "|" in playing.name else []
    like: list[Any] = [
        bpy.data.actions.get(f"{name}|{take}") for name in [*names, owner.name] if take
    ]
    if playing and (whole := action.get(TAKE)) is not None:  # long names were cut
        of_take = (each for each in bpy.data.actions if each.get(TAKE) == whole)
        like[:0] = [each for each in of_take if each.name.startswith(f"{owner.name}|")]
    found = next(filter(None, like), None)
    if found is None or found == action:
        return None
    return Part(found, next((slot.identifier for slot in getattr(found, "slots", ())), ""))
