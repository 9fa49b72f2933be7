"""Writing files so that a reader sees the old one or the new one, never a part."""

import os
import re
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .errors import InputError

_SCRATCH_PREFIX = ".liesrv-partial-"
# Windows takes these for devices or streams, or drops their end, and so writes somewhere else.
_NOT_ON_WINDOWS = re.compile(
    r'^(CON|PRN|AUX|NUL|(COM|LPT)[1-9¹²³]|CONIN\$|CONOUT\$) *(\.|$)|[<>:"|?*\0-\x1f]|[ .]$', re.I
)


def check_output(path: Path, inputs: Iterable[Path], what: str = "an input") -> None:
    if os.name == "nt":
        check_windows_names(path)
    if path.is_dir():
        raise InputError(f"{path} is a folder; name a file to write")
    if path.exists() and any(each.is_file() and path.samefile(each) for each in inputs):
        raise overwriting_error(path, what)


def overwriting_error(path: Path, what: str = "an input") -> InputError:
    return InputError(f"{path} is {what} and is never overwritten; choose another output")


def check_windows_names(path: Path) -> None:
    for name in path.parts[1:] if path.anchor else path.parts:
        if name != ".." and _NOT_ON_WINDOWS.search(name):
            raise InputError(f"{path}: Windows allows no file or folder called {name!r}")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Gives a scratch path, which moves in on success. Paths relative to one hold for the other."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f"{_SCRATCH_PREFIX}{uuid.uuid4().hex[:8]}{path.suffix}")
    try:
        yield scratch
        scratch.replace(path)
    except PermissionError as error:
        reason = f"{error.strerror}. Is it read-only, or open in another program?"
        raise PermissionError(error.errno, reason, str(path)) from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def remove_scratch(folder: Path) -> None:
    """What killed runs left behind."""
    for leftover in list(folder.rglob(f"{_SCRATCH_PREFIX}*")):
        shutil.rmtree(leftover, ignore_errors=True)
        with suppress(OSError):
            leftover.unlink()


def write_bytes(path: Path, content: bytes) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(content)
