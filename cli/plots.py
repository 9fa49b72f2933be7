"""Pictures of results, for `--plot`."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..core.arrays import Array, norm, runs_of
from ..core.clip.clip import Clip
from ..core.clip.root import LEVEL, move_per_cycle, unrolled, yawed
from ..core.clip.trimming import usable_range
from ..core.files import replacing
from ..core.json_data import Json
from ..core.motion.body import Body, body_of
from ..core.motion.motion import Motion, analyse
from ..core.reports import Similar

# Names are text: a dollar sign in one must not start a formula.
_plain_text = matplotlib.rc_context({"text.parse_math": False})
_FIGURES = 9  # in a side view
_FEET, _SEAM, _FIGURE = ("#1f77b4", "#e8871e"), "#d62728", "#555555"


def save(figure: Figure, path: Path) -> None:
    with replacing(path) as scratch:
        figure.savefig(scratch, dpi=110)


def _drawn(body: Body) -> Array:
    """Return the points that a bone of the stick figure ends at."""
    skin, is_body = body.clip.skeleton.skin, body.mass > 0
    return np.flatnonzero(is_body & ~skin.vertices & (skin.above >= 0) & is_body[skin.above])


def side_view(axes: Axes, clip: Clip, seams: tuple[int, ...] = ()) -> None:
    """Draw stick figures and the paths of the feet, seen across the direction of travel."""
    body = body_of(clip)
    points, skeleton = body.world.points, clip.skeleton
    ends = [leg.ankle for leg in body.character.legs] or [body.hips]
    travel = points[-1, body.hips] - points[0, body.hips]
    if norm(travel[:2]) < body.size:
        # On the spot: look across the feet's swing, and spread the frames out like a film strip.
        swing = points[:, ends, :2]
        travel = np.linalg.svd((swing - swing.mean(axis=0)).reshape(-1, 2), full_matrices=False)[2][
            0
        ]
        points = points + np.linspace(0, _FIGURES * 0.7 * body.size, len(clip))[:, None, None] * [
            *travel,
            0,
        ]
    flat = yawed(points - points[0, body.hips] * [1, 1, 0], -np.arctan2(travel[1], travel[0]))[
        ..., ::2
    ]
    above = skeleton.skin.above
    drawn = _drawn(body)

    def figure(frame: int, **style: Any) -> None:
        bones = np.stack(
            [flat[frame, drawn], flat[frame, above[drawn]], np.full((len(drawn), 2), np.nan)],
            axis=1,
        )
        axes.plot(*bones.reshape(-1, 2).T, solid_capstyle="round", **style)

    for frame in np.linspace(0, len(clip) - 1, _FIGURES).round().astype(int):
        if all(abs(frame - seam) > len(clip) / _FIGURES / 2 for seam in seams):
            figure(frame, color=_FIGURE, alpha=0.45, linewidth=1.2)
    for seam in seams:
        figure(seam, color="black", linewidth=1.6)
        figure(seam + 1, color=_SEAM, linewidth=1.2)
    for foot, colour in zip(ends, cycle(_FEET)):
        axes.plot(*flat[:, foot].T, color=colour, linewidth=1.4)
    axes.set_aspect("equal")
    axes.spines[["top", "right"]].set_visible(False)


def twice(clip: Clip) -> tuple[Clip, Clip]:
    """Return the clip played twice: once as a player shows it, once with both poses of the seam."""
    root_joints, steps = body_of(clip).root_joints, len(clip) - 1
    played = unrolled(
        clip, root_joints, move_per_cycle(clip, root_joints), np.arange(2 * steps + 1)
    )
    both = played.at_frames(np.insert(np.arange(len(played)), steps, steps))
    both.wxyz[steps], both.translations[steps] = clip.wxyz[-1], clip.translations[-1]
    return played, replace(both, name=clip.name)


def _jolts(clip: Clip) -> Array:
    body = body_of(clip)
    return (
        np.sqrt(norm(np.diff(body.world.points, 2, axis=0)) ** 2 @ body.mass) / clip.frame_time**2
    )


@_plain_text
def loop(source: Clip, result: Clip) -> Figure:
    figure = Figure(figsize=(10.5, 6.4), layout="constrained")
    grid = figure.subplots(2, 2, width_ratios=[1.9, 1], sharex="col")
    grid[1, 1].sharey(grid[0, 1])
    for (view, jolt), clip, title in zip(grid, (source, result), ("Before", "After"), strict=True):
        played, both = twice(clip)
        side_view(view, both, (len(clip) - 1,))
        view.set_title(
            f"{title}: {source.name} played twice; last pose black, first pose red", loc="left"
        )
        jolt.plot(np.arange(1, len(played) - 1) * clip.frame_time, _jolts(played), color=_FIGURE)
        jolt.axvline(clip.seconds, color=_SEAM, alpha=0.25, linewidth=6, zorder=0)
        jolt.set_title("Acceleration; the seam is shaded", loc="left")
        jolt.spines[["top", "right"]].set_visible(False)
    grid[1, 1].set_xlabel("seconds")
    return figure


@_plain_text
def feet(source: Clip, result: Clip) -> Figure:
    """Plot the speed of each foot's slowest point before and after, with its stances shaded."""
    motions = [analyse([body_of(usable_range(clip)[0])])[0] for clip in (source, result)]
    found = motions[1].contacts
    figure = Figure(figsize=(10.5, 2.2 * (len(found.feet) + 1)), layout="constrained")
    view, *rows = figure.subplots(len(found.feet) + 1, squeeze=False)[:, 0]
    side_view(view, motions[1].clip)
    view.set_title(f"{source.name}, planted", loc="left")
    for axes, foot, down in zip(rows, found.feet, found.down.T, strict=True):
        for motion, colour, label in zip(
            motions, (_SEAM, _FEET[0]), ("before", "after"), strict=True
        ):
            steps = np.diff(motion.body.world.points[:, foot.points, :2], axis=0)
            speeds = norm(steps).min(axis=1) / source.frame_time
            axes.plot(motion.clip.first_frame + np.arange(len(speeds)), speeds, colour, label=label)
        for run in runs_of(down):
            axes.axvspan(*map(motions[1].clip.label, run), color=_FIGURE, alpha=0.12, linewidth=0)
        axes.set_ylim(0, motions[0].body.size)
        axes.set_title(f"Speed of {foot.name}; shaded while it is down", loc="left")
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(loc="upper right")
    return figure


@_plain_text
def jitter(source: Clip, result: Clip) -> Figure:
    """Plot the speed of the hips and of each limb's end, before and after."""
    bodies = [body_of(usable_range(clip)[0]) for clip in (source, result)]
    joints = [bodies[0].hips, *(limb.ankle for limb in bodies[0].character.limbs)][:6]
    figure = Figure(figsize=(10.5, 1.6 * len(joints) + 0.6), layout="constrained")
    rows = figure.subplots(len(joints), sharex=True, squeeze=False)[:, 0]
    for axes, joint in zip(rows, joints, strict=True):
        for body, colour, label in zip(bodies, (_SEAM, _FEET[0]), ("before", "after"), strict=True):
            speeds = norm(np.diff(body.world.points[:, joint], axis=0)) / source.frame_time
            frames = body.clip.labels(np.arange(len(speeds)))
            axes.plot(frames, speeds, colour, label=label, linewidth=1)
        skeleton = source.skeleton
        axes.set_title(f"Speed of {skeleton.names[skeleton.point_joints[joint]]}", loc="left")
        axes.spines[["top", "right"]].set_visible(False)
    rows[0].legend(loc="upper right")
    rows[-1].set_xlabel("frame")
    return figure


@_plain_text
def side_by_side(*clips: Clip) -> Figure:
    figure = Figure(figsize=(11, 2.4 * len(clips)), layout="constrained")
    for axes, clip in zip(figure.subplots(len(clips), sharex=True), clips, strict=True):
        side_view(axes, clip)
        axes.set_title(f"{clip.name}, {clip.seconds:.2f} s", loc="left")
    return figure


@_plain_text
def from_above(source: Clip, result: Clip) -> Figure:
    """Plot the path of the hips and the footprints, seen from above."""
    motion, figure = analyse([body_of(result)])[0], Figure(figsize=(8, 6), layout="constrained")
    axes, floor = figure.subplots(), motion.body.world.points[..., :2]
    axes.plot(*floor[:, motion.body.hips].T, color=_FIGURE, linewidth=1)
    found = motion.contacts
    for foot, first, last in found.stances:
        sole = floor[(first + last) // 2, found.feet[foot].points]
        axes.plot(*sole.T, color=_FEET[foot % 2], linewidth=4, solid_capstyle="round")
    axes.set_title(f"{source.name} along its path, from above", loc="left")
    axes.set_aspect("equal")
    return figure


@_plain_text
def character(motion: Motion, report: Json) -> Figure:
    """Plot a pose from the front and the side, the root path with footprints, and the contacts."""
    figure = Figure(figsize=(11, 7), layout="constrained")
    grid = figure.subplot_mosaic("fsa;ddd", height_ratios=[3, 1], width_ratios=[1, 1, 1.6])
    body, root, contacts, frame = motion.body, motion.root, motion.contacts, len(motion) // 2
    pose = yawed(
        (body.world.points[frame] - root.places[frame] * LEVEL)[None], -root.facing[frame]
    )[0]
    skeleton, above = motion.clip.skeleton, motion.clip.skeleton.skin.above
    bones = _drawn(body)
    colours, sides = np.full(len(pose), _FIGURE), {0: "#2ca02c", 1: _FEET[0], -1: _FEET[1]}
    for leg in body.character.legs:
        colours[leg.points] = sides[leg.side]
    for name, axis, title in (("f", 1, "From the front"), ("s", 0, "From its right")):
        axes, flat = grid[name], pose[:, [axis, 2]]
        axes.plot(*flat[skeleton.skin.vertices].T, ".", color="0.8", markersize=2)
        for bone in bones:
            axes.plot(*flat[[above[bone], bone]].T, color=colours[bone])
        axes.plot(*flat[body.hips], "o", color=_SEAM, label=f"hips: {report.get('hips')}")
        axes.axhline(root.places[frame, 2], color="black", linewidth=0.8)
        axes.set_title(title, loc="left")
    grid["f"].set_ylabel(f"{report['up']} is up")
    grid["a"].plot(*root.places[:, :2].T, color=_FIGURE, linewidth=1)
    some = np.linspace(0, len(motion) - 1, 9).astype(int)
    facing = np.cos(root.facing[some]), np.sin(root.facing[some])
    grid["a"].quiver(*root.places[some, :2].T, *facing, color=_SEAM, width=0.005)
    for foot, first, last in contacts.stances:
        points = contacts.feet[foot].points
        sole, colour = body.world.points[(first + last) // 2, points, :2], colours[points[0]]
        grid["a"].plot(*sole.T, "o-", color=colour, markersize=3)
        grid["d"].barh(
            foot,
            motion.clip.frame_step * (last - first),
            left=motion.clip.label(first),
            color=colour,
        )
    grid["a"].set_title("Root, facing and footprints, from above", loc="left")
    grid["d"].set_yticks(range(len(contacts.feet)), [foot.name for foot in contacts.feet])
    grid["d"].set_title(f"When each foot is down in {motion.clip.name}. Left is blue.", loc="left")
    grid["d"].set_xlabel("frame")
    figure.legend(*grid["f"].get_legend_handles_labels(), loc="outside lower left")
    for name in "fsa":
        grid[name].set_aspect("equal", "datalim")
    return figure


@_plain_text
def table(paths: list[str], distances: list[list[float]]) -> Figure:
    side = min(4 + 0.14 * len(paths), 40)
    figure = Figure(figsize=(side + 1, side), layout="constrained")
    axes, names = figure.subplots(), [Path(path).stem for path in paths]
    figure.colorbar(axes.imshow(distances), label="distance")
    axes.set_xticks(range(len(names)), names, rotation=90, fontsize=8)
    axes.set_yticks(range(len(names)), names, fontsize=8)
    return figure


@_plain_text
def matches(query: str, found: Sequence[Similar]) -> Figure:
    figure = Figure(figsize=(7, min(1.5 + 0.3 * len(found), 100)), layout="constrained")
    axes = figure.subplots()
    axes.barh(range(len(found)), [match.distance for match in found])
    axes.set_yticks(range(len(found)), [Path(str(match.path)).name for match in found])
    axes.invert_yaxis()
    axes.set_xlabel(f"distance from {query}")
    return figure


@_plain_text
def tree(paths: list[str], linkage: list[list[float]], groups: int) -> Figure:
    from scipy.cluster.hierarchy import dendrogram

    figure = Figure(figsize=(8, min(1.5 + 0.16 * len(paths), 200)), layout="constrained")
    axes, heights = figure.subplots(), [np.inf] + [row[2] for row in reversed(linkage)]
    names = [Path(path).stem for path in paths]
    dendrogram(
        np.array(linkage),
        labels=names,
        orientation="right",
        color_threshold=heights[groups - 1],
        leaf_font_size=8,
        ax=axes,
    )
    axes.set_xlabel("distance")
    return figure
