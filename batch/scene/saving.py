"""Writing results in any format. A file moves into place only if it plays them as they are."""

import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path

import bpy
import numpy as np

from ...core import bvh
from ...core.arrays import Array, norm
from ...core.errors import InputError
from ...core.files import all_or_none
from ...core.notes import Note, note
from ...liesrv_addon.blender.armatures import frame_time
from ...liesrv_addon.parts.playing import play
from ..gltf import container
from ..task import Outputs
from . import as_bvh, as_fbx, as_gltf, reading_back, skins
from .loading import Loaded, blender_at_work
from .poses import Leeway, Poses, difference, errors_between, without_shear
from .staging import Stage, remove_our_properties, settle_modifiers, staged

_VISIBLE = 5  # times the precision of a format


def save(
    paths: Sequence[Path],
    armature: bpy.types.Object,
    results: Sequence[bpy.types.Action],
    source: Loaded,
    outputs: Outputs,
) -> list[list[Note]]:
    """Gives notes for each result. Afterwards the open file is no longer what it was.

    A .blend gets everything. In other formats, `results` are the only animation. There is one
    path, or for BVH, one for each result.
    """
    path, suffix = paths[0], paths[0].suffix.lower()
    if suffix == ".bvh" and len(results) > len(paths):
        raise InputError("A BVH file holds one action; write .blend, .fbx, .glb or .gltf instead")
    with all_or_none(outputs.pending) as pending, blender_at_work(path, "write"):
        scratches = [pending.scratch_for(each) for each in paths]
        if suffix == ".blend":
            play(armature, results[0])
            bpy.ops.wm.save_as_mainfile(
                filepath=str(scratches[0].absolute()), copy=True, relative_remap=True
            )
        stage = staged(armature, results)
        if outputs.engine == "unreal" and suffix == ".fbx":
            _rename(armature, "Armature")  # under any other name it is imported as one more root
        meant = reading_back.staged_poses(stage)
        unsteady = reading_back.unsteadiness(stage, meant)
        bones = armature.pose.bones
        parents = [bones.find(bone.parent.name) if bone.parent else -1 for bone in bones]
        deforming = np.array([bone.bone.use_deform for bone in bones])
        has_meshes = suffix not in (".blend", ".bvh")
        of_file = []
        if source.gltf and suffix in (".blend", ".fbx"):
            of_file += as_gltf.lost_notes(source.gltf, suffix)
        if has_meshes:
            meant = reading_back.with_skins(stage, meant)
            of_file += settle_modifiers(apply=suffix != ".fbx")
            remove_our_properties()
        read = _written_and_read(stage, scratches, path.name, source)
        notes = []
        for span, own, back, off in zip(stage.spans, meant, read, unsteady, strict=True):
            leeway = _leeway_for_shear(own, parents) if has_meshes else (0.0, 0.0)
            leeway = leeway[0] + 3 * off[0].max(), leeway[1] + 3 * off[1].max()
            if (fault := difference(own, back, leeway)) or back is None:
                raise InputError(
                    f"{path} was not written, since {span.name} would not play as it was made: "
                    f"{fault}. A .blend keeps everything"
                )
            said = _off_notes(own, back, deforming, suffix)
            if suffix != ".blend" and (worst := np.maximum(*off)).max() > _VISIBLE:
                said.append(note("bone-lags", bone=own.bones[worst.argmax()]))
            notes.append([*of_file, *said])
    return notes


def _rename(armature: bpy.types.Object, name: str) -> None:
    other: bpy.types.Object | None = bpy.data.objects.get((name, None))
    if other and other != armature:
        other.name = f"{name} 2"
    armature.name = name


def _leeway_for_shear(meant: Poses, parents: list[int]) -> Leeway:
    """How much further off a format may be that holds no shear."""
    moved, turned = errors_between(meant, without_shear(meant, parents))
    # Exporters drop shear in a cruder way than the nearest, and a sheared bone has no one turn.
    return 4 * moved.max(), np.where(turned > 0.5, np.inf, 4 * turned.max())


def _off_notes(meant: Poses, read: Poses, deforming: Array, suffix: str) -> list[Note]:
    """How far the file is off, if that shows: on the skin, or without one, on the bones."""
    if any(map(len, meant.skins.values())):
        return skins.skin_notes(skins.worst_miss(meant, read, deforming), suffix)
    gaps = norm(meant.places - read.of_bones(meant.bones).places).max(axis=0) / meant.extent
    if suffix not in (".fbx", *container.SUFFIXES) or gaps.max() < skins.SHOWS:
        return []
    return [note("bone-off", bone=meant.bones[gaps.argmax()], share=gaps.max(), suffix=suffix)]


def _written_and_read(
    stage: Stage, scratches: list[Path], name: str, source: Loaded
) -> Sequence[Poses | None]:
    scratch = scratches[0]
    suffix, step = scratch.suffix.lower(), frame_time(stage.armature)
    rig, bones = stage.armature.name, tuple(stage.armature.pose.bones.keys())
    if suffix == ".blend":
        return reading_back.from_blend(scratch, rig, stage.spans)
    if suffix == ".bvh":
        read = []
        for own, span in zip(scratches, stage.spans, strict=True):
            take, written = as_bvh.baked(stage.armature, span, source.hierarchy)
            bvh.write(own, take.layout, take.clip)
            read.append(reading_back.from_bvh(own, span, written.bones, step))
        return read
    units = bpy.context.scene.unit_settings
    unit = units.scale_length if suffix == ".fbx" and units.system != "NONE" else 1.0
    if suffix == ".fbx":
        # In a folder of its own, the exporter can leave nothing beside the output.
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            shutil.move(as_fbx.export_file(Path(folder) / name), scratch)
    else:
        file = as_gltf.with_results(source.gltf or as_gltf.exported(), stage)
        scratch.write_bytes(container.to_glb(file) if suffix == ".glb" else container.to_text(file))
    return reading_back.from_import(scratch, rig, bones, stage.spans, step, unit)
