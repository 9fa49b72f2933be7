"""Whole libraries from Python. Each function takes any `concurrent.futures` executor.

Results are the objects that the command line prints with `--json`.
"""

from collections.abc import Iterable
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

from .batch.clusters import clusters_in, distances_between
from .batch.folders import loop_files
from .core.json_data import Json, as_json
from .core.library import search as searching
from .core.options import LoopOptions, SearchOptions
from .core.steps import finish

__all__ = ["cluster", "distances", "make_cyclic", "search"]


def _paths(given: Iterable[Path | str]) -> list[Path]:
    return [Path(given)] if isinstance(given, str | Path) else [Path(each) for each in given]


def make_cyclic(
    inputs: Iterable[Path | str],
    output: Path | str,
    *,
    executor: Executor | None = None,
    **options: Any,
) -> Json:
    """Loop files and folders into the folder `output`, leaving out what is already done."""
    paths = _paths(inputs)
    return finish(loop_files(paths, Path(output), LoopOptions(**options), executor=executor))


def search(
    query: Path | str, library: Path | str, *, executor: Executor | None = None, **options: Any
) -> Json:
    """The BVH files in a folder that are most like `query`."""
    return as_json(
        finish(searching.search(Path(query), Path(library), SearchOptions(**options), executor))
    )


def distances(
    paths: Iterable[Path | str], *, executor: Executor | None = None, **options: Any
) -> Json:
    """The table of distances between BVH files."""
    return as_json(finish(distances_between(_paths(paths), SearchOptions(**options), executor)))


def cluster(
    library: Path | str,
    *,
    groups: int | None = None,
    executor: Executor | None = None,
    **options: Any,
) -> Json:
    """The BVH files in a folder, in groups of like motion."""
    return as_json(finish(clusters_in(Path(library), groups, SearchOptions(**options), executor)))
