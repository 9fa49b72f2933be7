"""Chains and uneven ground, each beside the plainer work that it stands for."""

from dataclasses import replace
from functools import partial
from itertools import cycle, islice, pairwise
from pathlib import Path

import numpy as np
from liesrv.core.clip.clip import Clip
from liesrv.core.edits.path import Route
from liesrv.core.edits.terrain import Terrain
from liesrv.core.options import FollowOptions, LoopOptions, TransitionOptions
from measuring import ratio_row, side_by_side
from takes import made, take

_GAITS = ("16_15", "16_35", "16_21", "16_55")


def chains(folder: Path) -> None:
    gaits = [replace(take(folder, name), name=name) for name in _GAITS]

    def chain(count: int) -> object:
        return made([*islice(cycle(gaits), count)], TransitionOptions())

    def in_pairs(count: int) -> object:
        return [made([*own], TransitionOptions()) for own in pairwise(islice(cycle(gaits), count))]

    times = side_by_side(lambda: chain(5), lambda: in_pairs(5), 7)
    ratio_row("A chain of 5 takes", "4 transitions", *times, 1)
    times = side_by_side(lambda: chain(41), lambda: chain(5), 3)
    ratio_row("A chain of 41 takes", "a chain of 5", *times, 12)


def _hills(length: float, stride: float) -> Terrain:
    """A million quads, which rise and fall by a fifth of a stride."""
    x, y = np.meshgrid(*[np.linspace(-0.1, 1.1, 1001) * length] * 2, indexing="ij")
    z = stride / 10 * np.sin(x / stride) * np.cos(y / stride / 2)
    at = np.arange(x.size).reshape(x.shape)
    a, b, c, d = at[:-1, :-1], at[1:, :-1], at[1:, 1:], at[:-1, 1:]
    triangles = np.stack([a, b, c, a, c, d], axis=-1).reshape(-1, 3)
    return Terrain(np.stack([x, y, z], axis=-1).reshape(-1, 3), triangles, "Hills")


def ground(folder: Path) -> None:
    loop = made([take(folder, "16_15")], LoopOptions(find=True))
    length = 60 * loop.report.speed / np.sqrt(2)
    along, hills = np.linspace(0, length, 400), _hills(length, loop.report.travel)

    def walked(bends: float, *terrain: Terrain) -> Clip:
        across = bends * length / 30 * np.sin(10 * along / length)
        route = Route(np.stack([along + across, along - across, 0 * along], axis=1), "Path")
        return made([loop.clip], FollowOptions(), route, *terrain).clip

    # On a straight and level path the loop is only repeated, and there is nothing to solve.
    for path, bends in (("winding", 1), ("straight", 0)):
        times = side_by_side(partial(walked, bends, hills), partial(walked, bends), 3)
        ratio_row(f"A {path} minute over a million faces", "on the flat", *times, 2)
