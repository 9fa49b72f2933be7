"""Sets and directing, each beside the work that it builds on; and long takes."""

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
from measuring import megabytes, ratio_row, side_by_side
from takes import made, take


def _looped(clip: Clip, **options: object) -> Clip:
    return made([clip], LoopOptions(**options)).clip


def _planted(clip: Clip) -> Clip:
    return made([clip], PlantOptions()).clip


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
        title = f"{name} of 30,000 frames ({megabytes(work):.0f} MB)"
        ratio_row(title, "the loop with `--no-contacts`", *times, 1.3)
