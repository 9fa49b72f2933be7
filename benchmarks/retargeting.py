"""Retarget beside Plant Feet: on a bare skeleton, on a glTF character and on a control rig."""

import tempfile
from pathlib import Path

import bpy
import liesrv
from characters import opened
from liesrv.batch.files import run_files
from liesrv.batch.quiet import quiet
from liesrv.batch.retargeting import retarget_file
from liesrv.batch.task import Outputs, Selection, Target
from liesrv.core.options import PlantOptions, RetargetOptions
from liesrv.liesrv_addon import api
from liesrv.liesrv_addon.blender.context import renew_context
from measuring import ratio_row, side_by_side


def beside_planting(folder: Path) -> None:
    take, character, chosen = folder / "07_01.bvh", Target(folder / "16_15.bvh"), Selection()
    with tempfile.TemporaryDirectory() as scratch:
        outputs = Outputs(Path(scratch, "result.bvh"))
        times = side_by_side(
            lambda: retarget_file(take, outputs, RetargetOptions(), chosen, character),
            lambda: run_files([take], outputs, PlantOptions(), chosen),
            7,
        )
    ratio_row("Retarget, a walk, from one BVH file to another", "Plant Feet", *times, 2)
    liesrv.register()
    for character in ("a glTF character", "a Rigify rig"):
        _in_blender(folder, character)


def _in_blender(folder: Path, character: str) -> None:
    """Plant Feet gets the same take on the same character, as it is before planting."""
    with quiet():
        rig = opened(folder, character)[0]
        renew_context()
        bpy.ops.import_anim.bvh(filepath=str(folder / "07_01.bvh"), update_scene_fps=True)
    source = bpy.context.view_layer.objects.active
    bare = api.retarget(rig, source, contacts=False)
    times = side_by_side(lambda: api.retarget(rig, source), lambda: api.plant(rig, bare.action), 3)
    ratio_row(
        f"Retarget, {bare.report['frames']} frames, onto {character}", "Plant Feet", *times, 2
    )
