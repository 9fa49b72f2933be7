"""Writing results in any format. A file moves into place only if it plays them as they are."""

import shutil
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

import bpy
import numpy as np

from ..core import bvh
from ..core.errors import InputError
from ..core.files import replacing
from ..liesrv_addon.blender import cast
from ..liesrv_addon.blender.armatures import frame_time
from . import as_bvh, gltf, reading_back
from .loading import Hierarchy, blender_at_work
from .poses import Leeway, Poses, difference, errors_between, without_shear
from .staging import Stage, settle_modifiers, staged
from .task import ANY_ENGINE

_VISIBLE = 5  # times the precision of a format


def save(
    paths: Sequence[Path],
    armature: bpy.types.Object,
    results: Sequence[bpy.types.Action],
    hierarchy: Hierarchy | None = None,
    engine: str = ANY_ENGINE,
) -> list[list[str]]:
    """Gives notes for each result. Afterwards the open file is no longer what it was.

    A .blend gets everything. In other formats, `results` are the only animation. There is one
    path, or for BVH, one for each result.
    """
    path, suffix = paths[0], paths[0].suffix.lower()
    if suffix == ".bvh" and len(results) > len(paths):
        raise InputError("A BVH file holds one action; write .blend, .fbx, .glb or .gltf instead")
    with ExitStack() as writing, blender_at_work(path, "write"):
        scratches = [writing.enter_context(replacing(each)) for each in paths]
        if suffix == ".blend":
            cast.play(armature, results[0])
            bpy.ops.wm.save_as_mainfile(
                filepath=str(scratches[0].absolute()), copy=True, relative_remap=True
            )
        stage = staged(armature, results)
        if engine == "unreal" and suffix == ".fbx":
            _rename(armature, "Armature")  # under any other name it is imported as one more root
        meant = reading_back.staged_poses(stage)
        unsteady = reading_back.unsteadiness(stage, meant)
        bones = armature.pose.bones
        parents = [bones.find(bone.parent.name) if bone.parent else -1 for bone in bones]
        has_meshes = suffix not in (".blend", ".bvh")
        of_meshes = settle_modifiers(apply=suffix != ".fbx") if has_meshes else []
        read = _written_and_read(stage, scratches, path.name, hierarchy)
        notes = []
        for span, own, back, off in zip(stage.spans, meant, read, unsteady, strict=True):
            leeway, said = _lost_to_shear(own, parents, suffix) if has_meshes else ((0.0, 0.0), [])
            leeway = leeway[0] + 3 * off[0].max(), leeway[1] + 3 * off[1].max()
            if fault := difference(own, back, leeway):
                raise InputError(
                    f"{path} was not written, since {span.name} would not play as it was made: "
                    f"{fault}. A .blend keeps everything"
                )
            if suffix != ".blend" and (worst := np.maximum(*off)).max() > _VISIBLE:
                said.append(
                    f"{own.bones[worst.argmax()]} is in a dependency cycle and lags, as it does in "
                    "Blender. Break the cycle for an exact file"
                )
            notes.append([*of_meshes, *said])
    return notes


def _rename(armature: bpy.types.Object, name: str) -> None:
    other: bpy.types.Object | None = bpy.data.objects.get((name, None))
    if other and other != armature:
        other.name = f"{name} 2"
    armature.name = name


def _lost_to_shear(meant: Poses, parents: list[int], suffix: str) -> tuple[Leeway, list[str]]:
    """How much further off the format may be, and a note if that shows."""
    moved, turned = errors_between(meant, without_shear(meant, parents))
    notes = []
    if moved.max() > _VISIBLE:
        notes.append(
            f"A {suffix} file cannot hold the shear that uneven scale gives, so "
            f"{meant.bones[moved.argmax()]} is a little off. Scale its parents evenly"
        )
    # Exporters drop shear in a cruder way than the nearest, and a sheared bone has no one turn.
    return (4 * moved.max(), np.where(turned > 0.5, np.inf, 4 * turned.max())), notes


def _written_and_read(
    stage: Stage, scratches: list[Path], name: str, hierarchy: Hierarchy | None
) -> Sequence[Poses | None]:
    scratch = scratches[0]
    suffix, step = scratch.suffix.lower(), frame_time(stage.armature)
    rig, bones = stage.armature.name, tuple(stage.armature.pose.bones.keys())
    if suffix == ".blend":
        return reading_back.from_blend(scratch, rig, stage.spans)
    if suffix == ".bvh":
        read = []
        for own, span in zip(scratches, stage.spans, strict=True):
            take, written = as_bvh.baked(stage.armature, span, hierarchy)
            bvh.write(own, take.layout, take.clip)
            read.append(reading_back.from_bvh(own, span, written.bones, step))
        return read
    units = bpy.context.scene.unit_settings
    unit = units.scale_length if suffix == ".fbx" and units.system != "NONE" else 1.0
    # In a folder of its own, an exporter can leave nothing beside the output.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        if suffix == ".fbx":
            shutil.move(_export_fbx(Path(folder) / name), scratch)
        else:
            file = gltf.cut_into_clips(_export_gltf(Path(folder) / "all.glb"), stage.spans, step)
            scratch.write_bytes(gltf.to_glb(file) if suffix == ".glb" else gltf.to_text(file))
    return reading_back.from_import(scratch, rig, bones, stage.spans, step, unit)


def _export_fbx(path: Path) -> Path:
    bpy.ops.export_scene.fbx(
        filepath=str(path),
        add_leaf_bones=False,
        bake_anim_simplify_factor=0,
        bake_anim_use_nla_strips=True,
        bake_anim_use_all_actions=False,
        path_mode="COPY",
        embed_textures=True,
    )
    return path


def _export_gltf(path: Path) -> gltf.Gltf:
    """The whole timeline, since only then does all that moves a bone play along with it."""
    bpy.ops.export_scene.gltf(
        filepath=str(path),
        export_format="GLB",
        use_active_scene=True,
        export_animation_mode="SCENE",
        export_anim_scene_split_object=False,
        export_optimize_animation_keep_anim_object=False,
    )
    return gltf.from_glb(path.read_bytes())
