"""Transition: takes play in turn, and each changes into the next where the two are in step."""

from dataclasses import replace
from itertools import compress

import numpy as np

from ..arrays import Array, lerp, running_sum, smoothstep
from ..clip.clip import Clip
from ..clip.result import Result
from ..clip.scales import STILL
from ..edits.floor import on_one_floor
from ..edits.joining import joined
from ..edits.loop.close import closed
from ..edits.loop.kinds import is_one_stride, kind_of
from ..edits.loop.travel import plan_travel
from ..edits.mixing.handover import Link, best_handovers, height_of
from ..edits.mixing.match import track_of
from ..edits.mixing.mix import mixed
from ..edits.mixing.sources import shared_root_joints, sources_of
from ..edits.placing import travelling
from ..edits.timing import cut, retimed
from ..errors import InputError
from ..motion.body import body_of
from ..motion.ends import as_loop, is_closed, is_one_shot, moves_through_seam
from ..motion.motion import Motion, analyse
from ..notes import note
from ..options import TransitionOptions
from ..reports import FrameRange, TransitionReport
from ..solver.solve import solve
from ..steps import Stages, Steps
from .blend import end_frames
from .common.bake import baked
from .common.long_takes import with_the_rest
from .common.report import common, frame_range, slide_figures
from .common.takes import Take, usable_clips, whole_take

_USUAL_DURATION = 7.0  # time units: a little over one step of a walk
_LONGEST = 0.35  # the share of a take that a change of the usual duration may last
_NEAR = 1000  # frames of a long take that are searched for a handover, or ...
_SEARCHED = 6  # ... this many durations


def run(takes: list[Clip], options: TransitionOptions) -> Steps[list[Result[TransitionReport]]]:
    """Chain the takes. Of a long first or last one, only the end that meets another is read."""
    usable = usable_clips(takes)
    (a, of_a), (b, of_b) = usable[0], usable[-1]
    near = max(_NEAR, int(_SEARCHED * options.seconds / a.frame_time))
    head, tail = (
        len(own) - near if len(own) > 2 * near and not options.cyclic else 0 for own in (a, b)
    )
    used = [
        Take(body_of(a.cut(head, len(a) - 1)), of_a) if head else whole_take(a, of_a),
        *(whole_take(*own) for own in usable[1:-1]),
        Take(body_of(b.cut(0, len(b) - 1 - tail)), of_b) if tail else whole_take(b, of_b),
    ]
    yield 0.0
    motions = analyse([take.body for take in used], options.contact_bones)
    if any(own.body.goes_far for own in motions):  # then a cycle on the spot travels too
        motions = [travelling(own) for own in motions]
    are_cut = [head, *[0] * (len(takes) - 2), tail]
    motions = [
        (as_loop(own) if not is_cut and _is_a_loop(own) else own).noted(*take.notes)
        for own, take, is_cut in zip(motions, used, are_cut, strict=True)
    ]
    if rough := [own.clip.name for own in motions if not own.cyclic and is_one_stride(own)]:
        motions[0] = motions[0].noted(note("no-overlap", takes=[*dict.fromkeys(rough)]))
    result = yield from _chain(motions, options)
    return [with_the_rest(result, a, b, head, tail) if head or tail else result]


def _is_a_loop(motion: Motion) -> bool:
    """Whether a take is to repeat. A punch that ends as it began is no loop, and is shown once."""
    flows = is_closed(motion.body) and moves_through_seam(motion)
    return flows and (motion.clip.meant_to_loop or kind_of(motion) != "once")


def _chain(takes: list[Motion], options: TransitionOptions) -> Steps[Result[TransitionReport]]:
    count = len(takes)
    pairs = [(i, (i + 1) % count) for i in range(count - (not options.cyclic))]
    stage = Stages(1, 5)
    durations = [_duration([takes[i], takes[j]], options.seconds) for i, j in pairs]
    # How long the handover into each take lasts, and the one out of it; 0 if there is none.
    leaving = [*durations, 0.0][:count]
    ready = [_with_room(*own) for own in zip(takes, np.roll(leaving, 1), leaving, strict=True)]
    motions, links = [motion for motion, _ in ready], [link for _, link in ready]
    if count > 2 or options.cyclic:  # the pieces must agree on which joints hold the travel
        roots = shared_root_joints(motions)
        motions = [replace(own, body=replace(own.body, root_joints=roots)) for own in motions]
    handovers = best_handovers(links, durations)
    yield 0.0
    # A piece plays a take alone from where the last handover ended, and then hands over.
    starts = [handovers[i - 1][-1, 1] if i or options.cyclic else 0.0 for i in range(count)]
    pieces, changes, opposed = [], [], []
    for (i, j), handover in zip(pairs, handovers, strict=True):
        if handover[0, 0] < starts[i]:
            raise InputError(
                f"{takes[i].clip.name} is too short to change into and out of in "
                f"{options.seconds:g} s each. Give a shorter Duration (--seconds)"
            )
        end = len(motions[j]) - 1 if (i, j) == pairs[-1] and j else handover[-1, 1]
        frames, mixing = _one_after_the_other(handover, starts[i], end)
        share = (np.arange(len(frames)) - mixing.start) / (mixing.stop - mixing.start - 1)
        sources = sources_of([motions[i], motions[j]], frames, compared=mixing)
        pieces.append(mixed(sources, np.stack([1 - smoothstep(share), smoothstep(share)], axis=1)))
        changes.append([handover[0, 0] - starts[i], len(pieces[-1]) - 1 - end + handover[-1, 1]])
        opposed.append(bool(sources.opposed_bones))
    motion = joined(_of_all_takes(pieces, pairs, count))
    if count > 2 and options.contacts and not any(own.clip.hand_keyed for own in takes):
        motion = on_one_floor(motion)  # or else the takes' drifts would add up
    if options.cyclic:
        travel = plan_travel(motion, "auto")
        motion = closed(travel.motion, travel.cycle, smooth=False)
    free = motion = yield from stage(motion.evaluated())
    offsets = running_sum(np.array([len(piece) - 1 for piece in pieces]))[:-1, None]
    mixes = [(round(first), round(last)) for first, last in (offsets + changes).tolist()]
    if options.contacts and not all(opposed):
        kept = end_frames(len(free)) & (not options.cyclic)
        for first, last in compress(mixes, opposed):  # a mix of such takes has no true contacts
            kept[first : last + 1] = True
        motion = yield from stage(solve(free, kept))
    report = TransitionReport(
        **common(motion, *slide_figures(free, motion)),
        sources=tuple(
            _used(*own) for own in zip(takes, motions, *_ends(handovers, motions), strict=True)
        ),
        change=mixes[0],
        changes=tuple(mixes),
        parts=_parts(takes, mixes, len(motion) - 1),
        cyclic=options.cyclic,
    )
    return baked(motion, report)


def _with_room(motion: Motion, entering: float, leaving: float) -> tuple[Motion, Link]:
    """Lengthen a motion to be entered and left over these many frames, and still be seen whole.

    A loop is repeated, so that this can happen at any phase. A one-shot holds its end poses.
    """
    steps, core = len(motion) - 1, None
    if motion.cyclic:
        cycles = np.ceil((len(motion) + entering + leaving) / steps - 1e-6)
        motion = cut(motion, 0, steps * int(cycles))
    elif (track := track_of(motion.body)).journey[-1] > STILL:
        first, last = height_of(motion.body)
        if not is_one_shot(motion):  # the height of a gait comes again in every step
            return motion, Link(track, (first, last) if last - first < steps / 3 else None)
        before = max(round(entering) - first, 0)
        after = max(round(leaving) - (steps - last), 0)
        if last - first < steps * (1 - _LONGEST):  # or else it is an idle, or a held pose
            motion = retimed(motion, np.arange(-before, steps + after + 1.0).clip(0, steps))
            core = before + first, before + last
    return motion, Link(track_of(motion.body), core)


def _duration(motions: list[Motion], seconds: float) -> float:
    """Return the duration of a change in frames: as asked, or else about one step."""
    room = [(len(motion) - 1) * (1 if motion.cyclic else _LONGEST) for motion in motions]
    usual = min(_USUAL_DURATION * np.mean([motion.body.time_unit for motion in motions]), *room)
    return float(max(seconds / motions[0].clip.frame_time or usual, 2))


def _one_after_the_other(handover: Array, first: float, last: float) -> tuple[Array, slice]:
    """Return both takes' frames (moments, 2) from first to last, and the moments when they mix."""
    before = np.arange(first, handover[0, 0] - 1e-6, 0.5)
    after = np.arange(last, handover[-1, 1] + 1e-6, -0.5)[::-1]
    frames = [
        np.stack([before, np.full_like(before, handover[0, 1])], axis=1),
        handover,
        np.stack([np.full_like(after, handover[-1, 0]), after], axis=1),
    ]
    return np.concatenate(frames), slice(len(before), len(before) + len(handover))


def _of_all_takes(pieces: list[Motion], pairs: list[tuple[int, int]], count: int) -> list[Motion]:
    """Give each piece a source frame for every take. One not playing waits at its nearest frame."""
    waiting, result = np.zeros(count), []
    for piece, pair in reversed([*zip(pieces, pairs, strict=True)]):
        waiting[[*pair]] = piece.source_frames[0]
    for piece, pair in zip(pieces, pairs, strict=True):
        frames = np.tile(waiting, (len(piece), 1))
        frames[:, [*pair]] = piece.source_frames
        result.append(replace(piece, source_frames=frames))
        waiting = frames[-1]
    return result


def _ends(handovers: list[Array], motions: list[Motion]) -> tuple[list[float], list[float]]:
    """Return the first and the last frame that is used of each motion."""
    firsts = [own[0, 1] for own in handovers]
    firsts = [firsts.pop(), *firsts] if len(handovers) == len(motions) else [0, *firsts]
    return firsts, [*(own[-1, 0] for own in handovers), len(motions[-1]) - 1][: len(motions)]


def _used(take: Motion, played: Motion, first: float, last: float) -> FrameRange:
    """Return the range that is used of a take. A loop's last frame may lie in a later cycle."""
    ends = np.array([first, last])
    if not take.cyclic:
        ends = (
            lerp(played.source_frames[:, 0], ends) - take.clip.first_frame
        ) / take.clip.frame_step
    return frame_range(take.clip, ends.round(2), take.clip.name)


def _parts(
    takes: list[Motion], changes: list[tuple[int, int]], last: int
) -> tuple[FrameRange, ...]:
    """Return the frames of the result in which each take shows."""
    starts, ends = [0, *(own[0] for own in changes)], [*(own[1] for own in changes), last]
    return tuple(
        FrameRange(name=take.clip.name, start=start, end=end)
        for take, start, end in zip(takes, starts, ends, strict=False)
    )
