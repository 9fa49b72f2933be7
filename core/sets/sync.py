"""Sync Loops: takes become a set of loops that an engine can mix by normalised time."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from ..arrays import Array, midpoints, norm
from ..blend import blend
from ..blend.takes import Takes, read_takes
from ..clip.clip import Clip, evaluated
from ..clip.root import replayed
from ..errors import InputError
from ..loop.choice import choose, is_one_cycle, looping_options
from ..loop.one_cycle import Loop, one_cycle, travelling, with_feet_planted
from ..loop.placing import at_origin
from ..motion.contacts import Contacts
from ..motion.ends import is_closed, move_between_ends
from ..motion.features import poses
from ..motion.motion import Motion, analyse
from ..motion.root import TRAVELS
from ..options import BlendOptions, SyncOptions
from ..steps import Stages, Steps, part
from .members import Member, Synced, member_of, with_notes_shared
from .names import between_name, chosen_names, unused_name
from .phase import phases_of, stance_phases

_RETURNS = 0.5  # of the furthest that a pose gets from the first: a cycle ends nearer than this
_MOST_OF_IT = 0.7  # of a take with several strides, so that the search cannot return all of it


def sync(
    clips: list[Clip], names: list[str], notes: list[str], options: SyncOptions
) -> Steps[list[Member]]:
    """In the order of the clips, with any in-betweens in their places. `notes` are from reading."""
    names = chosen_names(names, options)
    stage = Stages(1, *[4] * len(clips), 1, *[4] * (options.between * (len(clips) - 1)))
    takes = yield from stage(read_takes(clips, options))
    loops = []
    for motion in takes.motions:
        loops.append((yield from stage(_single_cycle(motion, options))))
    cycles = [_cycle_of(*each) for each in _travelling_alike(loops, options)]
    cycles = yield from stage(_in_phase(cycles, options.same_length))
    members = [member_of(cycles[0], (0,), clips, names[0], None, options)]
    for (i, a), (j, b) in pairwise(enumerate(cycles)):
        for factor in np.linspace(0, 1, options.between + 2)[1:-1].tolist():
            mixed = yield from stage(_between(a, b, factor, options))
            used = [*names, *(member.result.report.name for member in members)]
            name = unused_name(between_name(names[i], names[j], factor), used)
            members.append(member_of(mixed, (i, j), clips, name, factor, options))
        members.append(member_of(b, (j,), clips, names[j], None, options))
    return with_notes_shared(members, [*notes, *takes.notes], clips)


def _single_cycle(take: Motion, options: SyncOptions) -> Steps[tuple[Loop, Contacts]]:
    stage, whole = Stages(1, 1, 4), is_one_cycle(take)
    more: dict[str, Any] = {"root": options.root, "find": not whole}
    if whole and min(map(len, stance_phases(take.contacts).values()), default=1) > 1:
        more |= {"find": True, "max_seconds": _MOST_OF_IT * take.clip.seconds}
    looping = looping_options(options, **more)
    choice = yield from stage(choose(take.clip, looping))
    _check_cycle(choice.motion)
    loop = yield from stage(one_cycle(choice, replace(looping, contacts=False)))
    stances = loop.motion.contacts
    # Loops mix well only if their feet stand on one floor. A finished one is as it is meant.
    if options.contacts and not choice.seamless:
        loop = yield from stage(with_feet_planted(loop, stances, of_a_set=True))
    return loop, stances


def _travelling_alike(
    loops: list[tuple[Loop, Contacts]], options: SyncOptions
) -> list[tuple[Loop, Contacts]]:
    """Cycles on the spot get the travel of their steps, if others travel or a root is to."""
    wanted = options.root in ("travel", "turn") or (options.root == "auto" and options.root_bone)
    if wanted or any(norm(loop.move.shift) > TRAVELS * loop.body.size for loop, _ in loops):
        return [travelling(*each) for each in loops]
    return loops


def _cycle_of(loop: Loop, stances: Contacts) -> Synced:
    as_made = loop.choice.whole is None
    return Synced(loop.motion, stances, loop.labels[:, None], loop.report, as_made)


def _check_cycle(motion: Motion) -> None:
    pose = poses(motion.body)
    away = norm(pose - pose[0])
    if away[-1] > _RETURNS * away.max() and not is_closed(motion):
        raise InputError(
            f"{motion.clip.name} has no cycle in it: it never comes back to a pose that it has "
            "left. A gait needs one whole stride"
        )


def _in_phase(cycles: list[Synced], same_length: bool) -> Steps[list[Synced]]:
    takes = Takes([cycle.motion for cycle in cycles], [])
    phases = phases_of([cycle.stances for cycle in cycles], takes.tracks)
    lengths = [round(np.mean(takes.lengths))] * len(cycles) if same_length else takes.lengths
    stage, done = Stages(*lengths), []
    for cycle, phase, steps in zip(cycles, phases, lengths, strict=True):
        own = np.interp(np.linspace(0, 1, steps + 1), np.linspace(0, 1, len(phase)), phase)
        done.append((yield from stage(_replayed(cycle, own * (len(cycle.motion.clip) - 1)))))
    return done


def _replayed(cycle: Synced, frames: Array) -> Steps[Synced]:
    """At these frames, and at the rig's origin."""
    motion, steps = cycle.motion, len(cycle.motion.clip) - 1
    clip = replayed(motion.clip, motion.body.root_joints, frames)
    move = move_between_ends(replace(motion, clip=clip), climbs=True)
    clip = yield from evaluated(at_origin(clip, motion.body, move, cycle.as_made))
    within = np.where(frames > steps + 1e-6, frames - steps, frames)
    labels = np.interp(within, np.arange(steps + 1), cycle.labels[:, 0])[:, None]
    stances = cycle.stances.at_steps(
        midpoints(frames).astype(int) % steps, steps / (len(frames) - 1)
    )
    return Synced(motion.retimed_to(clip), stances, labels, cycle.report)


def _between(a: Synced, b: Synced, factor: float, options: SyncOptions) -> Steps[Synced]:
    """The two are in step already, and matching them again would move the phase."""
    mixing = BlendOptions(
        span="whole", align=False, contacts=options.contacts, contact_bones=options.contact_bones
    )
    clips = [replace(own.motion.clip, first_frame=0, frame_step=1, markers={}) for own in (a, b)]
    aligned = yield from part(blend.align(clips, mixing), 0, 0.2)
    mixed = yield from part(blend.blend(aligned, [1 - factor, factor]), 0.2, 1)
    motion = analyse(mixed.clip, options.contact_bones)
    shown = zip((a, b), mixed.source_frames.round().astype(int).T, strict=True)
    labels = np.hstack([own.labels[frames] for own, frames in shown])
    return Synced(motion, motion.contacts, labels, mixed.report)
