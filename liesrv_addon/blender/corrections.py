"""A person's corrections, as they are saved with an armature.

Each bone holds its own role, so that renaming it changes nothing. They are registered properties,
since a library override cannot save a custom property that its original lacks.
"""

from typing import Any, cast

import bpy

from ...core.corrections import AXES, BODY_PARTS, Leg, UserCorrections, parts_given
from .armatures import pose_bones

SOURCE = "The Character panel"
_SIDES = {"left": "left", "right": "right", "foot": None}  # the side that each foot role stands for


def _properties() -> list[tuple[Any, str, Any]]:
    """Return each property's type, name and definition.

    Blender stores an enum's choice by its position, so new choices must go last.
    """
    kept: dict[str, Any] = {"options": set(), "override": {"LIBRARY_OVERRIDABLE"}}
    axes = [(axis, axis.upper(), f"The scene's {axis.upper()} axis is up") for axis in AXES]
    up = [("auto", "Auto", "Read it from the motion"), *axes]
    roles = [(role, role.title(), "") for role in ("none", "hips", *_SIDES)]
    parts = [(part, part.replace("_", " ").title(), "") for part in ("none", *BODY_PARTS)]
    ground = {"description": "The height of the floor, which is level", "subtype": "DISTANCE"}
    each, props = bpy.types.Object, cast(Any, bpy.props)
    return [
        (
            each,
            "liesrv_up",
            props.EnumProperty(name="Up", description="Which way is up", items=up, **kept),
        ),
        (each, "liesrv_ground", props.FloatProperty(name="Ground", **ground, **kept)),
        (each, "liesrv_has_ground", props.BoolProperty(name="Ground Is Given", **kept)),
        (each, "liesrv_has_legs", props.BoolProperty(name="Legs Are Given", **kept)),
        (bpy.types.PoseBone, "liesrv_role", props.EnumProperty(name="Role", items=roles, **kept)),
        (bpy.types.PoseBone, "liesrv_part", props.EnumProperty(name="Part", items=parts, **kept)),
    ]


def register() -> None:
    """Register the properties, once. Without the extension, call this before opening a file."""
    if not hasattr(bpy.types.PoseBone, "liesrv_role"):
        for holder, name, definition in _properties():
            setattr(holder, name, definition)


def unregister() -> None:
    for holder, name, _ in _properties():
        if hasattr(holder, name):
            delattr(holder, name)


def stored_on(armature: Any) -> UserCorrections:
    register()
    roles = [(own, bone) for bone in pose_bones(armature) if (own := bone.liesrv_role) != "none"]
    legs = [Leg(_SIDES[role], bone.name) for role, bone in roles if role in _SIDES]
    return UserCorrections(
        None if armature.liesrv_up == "auto" else armature.liesrv_up,
        next((bone.name for role, bone in roles if role == "hips"), None),
        tuple(sorted(legs, key=lambda leg: leg.side or "z")) if armature.liesrv_has_legs else None,
        armature.liesrv_ground if armature.liesrv_has_ground else None,
        parts_given({bone.liesrv_part: bone.name for bone in pose_bones(armature)}),
        SOURCE,
    )


def store_on(armature: Any, given: UserCorrections) -> None:
    """Replace the armature's corrections. Only changes are written, for an override to save."""
    register()
    given.check_bones(pose_bones(armature).keys())
    roles = {leg.foot: leg.side or "foot" for leg in given.legs or ()} | {given.hips: "hips"}
    for key, bone in given.bones.items():
        alike = (own for own in given.bones if own.startswith("parts") == key.startswith("parts"))
        if [given.bones[own] for own in alike].count(bone) > 1:
            raise given.error(key, f"{bone} is named twice")
    parts = {bone: part for part, bone in given.named.items()}
    values: list[tuple[Any, str, Any]]
    values = [(bone, "liesrv_role", roles.get(bone.name, "none")) for bone in pose_bones(armature)]
    values += [(bone, "liesrv_part", parts.get(bone.name, "none")) for bone in pose_bones(armature)]
    values += [
        (armature, "liesrv_up", given.up or "auto"),
        (armature, "liesrv_ground", given.ground or 0.0),
        (armature, "liesrv_has_ground", given.ground is not None),
        (armature, "liesrv_has_legs", given.legs is not None),
    ]
    for holder, name, value in values:
        if getattr(holder, name) != value:
            setattr(holder, name, value)


def remove_from(armature: Any) -> None:
    """Remove the correction properties from the armature, even those that hold their defaults."""
    for holder, name, _ in _properties():
        for owner in [armature] if isinstance(armature, holder) else pose_bones(armature):
            owner.property_unset(name)
