"""Inspect: what is read of a character and of its takes, and what of that is in doubt."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, norm
from ..character.reading import with_character
from ..character.side_names import side_of
from ..character.up import axis_name
from ..clip.clip import Clip
from ..clip.root import UP
from ..clip.scales import STAIR
from ..clip.trimming import usable_range
from ..corrections import SIDES, Leg
from ..edits.floor import stance_levels
from ..errors import InputError
from ..lie import quaternion
from ..motion.body import Body, body_of
from ..motion.motion import Motion, analyse
from ..notes import Note, note
from ..reports import CharacterReport, TakeReport
from ..retargeting.parts import parts_of
from .common.report import footsteps_of


@dataclass(frozen=True)
class Inspection:
    report: CharacterReport
    motions: list[Motion]


def inspect(takes: list[Clip], upright: Array) -> Inspection:
    """Report on a character and its takes. `upright` (4,) turns the file's axes to the takes'."""
    held = (own.at_least_two_frames() for own in takes)
    motions = analyse([body_of(usable_range(own)[0]) for own in with_character(list(held))])
    body, corrected = motions[0].body, takes[0].skeleton.corrections.corrected
    legs = _legs_of(body)
    notes = [*body.character.doubts, *_doubts(motions, legs)]
    try:
        parts = parts_of(body, body.clip.name).by_name
    except InputError:
        if body.clip.skeleton.corrections.parts:
            raise
        parts = {}  # it cannot be retargeted, which is no fault of a ball or a fish
    report = CharacterReport(
        up=axis_name(quaternion.rotated(quaternion.inverse(upright), UP)),
        hips=body.clip.skeleton.names[body.hips] or None,
        legs=legs,
        ground=float(motions[0].root.places[0, 2]),
        size=body.size,
        parts=parts,
        corrected=corrected,
        takes=tuple(map(_take_report, motions)),
        notes=tuple(n for n in notes if n.code.removesuffix("-in-doubt") not in corrected),
    )
    return Inspection(report, motions)


def _legs_of(body: Body) -> tuple[Leg, ...]:
    """Return the legs as the user gave them, or else as they were read, left before right."""
    skeleton, character = body.clip.skeleton, body.character
    if skeleton.corrections.legs is not None:
        return skeleton.corrections.legs
    side_called = {number: side for side, number in SIDES.items()}
    return tuple(
        Leg(side_called[leg.side], skeleton.names[leg.ankle])
        for leg in sorted(character.legs, key=lambda leg: -leg.side)
    )


def _doubts(motions: list[Motion], legs: tuple[Leg, ...]) -> list[Note]:
    """Return a note on each doubt, with the code of the part that a correction would settle."""
    body, sides, notes = motions[0].body, Counter(leg.side for leg in legs), []
    skeleton, hips = body.clip.skeleton, body.hips
    if not skeleton.names[hips] or len(skeleton.skin.children[body.character.top]) < 2:
        notes.append(note("hips-in-doubt"))
    misnamed = [leg.foot for leg in legs if side_of(leg.foot) * SIDES[leg.side] < 0]
    if not legs or sides["left"] != sides["right"] or misnamed:
        cause = f"there are {sides['left']} left and {sides['right']} right legs"
        cause = f"the name of {misnamed[0]} says the other side" if misnamed else cause
        notes.append(note("legs-in-doubt", cause=cause if legs else "none was found"))
    for motion in motions if legs else ():
        take, levels = motion.clip.name, stance_levels(motion.contacts, motion.body)
        if not len(levels):
            notes.append(note("ground-in-doubt", cause=f"no foot rests on it in {take}"))
        elif np.ptp(levels) > STAIR * body.size:
            cause = f"the feet of {take} rest at heights that are {np.ptp(levels):.2g} apart"
            notes.append(note("ground-in-doubt", cause=cause))
    return notes


def _take_report(motion: Motion) -> TakeReport:
    clip = replace(motion.clip, stances=motion.contacts.by_frame)
    return TakeReport(
        name=clip.name,
        frames=len(clip),
        seconds=clip.seconds,
        ground=float(motion.root.places[0, 2]),
        treadmill=float(norm(motion.contacts.treadmill[0])) / clip.frame_time,
        footsteps=footsteps_of(clip, False),
    )
