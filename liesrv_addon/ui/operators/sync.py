"""Sync Loops, and the list of takes that it works on."""

from typing import Any

import bpy

from ....core.options import SyncOptions
from ....core.steps import Steps
from ...blender.armatures import active_rig
from .. import drawing
from ..choices import options_from
from ..properties import generated, settings_of, with_properties
from ..working import OfRig
from .takes import picks_of, takes_properties


@with_properties(
    generated(SyncOptions),
    takes_properties("The takes, from slow to fast. By default, the sidebar's list is used"),
)
class Sync(OfRig):
    bl_idname, bl_label = "liesrv.sync", "Sync Loops"
    bl_description = (
        "Loop each action of the list, and start all on the same foot, for a game engine to mix"
    )

    def work(self, context: bpy.types.Context) -> Steps[Any]:
        from ... import jobs

        listed = settings_of(context.scene).sync.takes
        sources = picks_of(self, listed, active_rig(context))
        return jobs.run(active_rig(context), sources, options_from(self, SyncOptions))

    def done(self, context: bpy.types.Context, made: Any) -> None:
        for each in made:
            self.report_notes_of(each.report)
        self.report({"INFO"}, f"Made {', '.join(each.action.name for each in made)}")

    def draw(self, context: bpy.types.Context) -> None:
        drawing.sync_options(drawing.split(self.layout), self)


CLASSES = (Sync,)
