"""Mirror, and Follow Path."""

from typing import Any

import bpy

from ....core.options import FollowOptions, MirrorOptions
from ....core.steps import Steps
from ...blender.armatures import active_rig
from .. import drawing
from ..choices import ground_from, options_from
from ..properties import generated, ground_property, settings_of, with_properties
from ..working import OfAction


class Mirror(OfAction):
    bl_idname, bl_label = "liesrv.mirror", "Mirror Action"
    bl_description = "Make a copy of the active action with left and right swapped"

    def work(self, context: bpy.types.Context) -> Steps[Any]:
        from ... import jobs

        return jobs.make(active_rig(context), [None], MirrorOptions())


@with_properties(generated(FollowOptions), ground_property())
class Follow(OfAction):
    bl_idname, bl_label = "liesrv.follow", "Follow Path"
    bl_description = "Walk the active action along a curve, with its feet planted through the turns"

    path: bpy.props.StringProperty(name="Path", description="The curve object to walk along")

    def work(self, context: bpy.types.Context) -> Steps[Any]:
        from ... import jobs
        from ...scenery.routes import route_of

        picked = settings_of(context.scene).follow.path
        if picked and not self.is_given("path"):
            self.path = picked.name_full
        options = options_from(self, FollowOptions)
        ground = ground_from(self, settings_of(context.scene).follow.ground)
        return jobs.make(active_rig(context), [None], options, route_of(self.path), *ground)

    def draw(self, context: bpy.types.Context) -> None:
        layout = drawing.split(self.layout)
        layout.prop_search(self, "path", bpy.data, "objects")
        layout.prop_search(self, "ground", bpy.data, "objects")
        layout.prop(self, "speed")
        drawing.varying(layout, self)
        drawing.contacts(layout, self)


CLASSES = (Mirror, Follow)
