"""Smooth and Plant Feet, on short takes and on long ones."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from liesrv.core.clip.clip import Clip
from liesrv.core.lie import quaternion
from liesrv.core.options import LoopOptions, Options, PlantOptions, SmoothOptions
from measuring import megabytes, ms, ratio_row, row, seconds, side_by_side
from takes import made, take


def _beside(clip: Clip, ours: Options, other: Options) -> tuple[float, float]:
    return side_by_side(lambda: made([clip], ours), lambda: made([clip], other), 7)


def _growth_row(work: str, few: Clip, many: Clip, options: Options) -> None:
    long, short = seconds(lambda: made([many], options)), seconds(lambda: made([few], options), 3)
    large, small = (megabytes(lambda own=own: made([own], options)) for own in (many, few))
    row(
        f"{work}, {len(many):,} frames",
        f"{ms(long)}, {large:.0f} MB",
        f"{len(few):,} frames: {ms(short)}, {small:.0f} MB",
        f"{long / short:.1f} of its time, {large / small:.1f} of its memory",
        "12",
        holds=max(long / short, large / small) <= 12,
    )


def planting(folder: Path) -> None:
    times = _beside(take(folder, "07_01", 300), PlantOptions(), LoopOptions())
    ratio_row("Plant Feet, 300 frames", "Make Cyclic", *times, 2)
    few, many = (take(folder, "16_15", frames) for frames in (3000, 30_000))
    _growth_row("Plant Feet", few, many, PlantOptions())


def trembling(clip: Clip) -> Clip:
    noise = np.random.default_rng(0).normal(0, np.radians(2), clip.translations.shape)
    return replace(clip, wxyz=quaternion.multiply(clip.wxyz, quaternion.exp(noise)))


def smoothing(folder: Path) -> None:
    clean = take(folder, "07_01", 300)
    for kind, clip in (("noisy", trembling(clean)), ("clean", clean)):
        times = _beside(clip, SmoothOptions(), PlantOptions())
        ratio_row(f"Smooth, 300 {kind} frames", "Plant Feet", *times, 1)
    few, many = (trembling(take(folder, "16_15", frames)) for frames in (3000, 30_000))
    _growth_row("Smooth", few, many, SmoothOptions())
