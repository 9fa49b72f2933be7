"""The sidebar's Animation tab. Drawing reads settings and stored reports, never curves."""

from functools import partial

import bpy

from ...core.json_data import Json
from ...core.summary import plain_length, summary
from ..blender import actions, nla, stances
from ..blender.records import SOURCE, record_of
from ..preview import restoring
from . import drawing, live
from .operators.blend import picks_problem
from .operators.result import has_paths, shown_result
from .properties import copy_to, loop_properties, plant_properties, settings_of
from .working import action_problem

_LOOP_PROPERTIES = [name for name in loop_properties() if name not in ("find", "candidate")]
_RANGE = ("range", "start", "end")


class _Panel(bpy.types.Panel):
    bl_space_type, bl_region_type, bl_category = "VIEW_3D", "UI", "Animation"


class _ForArmature(_Panel):
    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return getattr(context.object, "type", None) == "ARMATURE"


class LoopPanel(_Panel):
    bl_idname, bl_label = "LIESRV_PT_loop", "Loop"

    def draw(self, context: bpy.types.Context) -> None:
        layout, armature = self.layout, context.object
        if restoring.preview_of(armature):
            # One line, as before the preview began: the slider below must not move mid-drag.
            layout.label(text="Finish the blend first", icon="INFO")
        elif problem := action_problem(armature):
            drawing.paragraph(layout, context, problem)
        else:
            action = actions.active_action(armature)
            source = action or nla.selected_strips(armature)[0]
            layout.label(text=source.name, icon="ACTION" if action else "NLA", translate=False)
        column = layout.column(align=True)
        for text, find in (("Make Cyclic", False), ("Find Loop", True)):
            row = column.row(align=True)
            row.scale_y = 1 if find else 1.5
            operator = row.operator(
                "liesrv.make_cyclic", text=text, icon="VIEWZOOM" if find else "FILE_REFRESH"
            )
            copy_to(operator, settings_of(context.scene).loop, _LOOP_PROPERTIES)
            operator.find, operator.candidate = find, 1
        if not _ForArmature.poll(context):
            layout.operator("liesrv.add_sample_rig", icon="OUTLINER_OB_ARMATURE")


class LoopOptionsPanel(_ForArmature):
    bl_idname, bl_label = "LIESRV_PT_loop_options", "Options"
    bl_parent_id, bl_options = LoopPanel.bl_idname, {"DEFAULT_CLOSED"}

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = drawing.split(self.layout), settings_of(context.scene).loop
        drawing.frame_range(layout, settings)
        drawing.loop_options(layout, settings)
        layout.label(text="Find Loop")
        drawing.loop_limits(layout, settings)
        layout.separator()
        every = layout.operator("liesrv.make_all_cyclic", icon="DOCUMENTS")
        copy_to(every, settings, [name for name in _LOOP_PROPERTIES if name not in _RANGE])


class BlendPanel(_ForArmature):
    bl_idname, bl_label = "LIESRV_PT_blend", "Blend"

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, settings_of(context.scene).blend
        column = layout.column(align=True)
        for name, label in (("action_a", "From"), ("action_b", "To")):
            row = column.split(factor=0.22, align=True)
            row.label(text=label)
            row.prop(settings, name, text="")
        problem = picks_problem(context)
        column = layout.column()
        column.enabled = not problem
        drawing.factors(column, settings)
        for index, extra in enumerate(settings.more):
            column = layout.column(align=True)
            row = column.row(align=True)
            row.prop(extra, "action", text="")
            row.operator("liesrv.remove_blend_source", text="", icon="X").index = index
            column.prop(extra, "weight", slider=True)
        row = layout.row(align=True)
        if restoring.preview_of(context.object):
            row.operator("liesrv.apply_blend", text="Apply", icon="CHECKMARK")
            row.operator("liesrv.cancel_blend", text="Cancel", icon="X")
        elif not problem:
            row.operator("liesrv.preview_blend", text="Preview", icon="HIDE_OFF")
            row.operator("liesrv.blend", text="Blend")
        if live.state.message:
            drawing.paragraph(layout, context, live.state.message, "ERROR")
        elif problem:
            drawing.paragraph(layout, context, problem)
        elif live.state.progress is not None:
            layout.label(text=f"Planting feet: {live.state.progress:.0%}", icon="TIME")


class BlendOptionsPanel(_ForArmature):
    bl_idname, bl_label = "LIESRV_PT_blend_options", "Options"
    bl_parent_id, bl_options = BlendPanel.bl_idname, {"DEFAULT_CLOSED"}

    def draw(self, context: bpy.types.Context) -> None:
        layout = drawing.split(self.layout)
        drawing.blend_options(layout, settings_of(context.scene).blend)
        layout.operator("liesrv.add_blend_source", icon="ADD")


class TransitionPanel(_ForArmature):
    bl_idname, bl_label = "LIESRV_PT_transition", "Transition"
    bl_parent_id, bl_options = BlendPanel.bl_idname, {"DEFAULT_CLOSED"}

    def draw(self, context: bpy.types.Context) -> None:
        layout = drawing.split(self.layout)
        layout.prop(settings_of(context.scene).transition, "seconds", text="Seconds")
        if problem := picks_problem(context):
            drawing.paragraph(layout, context, problem)
        else:
            layout.operator("liesrv.transition", icon="FORWARD")


def _length(scene: bpy.types.Scene, distance: float) -> str:
    units = scene.unit_settings
    metres = distance * units.scale_length
    if units.system == "METRIC":
        return f"{metres:.1f} m" if metres >= 1 else f"{100 * metres:.1f} cm"
    return f"{metres / 0.0254:.1f} in" if units.system == "IMPERIAL" else plain_length(distance)


class ResultPanel(_Panel):
    bl_idname, bl_label = "LIESRV_PT_result", "Result"

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return shown_result(context) is not None

    def draw(self, context: bpy.types.Context) -> None:
        layout, result = self.layout, shown_result(context)
        record = record_of(result)
        if result.get(SOURCE):
            row, on_result = layout.row(align=True), result == actions.active_action(context.object)
            row.operator("liesrv.show_source", text="Source", depress=not on_result).source = True
            row.operator("liesrv.show_source", text="Result", depress=on_result).source = False
        if (count := len(record["report"].get("candidates", []))) > 1:
            row = layout.row(align=True)
            row.operator("liesrv.step_candidate", text="", icon="TRIA_LEFT").step = -1
            row.label(text=f" Range {min(record['options']['candidate'], count)} of {count}")
            row.operator("liesrv.step_candidate", text="", icon="TRIA_RIGHT").step = 1
        self.draw_report(context, record["report"])
        row = layout.row(align=True)
        row.operator("liesrv.toggle_contact_paths", depress=has_paths(context))
        row.operator("liesrv.fit_preview_range")

    def draw_report(self, context: bpy.types.Context, report: Json) -> None:
        column = self.layout.column(align=True)
        for label, value in summary(report, partial(_length, context.scene)):
            row = column.split(factor=0.3 if len(label) < 8 else 0.58)
            row.label(text=label, translate=False)
            row.label(text=value, translate=False)
        for note in report["notes"]:
            drawing.paragraph(self.layout, context, note)


class PlantPanel(_ForArmature):
    bl_idname, bl_label = "LIESRV_PT_plant", "Plant Feet"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = drawing.split(self.layout), settings_of(context.scene).plant
        copy_to(layout.operator("liesrv.plant", icon="SNAP_ON"), settings, plant_properties())
        drawing.plant_options(layout, settings)
        if feet := stances.shown_stances(context.object):
            drawing.check(layout, settings, "show_contacts")
            for foot in feet:
                if context.object.get(stances.property_of(foot)) is not None:
                    row = layout.row()
                    row.use_property_decorate = True
                    row.prop(context.object, stances.path_of(foot), text=foot, translate=False)


class SimilarPanel(_ForArmature):
    bl_idname, bl_label = "LIESRV_PT_similar", "Find Similar"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, settings_of(context.scene).search
        layout.prop(settings, "among", expand=True)
        if settings.among == "folder":
            layout.prop(settings, "folder", text="")
        if settings.among == "folder" and not settings.folder:
            drawing.paragraph(layout, context, "Choose a folder of BVH files")
        else:
            operator = layout.operator("liesrv.find_similar", icon="VIEWZOOM")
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


class SimilarOptionsPanel(_ForArmature):
    bl_idname, bl_label = "LIESRV_PT_similar_options", "Options"
    bl_parent_id, bl_options = SimilarPanel.bl_idname, {"DEFAULT_CLOSED"}

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = drawing.split(self.layout), settings_of(context.scene).search
        layout.prop(settings, "metric")
        layout.prop(settings, "top")


CLASSES = (
    LoopPanel,
    LoopOptionsPanel,
    BlendPanel,
    BlendOptionsPanel,
    TransitionPanel,
    ResultPanel,
    PlantPanel,
    SimilarPanel,
    SimilarOptionsPanel,
)
