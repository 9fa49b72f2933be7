"""The Retarget Take operator."""

from typing import Any

import bpy
from bpy.props import StringProperty

from ....core.errors import InputError
from ....core.options import RetargetOptions
from ....core.steps import Steps
from ...blender.actions import action_named
from ...blender.armatures import active_rig, armature_of
from .. import drawing
from ..choices import options_from
from ..properties import generated, settings_of, with_properties
from ..working import OfRig


@with_properties(generated(RetargetOptions))
class Retarget(OfRig):
    bl_idname, bl_label = "liesrv.retarget", "Retarget Take"
    bl_description = "Put the take of another rig on this character, with its feet planted"

    source: StringProperty(name="From", description="The rig that has the take")
    action: StringProperty(name="Take", description="Its action; if empty, the one that it plays")

    def work(self, context: bpy.types.Context) -> Steps[Any]:
        from ... import jobs

        if not self.is_given("source"):
            picked = settings_of(context.scene).retarget
            self.source = picked.source.name if picked.source else ""
            if not self.is_given("action"):
                self.action = picked.action.name_full if picked.action else ""
        elif not self.is_given("action"):
            self.action = ""
        if self.source not in bpy.data.objects:
            cause = f"No object is called {self.source!r}" if self.source else ""
            raise InputError(cause or "Pick the rig that has the take, under Retarget")
        source = armature_of(bpy.data.objects[self.source])
        action = action_named(self.action) if self.action else None
        return jobs.retarget(
            active_rig(context), source, action, options_from(self, RetargetOptions)
        )

    def draw(self, context: bpy.types.Context) -> None:
        layout = drawing.split(self.layout)
        layout.prop_search(self, "source", bpy.data, "objects")
        layout.prop_search(self, "action", bpy.data, "actions")
        drawing.check(layout, self, "contacts")


CLASSES = (Retarget,)
