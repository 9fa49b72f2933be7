"""Sync Loops: takes become a set of loops that an engine can mix by normalised time."""

from dataclasses import dataclass, replace
from itertools import chain, count, pairwise
from typing import Any

import numpy as np

from ..arrays import Array, norm
from ..blend import blend
from ..blend.takes import Takes, is_one_cycle, looping_options, read_takes
from ..body.ends import is_closed, move_between_ends
from ..body.features import poses
from ..body.hips import TRAVELS
from ..body.motion import Motion, read_motion
from ..body.stances import Stances, stances_of
from ..clip.clip import Clip, evaluated
from ..clip.kinematics import world_of
from ..clip.result import Result
from ..clip.root import NOWHERE, in_place, onward_trend, replayed
from ..errors import InputError
from ..loop.choice import choose
from ..loop.one_cycle import Loop, one_cycle, travelling, with_feet_planted
from ..loop.placing import at_origin, root_called, with_root_on
from ..loop.report import way_of
from ..options import BlendOptions, SyncOptions
from ..reports import Footstep, FrameRange, MemberReport, Report
from ..steps import Stages, Steps, part
from .phase import phases_of, steps_of

_RETURNS = 0.5  # of the furthest that a pose gets from the first: a cycle ends nearer than this
_MOST_OF_IT = 0.7  # of a loop of two cycles or more: long enough for one, and too short for two


@dataclass(frozen=True)
class Member:
    result: Result[MemberReport]
    takes: tuple[int, ...]  # the one or two that it is made from


@dataclass(frozen=True)
class _Cycle:
    motion: Motion
    stances: Stances
    labels: Array  # (frames, takes): the user's frame in each
    report: Report
    as_made: bool = False


def sync(
    clips: list[Clip], names: list[str], notes: list[str], options: SyncOptions
) -> Steps[list[Member]]:
    """In the order of the clips, with any in-betweens in their places. `notes` are from reading."""
    names = _chosen_names(names, options)
    stage = Stages(1, *[4] * len(clips), 1, *[4] * (options.between * (len(clips) - 1)))
    takes = yield from stage(read_takes(clips, options))
    loops = []
    for motion in takes.motions:
        loops.append((yield from stage(_single_cycle(motion, options))))
    cycles = [_cycle_of(*each) for each in _travelling_alike(loops, options)]
    cycles = yield from stage(_in_phase(cycles, options.same_length))
    members = [_member(cycles[0], (0,), clips, names[0], None, options)]
    for (i, a), (j, b) in pairwise(enumerate(cycles)):
        for factor in np.linspace(0, 1, options.between + 2)[1:-1].tolist():
            mixed = yield from stage(_between(a, b, factor, options))
            used = [*names, *(member.result.report.name for member in members)]
            name = _unused(_between_name(names[i], names[j], factor), used)
            members.append(_member(mixed, (i, j), clips, name, factor, options))
        members.append(_member(b, (j,), clips, names[j], None, options))
    return _with_notes(members, [*notes, *takes.notes], clips)


def _chosen_names(usual: list[str], options: SyncOptions) -> list[str]:
    if options.names and not len(options.names) == len(set(options.names) - {""}) == len(usual):
        raise InputError(f"Give {len(usual)} different names, one for each take, or none")
    names = list(options.names)
    for name in () if names else usual:
        names.append(_unused(name, names))
    return names


def _unused(name: str, used: list[str]) -> str:
    """With a number if need be, before a last word that tells engines of a loop."""
    stem = name.removesuffix(" Loop")
    numbered = (f"{stem} {number}{name[len(stem) :]}" for number in count(2))
    return next(each for each in chain([name], numbered) if each not in used)


def _between_name(first: str, second: str, factor: float) -> str:
    loop = " Loop" * (first.endswith(" Loop") and second.endswith(" Loop"))
    return (
        f"{first.removesuffix(loop)[:24]}+{second.removesuffix(loop)[:24]} {factor:.0%}"[:-1] + loop
    )


def _single_cycle(take: Motion, options: SyncOptions) -> Steps[tuple[Loop, Stances]]:
    stage, whole = Stages(1, 1, 4), is_one_cycle(take)
    more: dict[str, Any] = {"root": options.root, "find": not whole}
    if whole and min(map(len, steps_of(stances_of(take)).values()), default=1) > 1:
        more |= {"find": True, "max_seconds": _MOST_OF_IT * take.clip.seconds}
    looping = looping_options(options, **more)
    choice = yield from stage(choose(take.clip, looping))
    _check_cycle(choice.motion)
    loop = yield from stage(one_cycle(choice, replace(looping, contacts=False)))
    stances = stances_of(loop.motion)
    # Loops mix well only if their feet stand on one floor. A finished one is as it is meant.
    if options.contacts and not choice.finished:
        loop = yield from stage(with_feet_planted(loop, stances, level=True))
    return loop, stances


def _travelling_alike(
    loops: list[tuple[Loop, Stances]], options: SyncOptions
) -> list[tuple[Loop, Stances]]:
    """Cycles on the spot get the travel of their steps, if others travel or a root is to."""
    wanted = options.root in ("travel", "turn") or (options.root == "auto" and options.root_bone)
    if wanted or any(norm(loop.move.shift) > TRAVELS * loop.body.size for loop, _ in loops):
        return [travelling(*each) for each in loops]
    return loops


def _cycle_of(loop: Loop, stances: Stances) -> _Cycle:
    as_made = loop.choice.whole is None
    return _Cycle(loop.motion, stances, loop.labels[:, None], loop.report, as_made)


def _check_cycle(motion: Motion) -> None:
    pose = poses(motion.body)
    away = norm(pose - pose[0])
    if away[-1] > _RETURNS * away.max() and not is_closed(motion):
        raise InputError(
            f"{motion.clip.name} has no cycle in it: it never comes back to a pose that it has "
            "left. A gait needs one whole stride"
        )


def _in_phase(cycles: list[_Cycle], same_length: bool) -> Steps[list[_Cycle]]:
    takes = Takes([cycle.motion for cycle in cycles], [])
    phases = phases_of([cycle.stances for cycle in cycles], takes.tracks)
    lengths = [round(np.mean(takes.lengths))] * len(cycles) if same_length else takes.lengths
    stage, done = Stages(*lengths), []
    for cycle, phase, steps in zip(cycles, phases, lengths, strict=True):
        own = np.interp(np.linspace(0, 1, steps + 1), np.linspace(0, 1, len(phase)), phase)
        done.append((yield from stage(_replayed(cycle, own * (len(cycle.motion.clip) - 1)))))
    return done


def _replayed(cycle: _Cycle, frames: Array) -> Steps[_Cycle]:
    """At these frames, and at the rig's origin."""
    motion, steps = cycle.motion, len(cycle.motion.clip) - 1
    clip = replayed(motion.clip, motion.body.carriers, frames)
    move = move_between_ends(replace(motion, clip=clip), climbs=True)
    clip = yield from evaluated(at_origin(clip, motion.body, move, cycle.as_made))
    body = replace(
        motion.body, world=world_of(clip), beat=motion.body.beat * (len(clip) - 1) / steps
    )
    down = cycle.stances.down[((frames[1:] + frames[:-1]) / 2).astype(int) % steps]
    within = np.where(frames > steps + 1e-6, frames - steps, frames)
    labels = np.interp(within, np.arange(steps + 1), cycle.labels[:, 0])[:, None]
    stances = replace(cycle.stances, down=down)
    return _Cycle(Motion(clip, body, motion.contact_bones), stances, labels, cycle.report)


def _between(a: _Cycle, b: _Cycle, factor: float, options: SyncOptions) -> Steps[_Cycle]:
    """The two are in step already, and matching them again would move the phase."""
    mixing = BlendOptions(
        span="whole", align=False, contacts=options.contacts, contact_bones=options.contact_bones
    )
    clips = [replace(own.motion.clip, first_frame=0, frame_step=1, markers={}) for own in (a, b)]
    aligned = yield from part(blend.align(clips, mixing), 0, 0.2)
    mixed = yield from part(blend.blend(aligned, [1 - factor, factor]), 0.2, 1)
    motion = read_motion(mixed.clip, options.contact_bones)
    shown = zip((a, b), mixed.source_frames.round().astype(int).T, strict=True)
    labels = np.hstack([own.labels[frames] for own, frames in shown])
    return _Cycle(motion, stances_of(motion), labels, mixed.report)


def _member(
    cycle: _Cycle,
    takes: tuple[int, ...],
    clips: list[Clip],
    name: str,
    factor: float | None,
    options: SyncOptions,
) -> Member:
    motion, body, clip = cycle.motion, cycle.motion.body, cycle.motion.clip
    own = move = move_between_ends(motion, climbs=True)
    if options.root == "in-place":
        clip = in_place(replace(clip, values=clip.values - onward_trend(clip)), body.carriers, move)
        move = NOWHERE
    carriers = body.carriers
    if options.root_bone:
        clip, carriers = with_root_on(clip, body, move, root_called(clip, body, options.root_bone))
    report = MemberReport(
        name=name,
        frames=len(clip),
        seconds=clip.seconds,
        sources=tuple(
            FrameRange(name=clips[i].name, start=round(min(used), 2), end=round(max(used), 2))
            for i, used in zip(takes, cycle.labels.T.tolist(), strict=True)
        ),
        factor=factor,
        speed=way_of(body.world.points[:, body.hips], own, motion.contacts.ground) / clip.seconds,
        turn_rate=float(np.degrees(own.turn)) / clip.seconds if own.turns else 0.0,
        footsteps=_footsteps(clip, cycle.stances),
        before=cycle.report.before,
        after=cycle.report.after,
        contact_bones=cycle.report.contact_bones,
        notes=cycle.report.notes,
    )
    result = Result(clip, report, cycle.labels, True, carriers, body.size, move.turns)
    return Member(result, takes)


def _footsteps(clip: Clip, stances: Stances) -> tuple[Footstep, ...]:
    steps = len(clip) - 1
    found = [
        Footstep(
            limb=limb, touch_down=round(a * steps) % steps, lift_off=(round(b * steps) + 1) % steps
        )
        for limb, own in steps_of(stances).items()
        for a, b in own
    ]
    return tuple(sorted(found, key=lambda step: step.touch_down))


def _with_notes(members: list[Member], notes: list[str], clips: list[Clip]) -> list[Member]:
    """Each goes to the loop of the take that it names, or else to the first."""
    about = [
        max(range(len(clips)), key=lambda i: len(clips[i].name) * (clips[i].name in n))
        for n in notes
    ]
    noted = []
    for member in members:
        own = [note for note, take in zip(notes, about, strict=True) if member.takes == (take,)]
        result = replace(member.result, report=member.result.report.with_notes(own))
        noted.append(replace(member, result=result))
    return noted
