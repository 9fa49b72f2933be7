"""Speed beside the peers, and quality beside plain methods, as Markdown tables.

    python benchmarks/run.py CMU_FOLDER [ROW ...]

CMU_FOLDER holds the CMU clips as BVH, named as in the database (07_01.bvh); `characters.py`
names two rigs beside it. Each row runs in a process of its own, so that its peak memory is its own.
"""

import multiprocessing
import os
import platform
import sys
import traceback
from importlib import import_module
from pathlib import Path

import numpy as np
from measuring import heading

ROWS = {
    "align": "speed.align_300",
    "align-long": "speed.align_3000",
    "scaling": "speed.scaling",
    "cyclic": "in_blender.make_cyclic",
    "slider": "in_blender.slider",
    "layer": "in_blender.layered_slider",
    "chains": "shots.chains",
    "ground": "shots.ground",
    "clicks": "characters.beside_the_last_release",
    "smooth": "cleaning.smoothing",
    "plant": "cleaning.planting",
    "retarget": "retargeting.beside_planting",
    "sets": "directing.sets",
    "pack": "packing.beside_its_parts",
    "directing": "directing.options",
    "long": "directing.long_takes",
    "big": "in_blender.big_rig",
    "rigify": "control_rig.loop_and_blend",
    "reading": "in_blender.reading",
    "enabling": "interface.enabling",
    "drawing": "interface.drawing",
    "search": "searching.warm_search",
    "quality": "quality.tables",
    "repairs": "repairs.table",
}


def measure(target: str, folder: Path) -> None:
    module, function = target.split(".")
    status = 0
    try:
        getattr(import_module(module), function)(folder)
    except Exception:
        traceback.print_exc()
        status = 1
    sys.stdout.flush()
    os._exit(status)  # Blender as a module can hang while the interpreter shuts down


def main(folder: Path, names: list[str]) -> int:
    print(
        f"{platform.machine()}, {os.cpu_count()} cores,",
        f"Python {platform.python_version()}, NumPy {np.__version__}",
    )
    heading("Work", "LieSRV", "Peer or baseline", "Ratio", "Bar", "Holds")
    failed = False
    for name in names or ROWS:
        process = multiprocessing.get_context("spawn").Process(
            target=measure, args=(ROWS[name], folder)
        )
        process.start()
        process.join()
        failed |= bool(process.exitcode)
    return failed


if __name__ == "__main__":
    if len(sys.argv) < 2 or not Path(sys.argv[1]).is_dir() or set(sys.argv[2:]) - set(ROWS):
        sys.exit(f"{__doc__}\nRows: {', '.join(ROWS)}")
    sys.exit(main(Path(sys.argv[1]), sys.argv[2:]))
