"""The figures of a report. They are measured on the poses, and not on what the solver aimed for."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypedDict

import numpy as np

from ...arrays import Array, runs_of
from ...clip.clip import Clip
from ...clip.root import UP, RootTransform
from ...motion.body import Body
from ...motion.ends import seam_gap
from ...motion.feet import DOWN, bone_names
from ...motion.motion import Motion
from ...motion.slide import slide_of
from ...notes import Note
from ...reports import Figures, Footstep, FrameRange


class Common(TypedDict):
    frames: int
    seconds: float
    before: Figures
    after: Figures
    contact_bones: tuple[str, ...]
    notes: tuple[Note, ...]


def common(motion: Motion, before: Figures, after: Figures) -> Common:
    """Return the fields that the report of every finished motion has."""
    return {
        "frames": len(motion),
        "seconds": motion.clip.seconds,
        "before": before,
        "after": after,
        "contact_bones": _contact_bones(motion),
        "notes": motion.notes,
    }


def slide_figures(before: Motion, after: Motion, steps: slice = slice(None)) -> list[Figures]:
    first = Figures(slide=slide_of(_levelled(before), steps))
    return [
        first,
        first if after.body is before.body else Figures(slide=slide_of(_levelled(after), steps)),
    ]


def _levelled(motion: Motion) -> Body:
    """Return the body with its heights measured from the ground, if that is a known terrain."""
    body, contacts = motion.body, motion.contacts
    if contacts.places is None:
        return body
    floors = contacts.floor[:, [-1] * len(body.mass)]
    floors[:, contacts.points] = contacts.floor[:, :-1]
    points = body.world.points - floors[..., None] * UP
    return replace(body, known_world=replace(body.world, points=points))


def loop_figures(body: Body, cycle: RootTransform) -> Figures:
    """Measure a clip that is played on repeat, so that its last step leads to its first pose."""
    gap, points = seam_gap(body, cycle), body.world.points
    played = replace(body.world, points=np.concatenate([points[:-1], [cycle.points(points[0])]]))
    return Figures(
        gap_degrees=float(np.degrees(gap.angle)),
        gap_distance=gap.distance,
        slide=slide_of(replace(body, known_world=played)),
    )


def _contact_bones(motion: Motion) -> tuple[str, ...]:
    """Name the bones that are planted. A shin that reaches the floor gives way to its foot."""
    body, contacts = motion.body, motion.contacts
    firmness = np.bincount(contacts.points, contacts.firmness.max(axis=0), len(body.mass))
    down = firmness > DOWN
    for limb in body.character.limbs:
        # A sprinter's foot is let go again before it is held in full.
        down |= limb.points & (firmness > DOWN * firmness[limb.points].max())
        on_the_end = limb.end[body.clip.skeleton.point_joints]
        if (down & limb.points & on_the_end).any():
            down &= on_the_end | ~limb.points
    return bone_names(body, np.flatnonzero(down))


def footsteps_of(clip: Clip, cyclic: bool) -> tuple[Footstep, ...]:
    """List the footsteps in the clip's `stances`.

    A lift-off is the first frame in the air, or the clip's last frame.
    """
    steps, end = [], len(clip) - 1
    for limb, down in clip.stances.items():
        runs = runs_of(down)
        if cyclic and len(runs) > 1 and down[0] and down[-1]:
            runs = [*runs[1:-1], (runs[-1][0] % end, runs[0][1])]
        steps += [
            Footstep(limb=limb, touch_down=clip.label(first), lift_off=clip.label(min(stop, end)))
            for first, stop in runs
        ]
    return tuple(sorted(steps, key=lambda step: step.touch_down))


def frame_range(clip: Clip, ends: Sequence[float] | Array, name: str | None = None) -> FrameRange:
    return FrameRange(name=name, start=clip.label(ends[0]), end=clip.label(ends[1]))
