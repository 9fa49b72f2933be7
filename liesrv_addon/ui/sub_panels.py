"""Closed sub-panels, in the order of the work: retarget, clean, loop, blend, export."""

import bpy

from ...core.options import SyncOptions, declared
from ..blender import actions, stances
from ..blender.armatures import active_rig
from ..preview import restoring
from . import drawing, live
from .choices import copy_to
from .operators.blend import picks_problem
from .operators.takes import draw_list
from .panels import ForArmature, set_loop
from .properties import (
    DIRECTING,
    export_properties,
    file_properties,
    pack_properties,
    plant_properties,
    settings_of,
    smooth_properties,
)


class StepsPanel(ForArmature):
    bl_idname, bl_label = "LIESRV_PT_steps", "From Take to Game"

    def draw(self, context: bpy.types.Context) -> None:
        """Draw nothing: this panel only holds the sub-panels."""


class Step(ForArmature):
    bl_parent_id, bl_options = StepsPanel.bl_idname, {"DEFAULT_CLOSED"}


class RetargetPanel(Step):
    bl_idname, bl_label = "LIESRV_PT_retarget", "Retarget"

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = drawing.split(self.layout), settings_of(context.scene).retarget
        layout.prop(settings, "source")
        playing = settings.source and actions.active_action(settings.source)
        layout.prop(settings, "action", placeholder=playing.name if playing else "")
        problem = "" if settings.source else "Pick the rig that has the take"
        button = drawing.button(layout, context, "liesrv.retarget", "ARMATURE_DATA", problem)
        button.contacts = settings.contacts
        drawing.check(layout, settings, "contacts")


class CleanPanel(Step):
    bl_idname, bl_label = "LIESRV_PT_plant", "Clean"

    def draw(self, context: bpy.types.Context) -> None:
        self.draw_smooth(drawing.split(self.layout), context)
        self.layout.separator()
        self.draw_plant(self.layout, context)

    def draw_smooth(self, layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
        settings, row = settings_of(context.scene).smooth, layout.row(align=True)
        if restoring.shows(active_rig(context), "smooth"):
            button = row.operator("liesrv.smooth", text="Apply", icon="CHECKMARK")
            row.operator("liesrv.cancel_blend", text="Cancel", icon="X")
        else:
            button = row.operator("liesrv.smooth", icon="MOD_SMOOTH")
        copy_to(button, settings, smooth_properties())
        drawing.smooth_options(layout, settings)
        if live.state.command == "smooth" and live.state.message:
            drawing.paragraph(layout, context, live.state.message, "ERROR")
        elif live.state.command == "smooth" and live.state.progress is not None:
            layout.label(text=f"Smoothing: {live.state.progress:.0%}", icon="TIME")

    def draw_plant(self, layout: bpy.types.UILayout, context: bpy.types.Context) -> None:
        settings = settings_of(context.scene).plant
        copy_to(layout.operator("liesrv.plant", icon="SNAP_ON"), settings, plant_properties())
        drawing.plant_options(layout, settings)
        layout.prop(settings, "ground")
        if feet := stances.shown_stances(active_rig(context)):
            drawing.check(layout, settings, "show_contacts")
            for foot in feet:
                if active_rig(context).get(stances.property_of(foot)) is not None:
                    row = layout.row()
                    row.use_property_decorate = True
                    row.prop(active_rig(context), stances.path_of(foot), text=foot, translate=False)


class LoopOptionsPanel(Step):
    bl_idname, bl_label = "LIESRV_PT_loop_options", "Loop Options"

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = drawing.split(self.layout), settings_of(context.scene).loop
        drawing.frame_range(layout, settings)
        drawing.loop_options(layout, settings)
        layout.label(text="For Find Loop")
        drawing.loop_limits(layout, settings)
        layout.separator()
        every = layout.operator("liesrv.make_all_cyclic", icon="DOCUMENTS")
        set_loop(every, context, find=False, **DIRECTING)


class DirectPanel(Step):
    bl_idname, bl_label = "LIESRV_PT_direct", "Direct"

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = drawing.split(self.layout), settings_of(context.scene)
        button = layout.operator("liesrv.make_cyclic", text="Direct Loop", icon="MOD_TIME")
        loop = settings.loop
        set_loop(button, context, repeat=loop.strides if loop.vary else loop.repeat)
        drawing.check(layout, loop, "find")
        drawing.directing(layout, loop)
        if loop.vary:
            layout.prop(loop, "strides")
        layout.separator()
        layout.operator("liesrv.mirror", icon="MOD_MIRROR")
        layout.separator()
        layout.prop(settings.follow, "path")
        layout.prop(settings.follow, "ground")
        layout.prop(settings.follow, "speed")
        drawing.varying(layout, settings.follow)
        problem = "" if settings.follow.path else "Pick a curve as Path"
        follow = drawing.button(layout, context, "liesrv.follow", "CON_FOLLOWPATH", problem)
        copy_to(follow, settings.follow, ["speed", "vary", "seed"])


class BlendOptionsPanel(Step):
    bl_idname, bl_label = "LIESRV_PT_blend_options", "Blend Options"

    def draw(self, context: bpy.types.Context) -> None:
        layout = drawing.split(self.layout)
        drawing.blend_options(layout, settings_of(context.scene).blend)
        layout.operator("liesrv.add_blend_source", icon="ADD")


class TransitionPanel(Step):
    bl_idname, bl_label = "LIESRV_PT_transition", "Transition"

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, settings_of(context.scene).transition
        count = draw_list(layout, context, "transition")
        layout.operator("liesrv.chain_from_strips", icon="NLA")
        drawing.split(layout).prop(settings, "seconds", text="Seconds")
        drawing.check(layout, settings, "cyclic")
        # With an empty list, the transition goes from the Blend panel's From to its To.
        problem = "Add a second take" * (count == 1) if count else picks_problem(context)
        drawing.button(layout, context, "liesrv.transition", "FORWARD", problem)


class SimilarPanel(Step):
    bl_idname, bl_label = "LIESRV_PT_similar", "Find Similar"

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, settings_of(context.scene).search
        layout.prop(settings, "among", expand=True)
        if settings.among == "folder":
            layout.prop(settings, "folder", text="")
        column = drawing.split(layout.column())
        column.prop(settings, "metric")
        column.prop(settings, "top")
        missing = settings.among == "folder" and not settings.folder
        problem = "Choose a folder of BVH files" if missing else ""
        operator = drawing.button(layout, context, "liesrv.find_similar", "VIEWZOOM", problem)
        copy_to(operator, settings, ["metric", "top"])
        operator.folder = settings.folder if settings.among == "folder" else ""
        if settings.matches:
            layout.label(text=f"Like {settings.query}:", translate=False)
        column = layout.column(align=True)
        for index, match in enumerate(settings.matches):
            row = column.split(factor=0.72, align=True)
            play = row.operator("liesrv.use_match", text=match.name, icon="PLAY", translate=False)
            send = row.operator("liesrv.use_match", text="Blend")
            play.index, play.use, send.index, send.use = index, "play", index, "blend"


class SetPanel(Step):
    bl_idname, bl_label = "LIESRV_PT_set", "Set of Loops"

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, settings_of(context.scene).sync
        few = draw_list(layout, context, "sync") < 2
        problem = "Add two or more takes, from slow to fast" if few else ""
        operator = drawing.button(layout, context, "liesrv.sync", "UV_SYNC_SELECT", problem)
        copy_to(operator, settings, [name for name, _, _ in declared(SyncOptions)])
        drawing.sync_options(drawing.split(layout), settings)


class ExportPanel(Step):
    bl_idname, bl_label = "LIESRV_PT_export", "Export"

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = drawing.split(self.layout), settings_of(context.scene).export
        button = layout.operator("liesrv.export", text="Export...", icon="EXPORT")
        copy_to(button, settings, export_properties())
        layout.prop(settings, "actions")
        drawing.file_options(layout, settings)
        layout.separator()
        takes = settings_of(context.scene).pack
        layout.prop(takes, "takes")
        problem = "" if takes.takes else "To pack, choose a folder as Takes"
        button = drawing.button(layout, context, "liesrv.pack", "PACKAGE", problem)
        copy_to(button, settings, file_properties())
        copy_to(button, takes, pack_properties())
        if takes.takes:
            drawing.pack_options(layout, takes)


CLASSES = (
    RetargetPanel,
    CleanPanel,
    LoopOptionsPanel,
    DirectPanel,
    BlendOptionsPanel,
    TransitionPanel,
    SimilarPanel,
    SetPanel,
    ExportPanel,
)
