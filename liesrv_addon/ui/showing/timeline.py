"""A bar for each stance, along the bottom of the Timeline and the Dope Sheet."""

from itertools import pairwise
from typing import Any, cast

import bpy

from ...blender.armatures import active_rig
from ...blender.stances import DOWN, shown_stances
from ..properties import settings_of

_COLOURS = ((0.25, 0.6, 1.0, 0.8), (1.0, 0.55, 0.15, 0.8))
_ROW, _BELOW, _ABOVE = 13, 13, 23  # pixels: a row at most, the scroll bar, the frame numbers
_handles: list[object] = []


def show() -> None:
    editor = cast(Any, bpy.types.SpaceDopeSheetEditor)
    _handles.append(editor.draw_handler_add(_draw, (), "WINDOW", "POST_PIXEL"))


def hide() -> None:
    while _handles:
        bpy.types.SpaceDopeSheetEditor.draw_handler_remove(_handles.pop(), "WINDOW")


def bars_of(curve: bpy.types.FCurve) -> list[tuple[float, float]]:
    """Return the first and last frame of each stance in a foot's contact `curve`."""
    keys = [key.co for key in curve.keyframe_points]
    return [(a[0], b[0]) for a, b in pairwise(keys) if a[1] > DOWN]


def _draw() -> None:
    context = bpy.context
    if getattr(active_rig(context), "type", "") != "ARMATURE":
        return
    feet = shown_stances(active_rig(context))
    if not feet or not settings_of(context.scene).plant.show_contacts:
        return
    import blf
    import gpu
    from gpu_extras.batch import batch_for_shader

    shader, view = gpu.shader.from_builtin("UNIFORM_COLOR"), context.region.view2d
    scale = context.preferences.system.ui_scale
    height = min(max((context.region.height / scale - _BELOW - _ABOVE) / len(feet), 3), _ROW)
    blf.size(0, (height - 3) * scale + 1)
    blf.color(0, 1, 1, 1, 1)
    for row, (foot, curve) in enumerate(reversed(feet.items())):
        low, corners = (_BELOW + row * height) * scale, []
        high = low + (height - 1) * scale
        for bar in bars_of(curve):
            left, right = (view.view_to_region(frame, 0, clip=False)[0] for frame in bar)
            corners += [(left, low), (right, low), (right, high)]
            corners += [(left, low), (right, high), (left, high)]
        gpu.state.blend_set("ALPHA")
        shader.bind()
        shader.uniform_float("color", _COLOURS[row % 2])
        if corners:
            batch_for_shader(shader, "TRIS", {"pos": corners}).draw(shader)
        blf.position(0, 4 * scale, low + 2 * scale, 0)
        blf.draw(0, foot)
    gpu.state.blend_set("NONE")
