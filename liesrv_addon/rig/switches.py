"""Which of a rig's properties are switches."""

import bpy

from ..blender.dependencies import drivers_of


def switch_paths(armature: bpy.types.Object) -> set[str]:
    """Properties that drive constraints, such as IK/FK switches: half way, they mean nothing."""
    return {
        target.data_path
        for driver in drivers_of(armature)
        if ".constraints[" in driver.data_path
        for variable in driver.driver.variables
        for target in variable.targets
        if variable.type == "SINGLE_PROP" and target.id == armature
    }
