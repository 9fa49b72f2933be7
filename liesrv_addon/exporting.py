"""Exporting from the open file, by running `liesrv export` on a copy in a second Blender.

That command rebuilds the scene and reads its output back, which the user's own file must be spared.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import bpy

from ..core.errors import InputError
from ..core.files import scratch_in
from ..core.json_data import Json
from ..core.steps import Steps
from .blender.actions import keep
from .blender.armatures import check_armature

_MAIN = Path(__file__).resolve().parents[1] / "__main__.py"
_USUAL_SECONDS = 3  # the other process tells no progress, so the share shown is a guess


def export(
    armature: bpy.types.Object, chosen: Sequence[bpy.types.Action], path: Path, engine: str
) -> Steps[Json]:
    """Gives what `--json` prints."""
    check_armature(armature)
    if not chosen:
        raise InputError(f"{armature.name} has no such action to export")
    if path.suffix.lower() == ".blend":
        raise InputError("To write a .blend, use File > Save Copy")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        copy, printed = Path(folder, "copy.blend"), Path(folder, "printed.txt")
        unused = [action for action in chosen if keep(action)]  # saving would drop them
        try:
            bpy.ops.wm.save_as_mainfile(filepath=str(copy), copy=True, relative_remap=True)
        finally:
            for action in unused:
                action.use_fake_user = False
        words = ["export", str(copy), f"--output={path.absolute()}", f"--engine={engine}", "--json"]
        words += [f"--armature={armature.name}", *(f"--action={own.name}" for own in chosen)]
        yield from _run(words, printed, path.absolute().parent)
        lines = printed.read_text(errors="replace").splitlines()
    answers = [line for line in lines if line.startswith('{"')]
    report = json.loads(answers[-1]) if answers else {"error": f"The export crashed: {lines[-3:]}"}
    if "error" in report:
        raise InputError(report["error"])
    return report


def _run(words: list[str], printed: Path, folder: Path) -> Steps[None]:
    """If it is stopped, nothing that it had begun to write stays in the `folder`."""
    blender = [bpy.app.binary_path, "--background", "--factory-startup", "--python"]
    program = blender if bpy.app.binary_path else [sys.executable]  # or else Blender is a module
    earlier, began = scratch_in(folder), time.monotonic()
    with printed.open("wb") as log:
        command = [*program, str(_MAIN), "--", *words]
        # Its own temporary files then go with ours.
        env = os.environ | dict.fromkeys(("TMPDIR", "TEMP"), str(printed.parent))
        process = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, env=env
        )
    try:
        while process.poll() is None:
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.05)
            yield 1 - 0.5 ** ((time.monotonic() - began) / _USUAL_SECONDS)
    finally:
        process.kill()
        process.wait()
        for leftover in scratch_in(folder) - earlier:
            leftover.unlink(missing_ok=True)
