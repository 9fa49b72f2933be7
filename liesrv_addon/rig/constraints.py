"""What a rig's constraints mean for plain forward kinematics."""

from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np

from ...core.arrays import Array

_TRANSFORMS = ("location", "rotation_quaternion", "rotation_euler", "rotation_axis_angle")
_HARMLESS = {"LIMIT_ROTATION", "LIMIT_LOCATION", "LIMIT_SCALE", "COPY_SCALE", "MAINTAIN_VOLUME"}


@dataclass(frozen=True)
class Hierarchy:
    parents: dict[str, str | None]  # what each bone follows; parents come first
    driven: set[str]  # bones whose place the parents and keys alone do not give


def _active(bone: bpy.types.PoseBone) -> list[Any]:
    return [c for c in bone.constraints if not c.mute and c.is_valid and c.influence > 0]


def _followed(armature: bpy.types.Object, bone: bpy.types.PoseBone, constraint: Any) -> str | None:
    """The bone that a constraint makes a plain parent, as space switches do; "" for none at all."""
    if constraint.influence < 1:
        return None
    if constraint.type == "ARMATURE" and not bone.parent:
        targets = [target for target in constraint.targets if target.weight > 0]
        if not targets:
            return ""
        return targets[0].subtarget if len(targets) == 1 and targets[0].target == armature else None
    if getattr(constraint, "target", None) != armature:
        return None
    if constraint.type == "CHILD_OF" and not bone.parent:
        return constraint.subtarget
    return None


def hierarchy_of(armature: bpy.types.Object) -> Hierarchy:
    bones = armature.pose.bones
    parents, driven = {}, set()
    drivers = list(armature.animation_data.drivers) if armature.animation_data else []
    paths = (driver.data_path.rpartition(".") for driver in drivers if not driver.mute)
    with_drivers = {owner for owner, _, name in paths if name in _TRANSFORMS}
    for bone in bones:
        parents[bone.name] = bone.parent.name if bone.parent else None
        if (bone.parent and not bone.bone.use_inherit_rotation) or (
            with_drivers and bone.path_from_id() in with_drivers
        ):
            driven.add(bone.name)
        for constraint in _active(bone):
            if (followed := _followed(armature, bone, constraint)) is not None:
                parents[bone.name] = followed if followed in bones else None
            elif constraint.type in ("IK", "SPLINE_IK"):
                chain = [bone, *bone.parent_recursive][: constraint.chain_count or None]
                driven |= {link.name for link in chain}
            elif constraint.type not in _HARMLESS:
                driven.add(bone.name)

    ordered: dict[str, str | None] = {}
    for bone in bones:
        chain, name = [], bone.name
        while name is not None and name not in ordered and name not in chain:
            chain.append(name)
            name = parents[name]
        above = name if name in ordered else None  # None also cuts a cycle of constraints
        for name in reversed(chain):
            ordered[name] = above
            if above in driven:
                driven.add(name)
            above = name
    return Hierarchy(ordered, driven)


def rotation_limits(bone: bpy.types.PoseBone) -> Array | None:
    """(2, 3) least and most Euler angles, from Limit Rotation constraints in local space."""
    limits = None
    for constraint in _active(bone):
        if (
            constraint.type == "LIMIT_ROTATION"
            and constraint.owner_space == "LOCAL"
            and constraint.influence == 1
        ):
            limits = np.array([[-np.inf] * 3, [np.inf] * 3]) if limits is None else limits
            for i, axis in enumerate("xyz"):
                if getattr(constraint, f"use_limit_{axis}"):
                    limits[0, i] = max(limits[0, i], getattr(constraint, f"min_{axis}"))
                    limits[1, i] = min(limits[1, i], getattr(constraint, f"max_{axis}"))
    return limits


def switch_paths(armature: bpy.types.Object) -> set[str]:
    """Properties that drive constraints, such as IK/FK switches: half way, they mean nothing."""
    drivers = list(armature.animation_data.drivers) if armature.animation_data else []
    return {
        target.data_path
        for driver in drivers
        if ".constraints[" in driver.data_path
        for variable in driver.driver.variables
        for target in variable.targets
        if variable.type == "SINGLE_PROP" and target.id == armature
    }
