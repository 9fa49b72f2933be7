"""Actions and their slots, alike in every Blender: 4.2 has no slots, and 5 has nothing else."""

from typing import Any, cast

import bpy

from ...core.errors import InputError
from .paths import resolves
from .records import is_preview


def active_action(armature: bpy.types.Object) -> Any:
    """The action, or None."""
    return armature.animation_data.action if armature.animation_data else None


def action_named(action: bpy.types.Action | str | None) -> bpy.types.Action:
    found = bpy.data.actions.get(action) if isinstance(action, str) else action
    if found is None:
        raise InputError(
            f"There is no action called {action!r}" if action else "Pick an action first"
        )
    return found


def _bag(action: bpy.types.Action, slot: Any) -> Any:
    strips: list[Any] = [strip for layer in action.layers for strip in layer.strips]
    return strips[0].channelbag(slot) if strips and slot else None


def slot_for(armature: bpy.types.Object, action: bpy.types.Action) -> Any:
    """The slot that holds this armature's curves: the one in use, else the one that fits best."""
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
        bones = sum(path.startswith("pose.") and resolves(armature, path) for path in paths)
        in_nla = any(strip.action == action and strip.action_slot == slot for strip in strips)
        return in_nla, bones > 0, slot.name_display == armature.name, bones

    return max(slots, key=fit)


def curves_of(armature: bpy.types.Object, action: bpy.types.Action) -> list[bpy.types.FCurve]:
    if not hasattr(action, "slots"):
        return list(action.fcurves)
    bag = _bag(action, slot_for(armature, action))
    return list(bag.fcurves) if bag else []


def twins_in(
    copy: bpy.types.Action, armature: bpy.types.Object, action: bpy.types.Action
) -> dict[tuple[str, int], bpy.types.FCurve]:
    """The curves in a copy of `action` that stand for the armature's own in it."""
    holder = copy
    if hasattr(action, "slots"):
        holder = _bag(copy, copy.slots[slot_for(armature, action).identifier])
    return {(curve.data_path, curve.array_index): curve for curve in holder.fcurves}


def actions_of(armature: bpy.types.Object) -> list[bpy.types.Action]:
    """The actions that are mostly about this armature's bones."""
    found = []
    for action in bpy.data.actions:
        paths = {
            c.data_path for c in curves_of(armature, action) if c.data_path.startswith("pose.")
        }
        if 2 * sum(resolves(armature, path) for path in paths) > len(paths):
            found.append(action)
    return found


def is_animated(path: str) -> bool:
    """Whether any action in the file has a curve for this data path."""
    for action in bpy.data.actions:
        holders = [action]
        if hasattr(action, "slots"):
            holders = [bag for slot in action.slots if (bag := _bag(action, slot))]
        if any(holder.fcurves.find(path, index=i) for holder in holders for i in range(4)):
            return True
    return False


def clear(armature: bpy.types.Object, action: bpy.types.Action) -> Any:
    """Clears one of our actions, and gives what holds its `fcurves` and `groups`."""
    holder: Any = action
    if hasattr(action, "slots"):
        if not action.slots:
            action.slots.new("OBJECT", armature.name)
            action.layers.new("Layer").strips.new(type="KEYFRAME")
        strip = cast(bpy.types.ActionKeyframeStrip, action.layers[0].strips[0])
        holder = strip.channelbag(action.slots[0], ensure=True)
    for collection in (holder.fcurves, holder.groups, action.pose_markers):
        while len(collection):
            collection.remove(collection[len(collection) - 1])
    return holder


def keep(action: bpy.types.Action | None) -> None:
    """An action that nothing uses is dropped on saving."""
    if action and not action.library and not action.use_fake_user:
        action.use_fake_user = True


def assign(armature: bpy.types.Object, action: bpy.types.Action | None, slot: str = "") -> None:
    data = armature.animation_data or armature.animation_data_create()
    chosen = None
    if action and hasattr(action, "slots"):
        chosen = action.slots.get(slot) or slot_for(armature, action)
    data.action = action
    if chosen:
        data.action_slot = chosen


def show(armature: bpy.types.Object, action: bpy.types.Action) -> None:
    """Make `action` the active one without losing the one that was."""
    if (before := active_action(armature)) and not is_preview(before):
        keep(before)
    assign(armature, action)
