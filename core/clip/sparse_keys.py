"""Few keys for a sampled curve, so that a hand-keyed action stays editable."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array

_TIE_BREAK = 1e-4  # pulls a slope towards the samples' own where no sample between keys decides it


@dataclass(frozen=True)
class Fit:
    """Cubic segments: Bezier keys whose handles reach a third of the way to the next key."""

    frames: Array  # (keys,)
    slopes: Array  # (keys, channels)
    error: float


def fit_keys(values: Array, seeds: Array, most: int, tolerance: float, cyclic: bool) -> Fit:
    """Fit keys to `values` (frames, channels): at the ends, the `seeds`, and where they help most.

    Stops within `tolerance` or at `most` keys. A cyclic curve has one slope at both ends.
    """
    frames = np.union1d(seeds, [0, len(values) - 1]).astype(int)
    while True:
        slopes, errors = _slopes(values, frames, cyclic)
        worst = np.maximum.reduceat(errors, frames[:-1])
        if worst.max() <= tolerance or len(frames) >= most:
            return Fit(frames, slopes, float(worst.max()))
        count = min(most - len(frames), 1 + len(frames) // 8, int((worst > tolerance).sum()))
        added = [
            frames[k] + errors[frames[k] : frames[k + 1]].argmax()
            for k in np.argsort(-worst)[:count]
        ]
        frames = np.union1d(frames, added)


def _slopes(values: Array, frames: Array, cyclic: bool) -> tuple[Array, Array]:
    """Return the least squares slopes at `frames`, and the error that is left at each sample."""
    segment = np.searchsorted(frames[1:-1], np.arange(len(values)), side="right")
    start, length = frames[segment], np.diff(frames)[segment]
    t = (np.arange(len(values)) - start) / length
    rest = (
        values
        - values[start]
        - (t * t * (3 - 2 * t))[:, None] * (values[start + length] - values[start])
    )
    count = len(frames) - cyclic
    owners = np.stack([segment, segment + 1]) % count
    shapes = np.stack([t * (1 - t) ** 2, t * t * (t - 1)]) * length
    normal = _TIE_BREAK * np.eye(count)
    wanted = _TIE_BREAK * np.gradient(values, axis=0)[frames[:count]]
    np.add.at(normal, (owners[:, None], owners), shapes[:, None] * shapes)
    np.add.at(wanted, owners, shapes[..., None] * rest)
    slopes = np.linalg.solve(normal, wanted)
    errors = np.abs((shapes[..., None] * slopes[owners]).sum(axis=0) - rest).max(axis=1)
    return slopes[np.arange(len(frames)) % count], errors


def key_hits(keys: Array, source_frames: Array, held: bool = False) -> Array:
    """Count (frames,) how many of a source's `keys` land on each frame of a result made from it.

    A key lands on the nearest frame, or if its value is `held`, on the first that shows it.
    """
    steps = np.diff(source_frames)
    steps = np.pad(np.where(steps < 0, 1, steps), 1, mode="edge")
    before, after = (steps[:-1] - 1e-3, 1e-3) if held else (steps[:-1] / 2, steps[1:] / 2)
    return np.searchsorted(keys, source_frames + after) - np.searchsorted(
        keys, source_frames - before
    )
