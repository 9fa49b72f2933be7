"""Whole files in and out, through Blender's own importers and exporters."""

from pathlib import Path

import bpy
import numpy as np

from ..core import bvh
from ..core.errors import InputError
from ..core.files import replacing
from ..liesrv_addon.blender import actions, curves
from ..liesrv_addon.blender.armatures import scene_of
from ..liesrv_addon.blender.context import renew_context


def load(path: Path) -> None:
    """Replace the open file's contents with those of `path`."""
    if not path.is_file():
        raise InputError(f"{path}: No such file")
    try:
        _load(path)
    except RuntimeError as error:
        reasons = [
            line
            for line in str(error).splitlines()
            if line.strip() and not line.startswith(("Location", " "))
        ]
        raise InputError(
            f"{path}: Blender cannot read it. {reasons[-1] if reasons else ''}"
        ) from error


def _load(path: Path) -> None:
    name, suffix = str(path.absolute()), path.suffix.lower()
    if suffix == ".blend":
        bpy.ops.wm.open_mainfile(filepath=name, load_ui=False, use_scripts=False)
        renew_context()
        return
    _new_file()
    if suffix == ".fbx":
        bpy.ops.import_scene.fbx(filepath=name)
    elif suffix == ".bvh":
        _load_bvh(path)
    else:
        bpy.ops.import_scene.gltf(filepath=name)
        # glTF has no frame rate. Reading it again at that of its keys loses none of them.
        if (rate := _rate_of_keys()) != bpy.context.scene.render.fps:
            _new_file()
            bpy.context.scene.render.fps = rate
            bpy.ops.import_scene.gltf(filepath=name)


def _new_file() -> None:
    bpy.ops.wm.read_homefile(use_empty=True)
    renew_context()


def _load_bvh(path: Path) -> None:
    """By way of our own reader, which takes more dialects and names the line of a fault."""
    take = bvh.read(path)
    clean = Path(bpy.app.tempdir) / path.name
    bvh.write(clean, take.layout, take.clip)
    bpy.ops.import_anim.bvh(filepath=str(clean), update_scene_fps=True)
    clean.unlink()


def _rate_of_keys() -> int:
    fps = bpy.context.scene.render.fps
    every = [
        c
        for rig in _armatures()
        for action in bpy.data.actions
        for c in actions.curves_of(rig, action)
    ]
    longest = max(every, key=lambda curve: len(curve.keyframe_points), default=None)
    if longest is None or len(longest.keyframe_points) < 3:
        return fps
    rate = fps / np.median(np.diff(curves.points_of(longest)[:, 0]))
    return round(rate) if 12 <= rate <= 240.5 and abs(rate - round(rate)) < 0.05 else fps


def _armatures() -> list[bpy.types.Object]:
    return [each for each in bpy.data.objects if each.type == "ARMATURE"]


def armature_named(name: str | None) -> bpy.types.Object:
    """The one of this name, or else the only one, or the only one that is animated."""
    every = _armatures()
    found = [each for each in every if name in (None, each.name)]
    if len(found) > 1:
        found = [each for each in found if actions.active_action(each)]
    if len(found) == 1:
        return found[0]
    if not every:
        raise InputError("The file has no armature")
    raise InputError(
        f"Choose an armature with --armature: {', '.join(each.name for each in every)}"
    )


def action_of(armature: bpy.types.Object, name: str | None) -> bpy.types.Action:
    """The one of this name, or else the active one, or the only one."""
    every = actions.actions_of(armature)
    if name is None:
        found = [active] if (active := actions.active_action(armature)) else every
    else:
        # Importers add the object's name: "Walk_root" from glTF, "root|Walk" from FBX.
        found = [action for action in bpy.data.actions if action.name == name] or [
            action
            for action in every
            if name in action.name.split("|") or action.name == f"{name}_{armature.name}"
        ]
    if len(found) == 1:
        return found[0]
    if not every:
        raise InputError(f"{armature.name} has no action")
    raise InputError(
        f"Choose an action with --action: {', '.join(action.name for action in every)}"
    )


def save(path: Path, armature: bpy.types.Object, results: list[bpy.types.Action]) -> None:
    """A .blend gets everything. In other formats, `results` are the only animation."""
    suffix = path.suffix.lower()
    if suffix == ".bvh" and len(results) > 1:
        raise InputError("A BVH file holds one action; write .blend, .fbx, .glb or .gltf instead")
    actions.assign(armature, results[0])
    if suffix != ".blend":
        _keep_only(armature, results)
    with replacing(path) as scratch:
        try:
            _save(str(scratch.absolute()), suffix, armature)
        except RuntimeError as error:
            raise InputError(
                f"{path}: Blender cannot write it. {str(error).strip().splitlines()[-1]}"
            ) from error


def _keep_only(armature: bpy.types.Object, results: list[bpy.types.Action]) -> None:
    for each in bpy.data.objects:
        while each.animation_data and len(tracks := each.animation_data.nla_tracks):
            tracks.remove(tracks[0])
    for action in [action for action in bpy.data.actions if action not in results]:
        bpy.data.actions.remove(action)
    scene = scene_of(armature)
    scene.frame_start, scene.frame_end = 0, round(results[0].frame_end)
    scene.frame_set(0)


def _save(name: str, suffix: str, armature: bpy.types.Object) -> None:
    if suffix == ".blend":
        # Relative paths are made absolute, since the file is moved into place after saving.
        if bpy.data.filepath:
            bpy.ops.file.make_paths_absolute()
        bpy.ops.wm.save_as_mainfile(filepath=name, copy=True, relative_remap=False)
    elif suffix == ".fbx":
        bpy.ops.export_scene.fbx(
            filepath=name,
            add_leaf_bones=False,
            bake_anim_simplify_factor=0,
            bake_anim_use_nla_strips=False,
            bake_anim_use_all_actions=True,
        )
    elif suffix == ".bvh":
        bpy.context.view_layer.objects.active = armature
        bpy.ops.export_anim.bvh(filepath=name, frame_start=0, frame_end=bpy.context.scene.frame_end)
    else:
        kind = "GLB" if suffix == ".glb" else "GLTF_SEPARATE"
        bpy.ops.export_scene.gltf(filepath=name, export_format=kind)
