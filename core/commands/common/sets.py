"""Sets of loops that an engine can mix by normalised time, as Sync Loops and Pack make them."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise, product

import numpy as np

from ...arrays import Array, lerp, norm
from ...clip.clip import Clip
from ...clip.result import Result
from ...clip.root import LEVEL, RootTransform
from ...clip.scales import BESIDE, SWAY
from ...edits.facing import degrees_to_the_left
from ...edits.loop.close import closed
from ...edits.loop.travel import with_travel_on
from ...edits.mixing.match import track_of
from ...edits.mixing.mix import mixed
from ...edits.mixing.phase import phases_of, stance_phases
from ...edits.mixing.sources import sources_of
from ...edits.pin import pinned
from ...edits.placing import at_origin, moved, travelling
from ...edits.timing import retimed
from ...errors import InputError
from ...motion.body import Body
from ...motion.ends import is_closed, is_seamless, move_between_ends
from ...motion.features import poses
from ...motion.motion import Motion, analyse
from ...notes import note
from ...options import SyncOptions
from ...reports import Figures, Footstep, FrameRange, MemberReport
from ...solver.solve import solve
from ...steps import Stages, Steps
from .bake import baked, with_root_as_asked
from .names import between_name, unused_name
from .report import common, loop_figures, slide_figures
from .takes import Take, looped, one_cycle, one_stride, usable_clips, whole_take

_FINEST = 0.7  # time units: finer corrections suit one loop alone, and do not mix with another's


Neighbours = Callable[[list[Motion]], list[tuple[int, int]]]


def _in_a_row(loops: list[Motion]) -> list[tuple[int, int]]:
    return [*pairwise(range(len(loops)))]


def loops_of(
    clips: dict[int, Clip],
    names: list[str],
    options: SyncOptions,
    whole: bool = False,
    neighbours: Neighbours = _in_a_row,
    ahead: float = 0,
) -> Steps[list[Result[MemberReport]]]:
    """Return a loop of each clip, each followed by its in-betweens. The keys index `names`.

    A loop that has several strides is cut to one, unless it is to stay `whole`.
    """
    keys = [*clips]
    takes, sources = _single_cycles([*clips.values()], options, whole)
    # Loops mix well only if their feet stand on one floor. A finished one is as it is meant.
    plants = [options.contacts and not is_seamless(source) for source in sources]
    loops = [
        looped(pinned(m) if p else m, options.root) for m, p in zip(sources, plants, strict=True)
    ]
    wanted = options.root in ("travel", "turn") or (options.root == "auto" and options.root_bone)
    if wanted or any(norm(loop.root.cycle.shift) > SWAY * loop.body.size for loop in loops):
        loops = [travelling(loop) for loop in loops]
    loops = [
        placed(loop, names[key], not take.searched, options, ahead)
        for key, take, loop in zip(keys, takes, _in_phase(loops, options.same_length), strict=True)
    ]
    pairs, factors = neighbours(loops), np.linspace(0, 1, options.between + 2)[1:-1].tolist()
    stage, results = Stages(*[1] * (len(loops) + len(pairs) * len(factors))), []
    for i, (key, loop) in enumerate(zip(keys, loops, strict=True)):
        loops[i] = loop = yield from stage(
            solve(loop, finest=_FINEST) if options.contacts else loop.evaluated()
        )
        before = loop_figures(sources[i].body, move_between_ends(sources[i].body))
        figures = [before, loop_figures(loop.body, loop.root.cycle)]
        loop = loop.noted(*takes[i].notes)
        results.append(member(loop, figures, names[key], {key: clips[key]}, options))
    for (i, j), factor in product(pairs, factors):
        loop, figures = yield from stage(_between(loops[i], loops[j], factor, options))
        used = [*names, *(result.report.name for result in results)]
        name = unused_name(between_name(names[keys[i]], names[keys[j]], factor), used)
        both = {key: clips[key] for key in (keys[i], keys[j])}
        results.append(member(loop, figures, name, both, options, factor))
    return sorted(results, key=lambda result: result.takes or ())


def placed(motion: Motion, name: str, as_made: bool, options: SyncOptions, ahead: float) -> Motion:
    """Put a motion at the origin, facing `ahead` radians from the way that the character rests.

    Which way a gait is meant to face is a guess, so a note tells of any that is not plain.
    """
    origin = motion.clip.skeleton.origin
    turn = RootTransform.taking(origin, origin, ahead)
    given = moved(motion, turn.inverse()) if ahead else motion
    motion = at_origin(given, as_made, options.facing)
    if options.facing == "auto" and motion.cyclic and motion.way > BESIDE * motion.body.size:
        degrees, before = degrees_to_the_left(motion), degrees_to_the_left(given)
        if degrees % 180:
            side = "left" if degrees > 0 else "right"
            motion = motion.noted(note("goes-sideways", take=name, degrees=abs(degrees), side=side))
        elif as_made and (degrees - before) % 360:
            motion = motion.noted(note("turned-ahead", take=name))
    return moved(motion, turn) if ahead else motion


def _single_cycles(
    clips: list[Clip], options: SyncOptions, whole: bool
) -> tuple[list[Take], list[Motion]]:
    """Return one cycle of each take, and its motion. Unless `whole`, a cycle is one stride."""
    cycles = [one_cycle(whole_take(*each)) for each in usable_clips(clips)]
    motions = analyse([take.body for take in cycles], options.contact_bones)
    takes = cycles if whole else [*map(one_stride, cycles, motions)]
    for take in takes:
        if not _comes_back(take.body):
            raise InputError(
                f"{take.body.clip.name} has no cycle in it: it never comes back to a pose that it "
                "has left. A gait needs one whole stride"
            )
    if any(take is not cycle for take, cycle in zip(takes, cycles, strict=True)):
        motions = analyse([take.body for take in takes], options.contact_bones)
    return takes, motions


def has_a_cycle(take: Take) -> bool:
    return _comes_back(one_cycle(take).body)


def _comes_back(body: Body) -> bool:
    pose = poses(body, heights=False)  # a cycle may climb
    away = norm(pose - pose[0])
    return bool(away[-1] <= away.max() / 2 or is_closed(body))


def _in_phase(loops: list[Motion], same_length: bool) -> list[Motion]:
    phases = phases_of([loop.contacts for loop in loops], [track_of(loop.body) for loop in loops])
    lengths = [len(loop) - 1 for loop in loops]
    counts = [round(np.mean(lengths))] * len(loops) if same_length else lengths
    return [
        retimed(
            loop, _on_whole_frames(length * lerp(phase, np.linspace(0, len(phase) - 1, count + 1)))
        )
        for loop, phase, length, count in zip(loops, phases, lengths, counts, strict=True)
    ]


def _on_whole_frames(frames: Array) -> Array:
    """Snap `frames` to the loop's own keys, if the change of pace moves nothing by a frame."""
    whole = round(frames[0]) + np.arange(len(frames))
    return (
        whole
        if np.abs(frames - whole).max() < 1 and round(np.ptp(frames)) == np.ptp(whole)
        else frames
    )


def _between(
    a: Motion, b: Motion, factor: float, options: SyncOptions
) -> Steps[tuple[Motion, list[Figures]]]:
    """Mix two loops without matching them: they are in step, and that would move the phase."""
    stage, root = Stages(1, 4), min(own.body.root_joints[0] for own in (a, b))
    loops = [replace(own, body=with_travel_on(own.body, root)) for own in (a, b)]
    frames = np.linspace([0, 0], [len(a) - 1, len(b) - 1], len(a) + len(b))
    # Both face ahead, wherever their hips point, so only the turn of a curved loop is a heading.
    headings = np.linspace([0, 0], [own.root.cycle.turn for own in loops], len(frames))
    sources = replace(sources_of(loops, frames, cyclic=True), headings=headings)
    mean = mixed(sources, np.tile([1 - factor, factor], (len(frames), 1)))
    free = loop = yield from stage(closed(mean, mean.root.cycle, smooth=False).evaluated())
    if options.contacts:
        loop = yield from stage(solve(free, finest=_FINEST))
    return loop.with_clip(replace(loop.clip, markers={})), slide_figures(free, loop)


def member(
    motion: Motion,
    figures: list[Figures],
    name: str,
    takes: dict[int, Clip],
    options: SyncOptions,
    factor: float | None = None,
) -> Result[MemberReport]:
    report = replace(member_report(motion, figures, name, [*takes.values()]), factor=factor)
    return baked(with_root_as_asked(motion, options), report, takes=tuple(takes))


def member_report(
    motion: Motion, figures: list[Figures], name: str, takes: list[Clip]
) -> MemberReport:
    """Return the report of one clip of a set. Its velocity is in the motion's axes, with Z up."""
    turn, velocity = motion.track.facing[-1] - motion.track.facing[0], motion.velocity
    return MemberReport(
        **common(motion, *figures),
        name=name,
        sources=tuple(
            FrameRange(name=clip.name, start=round(min(used), 2), end=round(max(used), 2))
            for clip, used in zip(takes, motion.source_frames.T.tolist(), strict=True)
        ),
        cyclic=motion.cyclic,
        speed=float(norm(velocity * LEVEL)),
        velocity=tuple(velocity.tolist()),
        turn_rate=float(np.degrees(turn)) / motion.clip.seconds if motion.turns else 0.0,
        footsteps=tuple(sorted(_footsteps(motion), key=lambda step: step.touch_down)),
    )


def _footsteps(motion: Motion) -> list[Footstep]:
    contacts, steps = motion.contacts, len(motion) - 1
    if not motion.cyclic:
        return [
            Footstep(limb=contacts.feet[foot].name, touch_down=first, lift_off=last)
            for foot, first, last in contacts.stances
        ]
    return [
        Footstep(
            limb=limb, touch_down=round(a * steps) % steps, lift_off=(round(b * steps) + 1) % steps
        )
        for limb, own in stance_phases(contacts).items()
        for a, b in own
    ]
