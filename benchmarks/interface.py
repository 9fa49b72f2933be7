"""Enabling the extension, and drawing its panels."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

from measuring import ms, row

_BAR = 0.05  # seconds
_TIMED_ENABLING = """
import os, time, bpy
start = time.perf_counter()
import liesrv
liesrv.register()
print(time.perf_counter() - start, flush=True)
os._exit(0)
"""
# Times each panel's own `draw` while Blender redraws the window.
_TIMED_DRAWS = """
    import time
    from liesrv.liesrv_addon.ui import panels
    bpy.ops.liesrv.add_sample_rig()
    bpy.ops.liesrv.make_cyclic()
    times = {}
    def timed(panel, draw):
        def wrapper(self, context):
            start = time.perf_counter()
            draw(self, context)
            times.setdefault(panel.bl_idname, []).append(time.perf_counter() - start)
        return wrapper
    for panel in (*panels.CLASSES, *panels.LAST): panel.draw = timed(panel, panel.draw)
    area.spaces[0].show_region_ui = True
    0
"""


def enabling(folder: Path) -> None:
    """The median of five fresh Blenders."""
    command = [sys.executable, "-c", _TIMED_ENABLING]
    times = [float(subprocess.check_output(command).split()[-1]) for _ in range(5)]
    _budget_row("Enabling the extension", median(times))


def drawing(folder: Path) -> None:
    if not all(map(shutil.which, ("blender", "Xvfb", "xdotool"))):
        return row(
            "Drawing the sidebar",
            "not measured: needs blender, Xvfb and xdotool",
            "",
            "",
            ms(_BAR),
            "",
        )
    sys.path.append(str(Path(__file__).resolve().parents[1] / "tests" / "window"))
    from window import Window

    with tempfile.TemporaryDirectory() as scratch:
        window = Window(Path(scratch))
        try:
            window.ask(_TIMED_DRAWS)
            window.settle()
            window.click(window.at("UI", 216, 175))
            for _ in range(9):
                window.ask("area.tag_redraw()")
            times = window.ask("[sorted(own)[len(own) // 2] for own in times.values()]")
        finally:
            window.close()
    _budget_row(f"Drawing the sidebar, {len(times)} panels", sum(times))


def _budget_row(work: str, took: float) -> None:
    row(work, ms(took), "", f"{took / _BAR:.2f} of the bar", ms(_BAR), holds=0 < took < _BAR)
