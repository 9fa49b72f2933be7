"""Renders the README's moving picture: a walk on repeat, its loop, and that on another body.

    python tools/readme_picture.py FILE.gif

Needs the `bpy` wheel. The picture is one cycle long, so its own repeat is the seam.
"""

import math
import os
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import bpy
import liesrv
import numpy as np
from liesrv.liesrv_addon import api
from matplotlib.font_manager import findfont
from PIL import Image, ImageDraw, ImageFont
from skinned_figure import with_a_smooth_body

FPS, SIZE, PAPER = 25, (290, 380), (246, 246, 244)
TILES = 4  # of the floor, in a cycle: an even number, so that the floor repeats too
SLOW = 2  # times; a pop is easier to see so


def stage() -> tuple[bpy.types.Object, bpy.types.Object]:
    """Add a camera and a striped floor. The floor is made for a cycle that is one unit long."""
    scene = bpy.context.scene
    scene.collection.objects.link(floor := bpy.data.objects.new("Floor", None))
    for i in range(-6 * TILES, 6 * TILES):
        bpy.ops.mesh.primitive_plane_add(size=1, location=(0, i / TILES, -0.005))
        tile = bpy.context.object
        tile.scale, tile.parent = (1.3, 1 / TILES, 1), floor
        tile.color = (*[0.62 if i % 2 else 0.8] * 3, 1)
    bpy.ops.object.camera_add(rotation=(math.radians(80), 0, math.radians(75)))
    scene.camera = bpy.context.object
    scene.camera.data.type, scene.camera.data.ortho_scale = "ORTHO", 2.35
    scene.render.engine, scene.render.film_transparent = "BLENDER_WORKBENCH", True
    scene.render.resolution_x, scene.render.resolution_y = SIZE
    scene.view_settings.view_transform, scene.render.dither_intensity = "Standard", 0
    shading = scene.display.shading
    shading.color_type, shading.show_shadows, shading.shadow_intensity = "OBJECT", True, 0.25
    return scene.camera, floor


def character(is_stubby: bool = False) -> tuple[bpy.types.Object, bpy.types.Object]:
    """Add the sample rig with a smooth body, and return both."""
    bpy.ops.liesrv.add_sample_rig()
    rig = bpy.context.object
    body = with_a_smooth_body(rig)
    if is_stubby:
        rig.animation_data_clear()
        for bone in rig.pose.bones:
            bone.matrix_basis.identity()
        bpy.ops.object.mode_set(mode="EDIT")
        for bone in rig.data.edit_bones:
            bone.head, bone.tail = _squashed(bone.head), _squashed(bone.tail)
        bpy.ops.object.mode_set(mode="OBJECT")
        for vertex in body.data.vertices:
            vertex.co = _squashed(vertex.co)
    return rig, body


def _squashed(point: Sequence[float]) -> list[float]:
    """Short legs, a wide trunk and a large head."""
    width = np.interp(point[2], [1.55, 1.62], [1.35, 1.75])
    height = np.interp(point[2], [-1, 0.1, 0.93, 1.57, 2], [-1, 0.1, 0.56, 1.06, 1.75])
    return [width * point[0], width * point[1], height]


def filmed(camera: bpy.types.Object, steps: int, travel: float, label: str) -> list[Image.Image]:
    scene, pictures = bpy.context.scene, []
    font = ImageFont.truetype(findfont("DejaVu Sans"), 19)
    with tempfile.TemporaryDirectory() as scratch:
        scene.render.filepath = str(Path(scratch, "frame.png"))
        for step in range(SLOW * steps):
            scene.frame_set(step // SLOW, subframe=step % SLOW / SLOW)
            camera.location = 5.7, -1.53 - travel * step / (SLOW * steps), 1.95
            bpy.ops.render.render(write_still=True)
            picture = Image.new("RGB", SIZE, PAPER)
            with Image.open(scene.render.filepath) as render:
                picture.paste(render, mask=render)
            ImageDraw.Draw(picture).text((SIZE[0] / 2, 20), label, (40, 40, 40), font, "mm")
            pictures.append(picture)
    return pictures


def main(path: Path) -> None:
    bpy.ops.wm.read_homefile(use_empty=True)
    liesrv.register()
    bpy.context.scene.render.fps = FPS
    (rig, body), (other, other_body) = character(), character(is_stubby=True)
    take, (camera, floor) = rig.animation_data.action, stage()
    loop = api.make_cyclic(rig, take)
    carried = api.retarget(other, rig, loop.action)
    steps, parts = loop.report["frames"] - 1, []
    for shown, action, scale, label, colour in (
        (body, take, 1, "A take, on repeat", (0.9, 0.3, 0.12, 1)),
        (body, loop.action, 1, "Make Cyclic", (0.1, 0.4, 0.95, 1)),
        (other_body, carried.action, carried.report["scale"], "Retarget", (0.1, 0.62, 0.35, 1)),
    ):
        for each in (body, other_body):
            each.hide_render = each != shown
        shown.parent.animation_data.action, shown.color = action, colour
        floor.scale.y = travel = scale * loop.report["travel"]
        parts.append(filmed(camera, steps, travel, label))
    frames = [Image.new("RGB", (3 * (SIZE[0] + 8) - 8, SIZE[1]), "white") for _ in parts[0]]
    for frame, *pictures in zip(frames, *parts, strict=True):
        for number, picture in enumerate(pictures):
            frame.paste(picture, (number * (SIZE[0] + 8), 0))
    palette = frames[0].quantize(128)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    first.save(path, save_all=True, append_images=rest, duration=1000 // FPS, loop=0)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
    os._exit(0)  # Blender as a module can hang while the interpreter shuts down
