"""Enabling the extension, and drawing its panels and its overlay."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

from characters import CHARACTERS
from measuring import ms, row

_BAR, _OVERLAY_BAR = 0.05, 0.002  # seconds
_TIMED_ENABLING = """
import os, time, bpy
start = time.perf_counter()
import liesrv
liesrv.register()
print(time.perf_counter() - start, flush=True)
os._exit(0)
"""
# Times each panel's own `draw`, and the overlay's, while Blender redraws the window.
_TIMED_DRAWS = """
    import time
    panels, character, overlay = (
        ours(f"liesrv_addon.ui.{name}") for name in ("panels", "character_panel", "showing.overlay")
    )
    rig = max((o for o in bpy.data.objects if o.pose), key=lambda o: len(o.pose.bones))
    bpy.context.view_layer.objects.active = rig
    rig.animation_data.action = bpy.data.actions["Run-loop"]
    bpy.ops.liesrv.make_cyclic()
    times = {}
    def timed(name, draw):
        def wrapper(*words):
            start = time.perf_counter()
            draw(*words)
            times.setdefault(name, []).append(time.perf_counter() - start)
        return wrapper
    for panel in (*panels.CLASSES, *character.CLASSES, *panels.LAST):
        panel.draw = (lambda draw: lambda self, context: draw(self, context))(
            timed(panel.bl_idname, panel.draw)
        )
    overlay.draw = timed("overlay", overlay.draw)
    area.spaces[0].show_region_ui = area.spaces[0].overlay.show_overlays = True
    0
"""


def enabling(folder: Path) -> None:
    """The median of five fresh Blenders."""
    command = [sys.executable, "-c", _TIMED_ENABLING]
    times = [float(subprocess.check_output(command).split()[-1]) for _ in range(5)]
    _budget_row("Enabling the extension", median(times))


def drawing(folder: Path) -> None:
    tests = Path(__file__).resolve().parents[1] / "tests"
    sys.path += [str(tests), str(tests / "window")]
    import real_blender
    from window import Window

    if missing := real_blender.what_is_missing():
        return row("Drawing the sidebar and the overlay", missing, "", "", "", "")
    with tempfile.TemporaryDirectory() as home:
        real_blender.install_in(Path(home))
        file = shutil.copy(folder / CHARACTERS["a Rigify rig"][0], home)
        window = Window(Path(home), shaders=Path(home, "shaders"))
        try:
            opening = f"bpy.ops.wm.open_mainfile(filepath={file!r}, load_ui=False)"
            window.ask(f"bpy.app.timers.register(lambda: {opening} and None)")
            window.wait_for("bool(bpy.data.filepath)")
            window.ask(_TIMED_DRAWS)
            window.settle()
            window.click(window.at("UI", 276, 180))
            for label in ("Character", "Read Character", "Show in Viewport"):
                window.use(label)
            window.ask("times.clear()")
            for frame in range(15):
                window.ask(f"bpy.context.scene.frame_set({frame}), area.tag_redraw()")
            times = window.ask("{name: sorted(own)[len(own) // 2] for name, own in times.items()}")
        finally:
            window.close()
    _budget_row("Drawing the overlay, Rigify", times.pop("overlay"), _OVERLAY_BAR)
    _budget_row(f"Drawing the sidebar, {len(times)} panels, Rigify", sum(times.values()))


def _budget_row(work: str, took: float, bar: float = _BAR) -> None:
    row(work, ms(took), "", f"{took / bar:.2f} of the bar", ms(bar), holds=0 < took < bar)
