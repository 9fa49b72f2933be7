"""Actions and slots behind one interface: Blender 4.2 has no slots, and 5 always uses them."""

from typing import Any, cast

import bpy

from ...core.errors import InputError
from .paths import id_type_of, resolved
from .records import is_preview

NO_SLOT = "none"  # stands for the slot of an action that has no curves for this owner
SAME_FRAME = 1e-3  # frames nearer than this differ only by rounding


def active_action(owner: Any) -> Any:
    """Return the owner's active action, or None."""
    return owner.animation_data.action if owner.animation_data else None


def owners_in(each: bpy.types.Object) -> list[Any]:
    """Return the object, and those of its data and shape keys that can have an action."""
    every = each, each.data, getattr(each.data, "shape_keys", None)
    return [own for own in every if own == each or (own and id_type_of(own))]


def shown_action(each: bpy.types.Object) -> Any:
    """Return the active action, which for a non-armature may be on its data or shape keys."""
    owners = [each] if each.type == "ARMATURE" else owners_in(each)
    return next(filter(None, map(active_action, owners)), None)


def is_for(action: bpy.types.Action, owner: Any) -> bool:
    """Return whether the action is meant for the owner's type of data."""
    kinds = (
        [slot.target_id_type for slot in action.slots]
        if hasattr(action, "slots")
        else [cast(Any, action).id_root]
    )
    return not kinds or not {id_type_of(owner), "UNSPECIFIED"}.isdisjoint(kinds)


def active_slot(owner: Any) -> str:
    return slot_of(owner.animation_data)


def slot_of(player: Any) -> str:
    """Return the identifier of the slot that animation data or an NLA strip plays, or ""."""
    slot = getattr(player, "action_slot", None)
    return slot.identifier if slot else ""


def action_named(action: bpy.types.Action | str | None) -> bpy.types.Action:
    """Return the action given, or the one of that name.

    A linked action that shares its name with a local one is found by its `name_full`.
    """
    found = action
    if isinstance(action, str):
        linked = (each for each in bpy.data.actions if each.name_full == action)
        found = next(linked, None) or bpy.data.actions.get(action)
    if found is None:
        raise InputError(
            f"There is no action called {action!r}" if action else "Pick an action first"
        )
    if not isinstance(found, bpy.types.Action):
        raise InputError(f"Expected an action or its name, not {found!r}")
    if is_deleted(found):
        raise InputError("That action has been deleted")
    return found


def is_deleted(data: bpy.types.ID) -> bool:
    try:
        return not data.name
    except ReferenceError:
        return True


def _bag(action: bpy.types.Action, slot: Any) -> Any:
    strips: list[Any] = [strip for layer in action.layers for strip in layer.strips]
    return strips[0].channelbag(slot) if strips and slot else None


def _slot_for(armature: bpy.types.Object, action: bpy.types.Action) -> Any:
    """Return the slot with this armature's curves: the one in use, or else the best fit."""
    data = armature.animation_data
    if data and data.action == action and data.action_slot:
        return data.action_slot
    slots = [
        s for s in action.slots if s.target_id_type in ("OBJECT", "UNSPECIFIED") and _bag(action, s)
    ]
    if len(slots) < 2:
        return slots[0] if slots else None
    strips = [strip for track in data.nla_tracks for strip in track.strips] if data else []

    def fit(slot: Any) -> tuple[bool, bool, bool, int]:
        paths = {curve.data_path for curve in _bag(action, slot).fcurves}
        bones = sum(
            path.startswith("pose.") and resolved(armature, path) is not None for path in paths
        )
        in_nla = any(strip.action == action and strip.action_slot == slot for strip in strips)
        return in_nla, bones > 0, slot.name_display == armature.name, bones

    return max(slots, key=fit)


def holder_of(action: bpy.types.Action, slot: str) -> Any:
    """Return what holds a slot's `fcurves` and `groups`: its channel bag, the action, or None."""
    if hasattr(action, "slots"):
        return _bag(action, action.slots.get(slot))
    return None if slot == NO_SLOT else action


def slot_name_for(armature: bpy.types.Object, action: bpy.types.Action) -> str:
    slot = _slot_for(armature, action) if hasattr(action, "slots") else None
    return slot.identifier if slot else ""


def curves_of(armature: bpy.types.Object, action: bpy.types.Action) -> list[bpy.types.FCurve]:
    holder = holder_of(action, slot_name_for(armature, action))
    return list(holder.fcurves) if holder else []


def new_slot(action: bpy.types.Action, owner: bpy.types.ID) -> str:
    """Add a slot for `owner` to one of our actions. Return its identifier, or "" in Blender 4.2."""
    if not hasattr(action, "slots"):
        return ""
    if not action.layers:
        action.layers.new("Layer").strips.new(type="KEYFRAME")
    slot = action.slots.new(cast(Any, id_type_of(owner)), owner.name)
    cast(bpy.types.ActionKeyframeStrip, action.layers[0].strips[0]).channelbag(slot, ensure=True)
    return slot.identifier


def clear(holder: Any) -> None:
    for collection in (holder.fcurves, holder.groups):
        while len(collection):
            collection.remove(collection[len(collection) - 1])


def actions_of(armature: bpy.types.Object) -> list[bpy.types.Action]:
    """Return the actions, previews aside, whose bone curves mostly fit this armature."""
    found = []
    for action in (each for each in bpy.data.actions if not is_preview(each)):
        paths = {
            c.data_path for c in curves_of(armature, action) if c.data_path.startswith("pose.")
        }
        if 2 * sum(resolved(armature, path) is not None for path in paths) > len(paths):
            found.append(action)
    return found


def holders_in(action: bpy.types.Action) -> list[Any]:
    if not hasattr(action, "slots"):
        return [action]
    return [bag for slot in action.slots if (bag := _bag(action, slot))]


def is_muted(curve: bpy.types.FCurve) -> bool:
    return curve.mute or bool(curve.group and getattr(curve.group, "mute", False))


def is_animated(path: str) -> bool:
    """Whether any action in the file has a curve for this data path."""
    return any(animates(action, path) for action in bpy.data.actions)


def animates(action: bpy.types.Action, path: str) -> bool:
    return any(own.fcurves.find(path, index=i) for own in holders_in(action) for i in range(4))


def keep(action: bpy.types.Action | None) -> bool:
    """Give the action a fake user, so that saving keeps it. Return whether this added one."""
    if not action or action.library or action.use_fake_user:
        return False
    action.use_fake_user = True
    return True


def assign(owner: Any, action: bpy.types.Action | None, slot: str = "") -> None:
    data = owner.animation_data or owner.animation_data_create()
    chosen = None
    if action and hasattr(action, "slots"):
        chosen = action.slots.get(slot) or _slot_for(owner, action)
    data.action = action
    if chosen:
        data.action_slot = chosen
