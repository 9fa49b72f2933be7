"""The viewport overlay: the ground, the root's path and facing, and each foot, down or up.

While it is off, Blender has no handler of ours to call.
"""

from typing import TYPE_CHECKING, Any, cast

import bpy

from ...blender import actions
from ...blender.armatures import active_rig, armature_problem
from ...blender.records import is_preview
from . import watching

if TYPE_CHECKING:
    from .marks import Marks

_GROUND, _ROOT = (0.6, 0.9, 0.6, 0.3), (1.0, 0.9, 0.3, 1.0)
_SIDES = {1: (0.25, 0.6, 1.0, 0.9), -1: (1.0, 0.25, 0.35, 0.9), 0: (0.4, 0.9, 0.4, 0.9)}
_handles: list[object] = []


def is_shown() -> bool:
    return bool(_handles)


def show() -> None:
    if not _handles:
        view = cast(Any, bpy.types.SpaceView3D)
        _handles.append(view.draw_handler_add(lambda: draw(), (), "WINDOW", "POST_VIEW"))


def hide() -> None:
    while _handles:
        bpy.types.SpaceView3D.draw_handler_remove(_handles.pop(), "WINDOW")


def draw() -> None:
    context: Any = bpy.context
    armature = active_rig(context)
    if armature_problem(armature) or not context.space_data.overlay.show_overlays:
        return
    action = actions.active_action(armature)
    shown = watching.shown_for(armature, start=True) if action and not is_preview(action) else None
    if shown and shown.marks:
        frame = shown.marks.frame_at(context.scene.frame_float, action.use_cyclic)
        _draw_marks(shown.marks, frame, armature)


def _draw_marks(marks: "Marks", frame: int, armature: Any) -> None:
    import gpu
    import numpy as np
    from gpu_extras.batch import batch_for_shader

    region = bpy.context.region
    lines, filled = map(gpu.shader.from_builtin, ("POLYLINE_UNIFORM_COLOR", "UNIFORM_COLOR"))

    def paint(kind: str, points: Any, colour: Any, width: float = 0, key: str = "") -> None:
        shader: Any = lines if width else filled
        if not (batch := marks.drawn.get(key)):
            places: Any = np.ascontiguousarray(points, np.float32)
            batch = batch_for_shader(shader, kind, {"pos": places})
            marks.drawn.update({key: batch} if key else {})
        shader.bind()
        shader.uniform_float("color", colour)
        if width:
            shader.uniform_float("viewportSize", (region.width, region.height))
            shader.uniform_float("lineWidth", width * bpy.context.preferences.system.ui_scale)
        batch.draw(shader)

    def head_of(name: str) -> Any:
        bone = armature.pose.bones.get(name)
        return np.array(
            armature.matrix_world @ bone.head if bone else armature.matrix_world.translation
        )

    gpu.state.blend_set("ALPHA")
    gpu.state.depth_test_set("LESS_EQUAL")
    paint("LINES", marks.ground, _GROUND, 1, "ground")
    gpu.state.depth_test_set("NONE")
    paint("LINE_STRIP", marks.path, _ROOT, 1.5, "path")
    paint("LINES", marks.arrow(frame, head_of(marks.hips)), _ROOT, 3)
    for foot in marks.feet:
        colour, ring = _SIDES[foot.side], marks.ring(head_of(foot.bone) + foot.offsets[frame])
        if len(foot.prints):
            paint("LINES", foot.prints, colour, 1, f"foot {foot.bone}")
        paint("LINE_STRIP", ring, colour, 2)
        if foot.down[frame]:
            paint("TRIS", ring[[i for k in range(1, len(ring) - 1) for i in (0, k, k + 1)]], colour)
    gpu.state.blend_set("NONE")
