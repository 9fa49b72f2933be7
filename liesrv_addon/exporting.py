"""Export and Pack from the open file, by running those commands on a copy in a second Blender.

They rebuild the scene and read their output back, which the user's own file must be spared.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import bpy

from ..core.corrections import NO_CORRECTIONS, UserCorrections
from ..core.errors import InputError
from ..core.files import check_output, scratch_in
from ..core.json_data import Json
from ..core.options import PackOptions, declared
from ..core.steps import Steps
from .blender.actions import actions_of, keep
from .blender.armatures import check_armature

_MAIN = Path(__file__).resolve().parents[1] / "__main__.py"
_USUAL_SECONDS = 3  # an export reports no progress, so its share is guessed from this duration


def export(
    armature: bpy.types.Object,
    chosen: Sequence[bpy.types.Action],
    path: Path,
    engine: str,
    deform_only: bool = False,
) -> Steps[Json]:
    """Export the character with the `chosen` actions, and return what `--json` prints."""
    check_armature(armature)
    if not chosen:
        raise InputError(f"{armature.name} has no such action to export")
    if path.suffix.lower() == ".blend":
        raise InputError("To write a .blend, use File > Save Copy")
    words = _file_flags(engine, deform_only)
    words += [f"--action={own.name}" for own in chosen]
    return _on_a_copy("export", armature, chosen, path, words)


def pack(
    armature: bpy.types.Object,
    takes: Sequence[Path],
    path: Path,
    options: PackOptions,
    engine: str,
    deform_only: bool = False,
) -> Steps[Json]:
    """Pack the character with its own actions and the `takes`, which are files or folders."""
    check_armature(armature)
    if not takes:
        raise InputError("Choose a folder of takes")
    if bpy.data.filepath:
        check_output(path, [Path(bpy.data.filepath)], "the open file")
    words = [*_file_flags(engine, deform_only), *_flags(options)]
    return _on_a_copy(
        "pack", armature, actions_of(armature), path, words, takes, options.corrections
    )


def _file_flags(engine: str, deform_only: bool) -> list[str]:
    return [f"--engine={engine}", *["--deform-only"] * deform_only]


def _flags(options: PackOptions) -> Iterator[str]:
    for name, default, _ in declared(options):
        flag, value = name.replace("_", "-"), getattr(options, name)
        if value == default or name == "add_root":  # the command line always adds the root
            continue
        if isinstance(value, bool):
            yield f"--{flag}" if value else f"--no-{flag}"
        else:
            yield f"--{flag}={','.join(value) if isinstance(value, tuple) else value}"


def _on_a_copy(
    command: str,
    armature: bpy.types.Object,
    chosen: Sequence[bpy.types.Action],
    path: Path,
    flags: list[str],
    takes: Sequence[Path] = (),
    given: UserCorrections = NO_CORRECTIONS,
) -> Steps[Json]:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        copy, printed = Path(folder, "copy.blend"), Path(folder, "printed.txt")
        unused = [action for action in chosen if keep(action)]  # saving would drop them
        try:
            bpy.ops.wm.save_as_mainfile(filepath=str(copy), copy=True, relative_remap=True)
        finally:
            for action in unused:
                action.use_fake_user = False
        words = [command, f"--output={path.absolute()}", f"--armature={armature.name}", "--json"]
        if given.corrected:
            (corrections := Path(folder, "character.json")).write_text(json.dumps(given.as_file()))
            words.append(f"--character={corrections}")
        words += [*flags, str(copy), *(str(own.absolute()) for own in takes)]
        yield from _run(words, printed, path.absolute().parent)
        lines = printed.read_text(errors="replace").splitlines()
    answers = [line for line in lines if line.startswith('{"')]
    report = json.loads(answers[-1]) if answers else {"error": f"The export crashed: {lines[-3:]}"}
    if "error" in report:
        raise InputError(report["error"])
    return report


def _run(words: list[str], printed: Path, folder: Path) -> Steps[None]:
    """Run the command in a second process. If stopped, remove its partial files from `folder`."""
    blender = [bpy.app.binary_path, "--background", "--factory-startup", "--python"]
    program = blender if bpy.app.binary_path else [sys.executable]  # or else Blender is a module
    progress, told = printed.with_name("progress.txt"), None
    earlier, began = scratch_in(folder), time.monotonic()
    with printed.open("wb") as log:
        command = [*program, str(_MAIN), "--", *words]
        # The process's temporary files go in our folder, and are removed with it.
        env = os.environ | dict.fromkeys(("TMPDIR", "TEMP"), str(printed.parent))
        env["LIESRV_PROGRESS"] = str(progress)
        process = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, env=env
        )
    try:
        while process.poll() is None:
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.05)
            with suppress(OSError, ValueError):  # it may be missing, or half written
                told = float(progress.read_text())
            guess = 1 - 0.5 ** ((time.monotonic() - began) / _USUAL_SECONDS)
            yield guess * (words[0] == "export") if told is None else told
    finally:
        process.kill()
        process.wait()
        for leftover in scratch_in(folder) - earlier:
            leftover.unlink(missing_ok=True)
