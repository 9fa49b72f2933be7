"""What Make Cyclic says of a loop: its figures, and notes for the animator."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..arrays import Array, norm
from ..clip.root import LEVEL, RootTransform, yawed
from ..motion.ends import Gap, seam_gap
from ..motion.feet import contact_names
from ..motion.motion import Motion, reading_notes
from ..motion.slide import slide_of
from ..options import LoopOptions
from ..plant.planting import Planted
from ..reports import Figures, LoopReport
from .choice import Choice
from .travel import Travel

_WIDE_GAP = 0.15  # sizes, as the root mean square over the body: such a gap shows in the loop
_FAR_APART = "The ends are too far apart for a good loop"


def loop_report(choice: Choice, cycle: Travel, closed: Planted, options: LoopOptions) -> LoopReport:
    """`closed` is one cycle, with its travel."""
    motion, source, body = choice.motion, choice.motion.clip, choice.motion.body
    loop, points, in_place = closed.clip, closed.world.points, cycle.root == "in-place"
    gap, left = seam_gap(source, body, cycle.own_move), seam_gap(loop, body, cycle.move)
    steps = len(loop) - 1
    return LoopReport(
        frames=steps + 1,
        seconds=steps * loop.frame_time,
        start=source.label(0),
        end=source.label(len(source) - 1),
        method=options.method,
        root=cycle.root if choice.may_change_root else "unchanged",
        before=_figures(motion, body.world.points, cycle.own_move, gap),
        after=_figures(motion, points, cycle.move, left),
        travel=0.0 if in_place else float(norm(points[-1, body.hips] - points[0, body.hips])),
        turn_degrees=0.0 if in_place else float(np.degrees(cycle.move.turn)),
        contact_bones=contact_names(
            source.skeleton, body, motion.held, motion.contacts.planted[:, motion.held]
        ),
        speed=way_of(points[:, body.hips], cycle.move, motion.contacts.ground.velocity)
        / loop.seconds,
        candidates=choice.candidates,
        notes=(
            *_notes(choice, cycle, gap, options),
            *choice.notes,
            *closed.notes,
            *reading_notes([motion]),
        ),
    )


def has_far_ends(report: LoopReport) -> bool:
    return any(note.startswith(_FAR_APART) for note in report.notes)


def looped_first_note(report: LoopReport, name: str) -> str:
    return f"Frames {report.start} to {report.end} of {name} were looped first"


def way_of(hips: Array, move: RootTransform, ground: Array) -> float:
    """How far one cycle goes over the floor, along its arc. hips: (frames, 3)."""
    chord = (hips[-1] - hips[0] - (len(hips) - 1) * ground) * LEVEL
    return float(norm(chord) / max(np.sinc(move.turn / (2 * np.pi)), 0.5))


def _figures(source: Motion, points: Array, move: RootTransform, gap: Gap) -> Figures:
    # Played on repeat, the last step leads to the next cycle's first frame.
    played = np.concatenate([points[:-1], yawed(points[:1], move.turn) + move.shift])
    speed = slide_of(replace(source.body, world=replace(source.body.world, points=played)))
    return Figures(
        gap_degrees=float(np.degrees(gap.angle)),
        gap_distance=gap.distance,
        slide=speed / source.clip.frame_time,
    )


def _notes(choice: Choice, cycle: Travel, gap: Gap, options: LoopOptions) -> Iterator[str]:
    if gap.typical > _WIDE_GAP * choice.motion.body.size:
        advice = "Try another range" if options.find else "Find Loop (--find) picks a better range"
        yield f"{_FAR_APART}. {advice}"
    if not choice.may_change_root and options.root != "auto":
        yield "The root is not among the chosen bones, so its motion was left as it is"
    if cycle.slides:
        yield "The take goes too far to come back with planted feet; Travel keeps them"
