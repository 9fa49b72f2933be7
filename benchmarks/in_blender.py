"""Rows that are measured in Blender, through the operators and properties that the sidebar uses."""

import itertools
import os
import subprocess
import sys
import tempfile
import tracemalloc
from pathlib import Path

import bpy
import liesrv
import numpy as np
from characters import CHARACTERS, opened
from liesrv.batch.quiet import quiet
from liesrv.core import bvh
from liesrv.liesrv_addon.blender.actions import curves_of
from liesrv.liesrv_addon.blender.curves import get
from liesrv.liesrv_addon.blender.records import is_preview
from measuring import ms, peak_megabytes, ratio_row, row, side_by_side
from takes import with_bones


def _imported(folder: Path, name: str, frames: int, bones: int) -> bpy.types.Object:
    """A rig with quaternion and location keys on every bone, as FBX and glTF files give."""
    made = with_bones(folder, name, frames, bones)
    with tempfile.TemporaryDirectory() as scratch, quiet():
        bvh.write(path := Path(scratch, f"{name}.bvh"), made.layout, made.clip)
        bpy.ops.import_anim.bvh(filepath=str(path), rotate_mode="QUATERNION", update_scene_fps=True)
    rig = bpy.context.object
    keys = np.stack([np.arange(1, frames + 1), np.zeros(frames)], axis=1).astype(np.float32).ravel()
    for bone, index in itertools.product(rig.pose.bones[1:], range(3)):
        curve = rig.animation_data.action.fcurves.new(bone.path_from_id("location"), index=index)
        curve.keyframe_points.add(frames)
        curve.keyframe_points.foreach_set("co", keys)
        curve.update()
    return rig


def _start() -> None:
    bpy.ops.wm.read_homefile(use_empty=True)
    liesrv.register()


def _click(rig: bpy.types.Object, source: bpy.types.Action) -> None:
    bpy.context.view_layer.objects.active, rig.animation_data.action = rig, source
    with quiet():
        bpy.ops.liesrv.make_cyclic()
    bpy.data.actions.remove(rig.animation_data.action)


def make_cyclic(folder: Path) -> None:
    _start()
    rig = _imported(folder, "07_01", 300, 31)
    source = rig.animation_data.action

    def keyframe_insert() -> None:
        rig.animation_data.action = None
        for frame, bone in itertools.product(range(300), rig.pose.bones):
            bone.keyframe_insert("location", frame=frame)
            bone.keyframe_insert("rotation_quaternion", frame=frame)
        bpy.data.actions.remove(rig.animation_data.action)

    ours, peer = side_by_side(lambda: _click(rig, source), keyframe_insert, 9)
    ratio_row("Make Cyclic, 31 bones, 300 frames", "`keyframe_insert`", ours, peer, 0.25)


def slider(folder: Path) -> None:
    _start()
    for character in CHARACTERS:
        with quiet():
            rig, pair = opened(folder, character)
        ratio_row(f"Slider step, {character}", "rewriting its keys", *_slider_times(rig, pair), 2)


def layered_slider(folder: Path) -> None:
    _start()
    for character in CHARACTERS:
        with quiet():
            rig, pair = opened(folder, character)
        for bone in rig.pose.bones:
            bone.bone.select = "arm" in bone.name.lower() and not bone.name.startswith("Arm")
        times = []
        for is_layer in (True, False) * 3:
            bpy.context.scene.liesrv.blend.selected_only = is_layer
            times.append(_slider_times(rig, pair)[0])
        layered, plain = np.median(np.reshape(times, (-1, 2)), axis=0)
        ratio_row(f"Slider step with a layer, {character}", "a plain step", layered, plain, 1)


def _slider_times(rig: bpy.types.Object, pair: list[bpy.types.Action]) -> tuple[float, float]:
    """A step from a script, and `foreach_set` on all the preview's curves; each evaluated."""
    settings, factors = bpy.context.scene.liesrv.blend, itertools.cycle(np.linspace(0.05, 0.95, 19))
    settings.action_a, settings.action_b = pair
    settings.factor = 0.5
    preview = rig.animation_data.action
    assert is_preview(preview)  # Blender only prints what goes wrong in a slider
    curves = curves_of(rig, preview)
    keys = [get(curve, "co", 2).ravel() for curve in curves]

    def step() -> None:
        settings.factor = next(factors)
        bpy.context.view_layer.update()

    def rewrite() -> None:
        for curve, own in zip(curves, keys, strict=True):
            curve.keyframe_points.foreach_set("co", own)
            curve.update()
        preview.update_tag()
        bpy.context.view_layer.update()

    return side_by_side(step, rewrite, 57)


def big_rig(folder: Path) -> None:
    """The rigs are built in another process, so that the importer's memory does not count."""
    with tempfile.TemporaryDirectory() as scratch:
        path = str(Path(scratch, "rigs.blend"))
        subprocess.run([sys.executable, __file__, folder, path], check=True)
        _start()
        with quiet():
            bpy.ops.wm.open_mainfile(filepath=path)
    short, long = sorted(
        ((rig, rig.animation_data.action) for rig in bpy.data.objects),
        key=lambda pair: pair[1].frame_range[1],
    )
    ours, base = side_by_side(lambda: _click(*long), lambda: _click(*short), 3)
    whole = peak_megabytes()
    tracemalloc.start()
    _click(*long)
    own = tracemalloc.get_traced_memory()[1] / 2**20
    row(
        "Make Cyclic, 200 bones, 3,000 frames",
        f"{ms(ours)}, {own:.0f} MB ({whole:,.0f} MB with Blender and its actions)",
        f"300 frames: {ms(base)}",
        f"{ours / base:.1f} of its time",
        "12; 1 GB",
        holds=ours <= 12 * base and own < 1024,
    )


def _save_big_rigs(folder: Path, path: str) -> None:
    bpy.ops.wm.read_homefile(use_empty=True)
    for frames in (300, 3000):
        _imported(folder, "16_15", frames, 200)
    with quiet():
        bpy.ops.wm.save_as_mainfile(filepath=path)
    os._exit(0)


def reading(folder: Path) -> None:
    path = folder / "144_05.bvh"
    with quiet():
        ours, peer = side_by_side(
            lambda: bvh.read(path), lambda: bpy.ops.import_anim.bvh(filepath=str(path)), 5
        )
    row(
        "Reading a BVH, 2,786 frames",
        ms(ours),
        f"Blender's importer: {ms(peer)}",
        f"{peer / ours:.0f} times as fast",
        "10",
        holds=peer >= 10 * ours,
    )


if __name__ == "__main__":
    _save_big_rigs(Path(sys.argv[1]), sys.argv[2])
