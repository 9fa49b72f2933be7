"""The sidebar's Animation tab. Drawing shows settings and stored reports, and analyses nothing."""

from functools import partial
from typing import Any

import bpy

from ...core.json_data import Json
from ...core.summary import summary
from ..blender import actions, nla
from ..blender.armatures import active_rig, object_problem
from ..blender.records import SOURCE, record_of
from ..preview import restoring
from . import drawing, live
from .choices import copy_to
from .operators.blend import picks_problem
from .operators.result import has_paths, result_in_use, shown_result
from .properties import DIRECTING, loop_properties, settings_of
from .showing import freshness
from .working import action_problem


class _Panel(bpy.types.Panel):
    bl_space_type, bl_region_type, bl_category = "VIEW_3D", "UI", "Animation"


class ForArmature(_Panel):
    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return getattr(active_rig(context), "type", None) == "ARMATURE"


def set_loop(operator: Any, context: bpy.types.Context, **fixed: Any) -> None:
    """Set a button's loop options from the sidebar, except for the `fixed` ones."""
    names = [name for name in loop_properties() if hasattr(operator, name)]
    settings = settings_of(context.scene).loop
    copy_to(operator, settings, names)
    if not ForArmature.poll(context):  # the sidebar shows these options only for a character
        for name in names:
            setattr(operator, name, settings.bl_rna.properties[name].default)
    for name, value in (fixed | {"candidate": 1}).items():
        setattr(operator, name, value)


class LoopPanel(_Panel):
    bl_idname, bl_label = "LIESRV_PT_loop", "Loop"

    def draw(self, context: bpy.types.Context) -> None:
        layout, armature = self.layout, active_rig(context)
        if restoring.preview_of(armature):
            # One line, as before the preview began: the slider below must not move mid-drag.
            shown = "smoothing" if restoring.shows(armature, "smooth") else "the blend"
            layout.label(text=f"Finish {shown} first", icon="INFO")
        elif problem := action_problem(armature):
            drawing.paragraph(layout, context, problem)
        else:
            action = actions.shown_action(armature)
            source = action or nla.selected_strips(armature)[0]
            layout.label(text=source.name, icon="ACTION" if action else "NLA", translate=False)
        column = layout.column(align=True)
        for text, find in (("Make Cyclic", False), ("Find Loop", True)):
            row = column.row(align=True)
            row.scale_y = 1 if find else 1.5
            icon: Any = "VIEWZOOM" if find else "FILE_REFRESH"
            operator = row.operator("liesrv.make_cyclic", text=text, icon=icon)
            set_loop(operator, context, find=find, **DIRECTING)
        if not BlendPanel.poll(context):
            layout.operator("liesrv.add_sample_rig", icon="OUTLINER_OB_ARMATURE")


class BlendPanel(_Panel):
    bl_idname, bl_label = "LIESRV_PT_blend", "Blend"

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return ForArmature.poll(context) or not object_problem(active_rig(context))

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, settings_of(context.scene).blend
        column = layout.column(align=True)
        for name, label in (("action_a", "From"), ("action_b", "To")):
            row = column.split(factor=0.22, align=True)
            row.label(text=label)
            offered = name == "action_a" and live.offered_first(active_rig(context))
            if offered:
                row.prop(settings, name, text="", placeholder=offered.name)
            else:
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
        row = drawing.side_by_side(layout, context)
        if restoring.shows(active_rig(context), "blend"):
            row.operator("liesrv.apply_blend", text="Apply", icon="CHECKMARK")
            row.operator("liesrv.cancel_blend", text="Cancel", icon="X")
        else:
            row.enabled = not problem
            row.operator("liesrv.preview_blend", text="Preview", icon="HIDE_OFF")
            row.operator("liesrv.blend", text="Blend")
        is_ours = live.state.command == "blend"
        if is_ours and live.state.message:
            drawing.paragraph(layout, context, live.state.message, "ERROR")
        elif problem:
            drawing.paragraph(layout, context, problem)
        elif is_ours and live.state.progress is not None:
            layout.label(text=f"Planting feet: {live.state.progress:.0%}", icon="TIME")


class ResultPanel(_Panel):
    bl_idname, bl_label = "LIESRV_PT_result", "Result"

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return result_in_use(context) is not None

    def draw(self, context: bpy.types.Context) -> None:
        layout, result = self.layout, result_in_use(context)
        record, is_old = record_of(result), freshness.is_out_of_date(active_rig(context), result)
        row = layout.row()
        row.alert = is_old
        row.operator("liesrv.refresh", icon="FILE_REFRESH")
        if is_old:
            text = f"{result.name} is out of date: what it was made from has changed"
            drawing.paragraph(layout, context, text, "ERROR")
        if not shown_result(context):  # the result plays in an NLA strip
            return self.draw_report(context, record["report"])
        if result.get(SOURCE):
            row = drawing.side_by_side(layout, context)
            on_result = result == actions.shown_action(active_rig(context))
            row.operator("liesrv.show_source", text="Source", depress=not on_result).source = True
            row.operator("liesrv.show_source", text="Result", depress=on_result).source = False
        if (count := len(record["report"].get("candidates", []))) > 1:
            row = layout.row(align=True)
            row.operator("liesrv.step_candidate", text="", icon="TRIA_LEFT").step = -1
            row.label(text=f" Range {min(record['options']['candidate'], count)} of {count}")
            row.operator("liesrv.step_candidate", text="", icon="TRIA_RIGHT").step = 1
        row = drawing.side_by_side(layout, context)
        if ForArmature.poll(context):
            row.operator("liesrv.toggle_contact_paths", depress=has_paths(context))
        row.operator("liesrv.fit_preview_range")
        self.draw_report(context, record["report"])

    def draw_report(self, context: bpy.types.Context, report: Json) -> None:
        column = self.layout.column(align=True)
        for label, value in summary(report, partial(drawing.length, context.scene)):
            fits = len(value) <= drawing.letters_in(context) * 0.62
            row = column.split(factor=0.4) if fits and len(label) < 12 else column
            row.label(text=label, translate=False)
            row.label(text=value if row != column else f"    {value}", translate=False)
        for note in report["notes"]:
            drawing.paragraph(self.layout, context, note)


CLASSES = (LoopPanel, BlendPanel)
LAST = (ResultPanel,)  # this panel comes and goes, and must not shift the others' buttons
