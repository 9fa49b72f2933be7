"""Runs inside a Blender window: registers LieSRV, then answers questions through files."""

import json
import sys
import traceback
from importlib import util
from pathlib import Path

import bpy

ROOT = Path(__file__).resolve().parents[2]
MAILBOX = Path(sys.argv[-1])

# This Blender may be older than the extension system, so the package is registered by hand.
spec = util.spec_from_file_location("liesrv", ROOT / "__init__.py")
liesrv = sys.modules["liesrv"] = util.module_from_spec(spec)
spec.loader.exec_module(liesrv)
liesrv.register()
bpy.context.preferences.view.show_splash = False
bpy.context.preferences.view.smooth_view = 0
NAMES = {"bpy": bpy}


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
