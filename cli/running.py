"""Worker processes and the progress bar."""

import os
import sys
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from pathlib import Path

from ..core.steps import Steps, T, finish


@contextmanager
def workers(count: int) -> Iterator[Executor | None]:
    if count > 1 and "bpy" in sys.modules:
        print(
            "liesrv: --jobs needs the pip package; inside Blender one process is used",
            file=sys.stderr,
        )
        count = 1
    if count == 1:
        yield None
        return
    from .pool import processes  # the extension is built without this module

    with processes(count) as pool:
        yield pool


def _telling(steps: Steps[T], path: Path) -> Steps[T]:
    """Pass on `steps`, and write their progress to `path` for the Blender that started this one."""
    shown = ""
    while True:
        try:
            share = next(steps)
        except StopIteration as end:
            return end.value
        if shown != (shown := f"{share:.2f}"):
            path.write_text(shown)
        yield share


def with_progress(steps: Steps[T]) -> T:
    """Run `steps`, with a progress bar if they take long and a terminal is watching."""
    if told := os.environ.get("LIESRV_PROGRESS"):
        return finish(_telling(steps, Path(told)))
    if not sys.stderr.isatty():
        return finish(steps)
    try:
        from tqdm import tqdm
    except ImportError:  # inside Blender
        return finish(steps)
    with tqdm(
        total=1.0, delay=0.5, leave=False, bar_format="{l_bar}{bar}| {elapsed}<{remaining}"
    ) as bar:
        while True:
            try:
                bar.update(next(steps) - bar.n)
            except StopIteration as end:
                return end.value
