"""What the user has chosen in the sidebar or on an operator, as options for a job."""

from typing import Any

import bpy

from ...core.errors import InputError
from ...core.options import BlendOptions, LoopOptions, declared, names_in
from ..blender import nla
from ..blender.armatures import active_rig, pose_bones
from ..preview import restoring


def options_from(holder: Any, options: Any, **more: Any) -> Any:
    values = {name: getattr(holder, name) for name, _, _ in declared(options)}
    for name in (name for name, default, _ in declared(options) if default == ()):
        values[name] = names_in(values[name])
    return options(**values | more)


def range_from(holder: Any, context: bpy.types.Context) -> dict[str, Any]:
    """Return the `start` and `end` options that an operator gives, if it gives any."""
    given = holder.properties.is_property_set
    if not hasattr(holder, "start"):
        return {}
    if not given("range") and (ends := [n for n in ("start", "end") if given(n, ghost=False)]):
        return {name: getattr(holder, name) for name in ends}  # a script's frames need no range
    return range_shown(holder, context.scene)


def range_shown(holder: Any, scene: bpy.types.Scene) -> dict[str, Any]:
    if holder.range == "preview":
        if not scene.use_preview_range:
            raise InputError(
                "There is no preview range: press P in the timeline and drag to set one"
            )
        return {"start": scene.frame_preview_start, "end": scene.frame_preview_end}
    return {"start": holder.start, "end": holder.end} if holder.range == "frames" else {}


def strip_from(holder: Any, context: bpy.types.Context) -> bpy.types.NlaStrip | None:
    return nla.selected_strip(active_rig(context)) if holder.range == "strip" else None


def loop_options_from(holder: Any, context: bpy.types.Context) -> LoopOptions:
    more = range_from(holder, context) | bones_from(holder, active_rig(context))
    return options_from(holder, LoopOptions, **more)


def bones_from(holder: Any, armature: bpy.types.Object) -> dict[str, Any]:
    if not (holder.selected_only and armature.pose):
        return {}
    return {"bones": tuple(bone.name for bone in pose_bones(armature) if selector(bone).select)}


def blend_options_from(holder: Any, armature: bpy.types.Object) -> BlendOptions:
    """Return the blend options. Selected Bones Only hides Cyclic Result, and so turns it off."""
    bones = bones_from(holder, armature)
    return options_from(holder, BlendOptions, **bones, cyclic=holder.cyclic and not bones)


def source_to_smooth(holder: Any, armature: bpy.types.Object) -> Any:
    """Return the action or strip to smooth. During a preview, that is the action it replaced."""
    action = None if holder.range == "strip" else restoring.action_before(armature)
    return action or nla.selected_strip(armature)


def ground_from(operator: Any, picked: bpy.types.Object | None) -> list[Any]:
    """Return a list of the terrain that the operator names or the sidebar has `picked`, if any."""
    from ..scenery.terrains import terrain_of

    if picked and not operator.is_given("ground"):
        operator.ground = picked.name_full
    return [terrain_of(operator.ground)] if operator.ground else []


def selector(bone: bpy.types.PoseBone) -> Any:
    """Return what holds a pose bone's `select`: the pose bone from Blender 5, its bone before."""
    return bone if hasattr(bone, "select") else bone.bone


def weights_from(holder: Any) -> list[list[float]]:
    """Return the actions' weights: one row, or with Change Over Time a start and an end row.

    The first two actions share a weight of 1 by the factor. Further actions have their own.
    """
    factors = [holder.factor, holder.factor_end] if holder.over_time else [holder.factor]
    return [
        [1 - factor, factor, *(extra.weight for extra in holder.more if extra.action)]
        for factor in factors
    ]


def copy_to(operator: Any, holder: Any, names: Any) -> None:
    for name in names:
        setattr(operator, name, getattr(holder, name))
