"""The Python API for folders of files. Each function takes any `concurrent.futures` executor.

Results are the objects that the command line prints with `--json`.
"""

from collections.abc import Iterable
from concurrent.futures import Executor
from numbers import Real
from pathlib import Path
from typing import Any

from .batch.clusters import clusters_in, distances_between
from .batch.folders import run_folder
from .core.errors import InputError
from .core.files import checked_path
from .core.json_data import Json, as_json
from .core.library import search as searching
from .core.options import LoopOptions, SearchOptions
from .core.steps import finish

__all__ = ["cluster", "distances", "make_cyclic", "search"]


def _paths(given: Iterable[Path | str]) -> list[Path]:
    several = isinstance(given, Iterable) and not isinstance(given, str)
    return [checked_path(each, "Each input") for each in (given if several else [given])]


def _executor(given: Executor | None) -> Executor | None:
    if given is not None and not hasattr(given, "submit"):
        raise InputError(f"executor must be one of concurrent.futures, not {given!r}")
    return given


def make_cyclic(
    inputs: Iterable[Path | str],
    output: Path | str,
    *,
    executor: Executor | None = None,
    **options: Any,
) -> Json:
    """Loop files and folders into the folder `output`, leaving out what is already done."""
    paths = _paths(inputs)
    return finish(
        run_folder(
            paths,
            checked_path(output, "output"),
            LoopOptions.given(options),
            executor=_executor(executor),
        )
    )


def search(
    query: Path | str, library: Path | str, *, executor: Executor | None = None, **options: Any
) -> Json:
    """Find the BVH files in the folder `library` that are most like `query`."""
    return as_json(
        finish(
            searching.search(
                checked_path(query, "query"),
                checked_path(library, "library"),
                SearchOptions.given(options),
                _executor(executor),
            )
        )
    )


def distances(
    paths: Iterable[Path | str], *, executor: Executor | None = None, **options: Any
) -> Json:
    """Compute the table of distances between BVH files."""
    return as_json(
        finish(distances_between(_paths(paths), SearchOptions.given(options), _executor(executor)))
    )


def cluster(
    library: Path | str,
    *,
    groups: int | None = None,
    executor: Executor | None = None,
    **options: Any,
) -> Json:
    """Group the BVH files in the folder `library` by how alike their motion is."""
    if groups is not None and not (isinstance(groups, Real) and groups >= 0 and groups % 1 == 0):
        raise InputError(f"groups must be a whole number, not {groups!r}")
    return as_json(
        finish(
            clusters_in(
                checked_path(library, "library"),
                groups,
                SearchOptions.given(options),
                _executor(executor),
            )
        )
    )
