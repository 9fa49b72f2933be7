"""Find Similar, what to do with a match, and the sample rig."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import bpy
from bpy.props import EnumProperty, IntProperty, StringProperty

from ....core.errors import InputError
from ....core.options import SearchOptions
from ....core.steps import Steps
from ...blender import actions, nla
from ...blender.armatures import active_rig
from ...parts.playing import play
from ...preview import restoring
from .. import live
from ..choices import options_from
from ..properties import generated, settings_of, with_properties
from ..working import OfAction, Status, Working

if TYPE_CHECKING:
    from ....core.reports import SearchReport

_IMPORTED = "liesrv_file"  # custom property: the file that an action was loaded from


@with_properties(generated(SearchOptions))
class FindSimilar(OfAction):
    bl_idname, bl_label = "liesrv.find_similar", "Find Similar"
    bl_description = "List the actions or files that move most like the active action"
    bl_options = {"UNDO"}

    folder: StringProperty(
        name="Folder",
        description="A folder of BVH files; empty for the rig's actions",
        options={"SKIP_SAVE"},
    )

    def work(self, context: bpy.types.Context) -> Steps[Any]:
        from ... import jobs

        folder = Path(bpy.path.abspath(self.folder)) if self.folder else None
        return jobs.find_similar(
            active_rig(context), None, folder, options_from(self, SearchOptions)
        )

    def done(self, context: bpy.types.Context, report: "SearchReport") -> None:
        settings = settings_of(context.scene).search
        query = (
            actions.active_action(active_rig(context))
            or nla.selected_strip(active_rig(context)).action
        )
        settings.query = query.name_full
        settings.matches.clear()
        for found in report.matches:
            match = settings.matches.add()
            match.path, match.distance = found.path or "", found.distance
            match.name = found.name or Path(match.path).stem
        self.report({"INFO"}, f"Matches found: {len(settings.matches)}")
        for failure in report.failed:
            self.report({"WARNING"}, f"Left out: {failure.error}")


class UseMatch(Working):
    bl_idname, bl_label = "liesrv.use_match", "Use Match"
    bl_description = "Play a match on the rig, or send it to Blend"
    bl_options = {"UNDO", "INTERNAL"}

    index: IntProperty(name="Index", description="Which match", min=0)
    use: EnumProperty(
        name="Use",
        description="What to do with the match",
        items=[
            ("play", "Play", "Play this match on the rig"),
            ("blend", "Blend", "Pick this match and the searched action for Blend"),
        ],
    )

    @classmethod
    def description(cls, context: bpy.types.Context, properties: Any) -> str:
        return properties.bl_rna.properties["use"].enum_items[properties.use].description

    def work(self, context: bpy.types.Context) -> Steps[Any]:
        from ....core import bvh
        from ... import jobs

        armature, settings = active_rig(context), settings_of(context.scene)
        if self.index >= len(settings.search.matches):
            raise InputError("There is no such match; run Find Similar first")
        live.stop()
        restoring.cancel_all()
        match, shown = settings.search.matches[self.index], actions.active_action(armature)
        loaded = (
            [a for a in actions.actions_of(armature) if a.get(_IMPORTED) == match.path]
            if match.path
            else []
        )
        if match.path and not loaded:
            loaded = [
                (yield from jobs.import_clip(armature, bvh.read(Path(match.path)).clip)).action
            ]
            loaded[0][_IMPORTED] = match.path
        action = loaded[0] if loaded else actions.action_named(match.name)
        if self.use == "play":
            play(armature, action)
        else:
            actions.assign(armature, shown)
            settings.blend.action_a = actions.action_named(settings.search.query)
            settings.blend.action_b = action
        return action

    def done(self, context: bpy.types.Context, action: Any) -> None:
        self.report(
            {"INFO"},
            f"Showing {action.name}" if self.use == "play" else f"Sent {action.name} to Blend",
        )


class AddSampleRig(bpy.types.Operator):
    bl_idname, bl_label = "liesrv.add_sample_rig", "Add Sample Rig"
    bl_description = "Add a character with a walk and a run that do not loop yet, to try things on"
    bl_options = {"UNDO"}

    def execute(self, context: bpy.types.Context) -> Status:
        from ...sample_rig import add_sample_rig

        add_sample_rig(context)
        self.report({"INFO"}, "Added Sample Rig with the actions Walk and Run")
        return {"FINISHED"}


CLASSES = (FindSimilar, UseMatch, AddSampleRig)
