"""Worker processes and the progress bar."""

import multiprocessing
import os
import signal
import sys
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor
from contextlib import contextmanager

from ..core.errors import InputError
from ..core.steps import Steps, T, finish

_MOST_ON_WINDOWS = 61  # Python refuses more


def _follow(parent: int) -> None:
    """Makes a worker end when its parent is killed, where the system can tell it so."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(signal, "setitimer"):
        signal.signal(signal.SIGALRM, lambda *_: os.getppid() != parent and os._exit(1))
        signal.setitimer(signal.ITIMER_REAL, 0.5, 0.5)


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
    # Each worker already has a core to itself.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    count = min(count, _MOST_ON_WINDOWS) if os.name == "nt" else count
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _follow, (os.getpid(),))
    try:
        yield pool
    except BrokenExecutor as error:
        raise InputError("A worker process died; run again to go on from here") from error
    finally:
        # Workers that loaded Blender can hang while they shut down, so they are not asked to.
        for process in multiprocessing.active_children():
            process.kill()
        pool.shutdown(cancel_futures=True)


def with_progress(steps: Steps[T]) -> T:
    """Run `steps`, with a progress bar if they take long and a terminal is watching."""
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
