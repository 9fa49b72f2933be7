"""Plant Feet."""

from typing import Any

import bpy

from ....core.options import PlantOptions
from ....core.steps import Steps
from ...blender.armatures import active_rig
from .. import drawing
from ..choices import options_from, range_from, strip_from
from ..properties import plant_properties, with_properties
from ..working import OfAction


@with_properties(plant_properties())
class Plant(OfAction):
    bl_idname, bl_label = "liesrv.plant", "Plant Feet"
    bl_description = (
        "Stop the feet of the active action from sliding. The original is kept. "
        "Edit the result's contacts and click again to refine it"
    )

    def work(self, context: bpy.types.Context) -> Steps[Any]:
        from ... import jobs

        options = options_from(self, PlantOptions, **range_from(self, context))
        strip = strip_from(self, context)
        return jobs.make(active_rig(context), [strip], options)

    def draw(self, context: bpy.types.Context) -> None:
        drawing.plant_options(drawing.split(self.layout), self)


CLASSES = (Plant,)
