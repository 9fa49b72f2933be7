"""Alignment and Find Loop."""

from pathlib import Path

import numpy as np
from liesrv import core
from liesrv.core.arrays import Array
from liesrv.core.edits.loop.find import find_loops
from liesrv.core.lie import quaternion
from liesrv.core.motion.body import body_of
from liesrv.core.shape.alignment import step_transforms
from liesrv.core.shape.time_warping import best_path
from measuring import ms, peak_megabytes, row, seconds, side_by_side
from takes import take

LONG_PAIRS = [("144_05", "17_10"), ("135_04", "135_07"), ("49_02", "49_03"), ("137_23", "144_01")]


def curves(folder: Path, names: tuple[str, str], frames: int) -> list[Array]:
    return [quaternion.to_matrix(take(folder, name, frames).wxyz) for name in names]


def align_300(folder: Path) -> None:
    from fdasrsf.curve_functions import optimum_reparam_curve

    a, b = curves(folder, ("07_01", "07_02"), 300)
    qa, qb = (np.ascontiguousarray(core.srvt(curve).reshape(299, -1).T) for curve in (a, b))
    ours, peer = (
        seconds(lambda: core.align(a, b), 21),
        seconds(lambda: optimum_reparam_curve(qa, qb)),
    )
    ratio = peer / ours
    row(
        "`align`, 300 frames, 31 joints",
        ms(ours),
        f"fdasrsf: {ms(peer)}",
        f"{ratio:,.0f} times as fast",
        "300",
        holds=ratio >= 300,
    )


def align_3000(folder: Path) -> None:
    from dtaidistance import dtw_ndim

    excess = []
    for names in LONG_PAIRS:
        qa, qb = step_transforms(curves(folder, names, 3000), None)
        energy = np.vdot(qa, qa) + np.vdot(qb, qb)
        banded, full = (
            energy - 2 * best_path(qa, qb, exhaustive=whole).gain for whole in (False, True)
        )
        excess.append(banded / full - 1)
    a, b = curves(folder, LONG_PAIRS[-1], 3000)
    ours, peer = side_by_side(
        lambda: core.align(a, b), lambda: dtw_ndim.warping_path(qa, qb, use_c=True), 3
    )
    row(
        "`align`, 3,000 frames",
        ms(ours),
        f"dtaidistance: {ms(peer)}",
        f"{peer / ours:.1f} times as fast",
        "1",
        holds=ours < peer,
    )
    worst = max(excess)
    row(
        f"Its cost, worst of {len(excess)} real pairs",
        "banded",
        "the full table",
        f"{worst:+.2%}",
        "2%",
        holds=worst <= 0.02,
    )


def scaling(folder: Path) -> None:
    short, long = (curves(folder, LONG_PAIRS[0], frames) for frames in (3000, 30_000))
    timed = {"`align`": side_by_side(lambda: core.align(*long), lambda: core.align(*short), 3)}
    few, many = (take(folder, "16_15", frames) for frames in (3000, 30_000))
    timed["Find Loop"] = side_by_side(
        lambda: find_loops(body_of(many)), lambda: find_loops(body_of(few)), 3
    )
    for name, (ours, base) in timed.items():
        row(
            f"{name}, 30,000 frames",
            f"{ms(ours)}, {peak_megabytes():.0f} MB",
            f"3,000 frames: {ms(base)}",
            f"{ours / base:.1f} of its time",
            "15; 1 GB",
            holds=ours <= 15 * base and peak_megabytes() < 1024,
        )
