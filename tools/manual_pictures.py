"""Draws the manual's pictures of directing, from the sample character.

python tools/manual_pictures.py FOLDER
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from liesrv.cli import plots
from liesrv.core import sample
from liesrv.core.clip.clip import Clip
from liesrv.core.clip.kinematics import world_of
from liesrv.core.commands import cyclic, follow, mirror
from liesrv.core.edits.path import Route
from liesrv.core.lie import quaternion
from liesrv.core.options import FollowOptions, LoopOptions, MirrorOptions
from liesrv.core.steps import finish
from matplotlib.figure import Figure


def walk(strides: float, turn: float = 0) -> Clip:
    return sample.take(sample.WALK, strides, drift=0, turn=turn, fps=60).clip


def looped(clip: Clip, name: str, **options: object) -> Clip:
    return replace(finish(cyclic.run([clip], LoopOptions(**options)))[0].clip, name=name)


def bent(clip: Clip, joint: str, angles: np.ndarray) -> Clip:
    wxyz, index = clip.wxyz.copy(), clip.skeleton.names.index(joint)
    wxyz[:, index] = quaternion.multiply(
        wxyz[:, index], quaternion.exp(np.outer(angles, [1, 0, 0]))
    )
    return replace(clip, wxyz=wxyz)


def average() -> Figure:
    take = walk(5)
    take = bent(take, "Head", 0.12 * np.sin(np.arange(len(take)) / 7.5))
    mean = finish(cyclic.run([take], LoopOptions(average=True)))[0]
    figure = Figure(figsize=(7, 2.6), layout="constrained")
    axes, head, steps = figure.subplots(), take.skeleton.names.index("Head"), len(mean.clip) - 1
    nods = [np.degrees(quaternion.log(clip.wxyz[:, head])[:, 0]) for clip in (take, mean.clip)]
    for first in range(int(mean.report.start - 1) % steps, len(take) - steps + 1, steps):
        axes.plot(nods[0][first : first + steps + 1], color="0.7")
    axes.plot(nods[1], linewidth=2.5)
    axes.set(xlabel="frames", ylabel="nod, degrees", title="Strides in grey, and their mean")
    return figure


def symmetric() -> Figure:
    take = walk(1)
    limp = bent(
        take, "Shin.L", 0.7 * np.sin(np.pi * np.clip(np.linspace(-1.2, 1.3, len(take)), 0, 1)) ** 2
    )
    return plots.side_by_side(
        looped(limp, "A limp", repeat=3), looped(limp, "Symmetric", symmetric=True, repeat=3)
    )


def speed() -> Figure:
    return plots.side_by_side(
        *(looped(walk(1), f"{v} m/s", speed=v, repeat=3) for v in (0.6, 1.1, 1.7))
    )


def mirrored() -> Figure:
    take, figure = walk(3, turn=1.4), Figure(figsize=(6, 3.4), layout="constrained")
    axes, toes = figure.subplots(), [take.skeleton.names.index(f"Toe.{side}") for side in "LR"]
    for clip, style in ((take, "-"), (finish(mirror.run([take], MirrorOptions()))[0].clip, "--")):
        for toe, colour in zip(toes, ("C0", "C1"), strict=True):
            axes.plot(*world_of(clip).points[:, toe, :2].T, style, color=colour)
    axes.set(aspect="equal", title="From above: left toe blue, right orange; mirrored, dashed")
    return figure


def along_a_path() -> Figure:
    x = np.linspace(0, 9, 80)
    route = Route(np.stack([x, 1.2 * np.sin(x * 2 * np.pi / 9), 0 * x], axis=1), "S")
    figure = plots.from_above(
        walk(1), finish(follow.run([walk(1)], FollowOptions(), route))[0].clip
    )
    figure.set_size_inches(8, 3)
    return figure


if __name__ == "__main__":
    pictures = average(), symmetric(), speed(), mirrored(), along_a_path()
    for name, picture in zip(
        ("average", "symmetric", "speed", "mirror", "follow"), pictures, strict=True
    ):
        plots.save(picture, Path(sys.argv[1], f"{name}.png"))
