"""Runs inside a Blender window: answers questions through files."""

import json
import sys
import traceback
from importlib import import_module
from pathlib import Path

import bpy

MAILBOX = Path(sys.argv[-1])

bpy.context.preferences.view.show_splash = False
bpy.context.preferences.view.smooth_view = 0
bpy.context.preferences.inputs.use_mouse_continuous = False  # it would warp the pointer
NAMES = {"bpy": bpy, "ours": lambda name: import_module(f"bl_ext.user_default.liesrv.{name}")}


def answer():
    question = MAILBOX / "question"
    if question.exists():
        *statements, expression = question.read_text().strip().splitlines()
        question.unlink()
        window = bpy.context.window_manager.windows[0]
        area = next(area for area in window.screen.areas if area.type == "VIEW_3D")
        regions = {region.type: region for region in area.regions}
        NAMES.update(area=area, regions=regions)
        try:
            with bpy.context.temp_override(window=window, area=area, region=regions["WINDOW"]):
                exec("\n".join(statements), NAMES)
                reply = json.dumps({"value": eval(expression, NAMES)}, default=list)
        except Exception:
            reply = json.dumps({"error": traceback.format_exc()})
        (MAILBOX / "draft").write_text(reply)
        (MAILBOX / "draft").rename(MAILBOX / "answer")
    return 0.05


bpy.app.timers.register(answer, persistent=True)
