"""Timing two things in one run, and printing a row of the table."""

import resource
import time
import tracemalloc
from collections.abc import Callable

import numpy as np


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The median of `repeats` runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def side_by_side(
    ours: Callable[[], object], peer: Callable[[], object], repeats: int
) -> tuple[float, float]:
    """Median seconds of each, taken in turns so that a busy machine slows both alike."""
    ours()
    mine, theirs = np.median([(seconds(ours), seconds(peer)) for _ in range(repeats)], axis=0)
    return float(mine), float(theirs)


def megabytes(work: Callable[[], object]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def peak_megabytes() -> float:
    """Of this whole process so far, on Linux."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def ms(duration: float) -> str:
    return f"{1000 * duration:,.{int(duration < 0.02)}f} ms"


def row(*cells: str, holds: bool | None = None) -> None:
    verdict = [] if holds is None else ["yes" if holds else "**no**"]
    print("| " + " | ".join([*cells, *verdict]) + " |", flush=True)


def ratio_row(work: str, baseline: str, ours: float, theirs: float, bar: float) -> None:
    ratio = f"{ours / theirs:.2f} of its time"
    row(
        work, ms(ours), f"{baseline}: {ms(theirs)}", ratio, f"{bar:.2g}", holds=ours <= bar * theirs
    )


def heading(*titles: str) -> None:
    print()
    row(*titles)
    row(*["---"] * len(titles))
