"""Contacts as the animator edits them: a stepped curve for each foot, on a property of the rig."""

from typing import Any, cast

import bpy
from bpy.app.handlers import persistent

from . import actions

GROUP = "Contacts"
DOWN = 0.5  # a curve above this says that its foot is down
PREFIX = "Down: "
_LONGEST = 63  # bytes of a property's name


def property_of(foot: str) -> str:
    return (PREFIX + foot).encode()[:_LONGEST].decode(errors="ignore")


def path_of(foot: str) -> str:
    return f'["{bpy.utils.escape_identifier(property_of(foot))}"]'


def is_stance(path: str) -> bool:
    return path.startswith(PREFIX, 2) and path.startswith("[")


def stance_curves(armature: bpy.types.Object, holder: object) -> dict[str, bpy.types.FCurve]:
    """Return the contact curves in an action's `holder`, by foot, without muted or empty ones."""
    found = {}
    for curve in getattr(holder, "fcurves", ()):
        if (
            is_stance(curve.data_path)
            and not actions.is_muted(curve)
            and len(curve.keyframe_points)
        ):
            name = bpy.utils.unescape_identifier(curve.data_path[2:-2])
            cut = (bone.name for bone in armature.pose.bones if property_of(bone.name) == name)
            found[next(cut, name.removeprefix(PREFIX))] = curve
    return found


def shown_stances(armature: bpy.types.Object) -> dict[str, bpy.types.FCurve]:
    """Return the contact curves of the armature's active action, by foot."""
    if not any(name.startswith(PREFIX) for name, _ in armature.items()):
        return {}
    action = actions.active_action(armature)
    return stance_curves(
        armature, action and actions.holder_of(action, actions.active_slot(armature))
    )


def add_property(armature: bpy.types.Object, foot: str) -> None:
    """Add the property that a foot's contact curve animates, if it is missing.

    Blender shows a curve without its property as broken, and exporters drop its action.
    """
    if armature.get(name := property_of(foot)) is None:
        armature[name] = 0
        cast(Any, armature).id_properties_ui(name).update(
            min=0, max=1, description=f"1 while {foot} is on the floor. Key it, then Plant Feet"
        )
        armature.property_overridable_library_set(path_of(foot), True)


@persistent
def restore_properties(*_: object) -> None:
    """Add the contact properties to library overrides again, since a file keeps only the curves."""
    for armature in (each for each in bpy.data.objects if each.override_library and each.pose):
        holders = (holder for action in bpy.data.actions for holder in actions.holders_in(action))
        for holder in (holder for holder in holders if GROUP in holder.groups):
            for foot in stance_curves(armature, holder).keys() & armature.pose.bones.keys():
                add_property(armature, foot)
                armature.update_tag(refresh={"OBJECT", "TIME"})
