"""Whether an armature can be worked on, and the scene that it plays in."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, cast

import bpy

from ...core.errors import InputError

if TYPE_CHECKING:
    from ...core.arrays import Array
from .actions import is_deleted, owners_in

_NO_RIG = "Select an armature, or a mesh that it moves"


class _NoBones(dict[str, Any]):
    """An empty stand-in for the bones of an object that is not an armature."""

    def foreach_get(self, *_: Any) -> None:
        pass


def pose_bones(armature: bpy.types.Object) -> Any:
    return armature.pose.bones if armature.pose else _NoBones()


def rest_bones(armature: bpy.types.Object) -> Any:
    return data_of(armature).bones if armature.type == "ARMATURE" else _NoBones()


def armature_of(clicked: Any) -> Any:
    """Return the armature that deforms or carries an object, or the only one under an empty.

    Where there is no such armature, return the object itself.
    """
    if not isinstance(clicked, bpy.types.Object) or is_deleted(clicked):
        return clicked
    each: bpy.types.Object | None = clicked
    while each:
        if found := each if each.type == "ARMATURE" else each.find_armature():
            return found
        each = each.parent
    # Importers put a character under an empty.
    below = clicked.children_recursive if clicked.type == "EMPTY" else ()
    rigs = [each for each in below if each.type == "ARMATURE"]
    return rigs[0] if len(rigs) == 1 else clicked


def active_rig(context: bpy.types.Context) -> Any:
    """Return what the sidebar works on: the active object's armature, or in Edit Mode itself."""
    clicked = context.object
    return clicked if clicked and clicked.mode == "EDIT" else armature_of(clicked)


def check_armature(armature: bpy.types.Object | None) -> None:
    if problem := armature_problem(armature):
        raise InputError(problem)


def check_object(each: bpy.types.Object | None) -> None:
    if problem := object_problem(each):
        raise InputError(problem)


def armature_problem(armature: bpy.types.Object | None) -> str:
    """Return why no action can be made for this armature at present, or "" if one can."""
    return object_problem(armature) or _NO_RIG * (cast(Any, armature).type != "ARMATURE")


def object_problem(armature: bpy.types.Object | None) -> str:
    """Return why this object cannot be looped or blended, or "". It need not be an armature."""
    is_object = isinstance(armature, bpy.types.Object) and not is_deleted(armature)
    if is_object and armature.mode == "EDIT":
        return "Leave Edit Mode first"
    if not is_object or not (
        armature.type == "ARMATURE" or any(own.animation_data for own in owners_in(armature))
    ):
        return f"{_NO_RIG}, or an animated object"
    if armature.library:
        return "The armature is linked: make a library override of it first"
    if armature.animation_data and armature.animation_data.use_tweak_mode:
        return "Leave NLA tweak mode first (Tab in the NLA editor)"
    return ""


def scene_of(armature: bpy.types.Object) -> bpy.types.Scene:
    """Return the current scene if the armature is in it, or else the first scene that has it."""
    scenes = list(armature.users_scene or bpy.data.scenes)
    return bpy.context.scene if bpy.context.scene in scenes else scenes[0]


def layer_of(armature: bpy.types.Object) -> bpy.types.ViewLayer:
    scene = scene_of(armature)
    return bpy.context.view_layer if scene == bpy.context.scene else scene.view_layers[0]


def frame_time(armature: bpy.types.Object) -> float:
    render = scene_of(armature).render
    return render.fps_base / render.fps


def data_of(armature: bpy.types.Object) -> bpy.types.Armature:
    return cast(bpy.types.Armature, armature.data)


@contextmanager
def editing(armature: bpy.types.Object) -> Iterator[Any]:
    """Yield the armature's edit bones, then restore its mode, visibility and the active object."""
    scene, layer = scene_of(armature), layer_of(armature)
    if armature.name not in layer.objects:
        raise InputError(f"{armature.name} is in a collection that is switched off; switch it on")
    active, mode = layer.objects.active, armature.mode
    hidden = armature.hide_viewport, armature.hide_get(view_layer=layer)
    armature.hide_viewport, layer.objects.active = False, armature
    armature.hide_set(False, view_layer=layer)
    context: Any = bpy.context
    with context.temp_override(
        scene=scene, view_layer=layer, active_object=armature, object=armature
    ):
        bpy.ops.object.mode_set(mode="EDIT")
        try:
            yield data_of(armature).edit_bones
        finally:
            bpy.ops.object.mode_set(mode=mode)
            armature.hide_set(hidden[1], view_layer=layer)
            armature.hide_viewport, layer.objects.active = hidden[0], active


def rest_matrices(armature: bpy.types.Object) -> "Array":
    """Return the bones' rest matrices (bones, 4, 4), in the armature's axes."""
    import numpy as np  # the sidebar uses this module, and must not wait for NumPy

    matrices = np.empty((len(rest_bones(armature)), 4, 4), np.float32)
    rest_bones(armature).foreach_get("matrix_local", matrices.ravel())
    return matrices.swapaxes(1, 2)
