"""Sync Loops, and the list of takes that it works on."""

from typing import Any

import bpy
from bpy.props import CollectionProperty, IntProperty

from ....core.options import SyncOptions
from ....core.steps import Steps
from ...blender import actions
from ...blender.armatures import active_rig
from .. import drawing
from ..choices import options_from
from ..properties import generated, settings_of, with_properties
from ..working import OfRig, Status


class NamedAction(bpy.types.PropertyGroup):
    """Its `name` is the action's."""


@with_properties(generated(SyncOptions))
class Sync(OfRig):
    bl_idname, bl_label = "liesrv.sync", "Sync Loops"
    bl_description = (
        "Loop each action of the list, and start all on the same foot, for a game engine to mix"
    )

    actions: CollectionProperty(
        type=NamedAction,
        name="Actions",
        description="The takes, from slow to fast; without any, those of the sidebar",
        options={"SKIP_SAVE"},
    )

    def work(self, context: bpy.types.Context) -> Steps[Any]:
        from ... import jobs

        for take in () if self.actions else settings_of(context.scene).sync.takes:
            if take.action:
                self.actions.add().name = take.action.name_full
        sources = [actions.action_named(each.name) for each in self.actions]
        return jobs.run(active_rig(context), sources, options_from(self, SyncOptions))

    def done(self, context: bpy.types.Context, made: Any) -> None:
        for each in made:
            self.report_notes_of(each.report)
        self.report({"INFO"}, f"Made {', '.join(each.action.name for each in made)}")

    def draw(self, context: bpy.types.Context) -> None:
        drawing.sync_options(drawing.split(self.layout), self)


class AddSyncTake(bpy.types.Operator):
    bl_idname, bl_label = "liesrv.add_sync_take", "Add Take"
    bl_description = "Add an action to the set; the active one, unless it is there already"
    bl_options = {"UNDO", "INTERNAL"}

    def execute(self, context: bpy.types.Context) -> Status:
        takes = settings_of(context.scene).sync.takes
        active = actions.active_action(active_rig(context)) if active_rig(context) else None
        listed = any(take.action == active for take in takes)
        takes.add().action = None if listed else active
        return {"FINISHED"}


class RemoveSyncTake(bpy.types.Operator):
    bl_idname, bl_label = "liesrv.remove_sync_take", "Remove Take"
    bl_description = "Leave this action out of the set"
    bl_options = {"UNDO", "INTERNAL"}

    index: IntProperty(name="Index", description="Which of the takes", min=0)

    def execute(self, context: bpy.types.Context) -> Status:
        settings_of(context.scene).sync.takes.remove(self.index)
        return {"FINISHED"}


CLASSES = (NamedAction, Sync, AddSyncTake, RemoveSyncTake)
