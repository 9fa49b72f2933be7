"""Signatures of a folder's files, kept between runs. What is stale or damaged is rebuilt."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path

import numpy as np

from ..files import replacing
from .location import cache_folder
from .signature import VERSION, Signature

Stamp = tuple[str, int, int, int]


def stamp_of(path: Path) -> Stamp:
    """Return a stamp that changes with the file, even if its size and date are put back."""
    status = path.stat()
    return str(path.absolute()), status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _path(folder: Path) -> Path:
    name = hashlib.sha256(bytes(folder.resolve())).hexdigest()[:24]
    return cache_folder() / f"{name}-{VERSION}.npz"


def load(folder: Path) -> dict[Stamp, Signature]:
    try:
        with np.load(_path(folder)) as stored:
            rows = json.loads(stored["rows"].tobytes())
            samples, summaries = stored["samples"], stored["summaries"]
        known, start = {}, 0
        for (stamp, count, course, first_frame, step), summary in zip(rows, summaries, strict=True):
            known[tuple(stamp)] = Signature(
                samples[start : start + count],
                summary,
                np.array(course, np.float32),
                first_frame,
                step,
            )
            start += count
    except Exception:  # damage can surface as almost any error of the zip and array readers
        return {}
    return known


def save(folder: Path, known: dict[Stamp, Signature]) -> None:
    rows = [
        (stamp, len(s.samples), s.mean_velocity.tolist(), s.first_frame, s.frames_per_sample)
        for stamp, s in known.items()
    ]
    # A cache that cannot be written only makes the next search slower.
    with suppress(OSError), replacing(_path(folder)) as scratch:
        np.savez(
            scratch,
            rows=np.frombuffer(json.dumps(rows).encode(), np.uint8),
            samples=np.concatenate([each.samples for each in known.values()]),
            summaries=np.array([each.summary for each in known.values()]),
        )
