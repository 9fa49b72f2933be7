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
from ...core.json_data import Json
from ...core.notes import Note, note
from ...liesrv_addon.blender.armatures import data_of, frame_time
from ...liesrv_addon.blender.records import record_of
from ...liesrv_addon.parts.playing import play
from ..gltf import container
from ..task import ANY_ENGINE, Outputs
from . import as_bvh, as_fbx, as_gltf, game_rig, reading_back, skins
from .loading import Loaded, blender_at_work
from .poses import Leeway, Poses, difference, errors_between, without_shear
from .staging import (
    Stage,
    remove_our_properties,
    settle_modifiers,
    show_rest,
    staged,
    strays_around,
)

_VISIBLE = 5  # times the precision of a format


def save(
    paths: Sequence[Path],
    armature: bpy.types.Object,
    clips: Sequence[tuple[bpy.types.Action, Json]],
    source: Loaded,
    outputs: Outputs,
    deform_only: bool = False,
) -> list[list[Note]]:
    """Write the `clips`, check them, and return notes for each. This alters the open file.

    A .blend gets everything. In other formats the `clips`, each with its facts for an engine, are
    the only animation. There is one path, or for BVH, one for each clip.
    """
    path, suffix = paths[0], paths[0].suffix.lower()
    results, record = [action for action, _ in clips], record_of(clips[0][0])
    root = record.get("options", {}).get("root_bone", "")
    has_meshes = suffix not in (".blend", ".bvh")
    if suffix == ".bvh" and len(results) > len(paths):
        raise InputError("A BVH file holds one action; write .blend, .fbx, .glb or .gltf instead")
    with all_or_none(outputs.pending) as pending, blender_at_work(path, "write"):
        scratches = [pending.scratch_for(each) for each in paths]
        if suffix == ".blend":
            play(armature, results[0])
            bpy.ops.wm.save_as_mainfile(
                filepath=str(scratches[0].absolute()), copy=True, relative_remap=True
            )
        strays = strays_around(armature) if has_meshes and source.is_blend else []
        stage = staged(armature, clips)
        meant = reading_back.staged_poses(stage)
        unsteady = reading_back.unsteadiness(stage, meant)
        left = [note("objects-left", objects=[own.name for own in strays])] * bool(strays)
        of_file = []
        for each in strays:
            bpy.context.scene.collection.objects.unlink(each)
        if source.gltf and suffix in (".blend", ".fbx"):
            of_file += as_gltf.lost_notes(source.gltf, suffix)
        if has_meshes:
            meant = reading_back.with_skins(stage, meant)
            of_file += settle_modifiers(apply=suffix != ".fbx")
            remove_our_properties()
        if suffix != ".blend" and not (source.gltf and suffix in container.SUFFIXES):
            stage = _for_engine(stage, outputs.engine, suffix, root, deform_only, record, source)
        bones = stage.armature.pose.bones
        kept = [meant[0].bones.index(name) for name in bones.keys()]  # noqa: SIM118
        meant = [own.of_bones(tuple(bones.keys())) for own in meant]
        unsteady = [(moved[kept], turned[kept]) for moved, turned in unsteady]
        parents = [bones.find(bone.parent.name) if bone.parent else -1 for bone in bones]
        deforming = np.array([bone.bone.use_deform for bone in bones])
        is_top = root in bones and not bones[root].parent
        upright = root if outputs.engine == "godot" and is_top else ""
        read = _written_and_read(stage, scratches, path.name, source, upright)
        notes: list[list[Note]] = []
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
            notes.append([*left * (not notes), *of_file, *said])
    return notes


def _for_engine(
    stage: Stage,
    engine: str,
    suffix: str,
    root: str,
    deform_only: bool,
    record: Json,
    source: Loaded,
) -> Stage:
    """Return the stage, with a plain copy of the rig if the engine cannot take it as it is."""
    bones, is_unreal = data_of(stage.armature).bones, engine == "unreal" and suffix == ".fbx"
    parents = game_rig.hierarchy_of(
        stage.armature, root * (engine != ANY_ENGINE or deform_only), deform_only
    )
    if is_unreal or parents != {bone.name: bone.parent and bone.parent.name for bone in bones}:
        is_added = "root-added" in record.get("report", {}).get("note_codes", ())
        # The exporter scales the top node from the scene's unit to centimetres.
        scale = 0.01 / _unit() if is_unreal else None
        stage = game_rig.rebuilt(stage, parents, scale, root * (is_added and is_unreal))
    # Unreal drops a top node that is called Armature, and takes any other for the root joint.
    if is_unreal and [*parents.values()].count(None) > 1 and not source.has_root_node:
        _rename(stage.armature, "root" if "root" not in parents else "Skeleton")
    elif is_unreal and (root or not source.has_root_node):
        _rename(stage.armature, "Armature")
    return stage


def _unit() -> float:
    """Return the length in metres that one scene unit has in an FBX."""
    units = bpy.context.scene.unit_settings
    return units.scale_length if units.system != "NONE" else 1.0


def _rename(armature: bpy.types.Object, name: str) -> None:
    other: bpy.types.Object | None = bpy.data.objects.get((name, None))
    if other and other != armature:
        other.name = f"{name} 2"
    armature.name = name


def _leeway_for_shear(meant: Poses, parents: list[int]) -> Leeway:
    """Return the extra error that is allowed in a format that cannot hold shear."""
    moved, turned = errors_between(meant, without_shear(meant, parents))
    # Exporters drop shear more crudely than a best fit, and a sheared bone has no unique rotation.
    return 4 * moved.max(), np.where(turned > 0.5, np.inf, 4 * turned.max())


def _off_notes(meant: Poses, read: Poses, deforming: Array, suffix: str) -> list[Note]:
    """Return a note if the file is visibly off: on the skin, or without one, on the bones."""
    if any(map(len, meant.skins.values())):
        return skins.skin_notes(skins.worst_miss(meant, read, deforming), suffix)
    gaps = norm(meant.places - read.of_bones(meant.bones).places).max(axis=0) / meant.extent
    if suffix not in (".fbx", *container.SUFFIXES) or gaps.max() < skins.SHOWS:
        return []
    return [note("bone-off", bone=meant.bones[gaps.argmax()], share=gaps.max(), suffix=suffix)]


def _written_and_read(
    stage: Stage, scratches: list[Path], name: str, source: Loaded, upright: str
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
    unit = _unit() if suffix == ".fbx" else 1.0
    if suffix == ".fbx":
        # Constraints in a dependency cycle may never recover from the rest pose, and a mesh has
        # its bind pose in the file anyway.
        has_constraints = any(bone.constraints for bone in stage.armature.pose.bones)
        if not (has_constraints and skins.meshes_of(stage.armature)):
            show_rest(stage)
        # In a folder of its own, the exporter can leave nothing beside the output.
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            shutil.move(as_fbx.export_file(Path(folder) / name), scratch)
    else:
        file = as_gltf.with_results(source.gltf or as_gltf.exported(), stage, upright)
        scratch.write_bytes(container.to_glb(file) if suffix == ".glb" else container.to_text(file))
    return reading_back.from_import(scratch, rig, bones, stage.spans, step, unit)
