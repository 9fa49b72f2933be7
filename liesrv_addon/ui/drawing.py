"""Layouts that the sidebar and the redo panels share."""

import textwrap
from typing import Any, Literal

import bpy

from ...core.summary import plain_length, without_flags

_NARROW = 24  # letters: with fewer, two buttons side by side lose their text


def split(layout: bpy.types.UILayout) -> bpy.types.UILayout:
    layout.use_property_split, layout.use_property_decorate = True, False
    return layout


def side_by_side(layout: bpy.types.UILayout, context: bpy.types.Context) -> bpy.types.UILayout:
    """Return a row for buttons, or a column if the sidebar is narrow."""
    return layout.column(align=True) if letters_in(context) < _NARROW else layout.row(align=True)


def button(
    layout: bpy.types.UILayout, context: bpy.types.Context, operator: str, icon: Any, problem: str
) -> Any:
    """Draw an operator's button. If there is a `problem`, grey it out and give the reason below.

    The operator's `poll` cannot do this, since scripts do not depend on the sidebar's settings.
    """
    row = layout.row()
    row.enabled = not problem
    if problem:
        paragraph(layout, context, problem)
    return row.operator(operator, icon=icon)


def letters_in(context: bpy.types.Context) -> int:
    """Return roughly how many letters fit across the region."""
    width = context.region.width / context.preferences.system.ui_scale if context.region else 250
    return int((width - 50) / 5.9)


def paragraph(
    layout: bpy.types.UILayout,
    context: bpy.types.Context,
    text: str,
    icon: Literal["INFO", "ERROR"] = "INFO",
) -> None:
    """Draw text wrapped to the width of the region, since a label does not wrap."""
    column = layout.column(align=True)
    column.scale_y = 0.8
    lines = textwrap.wrap(without_flags(text), max(letters_in(context) - 6, 12))
    for number, line in enumerate(lines):
        column.label(text=line, icon="BLANK1" if number else icon, translate=False)


def length(scene: bpy.types.Scene, distance: float) -> str:
    units = scene.unit_settings
    metres = distance * units.scale_length
    if units.system == "METRIC":
        return f"{metres:.1f} m" if abs(metres) >= 1 else f"{100 * metres:.1f} cm"
    return f"{metres / 0.0254:.1f} in" if units.system == "IMPERIAL" else plain_length(distance)


def frame_range(layout: bpy.types.UILayout, holder: Any) -> None:
    layout.prop(holder, "range")
    if holder.range == "frames":
        column = layout.column(align=True)
        column.prop(holder, "start")
        column.prop(holder, "end")


def loop_limits(layout: bpy.types.UILayout, holder: Any) -> None:
    column = layout.column(align=True)
    column.prop(holder, "min_seconds", text="Shortest (s)")
    column.prop(holder, "max_seconds", text="Longest (s)")


def loop_options(layout: bpy.types.UILayout, holder: Any) -> None:
    layout.prop(holder, "root", text="Root")
    layout.prop(holder, "repeat")
    root_bone(layout, holder)
    layout.prop(holder, "method")
    if holder.method == "elastic":
        layout.prop(holder, "iterations")
    else:
        contacts(layout, holder)
    check(layout, holder, "selected_only")


def root_bone(layout: bpy.types.UILayout, holder: Any) -> None:
    layout.prop(holder, "root_bone", icon="BONE_DATA")
    if holder.root_bone:
        check(layout, holder, "add_root")


def directing(layout: bpy.types.UILayout, holder: Any) -> None:
    check(layout, holder, "average")
    check(layout, holder, "symmetric")
    column = layout.column(align=True)
    column.prop(holder, "speed")
    column.prop(holder, "frames")
    varying(layout, holder)


def varying(layout: bpy.types.UILayout, holder: Any) -> None:
    check(layout, holder, "vary")
    if holder.vary:
        layout.prop(holder, "seed")


def sync_options(layout: bpy.types.UILayout, holder: Any) -> None:
    layout.prop(holder, "between", text="Add Blends")
    layout.prop(holder, "facing")
    layout.prop(holder, "root", text="Root")
    root_bone(layout, holder)
    layout.prop(holder, "names")
    check(layout, holder, "same_length")


def file_options(layout: bpy.types.UILayout, holder: Any) -> None:
    layout.prop(holder, "format")
    layout.prop(holder, "engine")
    check(layout, holder, "deform_only")


def pack_options(layout: bpy.types.UILayout, holder: Any) -> None:
    for name in ("loop", "once", "facing"):
        layout.prop(holder, name)
    layout.prop(holder, "between", text="Add Blends")
    layout.prop(holder, "root", text="Root")
    layout.prop(holder, "root_bone", icon="BONE_DATA")


def smooth_options(layout: bpy.types.UILayout, holder: Any) -> None:
    row = layout.row()
    row.use_property_split = False
    row.prop(holder, "strength", slider=True)
    frame_range(layout, holder)
    check(layout, holder, "selected_only")


def plant_options(layout: bpy.types.UILayout, holder: Any) -> None:
    layout.row().prop(holder, "keep", expand=True)
    frame_range(layout, holder)
    layout.prop(holder, "contact_bones", text="Bones", icon="BONE_DATA")
    layout.prop(holder, "max_slide")
    check(layout, holder, "markers")


def check(layout: bpy.types.UILayout, holder: Any, name: str) -> None:
    """Draw a checkbox at full width. Beside an empty label column, its text would be cut."""
    row = layout.row()
    row.use_property_split = False
    row.prop(holder, name)


def contacts(layout: bpy.types.UILayout, holder: Any) -> None:
    check(layout, holder, "contacts")
    if holder.contacts:
        layout.prop(holder, "contact_bones", text="Bones", icon="BONE_DATA")


def blend_options(layout: bpy.types.UILayout, holder: Any) -> None:
    check(layout, holder, "selected_only")
    if holder.selected_only:
        layout.prop(holder, "at", text="Start Frame")
        contacts(layout, holder)
        return check(layout, holder, "over_time")
    layout.prop(holder, "span")
    layout.prop(holder, "method")
    check(layout, holder, "align")
    if holder.method == "aligned":
        contacts(layout, holder)
    check(layout, holder, "cyclic")
    check(layout, holder, "over_time")


def factors(layout: bpy.types.UILayout, holder: Any) -> None:
    column = layout.column(align=True)
    column.use_property_split = False
    column.prop(holder, "factor", slider=True)
    if holder.over_time:
        column.prop(holder, "factor_end", slider=True)
