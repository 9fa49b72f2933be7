"""The loops of a set as results: placed, and each with its report."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..clip.clip import Clip
from ..clip.result import Result
from ..clip.root import NOWHERE, in_place, without_path_travel
from ..loop.placing import root_called, with_root_on
from ..loop.report import way_of
from ..motion.contacts import Contacts
from ..motion.ends import move_between_ends
from ..motion.motion import Motion
from ..motion.slide import slide_of
from ..options import SyncOptions
from ..reports import Footstep, FrameRange, MemberReport, Report
from .phase import stance_phases


@dataclass(frozen=True)
class Member:
    result: Result[MemberReport]
    takes: tuple[int, ...]  # the one or two that it is made from


@dataclass(frozen=True)
class Synced:
    motion: Motion
    stances: Contacts
    labels: Array  # (frames, takes): the user's frame in each
    report: Report
    as_made: bool = False


def member_of(
    cycle: Synced,
    takes: tuple[int, ...],
    clips: list[Clip],
    name: str,
    factor: float | None,
    options: SyncOptions,
) -> Member:
    motion, body, clip = cycle.motion, cycle.motion.body, cycle.motion.clip
    own = move = move_between_ends(motion, climbs=True)
    if options.stays:
        clip = without_path_travel(clip)
    if options.root == "in-place":
        clip, move = in_place(clip, body.root_joints, move), NOWHERE
    root_joints = body.root_joints
    if options.root_bone:
        clip, root_joints = with_root_on(
            clip, body, move, root_called(clip, body, options.root_bone)
        )
    report = MemberReport(
        name=name,
        frames=len(clip),
        seconds=clip.seconds,
        sources=tuple(
            FrameRange(name=clips[i].name, start=round(min(used), 2), end=round(max(used), 2))
            for i, used in zip(takes, cycle.labels.T.tolist(), strict=True)
        ),
        factor=factor,
        speed=way_of(body.world.points[:, body.hips], own, motion.contacts.ground.velocity)
        / clip.seconds,
        turn_rate=float(np.degrees(own.turn)) / clip.seconds if own.turns else 0.0,
        footsteps=_footsteps(clip, cycle.stances),
        before=cycle.report.before,
        after=cycle.report.after
        and replace(cycle.report.after, slide=slide_of(body) / clip.frame_time),
        contact_bones=cycle.report.contact_bones,
        notes=cycle.report.notes,
    )
    result = Result(clip, report, cycle.labels, True, root_joints, body.size, move.turns)
    return Member(result, takes)


def _footsteps(clip: Clip, stances: Contacts) -> tuple[Footstep, ...]:
    steps = len(clip) - 1
    found = [
        Footstep(
            limb=limb, touch_down=round(a * steps) % steps, lift_off=(round(b * steps) + 1) % steps
        )
        for limb, own in stance_phases(stances).items()
        for a, b in own
    ]
    return tuple(sorted(found, key=lambda step: step.touch_down))


def with_notes_shared(members: list[Member], notes: list[str], clips: list[Clip]) -> list[Member]:
    """Each goes to the loop of the take that it names, or else to the first."""
    longest_first = sorted(range(len(clips)), key=lambda i: -len(clips[i].name))
    about = [next((i for i in longest_first if clips[i].name in note), 0) for note in notes]
    noted = []
    for member in members:
        own = [note for note, take in zip(notes, about, strict=True) if member.takes == (take,)]
        result = replace(member.result, report=member.result.report.with_notes(own))
        noted.append(replace(member, result=result))
    return noted
