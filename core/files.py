"""Reading text in any encoding, and writing so that a reader never sees a part of the new files."""

import codecs
import os
import re
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count, takewhile
from pathlib import Path

from .errors import InputError

_SCRATCH_PREFIX = ".liesrv-partial-"
# Windows takes these for devices or streams, or drops their end, and so writes somewhere else.
_NOT_ON_WINDOWS = re.compile(
    r'^(CON|PRN|AUX|NUL|(COM|LPT)[1-9¹²³]|CONIN\$|CONOUT\$) *(\.|$)|[<>:"|?*\0-\x1f]|[ .]$', re.I
)


def lines_in(content: bytes) -> list[str]:
    """Return the lines of a text file in any usual encoding, with any line ends."""
    text = _decoded(content).rstrip("\x1a\0")
    return text.replace("\r\n", "\n").replace("\r", "\n").split("\n")


def _decoded(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return content.decode("utf-32", "replace")
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", "replace")
    if b"\0" in content[:2]:
        return content.decode("utf-16-le" if content[0] else "utf-16-be", "replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        # Only names can differ between code pages, so the commonest one is a safe guess.
        return content.decode("cp1252", "replace")


def checked_path(given: object, what: str) -> Path:
    if not isinstance(given, str | os.PathLike) or "\0" in str(given):
        raise InputError(f"{what} must be a path, not {given!r}")
    return Path(given)


def check_output(path: Path, inputs: Iterable[Path], what: str = "an input") -> None:
    if os.name == "nt":
        check_windows_names(path)
    if path.is_dir():
        raise InputError(f"{path} is a folder; name a file to write")
    if path.exists() and any(each.is_file() and path.samefile(each) for each in inputs):
        raise overwriting_error(path, what)


def overwriting_error(path: Path, what: str = "an input") -> InputError:
    return InputError(f"{path} is {what} and is never overwritten; choose another output")


def foreign_error(path: Path) -> InputError:
    return InputError(
        f"{path} was not written by LieSRV and is never overwritten; "
        "move it, or choose another output"
    )


def check_windows_names(path: Path) -> None:
    for name in path.parts[1:] if path.anchor else path.parts:
        if name != ".." and _NOT_ON_WINDOWS.search(name):
            raise InputError(f"{path}: Windows allows no file or folder called {name!r}")


class Pending:
    """Files that are written under scratch names, to move into place together."""

    def __init__(self) -> None:
        self._scratches: dict[Path, Path] = {}
        self._new_folders: list[Path] = []

    def scratch_for(self, path: Path) -> Path:
        """Return the scratch path to write for `path`. It is beside it, so relative paths hold."""
        if path not in self._scratches:
            self._new_folders[:0] = takewhile(lambda each: not each.exists(), path.parents)
            path.parent.mkdir(parents=True, exist_ok=True)
            self._scratches[path] = _scratch_beside(path)
        return self._scratches[path]

    def keep_aside(self, edited: Path) -> Path:
        """Copy an output of ours that somebody has edited, and return the copy's path."""
        names = (edited.with_stem(f"{edited.stem} edited {n}") for n in count(1))
        copy = next(name for name in names if not name.exists())
        shutil.copy2(edited, self.scratch_for(copy))
        return copy

    def move_in(self) -> None:
        """Move all files into place. If one fails, those before it are put back as they were."""
        moved: list[Path] = []
        earlier = {path: _scratch_beside(path) for path in [*self._scratches][:-1] if path.exists()}
        try:
            for path, backup in earlier.items():
                _copy(path, backup)
            for path, scratch in self._scratches.items():
                scratch.replace(path)
                moved.append(path)
        except BaseException:
            for path in moved:
                earlier[path].replace(path) if path in earlier else path.unlink()
            raise
        finally:
            _remove(earlier.values())

    def tidy_up(self) -> None:
        _remove(self._scratches.values())
        for folder in self._new_folders:
            with suppress(OSError):  # it stays if anything is in it
                folder.rmdir()

    def named(self, error: OSError) -> OSError:
        """Return the error with the name that the user knows, and not that of a scratch file."""
        known = {str(scratch): str(path) for path, scratch in self._scratches.items()}
        name = known.get(str(error.filename), error.filename or [None, *known.values()][-1])
        advice = ". Is it read-only, or open in another program?"
        reason = f"{error.strerror}{advice if isinstance(error, PermissionError) else ''}"
        return OSError(error.errno, reason, name)


@contextmanager
def all_or_none(within: Pending | None = None) -> Iterator[Pending]:
    """Yield a `Pending` whose files move into place if the block ends well.

    If `within` is given, the files join it, and move when it does.
    """
    if within:
        yield within
        return
    pending = Pending()
    try:
        yield pending
        pending.move_in()
    except OSError as error:
        raise pending.named(error) if error.errno else error from None
    finally:
        pending.tidy_up()


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path, whose file replaces `path` if the block ends well."""
    with all_or_none() as pending:
        yield pending.scratch_for(path)


def write_bytes(path: Path, content: bytes) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(content)


def scratch_in(folder: Path) -> set[Path]:
    """Return the scratch files in `folder`: those being written, or left by a killed run."""
    return set(folder.glob(f"{_SCRATCH_PREFIX}*"))


def remove_scratch(folder: Path) -> None:
    """Remove the scratch files that killed runs have left in `folder` and below it."""
    leftovers = list(folder.rglob(f"{_SCRATCH_PREFIX}*"))
    for leftover in leftovers:
        shutil.rmtree(leftover, ignore_errors=True)
    _remove(leftovers)


def _scratch_beside(path: Path) -> Path:
    return path.with_name(f"{_SCRATCH_PREFIX}{uuid.uuid4().hex[:8]}{path.suffix}")


def _copy(path: Path, copy: Path) -> None:
    try:
        copy.hardlink_to(path)  # which needs no room
    except OSError:
        shutil.copy2(path, copy)


def _remove(paths: Iterable[Path]) -> None:
    for path in paths:
        with suppress(OSError):
            path.unlink()
