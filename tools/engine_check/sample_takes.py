"""Writes a character as stores give one, and a folder of takes for it in every direction.

python sample_takes.py FOLDER
"""

import math
import os
import sys
from dataclasses import replace
from pathlib import Path

import bpy
import liesrv
from liesrv.core import bvh, sample
from mathutils import Matrix


def write_takes(folder: Path) -> None:
    short = replace(sample.WALK, stride=0.7)
    gaits = {"Walk": (sample.WALK, 0), "Run": (sample.RUN, 0), "Back": (short, 180)}
    for name, (gait, degrees) in (gaits | {"Left": (short, 90), "Right": (short, -90)}).items():
        take = sample.take(replace(gait, way=math.radians(degrees)), 3.2, drift=0.2)
        bvh.write(folder / f"{name}.bvh", take.layout, take.clip)


def write_character(path: Path) -> None:
    """Its bones are in centimetres with Y up, under an object that is turned and scaled."""
    bpy.ops.wm.read_homefile(use_empty=True)
    liesrv.register()
    bpy.ops.liesrv.add_sample_rig()
    rig, placed = bpy.context.object, Matrix.Rotation(math.pi / 2, 4, "X") @ Matrix.Scale(0.01, 4)
    bpy.data.batch_remove(bpy.data.actions)
    for bone in rig.pose.bones:
        bone.matrix_basis.identity()
    for each in (rig, *rig.children):
        each.data.transform(placed.inverted())
    rig.matrix_world = placed
    bpy.ops.export_scene.gltf(filepath=str(path))


if __name__ == "__main__":
    write_takes(Path(sys.argv[1], "takes"))
    write_character(Path(sys.argv[1], "hero.glb").absolute())
    os._exit(0)  # Blender as a module can hang while the interpreter shuts down
