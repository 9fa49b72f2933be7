"""Smooth and Plant Feet."""

from typing import Any

import bpy

from ....core.options import PlantOptions, SmoothOptions
from ....core.steps import Steps
from ...blender.armatures import active_rig, armature_problem
from ...preview import restoring
from .. import drawing, live
from ..choices import (
    bones_from,
    ground_from,
    options_from,
    range_from,
    source_to_smooth,
    strip_from,
)
from ..properties import (
    ground_property,
    plant_properties,
    settings_of,
    smooth_properties,
    with_properties,
)
from ..working import OfAction, Working, action_problem, passes


@with_properties(smooth_properties())
class Smooth(Working):
    bl_idname, bl_label = "liesrv.smooth", "Smooth"
    bl_description = (
        "Take the jitter and jumps out of the active action, and keep its sharp moments. "
        "The original is kept"
    )

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        armature = active_rig(context)
        return restoring.shows(armature, "smooth") or passes(
            cls, armature_problem(armature) or action_problem(armature)
        )

    def work(self, context: bpy.types.Context) -> Steps[Any]:
        from ... import jobs

        live.stop()
        armature = active_rig(context)
        more = range_from(self, context) | bones_from(self, armature)
        options = options_from(self, SmoothOptions, **more)
        return jobs.make(armature, [source_to_smooth(self, armature)], options)

    def done(self, context: bpy.types.Context, made: Any) -> None:
        restoring.remove_strays()
        super().done(context, made)

    def draw(self, context: bpy.types.Context) -> None:
        drawing.smooth_options(drawing.split(self.layout), self)


@with_properties(plant_properties(), ground_property())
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
        ground = ground_from(self, settings_of(context.scene).plant.ground)
        return jobs.make(active_rig(context), [strip], options, *ground)

    def draw(self, context: bpy.types.Context) -> None:
        drawing.plant_options(drawing.split(self.layout), self)
        self.layout.prop_search(self, "ground", bpy.data, "objects")


CLASSES = (Smooth, Plant)
