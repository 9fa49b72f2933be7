"""Make Cyclic: choose the range and the root motion, close the seam, and keep the feet planted."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Array, norm, per_frame
from ..errors import InputError
from ..lie import SO3, quaternion
from ..options import LoopOptions
from ..shape.closing import closing_flow
from ..steps import Steps, part
from .body import Body, body_of
from .clip import MARKER_SUFFIX, Clip
from .contacts import (
    Contacts,
    contact_names,
    find_contacts,
    points_to_hold,
    slide,
    unreachable_note,
)
from .cycle import Cycle, gathered, plan_cycle, seam_gap
from .equations import Goal
from .finding import find_loops
from .joints import ranges_of, within
from .kinematics import world_of
from .planting import planted
from .result import Result
from .root import moved, repeated, yawed
from .seam import closed_seam, closed_switches
from .takes import usable_range, without_noisy_ends

_FAR_APART = 0.15  # sizes, as the root mean square over the body


def make_cyclic(take: Clip, options: LoopOptions) -> Steps[Result]:
    source, notes = usable_range(take, options.start, options.end)
    candidates = []
    if options.find:
        limits = (
            seconds / source.frame_time for seconds in (options.min_seconds, options.max_seconds)
        )
        ranges = find_loops(body_of(source), *limits)
        candidates = [{"start": source.label(a), "end": source.label(b)} for a, b in ranges]
        if options.candidate > len(ranges):
            notes.append(f"Only {len(ranges)} good range(s) were found; this is the last")
        source = source.cut(*ranges[min(options.candidate, len(ranges)) - 1])
        yield 0.1
    changeable = _changeable(source, options.bones)
    if options.method == "smooth" and changeable.all():
        source = without_noisy_ends(source)
    body = body_of(source)
    if changeable.all():
        source, body = gathered(source, body, body.carriers[0])
    yield 0.15
    contacts = find_contacts(source.skeleton, body, options.contact_bones)
    points = points_to_hold(body, [contacts])
    carried = bool(changeable[body.carriers[0]])
    cycle = plan_cycle(source, body, contacts, options.root if carried else "turn")
    if not carried and options.root != "auto":
        notes.append("The root is not among the chosen bones, so its motion was left as it is")
    yield 0.2

    if options.method == "elastic":
        loop = yield from part(_elastic(cycle, body, options.iterations or None), 0.2, 0.9)
        loop = _only(changeable, loop, source)
    else:
        loop = _only(changeable, closed_seam(cycle.clip, body, body.carriers, cycle.move), source)
        joint_ranges = ranges_of([source], body)
        joint_ranges.free[~changeable] = False
        yield 0.3
        if options.contacts:
            notes += unreachable_note(source.skeleton, body)
            goal = _goal(body, contacts, points, cycle)
            solving = planted(loop, body, joint_ranges, goal, float(cycle.move.turn))
            loop = yield from part(solving, 0.3, 0.9)
        loop = replace(within(loop, joint_ranges, body.beat, True), skeleton=source.skeleton)

    report: dict[str, Any] = {
        "start": source.label(0),
        "end": source.label(len(source) - 1),
        "method": options.method,
        "root": cycle.root if carried else "unchanged",
        **_figures(source, loop, body, contacts, points, cycle),
        "candidates": candidates,
        "notes": notes + cycle.notes,
    }
    if seam_gap(source, body, cycle.own_move)[2] > _FAR_APART * body.size:
        advice = "Try another range" if options.find else "Find Loop (--find) picks a better range"
        report["notes"].append(f"The ends are too far apart for a good loop. {advice}")
    in_place = cycle.root == "in-place"
    if in_place:
        loop = moved(loop, body.carriers, cycle.move.power(-np.linspace(0, 1, len(loop))))
    loop = replace(
        repeated(loop, body.carriers, options.repeat), markers=_markers(source, options.repeat)
    )
    report |= {"frames": len(loop), "seconds": loop.seconds}
    frames = np.append(np.tile(np.arange(len(source) - 1), options.repeat), len(source) - 1)
    frames = source.first_frame + source.frame_step * frames[:, None]
    turns = not in_place and abs(np.sin(options.repeat * cycle.move.turn / 2)) > 1e-4
    return Result(loop, report, frames, True, body.carriers, bool(turns))


def _markers(loop: Clip, cycles: int) -> dict[str, float]:
    """The loop's markers in every cycle."""
    return {
        name + MARKER_SUFFIX * len(loop.markers) * cycle: frame + cycle * (len(loop) - 1)
        for cycle in range(cycles)
        for name, frame in loop.markers.items()
    }


def _changeable(clip: Clip, bones: tuple[str, ...] | None) -> Array:
    if bones is None:
        return np.ones(len(clip.skeleton), bool)
    if not bones:
        raise InputError("No bones are selected")
    return np.isin(np.arange(len(clip.skeleton)), clip.skeleton.indices(bones))


def _only(changeable: Array, loop: Clip, source: Clip) -> Clip:
    """`loop` with the other joints as in the source, and locked against further change."""
    if changeable.all():
        return loop
    keep = changeable[:, None]
    return replace(
        loop,
        skeleton=replace(source.skeleton, can_shift=source.skeleton.can_shift & keep),
        wxyz=np.where(keep, loop.wxyz, source.wxyz),
        shifts=np.where(keep, loop.shifts, source.shifts),
    )


def _elastic(cycle: Cycle, body: Body, iterations: int | None) -> Steps[Clip]:
    """The paper's closing of the rotations, with the root motion set aside meanwhile."""
    progress = np.linspace(0, 1, len(cycle.clip))
    clip = moved(cycle.clip, body.carriers, cycle.move.power(-progress))
    curve = yield from closing_flow(quaternion.to_matrix(clip.wxyz), SO3, None, iterations, 1e-7)
    shifts, values = (
        v - per_frame(progress, v) * (v[-1] - v[0]) for v in (clip.shifts, clip.values)
    )
    clip = replace(clip, wxyz=quaternion.from_matrix(curve), shifts=shifts, values=values)
    return closed_switches(moved(clip, body.carriers, cycle.move.power(progress)))


def _goal(body: Body, contacts: Contacts, points: Array, cycle: Cycle) -> Goal:
    """Planted points move as they did in the source, and go no lower than they did."""
    reference = world_of(cycle.clip).points if cycle.steered else body.world.points
    paths = (reference if cycle.slides else body.world.points)[:, points]
    heights = paths[..., 2]
    rise = np.linspace(0, cycle.move.shift[2], len(paths))[:, None]
    floor = (heights - rise).min(axis=0) + rise
    return Goal(
        points, contacts.planted[:, points], np.diff(paths, axis=0), heights, floor, reference
    )


def _figures(
    source: Clip, loop: Clip, body: Body, contacts: Contacts, points: Array, cycle: Cycle
) -> dict[str, Any]:
    firm, after = contacts.planted[:, points], world_of(loop).points
    figures: dict[str, Any] = {}
    for when, clip, world, move in (
        ("before", source, body.world.points, cycle.own_move),
        ("after", loop, after, cycle.move),
    ):
        angle, distance, _ = seam_gap(clip, body, move)
        # Played on repeat, the last step leads to the next cycle's first frame.
        played = np.concatenate(
            [world[:-1, points], yawed(world[:1, points], move.turn) + move.shift]
        )
        speed = slide(played, firm, contacts.ground) / clip.frame_time
        figures[when] = {
            "gap_degrees": np.degrees(angle).item(),
            "gap_distance": distance,
            "slide": speed,
        }
    hips = after[:, body.hips]
    return figures | {
        "travel": 0.0 if cycle.root == "in-place" else float(norm(hips[-1] - hips[0])),
        "turn_degrees": 0.0 if cycle.root == "in-place" else float(np.degrees(cycle.move.turn)),
        "contact_bones": contact_names(source.skeleton, points, firm),
    }
