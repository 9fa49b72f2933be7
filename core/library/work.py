"""Running one function over many items, here or on any `concurrent.futures` executor."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, as_completed
from pathlib import Path
from typing import Any, TypeVar

from ..errors import InputError

T = TypeVar("T")


def _attempt(function: Callable[[Any], T], item: Any) -> T | InputError:
    try:
        return function(item)
    except InputError as error:
        return error
    except Exception as error:  # whatever goes wrong with one item must not stop the rest
        return InputError(f"{type(error).__name__}: {error}")


def map_items(
    function: Callable[[Any], T], items: Sequence[Any], executor: Executor | None
) -> Iterator[tuple[int, T | InputError]]:
    """Yield each item's index with its result, or with what went wrong, as the items finish."""
    if executor is None:
        yield from ((index, _attempt(function, item)) for index, item in enumerate(items))
        return
    futures = {executor.submit(_attempt, function, item): index for index, item in enumerate(items)}
    try:
        for future in as_completed(futures):
            yield futures[future], future.result()
    finally:
        for future in futures:
            future.cancel()


def files_in(folder: Path, suffixes: Sequence[str] = (".bvh",)) -> list[Path]:
    """Return the files with these `suffixes` in a folder and below it, hidden ones aside."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder")
    found = []
    for root, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        wanted = (name for name in names if name.lower().endswith(tuple(suffixes)))
        found += [Path(root, name) for name in sorted(wanted) if not name.startswith(".")]
    if not found:
        raise InputError(f"{folder} holds no {', '.join(suffixes)} files")
    return found
