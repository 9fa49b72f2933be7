"""A source as the animator means it: an action or an NLA strip, with all that goes along."""

from dataclasses import dataclass, replace

import bpy

from ...core.errors import InputError
from ...core.notes import Note, note
from ..blender import actions
from ..blender.fingerprints import fingerprint
from ..blender.paths import BONE, Channel, id_type_of, tag_of
from ..blender.records import RECORD
from ..blender.stances import is_stance
from ..parts.finding import parts_with
from ..parts.listing import Part
from .foreign import other_rigs, played_by, renamed_bones

Pick = bpy.types.Action | bpy.types.NlaStrip


@dataclass(frozen=True)
class Take:
    parts: dict[str, Part]  # by their owners' tags; the armature's own, which has none, is first
    strip: bpy.types.NlaStrip | None
    notes: list[Note]
    contacts: Part | None = None  # the part that has its edited contacts, if not its own
    markers: bpy.types.Action | None = None  # the action with its edited markers, if not its own
    rig: bpy.types.Object | None = None  # the rig that it was made for, if that is built otherwise

    @property
    def action(self) -> bpy.types.Action:
        return self.parts[""].action

    @property
    def first_frame(self) -> float:
        return self.strip.action_frame_start if self.strip else self.action.frame_range[0]

    def with_notes(self, notes: list[Note]) -> "Take":
        return replace(self, notes=self.notes + notes)


def strip_and_action(pick: Pick) -> tuple[bpy.types.NlaStrip | None, bpy.types.Action]:
    if isinstance(pick, bpy.types.NlaStrip):
        return pick, actions.action_named(pick.action)
    return None, actions.action_named(pick)


def take_of(armature: bpy.types.Object, pick: Pick) -> Take:
    strip, action = strip_and_action(pick)
    if armature.type != "ARMATURE" and not actions.is_for(action, armature):
        return _take_of_its_data(armature, action)
    if other := other_rigs(armature).get(action):
        return Take({"": Part(action, actions.slot_name_for(other, action))}, strip, [], rig=other)
    slot = (strip and actions.slot_of(strip)) or actions.slot_name_for(armature, action)
    _check_is_its_own(armature, Part(action, slot))
    parts, left = parts_with(armature, action, strip)
    notes = []
    if left:
        notes.append(note("parts-left", parts=list(left), take=action.name))
    if strip and (strip.use_reverse or strip.use_animated_time):
        notes.append(note("strip-retimed", strip=strip.name, take=action.name))
    own = Part(action, slot, bones=renamed_bones(armature, actions.holder_of(action, slot)))
    return Take({"": own, **parts}, strip, notes)


def _take_of_its_data(each: bpy.types.Object, action: bpy.types.Action) -> Take:
    """Return the take of an object that keeps still while its data or shape keys are animated."""
    for owner in (own for own in actions.owners_in(each) if actions.is_for(action, own)):
        slots = [s for s in getattr(action, "slots", ()) if s.target_id_type == id_type_of(owner)]
        slots.sort(key=lambda slot: slot.identifier != actions.active_slot(owner))
        own = Part(action, next((slot.identifier for slot in slots), ""))
        parts = parts_with(each, action)[0] | {tag_of(owner): own}
        return Take({"": Part(action, actions.NO_SLOT), **parts}, None, [])
    raise InputError(f"{action.name} animates nothing that {each.name} has")


def take_of_rig(rig: bpy.types.Object, take: Take) -> Take:
    """Return a take of the `rig` for another rig to use, without the props that go with it."""
    return replace(take, parts={"": take.parts[""]}, rig=take.rig or rig)


def _check_is_its_own(armature: bpy.types.Object, part: Part) -> None:
    """Refuse another object's action, whose transform would fit the rig but move no bone."""
    if not (part.holder and armature.pose) or any(
        c.data_path.startswith("pose.") for c in part.holder.fcurves
    ):
        return
    players = [each for each in bpy.data.objects if part.action in played_by(each)]
    if players and armature not in players:
        raise InputError(
            f"{part.action.name} animates no bone of {armature.name}; "
            f"it belongs to {players[0].name}"
        )


def curves_in(parts: dict[str, Part]) -> dict[Channel, bpy.types.FCurve]:
    """Return the parts' curves by channel, without the contact curves."""
    return {
        (tag + _renamed(curve.data_path, part.bones), curve.array_index): curve
        for tag, part in parts.items()
        for curve in (part.holder.fcurves if part.holder else ())
        if not is_stance(curve.data_path)
    }


def _renamed(path: str, bones: dict[str, str]) -> str:
    match = BONE.match(path) if bones else None
    if not match or (name := bones.get(bpy.utils.unescape_identifier(match[1]))) is None:
        return path
    return f'pose.bones["{bpy.utils.escape_identifier(name)}"]{path[match.end() :]}'


def state_of(parts: dict[str, Part]) -> list[object]:
    """Return a summary that changes with any edit of keys, range, markers or properties.

    Saved files store it, so its form must not change.
    """
    action, holder = parts[""].action, parts[""].holder
    return [
        fingerprint(curves_in(parts).values()),
        fingerprint(c for c in (holder.fcurves if holder else ()) if is_stance(c.data_path)),
        [action.use_frame_range, action.use_cyclic, action.frame_start, action.frame_end],
        [[marker.name, marker.frame] for marker in action.pose_markers],
        sorted(name for name, _ in action.items() if not name.startswith(RECORD)),
    ]
