"""The Character panel: what was read, any doubt about it, and the buttons that correct it."""

from typing import Any

import bpy

from ...core.corrections import BODY_PARTS
from ...core.json_data import Json
from ..blender.armatures import active_rig
from ..blender.corrections import stored_on
from . import drawing
from .panels import ForArmature
from .showing import overlay, watching
from .sub_panels import Step


class CharacterPanel(Step):
    bl_idname, bl_label = "LIESRV_PT_character", "Character"

    def draw(self, context: bpy.types.Context) -> None:
        layout, armature = self.layout, active_rig(context)
        shown, given = watching.shown_for(armature), stored_on(armature)
        is_known = armature.name in watching.state.shown
        # While the character is read again, the last reading stays, so that no button moves.
        report = (shown or watching.state.shown[armature.name]).report if is_known else {}
        column = layout.column(align=True)
        column.operator("liesrv.inspect", icon="VIEWZOOM")
        column.operator("liesrv.toggle_overlay", icon="OVERLAY", depress=overlay.is_shown())
        if shown and shown.error:
            drawing.paragraph(layout, context, shown.error, "ERROR")
        if not report:
            for part in given.corrected:
                self._heading(layout, f"{part.title()}: corrected", part, True, {})
            return
        layout = layout.column()
        layout.active = shown is not None

        row = self._part(layout, f"Up: {report['up'].upper()}", "up", given, report)
        row.prop(armature, "liesrv_up", text="")
        _from_selection(row, "up")
        row = self._part(layout, "Hips", "hips", given, report)
        _bone(row, report.get("hips", "The object"), "hips")

        self._heading(layout, "Legs", "legs", "legs" in given.corrected, report)
        column = layout.column(align=True)
        for leg in report["legs"]:
            parts = column.split(factor=0.2, align=True)
            side = {"left": "L", "right": "R", None: "–"}[leg["side"]]  # noqa: RUF001
            parts.operator_menu_enum("liesrv.set_side", "side", text=side).leg = leg["foot"]
            _bone(row := parts.row(align=True), leg["foot"], "legs", leg["foot"])
            row.operator("liesrv.remove_leg", text="", icon="X").leg = leg["foot"]
        _bone(column.row(align=True), "Add Leg", "legs", icon="ADD")

        row = self._part(layout, "Ground", "ground", given, report)
        if given.ground is None:
            height = drawing.length(context.scene, report["ground"])
            row.operator("liesrv.set_ground", text=f"At {height}", translate=False)
        else:
            row.prop(armature, "liesrv_ground", text="")
        _from_selection(row, "ground")
        for note in report["notes"]:
            drawing.paragraph(layout, context, note, "ERROR")

    def _part(self, layout: Any, text: str, part: str, given: Any, report: Json) -> Any:
        self._heading(layout, text, part, part in given.corrected, report)
        return layout.row(align=True)

    def _heading(self, layout: Any, text: str, part: str, corrected: bool, report: Json) -> None:
        row = layout.row(align=True)
        row.alert = any(code.startswith(f"{part}-") for code in report.get("note_codes", ()))
        row.label(text=text, icon="ERROR" if row.alert else "NONE", translate=False)
        if corrected:
            row.operator("liesrv.reset_character", text="", icon="LOOP_BACK").part = part


class PartsPanel(ForArmature):
    bl_idname, bl_label = "LIESRV_PT_parts", "Body Parts"
    bl_parent_id, bl_options = CharacterPanel.bl_idname, {"DEFAULT_CLOSED"}

    def draw(self, context: bpy.types.Context) -> None:
        layout, armature = self.layout, active_rig(context)
        shown, given = watching.state.shown.get(armature.name), stored_on(armature)
        if not (shown and shown.report):
            return drawing.paragraph(layout, context, "Click Read Character to see them")
        row = layout.row(align=True)
        row.label(text="Retarget pairs these bones")
        if given.parts:
            row.operator("liesrv.reset_character", text="", icon="LOOP_BACK").part = "parts"
        column = layout.column(align=True)
        for part in BODY_PARTS:
            halves = column.split(factor=0.45, align=True)
            words = part.replace("left_", "L ").replace("right_", "R ").replace("_", " ")
            halves.label(text=words.title())
            _bone(halves.row(align=True), shown.report["parts"].get(part, "None"), "parts", part)


def _bone(row: Any, text: str, part: str, leg: str = "", icon: str = "NONE") -> None:
    pick = row.operator("liesrv.pick_bone", text=text, icon=icon, translate=False)
    pick.part, pick.leg = part, leg
    _from_selection(row, part, leg)


def _from_selection(row: Any, part: str, leg: str = "") -> None:
    use = row.operator("liesrv.use_selection", text="", icon="EYEDROPPER")
    use.part, use.leg = part, leg


CLASSES = (CharacterPanel, PartsPanel)
