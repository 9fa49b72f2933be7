"""Sync Loops: takes become a set of loops that an engine can mix by normalised time."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..arrays import Array, lerp, norm
from ..clip.clip import Clip
from ..clip.result import Result
from ..clip.scales import SWAY
from ..edits.loop.close import closed
from ..edits.loop.travel import with_travel_on
from ..edits.mixing.match import track_of
from ..edits.mixing.mix import mixed
from ..edits.mixing.phase import phases_of, stance_phases
from ..edits.mixing.sources import sources_of
from ..edits.pin import pinned
from ..edits.placing import at_origin, travelling
from ..edits.timing import retimed
from ..errors import InputError
from ..motion.body import Body
from ..motion.ends import is_closed, is_seamless, move_between_ends
from ..motion.features import poses
from ..motion.motion import Motion, analyse
from ..options import SyncOptions
from ..reports import Figures, Footstep, FrameRange, MemberReport
from ..solver.solve import solve
from ..steps import Stages, Steps
from .common.bake import baked, with_root_as_asked
from .common.names import between_name, chosen_names, unused_name
from .common.report import common, loop_figures, slide_figures
from .common.takes import Take, looped, one_cycle, usable_clips, whole_take

_FINEST = 0.7  # time units: finer corrections suit one loop alone, and do not mix with another's
_MOST_OF_IT = 0.7  # of a take with several strides, so that the search cannot return all of it


def run(
    clips: list[Clip], options: SyncOptions, names: list[str]
) -> Steps[list[Result[MemberReport]]]:
    """In the order of the clips, with any in-betweens in their places."""
    names = chosen_names(names, options)
    stage = Stages(*[1] * (len(clips) + options.between * (len(clips) - 1)))
    takes, sources = _single_cycles(clips, options)
    # Loops mix well only if their feet stand on one floor. A finished one is as it is meant.
    plants = [options.contacts and not is_seamless(source) for source in sources]
    loops = [
        looped(pinned(m) if p else m, options.root) for m, p in zip(sources, plants, strict=True)
    ]
    wanted = options.root in ("travel", "turn") or (options.root == "auto" and options.root_bone)
    if wanted or any(norm(loop.root.cycle.shift) > SWAY * loop.body.size for loop in loops):
        loops = [travelling(loop) for loop in loops]

    members = []
    for i, loop in enumerate(_in_phase(loops, options.same_length)):
        loop = at_origin(loop, as_made=not takes[i].searched)
        loops[i] = loop = yield from stage(
            solve(loop, finest=_FINEST) if options.contacts else loop.evaluated()
        )
        before = loop_figures(sources[i].body, move_between_ends(sources[i].body))
        figures = [before, loop_figures(loop.body, loop.root.cycle)]
        members.append(
            _member(loop.noted(*takes[i].notes), figures, names[i], {i: clips[i]}, options)
        )
    results = members[:1]
    for i, j in pairwise(range(len(clips))):
        for factor in np.linspace(0, 1, options.between + 2)[1:-1].tolist():
            loop, figures = yield from stage(_between(loops[i], loops[j], factor, options))
            used = [*names, *(result.report.name for result in results)]
            name = unused_name(between_name(names[i], names[j], factor), used)
            results.append(
                _member(loop, figures, name, {i: clips[i], j: clips[j]}, options, factor)
            )
        results.append(members[j])
    return results


def _single_cycles(clips: list[Clip], options: SyncOptions) -> tuple[list[Take], list[Motion]]:
    """One stride of each take. That a loop has several shows only in its contacts."""
    takes = [one_cycle(whole_take(*each)) for each in usable_clips(clips)]
    motions = analyse([take.body for take in takes], options.contact_bones)
    several = [
        i
        for i, motion in enumerate(motions)
        if not takes[i].searched
        and min(map(len, stance_phases(motion.contacts).values()), default=1) > 1
    ]
    for i in several:
        takes[i] = one_cycle(takes[i], _MOST_OF_IT * (len(motions[i]) - 1))
    for take in takes:
        _check_cycle(take.body)
    if several:
        motions = analyse([take.body for take in takes], options.contact_bones)
    return takes, motions


def _check_cycle(body: Body) -> None:
    pose = poses(body, heights=False)  # a cycle may climb
    away = norm(pose - pose[0])
    if away[-1] > away.max() / 2 and not is_closed(body):
        raise InputError(
            f"{body.clip.name} has no cycle in it: it never comes back to a pose that it has "
            "left. A gait needs one whole stride"
        )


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
    """A change of pace that moves nothing by a frame is not worth the poses between the keys."""
    whole = round(frames[0]) + np.arange(len(frames))
    return (
        whole
        if np.abs(frames - whole).max() < 1 and round(np.ptp(frames)) == np.ptp(whole)
        else frames
    )


def _between(
    a: Motion, b: Motion, factor: float, options: SyncOptions
) -> Steps[tuple[Motion, list[Figures]]]:
    """The two are in step already, and matching them again would move the phase."""
    stage, root = Stages(1, 4), min(own.body.root_joints[0] for own in (a, b))
    loops = [replace(own, body=with_travel_on(own.body, root)) for own in (a, b)]
    frames = np.linspace([0, 0], [len(a) - 1, len(b) - 1], len(a) + len(b))
    mean = mixed(
        sources_of(loops, frames, cyclic=True), np.tile([1 - factor, factor], (len(frames), 1))
    )
    free = loop = yield from stage(closed(mean, mean.root.cycle, smooth=False).evaluated())
    if options.contacts:
        loop = yield from stage(solve(free, finest=_FINEST))
    return loop.with_clip(replace(loop.clip, markers={})), slide_figures(free, loop)


def _member(
    loop: Motion,
    figures: list[Figures],
    name: str,
    takes: dict[int, Clip],
    options: SyncOptions,
    factor: float | None = None,
) -> Result[MemberReport]:
    steps, cycle = len(loop) - 1, loop.root.cycle
    footsteps = [
        Footstep(
            limb=limb, touch_down=round(a * steps) % steps, lift_off=(round(b * steps) + 1) % steps
        )
        for limb, own in stance_phases(loop.contacts).items()
        for a, b in own
    ]
    report = MemberReport(
        **common(loop, *figures),
        name=name,
        sources=tuple(
            FrameRange(name=clip.name, start=round(min(used), 2), end=round(max(used), 2))
            for clip, used in zip(takes.values(), loop.source_frames.T.tolist(), strict=True)
        ),
        factor=factor,
        speed=loop.speed,
        turn_rate=float(np.degrees(cycle.turn)) / loop.clip.seconds if cycle.turns else 0.0,
        footsteps=tuple(sorted(footsteps, key=lambda step: step.touch_down)),
    )
    return baked(with_root_as_asked(loop, options), report, takes=tuple(takes))
