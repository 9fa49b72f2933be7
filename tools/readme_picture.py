"""Renders the README's moving picture: the sample walk on repeat, before and after Make Cyclic.

    python tools/readme_picture.py FILE.gif

Needs the `bpy` wheel. The picture is one cycle long, so its own repeat is the seam.
"""

import math
import os
import sys
import tempfile
from pathlib import Path

import bpy
import liesrv
from liesrv.liesrv_addon import api
from matplotlib.font_manager import findfont
from PIL import Image, ImageDraw, ImageFont

FPS, SIZE, PAPER = 25, (380, 400), (246, 246, 244)
TILES = 4  # of the floor, in a cycle: an even number, so that the floor repeats too
SLOW = 2  # times; a pop is easier to see so


def stage(travel: float) -> bpy.types.Object:
    """Adds a striped floor, and gives the camera."""
    scene, tile = bpy.context.scene, travel / TILES
    for i in range(-4 * TILES, 4 * TILES):
        bpy.ops.mesh.primitive_plane_add(size=1, location=(0, i * tile, -0.005))
        bpy.context.object.scale = 1.3, tile, 1
        bpy.context.object.color = (*[0.62 if i % 2 else 0.8] * 3, 1)
    bpy.ops.object.camera_add(rotation=(math.radians(80), 0, math.radians(75)))
    scene.camera = bpy.context.object
    scene.camera.data.type, scene.camera.data.ortho_scale = "ORTHO", 2.35
    scene.render.engine, scene.render.film_transparent = "BLENDER_WORKBENCH", True
    scene.render.resolution_x, scene.render.resolution_y = SIZE
    scene.view_settings.view_transform, scene.render.dither_intensity = "Standard", 0
    shading = scene.display.shading
    shading.color_type, shading.show_shadows, shading.shadow_intensity = "OBJECT", True, 0.25
    return scene.camera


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
    bpy.ops.liesrv.add_sample_rig()
    rig, take = bpy.context.object, bpy.data.actions["Walk"]
    loop = api.make_cyclic(rig, take)
    steps, travel = loop.report["frames"] - 1, loop.report["travel"]
    camera, halves = stage(travel), []
    for action, label, colour in (
        (take, "The take, on repeat", (0.9, 0.3, 0.12, 1)),
        (loop.action, "After Make Cyclic", (0.1, 0.4, 0.95, 1)),
    ):
        rig.animation_data.action, rig.children[0].color = action, colour
        halves.append(filmed(camera, steps, travel, label))
    frames = [Image.new("RGB", (2 * SIZE[0] + 8, SIZE[1]), "white") for _ in halves[0]]
    for frame, before, after in zip(frames, *halves, strict=True):
        frame.paste(before, (0, 0))
        frame.paste(after, (SIZE[0] + 8, 0))
    palette = frames[0].quantize(96)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    first.save(path, save_all=True, append_images=rest, duration=1000 // FPS, loop=0)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
    os._exit(0)  # Blender as a module can hang while the interpreter shuts down
