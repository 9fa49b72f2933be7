"""A warm search of a library the size of the CMU database."""

import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from liesrv.core import bvh
from liesrv.core.library import cache, likeness
from liesrv.core.library.signature import signature_of
from measuring import ms, row

CLIPS, QUERIES = 2500, 20


def _make_library(folder: Path, library: Path) -> None:
    """Cuts of 1 to 12 seconds, at 0.7 to 1.4 times their speed, at 30 frames a second."""
    rng, paths = np.random.default_rng(0), sorted(folder.glob("*.bvh"))
    for number, path in enumerate(paths):
        take = bvh.read(path)
        for index in range(number, CLIPS, len(paths)):
            frames = min(
                int(rng.uniform(1, 12) / take.clip.frame_time),
                int(rng.uniform(0.6, 1) * (len(take.clip) - 2)),
            )
            first = rng.integers(1, len(take.clip) - frames)
            cut = replace(
                take.clip.cut(first, first + frames),
                frame_time=take.clip.frame_time * rng.uniform(0.7, 1.4),
            )
            bvh.write(library / f"{index:04}.bvh", take.layout, cut.retimed(1 / 30))


def _search(query: Path, library: Path, *more: str) -> tuple[list[str], float, float]:
    """The top five, seconds and peak megabytes of the whole command."""
    start = time.perf_counter()
    command = [
        sys.executable,
        "-m",
        "liesrv",
        "search",
        str(query),
        str(library),
        "--top",
        "5",
        "--json",
        *more,
    ]
    # By way of a small process, since a child of ours would count our memory as its own.
    wrapper = "import resource, subprocess, sys; subprocess.run(sys.argv[1:]); "
    wrapper += "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    report, kilobytes = subprocess.run(
        [sys.executable, "-S", "-c", wrapper, *command], check=True, stdout=subprocess.PIPE
    ).stdout.splitlines()
    return (
        [match["path"] for match in json.loads(report)["matches"]],
        time.perf_counter() - start,
        int(kilobytes) / 1024,
    )


def warm_search(folder: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        library, os.environ["XDG_CACHE_HOME"] = Path(scratch, "library"), scratch
        # As in any installation, Python keeps its bytecode from the first run.
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        os.environ["PYTHONPYCACHEPREFIX"] = scratch
        _make_library(folder, library)
        paths = sorted(folder.glob("*.bvh"))
        queries = [paths[i * len(paths) // QUERIES] for i in range(QUERIES)]
        cold = _search(queries[0], library)[1]
        tops, times, memory = zip(*(_search(query, library) for query in queries), strict=True)
        known, agreeing = cache.load(library), 0
        names = [stamp[0] for stamp in known]
        for query, top in zip(queries, tops, strict=True):
            distances = likeness.motion_distances(
                signature_of(bvh.read(query).clip), list(known.values())
            )
            agreeing += len(set(top) & {names[index] for index in np.argsort(distances)[:5]})
    row(
        f"`liesrv search`, {CLIPS:,} clips, slowest of {QUERIES}",
        f"{ms(max(times))}, {max(memory):.0f} MB",
        f"with no cache: {ms(cold)}",
        f"{cold / max(times):.0f} times as fast",
        "1 s; 500 MB",
        holds=max(times) < 1 and max(memory) < 500,
    )
    share = agreeing / (5 * QUERIES)
    row(
        "Its top 5",
        "shortlist",
        "exhaustive search",
        f"{share:.0%} agree",
        "95%",
        holds=share >= 0.95,
    )
