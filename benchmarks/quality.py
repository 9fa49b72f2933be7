"""How loops and blends look, as numbers. Lengths are in cm on a body with a 95 cm leg.

Feet are found here by their CMU names and a fixed speed, not by the product's own detection.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
from liesrv.core.arrays import Array, norm, rms
from liesrv.core.clip.clip import Clip
from liesrv.core.clip.kinematics import world_of
from liesrv.core.clip.root import RootTransform, move_per_cycle, unrolled, with_root_moved
from liesrv.core.edits.loop.find import find_loops
from liesrv.core.lie import quaternion
from liesrv.core.motion.body import body_of
from liesrv.core.options import BlendOptions, LoopOptions
from measuring import heading, row
from takes import made, take

FEET = ("LeftFoot", "LeftToeBase", "RightFoot", "RightToeBase")
PAIRS = [
    ("07_02", "07_09"),
    ("07_04", "07_06"),
    ("09_01", "09_05"),
    ("16_16", "16_22"),
    ("16_31", "16_36"),
    ("16_47", "16_55"),
    ("16_11", "16_17"),
    ("32_01", "32_02"),
    ("127_26", "127_34"),
    ("16_06", "16_09"),
]


def points_of(clip: Clip) -> Array:
    leg = norm(
        clip.skeleton.offsets[clip.skeleton.indices(("LeftUpLeg", "LeftLeg", "LeftFoot"))]
    ).sum()
    return world_of(clip).points[:, : len(clip.skeleton)] * 95 / leg


def linear_offset(clip: Clip) -> Clip:
    """The plain way: spread the gap evenly, with the turn and travel kept."""
    progress, cycle = np.linspace(0, 1, len(clip)), move_per_cycle(clip, [0])
    cycle = replace(cycle, shift=cycle.shift * [1, 1, 0])
    clip, ramp = with_root_moved(clip, [0], cycle.power(-progress)), (0.5 - progress)[:, None, None]
    wxyz = quaternion.multiply(
        quaternion.exp(ramp * quaternion.between(clip.wxyz[-1], clip.wxyz[0])), clip.wxyz
    )
    clip = replace(
        clip,
        wxyz=wxyz,
        translations=clip.translations + ramp * (clip.translations[-1] - clip.translations[0]),
    )
    return with_root_moved(clip, [0], cycle.power(progress))


def loop_figures(source: Clip, loop: Clip) -> list[float]:
    before, after, feet = points_of(source), points_of(loop), source.skeleton.indices(FEET)
    accelerations = np.sqrt(
        (
            norm(
                np.diff(
                    points_of(
                        unrolled(loop, [0], move_per_cycle(loop, [0]), np.arange(2 * len(loop) - 1))
                    ),
                    2,
                    axis=0,
                )
            )
            ** 2
        ).mean(axis=1)
    )
    usual = np.percentile(np.sqrt((norm(np.diff(before, 2, axis=0)) ** 2).mean(axis=1)), 90)
    speeds, heights = (
        norm(np.diff(before[:, feet], axis=0)) / source.frame_time,
        before[1:, feet, 2],
    )
    down = (speeds < 30) & (heights < heights.min(axis=0) + 5)
    added = norm(np.diff((after - before)[:, feet], axis=0))[down] / source.frame_time
    change = after - before
    return [
        accelerations[len(loop) - 2] / usual,
        added.mean() if down.any() else 0,
        rms(change - change.mean(axis=(0, 1))),
    ]


def plain_mix(a: Clip, b: Clip) -> Clip:
    """Two strips scaled to one length and headed one way, at half weight each."""
    halves = []
    for clip in (a, b):
        start, end = world_of(clip).points[[0, -1], 0] * [1, 1, 0]
        clip = with_root_moved(
            clip, [0], RootTransform.taking(start, np.zeros(3), -np.arctan2(*(end - start)[1::-1]))
        )
        halves.append(clip.sampled(np.linspace(0, len(clip) - 1, (len(a) + len(b)) // 2)))
    wxyz = quaternion.slerp(halves[0].wxyz, halves[1].wxyz, np.array(0.5))
    return replace(
        halves[0], wxyz=wxyz, translations=(halves[0].translations + halves[1].translations) / 2
    )


def support_slide(clip: Clip) -> float:
    """The mean speed over the floor of the slowest foot joint that is within 2 cm of it."""
    feet = points_of(clip)[::2, clip.skeleton.indices(FEET)]
    speeds = norm(np.diff(feet[..., :2], axis=0)) / (2 * clip.frame_time)
    slowest = np.where(
        feet[1:, :, 2] < np.percentile(feet[..., 2], 5, axis=0) + 2, speeds, np.inf
    ).min(axis=1)
    return float(slowest[np.isfinite(slowest)].mean())


def tables(folder: Path) -> None:
    figures: dict[str, list[list[float]]] = {"`smooth`": [], "`elastic`": [], "linear offset": []}
    for path in sorted(folder.glob("*.bvh")):
        clip = take(folder, path.stem)
        # As a hand would cut it: near the best loop, but ending five frames off.
        first, last = find_loops(body_of(clip))[0]
        source = clip.cut(first, last + 5 if last + 5 < len(clip) else last - 5)
        loops = [made([source], LoopOptions(method=m)).clip for m in ("smooth", "elastic")]
        for own, loop in zip(figures.values(), [*loops, linear_offset(source)], strict=True):
            own.append(loop_figures(source, loop))
    heading(
        f"Loops, median of {len(figures['`smooth`'])} clips", "Seam", "Slide, cm/s", "Change, cm"
    )
    for name, own in figures.items():
        row(name, *(f"{value:.2f}" for value in np.median(own, axis=0)))

    slides: dict[str, list[float]] = {
        "the sources": [],
        "`aligned`": [],
        "`elastic`": [],
        "plain mix": [],
    }
    for names in PAIRS:
        pair = [take(folder, name) for name in names]
        ways = (BlendOptions(method=method) for method in ("aligned", "elastic"))
        clips = [*(made(pair, each, [0.5, 0.5]).clip for each in ways), plain_mix(*pair)]
        values = [
            float(np.mean([support_slide(clip) for clip in pair])),
            *map(support_slide, clips),
        ]
        for series, value in zip(slides.values(), values, strict=True):
            series.append(value)
    heading(f"Blends at 0.5, {len(PAIRS)} pairs", "Median slide, cm/s", "Worst slide, cm/s")
    for name, series in slides.items():
        row(name, f"{np.median(series):.1f}", f"{max(series):.1f}")
