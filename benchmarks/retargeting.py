"""Retarget beside Plant Feet: on a bare skeleton, on a glTF character and on a control rig."""

from pathlib import Path

import bpy
import liesrv
from characters import opened
from liesrv.batch.quiet import quiet
from liesrv.core.options import PlantOptions, RetargetOptions
from liesrv.liesrv_addon import api
from liesrv.liesrv_addon.blender.context import renew_context
from measuring import ratio_row, side_by_side
from takes import made, take


def beside_planting(folder: Path) -> None:
    clip, other = take(folder, "07_01"), take(folder, "16_15")
    times = side_by_side(
        lambda: made([clip], RetargetOptions(), other), lambda: made([clip], PlantOptions()), 7
    )
    ratio_row(f"Retarget, {len(clip)} frames, BVH to BVH", "Plant Feet", *times, 2)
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
