"""Refreshing a result, and looking at it: beside its source, in the timeline, and by its feet."""

from typing import Any

import bpy

from ....core.steps import Steps
from ...blender import actions, nla
from ...blender.armatures import active_rig, object_problem
from ...blender.records import SOURCE, record_of
from ...parts.playing import play
from ..choices import selector
from ..properties import settings_of
from ..working import Status, Working, action_problem, passes

_modes_before: dict[str, Any] = {}  # by armature name: its mode before its paths were shown


def shown_result(context: bpy.types.Context) -> Any:
    """Return the active action if it is a result, or the result whose source plays in its place."""
    if object_problem(active_rig(context)):
        return None
    active = actions.shown_action(active_rig(context))
    compared: bpy.types.Action | None = bpy.data.actions.get(settings_of(context.scene).result)
    if active and compared and record_of(compared) and compared.get(SOURCE) == active:
        return compared
    return active if record_of(active) else None


def result_in_use(context: bpy.types.Context) -> Any:
    """Return the shown result, or with no active action, the result in a selected NLA strip."""
    armature = active_rig(context)
    if object_problem(armature) or actions.active_action(armature):
        return shown_result(context)
    return next(
        (own.action for own in nla.selected_strips(armature) if record_of(own.action)), None
    )


def _contact_bones(context: bpy.types.Context) -> list[bpy.types.PoseBone]:
    names = record_of(shown_result(context)).get("report", {}).get("contact_bones", [])
    return [bone for bone in active_rig(context).pose.bones if bone.name in names] if names else []


def has_paths(context: bpy.types.Context) -> bool:
    return any(bone.motion_path for bone in _contact_bones(context))


def _set_paths(context: bpy.types.Context, shown: bool) -> None:
    """Show or clear the feet's motion paths. Blender needs Pose Mode and a selection for that."""
    armature, wanted = active_rig(context), _contact_bones(context)
    if context.object != armature:  # its mesh was clicked
        bpy.ops.object.mode_set(mode="OBJECT")
        armature.hide_viewport, context.view_layer.objects.active = False, armature
        armature.hide_set(False)
    if shown:
        _modes_before.setdefault(armature.name, armature.mode)
    mode: Any = "POSE" if shown else _modes_before.pop(armature.name, armature.mode)
    selected = [selector(bone).select for bone in armature.pose.bones]
    bpy.ops.object.mode_set(mode="POSE")
    try:
        for bone in armature.pose.bones:
            selector(bone).select = bone in wanted
        bpy.ops.pose.paths_clear(only_selected=True)
        if shown:
            settings = armature.pose.animation_visualization.motion_path
            settings.show_keyframe_numbers = settings.show_keyframe_highlight = False
            bpy.ops.pose.paths_calculate(display_type="RANGE", range="KEYS_ALL")
    finally:
        for bone, was in zip(armature.pose.bones, selected, strict=True):
            selector(bone).select = was
        bpy.ops.object.mode_set(mode=mode)


def _frames_played(context: bpy.types.Context) -> tuple[int, int]:
    action = actions.shown_action(active_rig(context))
    first, last = (round(frame) for frame in action.frame_range)
    return first + action.use_cyclic, last


def is_timeline_fitted(context: bpy.types.Context) -> bool:
    scene = context.scene
    shown = scene.frame_preview_start, scene.frame_preview_end
    return scene.use_preview_range and shown == _frames_played(context)


def fit_timeline(context: bpy.types.Context) -> None:
    scene = context.scene
    scene.use_preview_range = True
    scene.frame_preview_start, scene.frame_preview_end = _frames_played(context)


class ShowSource(bpy.types.Operator):
    bl_idname, bl_label = "liesrv.show_source", "Switch Source and Result"
    bl_description = "Play the source or the result, to compare them"
    bl_options = {"UNDO"}

    source: bpy.props.BoolProperty(
        name="Source", description="Show the source, not the result", default=True
    )

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        result = shown_result(context)
        missing = (
            ""
            if result and result.get(SOURCE)
            else "The active action has no source to compare with"
        )
        return passes(cls, action_problem(active_rig(context)) or missing)

    def execute(self, context: bpy.types.Context) -> Status:
        result, fitted = shown_result(context), is_timeline_fitted(context)
        settings_of(context.scene).result = result.name if self.source else ""
        play(active_rig(context), result[SOURCE] if self.source else result)
        if fitted:
            fit_timeline(context)
        if has_paths(context):
            _set_paths(context, True)
        return {"FINISHED"}


class ToggleContactPaths(bpy.types.Operator):
    bl_idname, bl_label = "liesrv.toggle_contact_paths", "Foot Paths"
    bl_description = (
        "Show the feet's paths in Pose Mode. A planted foot is a dot, and a slide is a smear"
    )
    bl_options = {"UNDO"}

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        none = (
            ""
            if _contact_bones(context)
            else "The active action is not a result with planted bones"
        )
        return passes(cls, action_problem(active_rig(context)) or none)

    def execute(self, context: bpy.types.Context) -> Status:
        _set_paths(context, not has_paths(context))
        return {"FINISHED"}


class FitPreviewRange(bpy.types.Operator):
    bl_idname, bl_label = "liesrv.fit_preview_range", "Fit Timeline"
    bl_description = "Set the preview range to the active action, so that a loop plays on repeat"
    bl_options = {"UNDO"}

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        problem = object_problem(active_rig(context))
        return passes(
            cls,
            problem or ("" if actions.shown_action(active_rig(context)) else "No action is active"),
        )

    def execute(self, context: bpy.types.Context) -> Status:
        fit_timeline(context)
        return {"FINISHED"}


class Refresh(Working):
    bl_idname, bl_label = "liesrv.refresh", "Refresh Result"
    bl_description = (
        "Make the result again from its sources as they are now, under its name and in its NLA "
        "strips. If it was edited by hand, that version is kept as a copy"
    )
    bl_options = {"UNDO"}

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        none = "" if result_in_use(context) else "The active action was not made by LieSRV"
        return passes(cls, action_problem(active_rig(context)) or none)

    def work(self, context: bpy.types.Context) -> Steps[Any]:
        from ...refreshing import refresh

        armature, is_shown = active_rig(context), shown_result(context)
        fitted = is_shown and is_timeline_fitted(context)
        made = yield from refresh(armature, result_in_use(context))
        if is_shown:
            settings_of(context.scene).result = ""
            play(armature, made.action)
        if fitted:
            fit_timeline(context)
        return made


CLASSES = (Refresh, ShowSource, ToggleContactPaths, FitPreviewRange)
