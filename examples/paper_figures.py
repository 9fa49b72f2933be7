"""Redraw the experiments of Celledoni, Eslitzbichler and Schmeding with the paper's own methods.

    python examples/paper_figures.py MOCAP OUTPUT

MOCAP holds cmu/127_26.bvh, cmu/127_34.bvh, cmu/49_06.bvh and bvh/cmu_daz_88_08.bvh. Without them,
only the curves on the sphere are drawn.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
from liesrv import core
from liesrv.cli import plots
from liesrv.core import bvh
from liesrv.core.arrays import Array
from liesrv.core.clip.trimming import usable_range
from liesrv.core.commands import blend, cyclic
from liesrv.core.options import BlendOptions, LoopOptions
from liesrv.core.steps import finish
from matplotlib.figure import Figure

CREDIT = "Data from mocap.cs.cmu.edu, created with funding from NSF EIA-0196217"
TIMES = np.linspace(0, 1, 61)


def sphere(figure: Figure, place: tuple[int, int, int], title: str) -> Any:
    axes: Any = figure.add_subplot(*place, projection="3d", computed_zorder=False)
    around, down = np.meshgrid(np.linspace(0, 2 * np.pi, 25), np.linspace(0, np.pi, 13))
    surface = np.cos(around) * np.sin(down), np.sin(around) * np.sin(down), np.cos(down)
    axes.plot_wireframe(*surface, color="0.88", linewidth=0.5)
    axes.set_box_aspect((1, 1, 1), zoom=1.5)
    axes.view_init(10, 15)
    axes.set_axis_off()
    axes.set_title(title)
    return axes


def arch(times: Array, level: float) -> Array:
    """Rotations that take the x axis along a path with one bump."""
    rise = level + 0.45 * np.exp(-(((times - 0.5) / 0.13) ** 2))
    return core.SO3.exp(np.outer(1.7 * times - 0.6, [0, 0, 1])) @ core.SO3.exp(
        np.outer(rise, [0, -1, 0])
    )


def interpolation() -> Figure:
    a, b = arch(TIMES, 0.35), arch(TIMES**2.2, -0.6)
    figure = Figure(figsize=(10, 10), layout="constrained")
    for column, (title, other) in enumerate(
        [("Samples", b), ("Reparametrised", core.resample(b, core.align(a, b)))]
    ):
        axes = sphere(figure, (3, 3, column + 1), title)
        for curve in (a, other):
            axes.plot(*curve[..., 0].T, ".-")
    axes = figure.add_subplot(3, 3, 3, title="Warp found, and the true one")
    axes.plot(TIMES, core.align(a, b), TIMES, TIMES ** (1 / 2.2), "--")
    for row, warp in enumerate((False, True)):
        for column, factor in enumerate((0.25, 0.5, 0.75)):
            axes = sphere(
                figure,
                (3, 3, 4 + 3 * row + column),
                f"s = {factor}, {'with' if warp else 'without'} warp",
            )
            for curve in (a, b):
                axes.plot(*curve[..., 0].T, "--")
            axes.plot(
                *core.interpolate(a, b, factor, reparametrise=warp)[..., 0].T, "r", linewidth=3
            )
    return figure


def closing() -> Figure:
    angle = 4.6 * TIMES
    curve = core.SO3.exp(
        np.stack([0.4 * np.sin(2 * angle), 0.6 * np.sin(angle), 0.5 * np.cos(angle) - 0.5], axis=1)
    )
    figure = Figure(figsize=(12, 3.6), layout="constrained")
    for column, steps in enumerate((0, 1, 2, 4)):
        closed = core.close(curve, iterations=steps)
        gap = np.degrees(np.linalg.norm(core.SO3.between(closed[-1], closed[0])))
        axes = sphere(figure, (1, 4, column + 1), f"{steps} steps: gap {gap:.2f}°")
        for axis, colour in enumerate(("C0", "C1")):
            axes.plot(*curve[..., axis].T, ":", color=colour)
            axes.plot(*closed[..., axis].T, color=colour)
    return figure


def obstacle(mocap: Path) -> Figure:
    high, low = (
        usable_range(bvh.read(mocap / "cmu" / f"{name}.bvh").clip)[0]
        for name in ("127_26", "127_34")
    )
    clips = {"High (127_26)": high, "Low (127_34)": low}
    for title, options in (
        ("Geodesic without reparametrisation", BlendOptions(method="elastic", align=False)),
        ("Geodesic with reparametrisation", BlendOptions(method="elastic")),
        ("For comparison: the default method", BlendOptions()),
    ):
        clips[title] = finish(
            blend.finished(finish(blend.align([high, low], options)), [0.5, 0.5])
        ).clip
    figure = Figure(figsize=(9, 13), layout="constrained")
    for axes, (title, clip) in zip(
        figure.subplots(len(clips), sharex=True), clips.items(), strict=True
    ):
        plots.side_view(axes, clip)
        axes.set_title(title, loc="left")
    return figure


def repeated(path: Path) -> Figure:
    take = usable_range(bvh.read(path).clip)[0]
    return plots.loop(take, finish(cyclic.run([take], LoopOptions(method="elastic")))[0].clip)


def main(mocap: Path, output: Path) -> None:
    figures = {"sphere_interpolation": interpolation(), "sphere_closing": closing()}
    if (mocap / "cmu").is_dir():
        real = {
            "obstacle": obstacle(mocap),
            "cartwheel": repeated(mocap / "cmu" / "49_06.bvh"),
            "handspring": repeated(mocap / "bvh" / "cmu_daz_88_08.bvh"),
        }
        for figure in real.values():
            figure.supxlabel(CREDIT, fontsize=8)
        figures |= real
    for name, figure in figures.items():
        plots.save(figure, output / f"{name}.png")
        print(output / f"{name}.png")


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), Path(sys.argv[2]))
