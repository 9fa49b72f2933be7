"""Reading the character, correcting what was read, and the overlay that shows it."""

from dataclasses import replace
from typing import Any

import bpy
from bpy.props import EnumProperty, StringProperty
from mathutils import Vector

from ....core.corrections import AXES, PARTS, Leg, UserCorrections, parts_given
from ....core.errors import InputError
from ....core.steps import Steps, part
from ...blender.armatures import active_rig, armature_of, data_of
from ...blender.corrections import store_on, stored_on
from ..properties import with_properties
from ..showing import overlay, watching
from ..working import OfRig, Status, redraw_all

_PART = {
    "part": EnumProperty(
        name="Part",
        description="What to correct",
        items=[(own, own.title(), f"The {own}") for own in PARTS],
    )
}
_LEG = {
    "leg": StringProperty(
        name="Leg",
        description="The body part, or the foot of the leg, to change; empty for a new leg",
        options={"SKIP_SAVE"},
    )
}
_SIDES = [
    ("left", "Left", "A left leg"),
    ("right", "Right", "A right leg"),
    ("none", "No Side", "A leg in the middle"),
]
_bones: list[tuple[str, str, str]] = []  # Blender needs a list of choices to be kept alive


class _Reading(OfRig):
    def done(self, context: bpy.types.Context, found: Any) -> None:
        watching.keep(active_rig(context), found)


class Inspect(_Reading):
    bl_idname, bl_label = "liesrv.inspect", "Read Character"
    bl_description = "Show which way is up, and the hips, legs and ground that LieSRV finds"
    bl_options = set()

    def work(self, context: bpy.types.Context) -> Steps[Any]:
        from ...inspecting import inspect_rig

        return inspect_rig(active_rig(context))


class _Correcting(_Reading):
    """An operator that stores its `changes`, but only if the character can be read with them."""

    bl_options = {"UNDO", "INTERNAL"}

    def changes(self, context: bpy.types.Context, read: Any) -> dict[str, Any]:
        raise NotImplementedError

    def work(self, context: bpy.types.Context) -> Steps[Any]:
        from ...inspecting import correct, inspect_rig

        armature = active_rig(context)
        read = (yield from part(inspect_rig(armature), 0, 0.5)).inspection.report
        given = replace(stored_on(armature), **self.changes(context, read))
        return (yield from part(correct(armature, given), 0.5, 1))

    def with_bone(self, armature: bpy.types.Object, bone: str, read: Any) -> dict[str, Any]:
        """Return the changes that make `bone` the hips, a body part, or the foot of a leg.

        A new leg takes its side from the bone's name.
        """
        from ....core.character.side_names import side_of

        own: Any = self
        if own.part == "hips":
            return {"hips": bone}
        if own.part == "parts":
            others = {p: b for p, b in stored_on(armature).named.items() if b != bone}
            return {"parts": parts_given(others | {own.leg: bone})}
        named = {1: "left", -1: "right"}.get(side_of(bone))
        side = next((leg.side for leg in read.legs if leg.foot == own.leg), named)
        return {"legs": (*(leg for leg in read.legs if leg.foot != own.leg), Leg(side, bone))}


def _bones_of(_: Any, context: bpy.types.Context) -> list[tuple[str, str, str]]:
    pose = getattr(active_rig(context), "pose", None)
    _bones[:] = [(bone.name, bone.name, "") for bone in (pose.bones if pose else ())]
    return _bones


@with_properties(_PART, _LEG)
class PickBone(_Correcting):
    bl_idname, bl_label = "liesrv.pick_bone", "Pick Bone"
    bl_description = "Choose the bone from a list. A foot is the bone that starts at the ankle"
    bl_property = "bone"

    bone: EnumProperty(name="Bone", description="The hips, or a foot", items=_bones_of)

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        context.window_manager.invoke_search_popup(self)
        return {"RUNNING_MODAL"}

    def changes(self, context: bpy.types.Context, read: Any) -> dict[str, Any]:
        return self.with_bone(active_rig(context), self.bone, read)


@with_properties(_PART, _LEG)
class UseSelection(_Correcting):
    bl_idname, bl_label = "liesrv.use_selection", "From Selection"
    bl_description = "Use the bone that is active in Pose Mode"

    @classmethod
    def description(cls, context: bpy.types.Context, properties: Any) -> str:
        return {
            "up": "Up is the way that the active bone points in Pose Mode",
            "ground": "The ground is the top of a selected object, or the head of the active bone",
        }.get(properties.part, cls.bl_description)

    def changes(self, context: bpy.types.Context, read: Any) -> dict[str, Any]:
        armature, own = active_rig(context), self.properties
        up = Vector([(read.up[-1] == axis) * (-1 if "-" in read.up else 1) for axis in "xyz"])
        floors = [each for each in context.selected_objects if armature_of(each) != armature]
        if own.part == "ground" and floors:
            corners = (each.matrix_world @ Vector(at) for each in floors for at in each.bound_box)
            return {"ground": max(corner.dot(up) for corner in corners)}
        if armature.mode != "POSE" or not (active := data_of(armature).bones.active):
            floor = ", or select the floor along with the character" * (own.part == "ground")
            raise InputError(f"Select a bone in Pose Mode first{floor}")
        bone = armature.pose.bones[active.name]
        head, tail = (armature.matrix_world @ end for end in (bone.head, bone.tail))
        if own.part == "up":
            along = [*(tail - head), *(head - tail)]
            return {"up": AXES[along.index(max(along))]}
        return (
            {"ground": head.dot(up)}
            if own.part == "ground"
            else self.with_bone(armature, bone.name, read)
        )


@with_properties(_LEG)
class SetSide(_Correcting):
    bl_idname, bl_label = "liesrv.set_side", "Set Side"
    bl_description = "Say which side this leg is on"

    side: EnumProperty(name="Side", description="The side of the leg", items=_SIDES)

    def changes(self, context: bpy.types.Context, read: Any) -> dict[str, Any]:
        new = Leg(None if self.side == "none" else self.side, self.properties.leg)
        return {"legs": tuple(new if leg.foot == new.foot else leg for leg in read.legs)}


@with_properties(_LEG)
class RemoveLeg(_Correcting):
    bl_idname, bl_label = "liesrv.remove_leg", "Remove Leg"
    bl_description = "Stop treating this limb as a leg, so that it is not planted"

    def changes(self, context: bpy.types.Context, read: Any) -> dict[str, Any]:
        return {"legs": tuple(leg for leg in read.legs if leg.foot != self.properties.leg)}


class SetGround(_Correcting):
    bl_idname, bl_label = "liesrv.set_ground", "Set Ground"
    bl_description = "Say that the ground is level, and type its height"

    def changes(self, context: bpy.types.Context, read: Any) -> dict[str, Any]:
        return {"ground": read.ground}


@with_properties(_PART)
class ResetCharacter(OfRig):
    bl_idname, bl_label = "liesrv.reset_character", "Reset"
    bl_description = "Drop this correction, and read it from the motion again"
    bl_options = {"UNDO", "INTERNAL"}

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        return self.execute(context)

    def execute(self, context: bpy.types.Context) -> Status:
        given: UserCorrections = stored_on(armature := active_rig(context))
        store_on(armature, replace(given, **{self.properties.part: None}))
        return {"FINISHED"}


class ToggleOverlay(bpy.types.Operator):
    bl_idname, bl_label = "liesrv.toggle_overlay", "Show in Viewport"
    bl_description = (
        "Draw the ground, the root's path and facing, and a ring at each foot that fills while "
        "it is down. Left is blue"
    )

    def execute(self, context: bpy.types.Context) -> Status:
        overlay.hide() if overlay.is_shown() else overlay.show()
        redraw_all()
        return {"FINISHED"}


CLASSES = (
    Inspect,
    PickBone,
    UseSelection,
    SetSide,
    RemoveLeg,
    SetGround,
    ResetCharacter,
    ToggleOverlay,
)
