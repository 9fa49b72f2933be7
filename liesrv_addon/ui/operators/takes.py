"""The sidebar's lists of takes: those of a set, and those of a chain."""

from itertools import zip_longest
from typing import Any

import bpy
from bpy.props import CollectionProperty, EnumProperty, IntProperty

from ...blender import actions, nla
from ...blender.armatures import active_rig
from ..properties import settings_of, with_properties
from ..working import Status, passes

_LIST = {
    "of": EnumProperty(
        name="List",
        description="Which list of takes",
        items=[
            ("sync", "Set", "The takes of a set"),
            ("transition", "Chain", "The takes of a chain"),
        ],
        options={"SKIP_SAVE"},
    )
}


class NamedAction(bpy.types.PropertyGroup):
    """A list item with only a `name`, since scripts must give every property of an item."""


def takes_properties(description: str) -> dict[str, Any]:
    """Return the properties of an operator that works on a list of takes."""
    return {
        "actions": CollectionProperty(
            type=NamedAction, name="Actions", description=description, options={"SKIP_SAVE"}
        ),
        "strips": CollectionProperty(
            type=NamedAction,
            name="Strips",
            description="For each action, the NLA strip to read it through, if any",
            options={"SKIP_SAVE", "HIDDEN"},
        ),
    }


def picks_of(operator: Any, listed: Any, armature: bpy.types.Object) -> list[Any]:
    """Return the actions or strips that the operator names, or else the sidebar's `listed` ones."""
    for take in () if operator.actions else listed:
        if take.action:
            operator.actions.add().name = take.action.name_full
            operator.strips.add().name = take.strip
    strips = {(strip.action.name_full, strip.name): strip for _, strip in nla.strips_of(armature)}
    names = zip_longest(
        [own.name for own in operator.actions], [own.name for own in operator.strips]
    )
    return [strips.get(own) or actions.action_named(own[0]) for own in names]


def draw_list(layout: bpy.types.UILayout, context: bpy.types.Context, of: str) -> int:
    """Draw the sidebar's list of takes named by `of`, and return how many have an action."""
    column, takes = layout.column(align=True), getattr(settings_of(context.scene), of).takes
    for index, take in enumerate(takes):
        row = column.row(align=True)
        row.prop(take, "action", text="", icon="NLA" if take.strip else "ACTION")
        remove = row.operator("liesrv.remove_sync_take", text="", icon="X")
        remove.index, remove.of = index, of
    column.operator("liesrv.add_sync_take", icon="ADD").of = of
    return sum(bool(take.action) for take in takes)


@with_properties(_LIST)
class AddTake(bpy.types.Operator):
    bl_idname, bl_label = "liesrv.add_sync_take", "Add Take"
    bl_description = "Add a row to the list. It gets the active action, unless that is listed"
    bl_options = {"UNDO", "INTERNAL"}

    def execute(self, context: bpy.types.Context) -> Status:
        takes = getattr(settings_of(context.scene), self.properties.of).takes
        active = actions.active_action(active_rig(context)) if active_rig(context) else None
        listed = any(take.action == active for take in takes)
        takes.add().action = None if listed else active
        return {"FINISHED"}


@with_properties(_LIST)
class RemoveTake(bpy.types.Operator):
    bl_idname, bl_label = "liesrv.remove_sync_take", "Remove Take"
    bl_description = "Leave this action out of the list"
    bl_options = {"UNDO", "INTERNAL"}

    index: IntProperty(name="Index", description="Which of the takes", min=0)

    def execute(self, context: bpy.types.Context) -> Status:
        getattr(settings_of(context.scene), self.properties.of).takes.remove(self.index)
        return {"FINISHED"}


class ChainFromStrips(bpy.types.Operator):
    bl_idname, bl_label = "liesrv.chain_from_strips", "Use Selected Strips"
    bl_description = "Fill the list with the selected NLA strips, in the order that they play"
    bl_options = {"UNDO", "INTERNAL"}

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        has_some = active_rig(context) and nla.selected_strips(active_rig(context))
        return passes(cls, "" if has_some else "Select strips in the NLA editor")

    def execute(self, context: bpy.types.Context) -> Status:
        takes = settings_of(context.scene).transition.takes
        takes.clear()
        for strip in nla.selected_strips(active_rig(context)):
            take = takes.add()
            take.action, take.strip = strip.action, strip.name
        return {"FINISHED"}


CLASSES = (NamedAction, AddTake, RemoveTake, ChainFromStrips)
