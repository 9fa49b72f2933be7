"""The `liesrv` command. It also runs inside Blender, so other packages are imported where used."""

import io
import json
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from ..core.errors import InputError
from .arguments import parse


def main(arguments: Sequence[str] | None = None) -> int:
    """The exit status: 0 done, 1 bad input, 2 bad usage, 130 interrupted."""
    for stream in (sys.stdout, sys.stderr):  # a console may lack the letters of a name
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        asked = parse(arguments)
    except SystemExit as stop:
        return int(stop.code or 0)
    from . import commands, printing

    try:
        report = getattr(commands, asked.command)(asked)
    except (InputError, OSError, MemoryError) as error:
        message = (
            f"{error.filename}: {error.strerror}"
            if isinstance(error, OSError) and error.filename
            else str(error)
        )
        print(f"liesrv: {message}", file=sys.stderr)
        if asked.json:
            print(json.dumps({"error": message}))
        return 1
    except KeyboardInterrupt:
        print("liesrv: interrupted", file=sys.stderr)
        return 130
    print(json.dumps(report) if asked.json else printing.text_of(report))
    for failure in report.get("failed", []):
        print(f"liesrv: {printing.failure_line(failure)}", file=sys.stderr)
    return int(bool(report.get("failed")))


def run(arguments: Sequence[str] | None = None) -> NoReturn:
    status = main(arguments)
    if "bpy" in sys.modules:
        # Blender as a module can crash or hang while the interpreter shuts down.
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status)
    sys.exit(status)
