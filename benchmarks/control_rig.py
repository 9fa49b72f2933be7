"""Rows on a Rigify human, whose skin Blender must evaluate."""

import subprocess
import sys
import tempfile
from pathlib import Path

import bpy
import liesrv
from liesrv.batch.quiet import quiet
from liesrv.liesrv_addon import api
from measuring import ms, row, side_by_side

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))

import stage
from rigify_human import GENERATE, key_ik_walk


def rigify() -> bpy.types.Object:
    """With the actions Walk and Stroll on its IK controls."""
    stage.PACKAGE = "liesrv"
    with tempfile.TemporaryDirectory() as scratch, quiet():
        path = str(Path(scratch, "rig.blend"))
        script = f"import os, sys, bpy\n{GENERATE}\nos._exit(0)"
        subprocess.run([sys.executable, "-c", script, path], check=True)
        bpy.ops.wm.open_mainfile(filepath=path, use_scripts=False)
    liesrv.register()
    rig = bpy.context.view_layer.objects.active = bpy.data.objects["rig"]
    for name, stride in (("Stroll", 0.6), ("Walk", 1.0)):
        key_ik_walk(rig, name, stride)
    return rig


def loop_and_blend(folder: Path) -> None:
    rig = rigify()

    def play() -> None:
        for frame in range(36):
            bpy.context.scene.frame_set(frame)

    for name, work in (
        ("Make Cyclic", lambda: api.make_cyclic(rig, "Walk")),
        ("Blend", lambda: api.blend(rig, ["Stroll", "Walk"])),
    ):
        ours, base = side_by_side(work, play, 7)
        title = f"{name}, Rigify, {len(rig.pose.bones)} bones, 36 frames"
        row(
            title,
            ms(ours),
            f"playing them once: {ms(base)}",
            f"{ours / base:.1f} of its time",
            "",
            "",
        )
