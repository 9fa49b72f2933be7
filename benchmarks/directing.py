"""Plant Feet, sets and directing, each beside the work that it builds on; and long takes."""

import tracemalloc
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
from liesrv.core.clip.clip import Clip
from liesrv.core.edits.path import Route
from liesrv.core.options import (
    BlendOptions,
    FollowOptions,
    LoopOptions,
    PlantOptions,
    SyncOptions,
    TransitionOptions,
)
from measuring import ms, ratio_row, row, seconds, side_by_side
from takes import made, take


def _looped(clip: Clip, **options: object) -> Clip:
    return made([clip], LoopOptions(**options)).clip


def _planted(clip: Clip) -> Clip:
    return made([clip], PlantOptions()).clip


def _megabytes(work: Callable[[], object]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def planting(folder: Path) -> None:
    clip = take(folder, "07_01", 300)
    times = side_by_side(lambda: _planted(clip), lambda: _looped(clip), 7)
    ratio_row("Plant Feet, 300 frames", "Make Cyclic", *times, 2)
    few, many = (take(folder, "16_15", frames) for frames in (3000, 30_000))
    long, short = seconds(lambda: _planted(many)), seconds(lambda: _planted(few), 3)
    large, small = (_megabytes(lambda own=own: _planted(own)) for own in (many, few))
    row(
        "Plant Feet, 30,000 frames",
        f"{ms(long)}, {large:.0f} MB",
        f"3,000 frames: {ms(short)}, {small:.0f} MB",
        f"{long / short:.1f} of its time, {large / small:.1f} of its memory",
        "12",
        holds=max(long / short, large / small) <= 12,
    )


def sets(folder: Path) -> None:
    names = ["16_15", "16_21", "16_35", "16_55", "16_45"]
    clips = [take(folder, name) for name in names]

    def one_by_one() -> None:
        for pair in pairwise([_looped(clip, find=True) for clip in clips]):
            made(list(pair), BlendOptions(), [0.5, 0.5])

    times = side_by_side(lambda: made(clips, SyncOptions(between=1), names), one_by_one, 5)
    ratio_row("A set of five, with in-betweens", "one by one", *times, 1.5)


def options(folder: Path) -> None:
    clip = take(folder, "16_15")
    speed = made([clip], LoopOptions(find=True)).report.speed
    for name, value in (("average", True), ("symmetric", True), ("speed", 1.25 * speed)):
        chosen = {"find": True, name: value}
        times = side_by_side(
            lambda own=chosen: _looped(clip, **own), lambda: _looped(clip, find=True), 7
        )
        ratio_row(f"`--{name}`", "Find Loop alone", *times, 2)
    loop, along = _looped(clip, find=True), np.linspace(0, 60 * speed, 400)
    route = Route(np.stack([along, 2 * speed * np.sin(along / speed / 6), 0 * along], axis=1), "S")

    def walked() -> Clip:
        return made([loop], FollowOptions(), route).clip

    as_long = take(folder, "16_15", len(walked()))
    times = side_by_side(walked, lambda: _planted(as_long), 1)
    ratio_row("A minute along a path", "Plant Feet on as many frames", *times, 1.5)


def long_takes(folder: Path) -> None:
    clip = take(folder, "16_15", 30_000)
    halves = [replace(take(folder, name, 15_000), name=name) for name in ("16_15", "16_35")]
    works = {
        "A loop": lambda: _looped(clip),
        "A transition": lambda: made(halves, TransitionOptions()),
    }
    for name, work in works.items():
        times = side_by_side(work, lambda: _looped(clip, contacts=False), 1)
        title = f"{name} of 30,000 frames ({_megabytes(work):.0f} MB)"
        ratio_row(title, "the loop with `--no-contacts`", *times, 1.3)
