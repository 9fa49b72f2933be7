"""Worker processes, for the pip package."""

import multiprocessing
import os
import signal
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor
from contextlib import contextmanager

from ..core.errors import InputError

_MOST_ON_WINDOWS = 61  # Python refuses more


def _end_with(parent: int) -> None:
    """Make a worker ignore Ctrl+C and, where the system has timers, exit when its parent dies."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(signal, "setitimer"):
        signal.signal(signal.SIGALRM, lambda *_: os.getppid() != parent and os._exit(1))
        signal.setitimer(signal.ITIMER_REAL, 0.5, 0.5)


@contextmanager
def processes(count: int) -> Iterator[Executor]:
    count = min(count, _MOST_ON_WINDOWS) if os.name == "nt" else count
    pool = ProcessPoolExecutor(
        count, multiprocessing.get_context("spawn"), _end_with, (os.getpid(),)
    )
    try:
        yield pool
    except BrokenExecutor as error:
        raise InputError("A worker process died; run again to go on from here") from error
    finally:
        # Workers that loaded Blender can hang while they shut down, so they are killed instead.
        for process in multiprocessing.active_children():
            process.kill()
        pool.shutdown(cancel_futures=True)
