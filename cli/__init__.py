"""The `liesrv` command. It also runs inside Blender, so other packages are imported where used."""

import io
import json
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from ..core.errors import InputError, message_of
from .arguments import UsageError, parse


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. Return the exit status: 0 done, 1 bad input, 2 bad usage, 130 interrupted."""
    for stream in (sys.stdout, sys.stderr):  # a console may lack the letters of a name
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    words = sys.argv[1:] if arguments is None else list(arguments)
    as_json = any(word in ("--js", "--jso", "--json") for word in words)

    def failed(message: str, status: int) -> int:
        if as_json:
            print(json.dumps({"error": message}))
        return status

    try:
        asked = parse(words)
    except UsageError as error:
        return failed(str(error), 2)
    except SystemExit as stop:  # after the help or the version
        return int(stop.code or 0)
    from . import commands, printing

    try:
        report = commands.run(asked)
    except (InputError, OSError, MemoryError, KeyboardInterrupt) as error:
        print(f"liesrv: {_message(error)}", file=sys.stderr)
        return failed(_message(error), 130 if isinstance(error, KeyboardInterrupt) else 1)
    except Exception as error:  # a fault of ours, whose traceback is worth reporting
        failed(f"{type(error).__name__}: {error}", 1)
        raise
    print(json.dumps(report) if asked.json else printing.text_of(report))
    for failure in report.get("failed", []):
        print(f"liesrv: {printing.failure_line(failure)}", file=sys.stderr)
    return int(bool(report.get("failed")))


def _message(error: BaseException) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    if isinstance(error, KeyboardInterrupt):
        return "interrupted"
    return message_of(error)


def run(arguments: Sequence[str] | None = None) -> NoReturn:
    # On arrays this small, NumPy's extra threads gain nothing, and busy-wait on other cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    status = main(arguments)
    if "bpy" in sys.modules:
        # Blender as a module can crash or hang while the interpreter shuts down.
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status)
    sys.exit(status)
