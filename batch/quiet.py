"""Keeping the terminal for our own report and errors."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Literal


@contextmanager
def quiet(stream: Literal["stdout", "stderr"] = "stdout") -> Iterator[None]:
    """Silence Blender on `stream`, to which it writes from both Python and C."""
    number, redirect = (1, redirect_stdout) if stream == "stdout" else (2, redirect_stderr)
    getattr(sys, stream).flush()
    saved = os.dup(number)
    with Path(os.devnull).open("w", encoding="utf-8", errors="replace") as nowhere:
        os.dup2(nowhere.fileno(), number)
        try:
            with redirect(nowhere):
                yield
        finally:
            getattr(sys, stream).flush()
            ctypes.CDLL("ucrtbase" if os.name == "nt" else None).fflush(None)
            os.dup2(saved, number)
            os.close(saved)
