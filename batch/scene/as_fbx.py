"""FBX in and out of Blender, with what its importer gets wrong put right."""

import re
from importlib import import_module
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from ...liesrv_addon.blender import actions, curves
from ...liesrv_addon.blender.armatures import editing
from ...liesrv_addon.blender.records import TAKE

LONGEST_NAME = 63  # bytes of a take's name, which the exporter gets from an NLA strip
_SLIDES = 1e-3  # of a bone's length
_NUMBERED = re.compile(r"\.\d{3,}$")


def import_file(path: Path) -> tuple[dict[bpy.types.Action, str], bool]:
    """Add the file to the scene.

    Return each action's take name in the file, and whether a joint became an armature object.
    """
    bpy.ops.import_scene.fbx(filepath=str(path.absolute()))
    # At a rate such as 29.97, the importer places the keys as if it were the nearest whole one.
    if (base := bpy.context.scene.render.fps_base) != 1:
        for curve in (
            c for a in bpy.data.actions for own in actions.holders_in(a) for c in own.fcurves
        ):
            points = curves.points_of(curve)
            points[:, 0] = (1 + (points[:, 0] - 1) / base).round(2)
            curves.put(curve, "co", points)
            curve.update()
    for armature in (each for each in bpy.data.objects if each.type == "ARMATURE"):
        _free_sliding_bones(armature)
    owners = {each.name for each in (*bpy.data.objects, *bpy.data.shape_keys)}
    root, _ = import_module("io_scene_fbx.parse_fbx").parse(str(path))
    nodes = [each for part in root.elems if part.id == b"Objects" for each in part.elems]
    takes = _takes(nodes, owners)
    for action, take in takes.items():  # a take's name may have its owner's in it too
        words = take.split("|")
        action[TAKE] = next((word for word in words if word not in owners), words[-1])
    return takes, any(each.id == b"Model" and each.props[2] == b"Root" for each in nodes)


def _takes(nodes: list[Any], owners: set[str]) -> dict[bpy.types.Action, str]:
    """Return the name in the file of each action's take.

    The importer names an action "owner|take|layer", and Blender cuts that to fit. Actions are made
    take by take, so their order tells apart those whose names were cut alike.
    """
    names = [
        each.props[1].partition(b"\0")[0].decode(errors="replace")
        for each in nodes
        if each.id == b"AnimationStack"
    ]
    left = [(owner, name) for name in names for owner in sorted(owners)]
    takes = {}
    # The Blender of the window tests gives actions no `session_uid`.
    for action in sorted(bpy.data.actions, key=lambda action: getattr(action, "session_uid", 0)):
        whole = (p for p in left if f"{action.name}|".startswith("{}|{}|".format(*p)))
        cut = (p for p in left if "{}|{}|".format(*p).startswith(_NUMBERED.sub("", action.name)))
        if found := next(whole, None) or next(cut, None):
            left.remove(found)
        takes[action] = found[1] if found else action.name.partition("|")[2] or action.name
    return takes


def _free_sliding_bones(armature: bpy.types.Object) -> None:
    """Disconnect bones whose location keys move them, since a connected bone ignores those.

    The importer connects every bone that rests on its parent's tail.
    """
    joined = {b.path_from_id("location"): b for b in armature.pose.bones if b.bone.use_connect}
    sliding = {
        bone.name
        for action in bpy.data.actions
        for curve in actions.curves_of(armature, action)
        if (bone := joined.get(curve.data_path))
        and np.abs(curves.points_of(curve)[:, 1]).max(initial=0) > _SLIDES * bone.bone.length
    }
    if sliding:
        with editing(armature) as bones:
            for name in sliding:
                bones[name].use_connect = False


def export_file(path: Path) -> Path:
    bpy.ops.export_scene.fbx(
        filepath=str(path),
        add_leaf_bones=False,
        use_custom_props=True,
        bake_anim_simplify_factor=0,
        bake_anim_use_nla_strips=True,
        bake_anim_use_all_actions=False,
        path_mode="COPY",
        embed_textures=True,
    )
    return path
