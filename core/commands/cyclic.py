"""Make Cyclic."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import norm
from ..character.reading import with_character
from ..clip.clip import Clip
from ..clip.kinematics import world_places
from ..clip.result import Result
from ..clip.root import LEVEL, RootTransform, yaw_between
from ..clip.scales import STRAIGHT
from ..clip.trimming import usable_range
from ..edits.loop.close import closed, closed_elastically
from ..edits.loop.find import find_loops
from ..edits.loop.travel import Travel, plan_travel
from ..edits.mixing.average import averaged
from ..edits.mixing.symmetric import symmetric
from ..edits.mixing.vary import varied
from ..edits.pin import pinned
from ..edits.placing import moved, travelling
from ..edits.speed import at_speed, over_frames
from ..motion.body import body_of
from ..motion.ends import is_seamless, seam_gap
from ..motion.motion import Motion, analyse
from ..notes import Note, note
from ..options import LoopOptions
from ..reports import FrameRange, LoopReport
from ..solver.solve import solve
from ..steps import Stages, Steps, part
from .common.bake import baked, with_root_as_asked
from .common.report import common, frame_range, loop_figures
from .common.takes import is_finished, other_strides, ready_to_loop, whole_take

_WIDE_GAP = 0.15  # sizes, as the root mean square over the body: such a gap shows in the loop


class _Chosen(NamedTuple):
    source: Motion  # what is to be looped
    candidates: tuple[FrameRange, ...]  # the ranges that Find Loop offers
    strides: int | None  # how many are averaged or varied
    others: list[Motion]  # the strides to vary it with


def run(takes: list[Clip], options: LoopOptions) -> Steps[list[Result[LoopReport]]]:
    if options.speed and options.root == "closed":  # the loop stays, and its feet keep that speed
        options = replace(options, root="in-place")
    stage, joints = Stages(2, 2, 4), takes[0].skeleton.mask_of(options.bones)
    source, candidates, strides, others = yield from stage(
        _chosen(takes[0], options, bool(joints.all()))
    )
    keeps_root = not joints[source.body.root_joints[0]]
    gets_travel = (
        options.root in ("travel", "turn") and source.contacts.treadmill.any() and joints.all()
    )
    directed = bool((strides or 0) > 1 or options.symmetric or options.speed or gets_travel)
    seamless, pins = is_seamless(source), options.contacts and directed and not is_finished(source)

    def as_directed(stride: Motion, root: str) -> Steps[tuple[Motion, Travel]]:
        motion = pinned(stride, level=0) if pins and not options.symmetric else stride
        travel = plan_travel(motion, root)
        if options.method == "elastic":
            iterations = options.iterations or None
            loop = yield from closed_elastically(travel.motion, travel.cycle, iterations, joints)
        else:
            loop = closed(travel.motion, travel.cycle, not seamless, joints)
        if options.symmetric:
            loop = yield from part(symmetric(loop), 1, 1)
            loop = pinned(loop, level=0) if pins else loop
        if options.speed:
            loop = at_speed(loop, options.speed, options.frames)
        elif options.frames:
            loop = over_frames(loop, options.frames)
        return (travelling(loop) if gets_travel else loop), travel

    loop, travel = yield from stage(as_directed(source, "turn" if keeps_root else options.root))
    cycles, repeat = (options.repeat, 1) if others else (1, options.repeat)
    if others:
        loops = []
        for stride in others:
            stride = yield from part(stride.evaluated(), 0.5, 0.5)
            loops.append((yield from part(as_directed(stride, travel.root), 0.5, 0.5))[0])
        loop = varied(loop, loops, cycles, options.seed)
        loop = closed(loop, loop.root.cycle, smooth=False)
    near = None if directed or options.frames else travel.motion.clip
    solves = options.contacts and (directed or options.method == "smooth")
    loop = yield from stage(solve(loop, joints=joints, near=near) if solves else loop.evaluated())

    own_seam = seamless and not (directed or options.frames or options.average)
    loop = replace(loop, notes=(*_notes(source, travel, keeps_root, options), *loop.notes))
    loop = loop.noted(note("loops-already", take=takes[0].name)) if own_seam else loop
    report = _report(source, travel, loop, replace(options, repeat=repeat, vary=False), cycles)
    seed = options.seed if others else None
    report = replace(report, candidates=candidates, strides=strides, seed=seed)
    if keeps_root:
        return [baked(loop, replace(report, root="unchanged"), repeat, own_seam=own_seam)]
    if options.root == "in-place" and (candidates or options.start is not None):
        loop = _moved_to(replace(usable_range(takes[0])[0], skeleton=loop.clip.skeleton), loop)
    return [baked(with_root_as_asked(loop, options), report, repeat, own_seam=own_seam)]


def _chosen(take: Clip, options: LoopOptions, whole_body: bool) -> Steps[_Chosen]:
    clip, notes = usable_range(take, options.start, options.end)
    (clip,), candidates = with_character([clip]), tuple[FrameRange, ...]()
    if options.find or options.average or options.vary:
        whole = body_of(clip)
        ranges = find_loops(
            whole, *(s / clip.frame_time for s in (options.min_seconds, options.max_seconds))
        )
        candidates = tuple(frame_range(clip, each) for each in ranges)
        if options.candidate > len(ranges):
            notes.append(note("no-such-range", asked=options.candidate, used=len(ranges)))
        first, last = ranges[min(options.candidate, len(ranges)) - 1]
        yield 0.5
        if options.vary:
            others = other_strides(analyse([whole], options.contact_bones)[0], first, last)
            own = replace(others[0], notes=(*notes, *others[0].notes))
            return _Chosen(
                (yield from part(own.evaluated(), 0.5, 1)), candidates, len(others), others
            )
        if options.average:
            mean, strides = averaged(analyse([whole], options.contact_bones)[0], first, last)
            mean = replace(mean, body=ready_to_loop(mean.body), notes=(*notes, *mean.notes))
            return _Chosen((yield from part(mean.evaluated(), 0.5, 1)), candidates, strides, [])
        body = body_of(clip.cut(first, last))
    elif (options.start, options.end) == (None, None):
        body, notes, _ = whole_take(clip, notes)
    else:
        body = body_of(clip)
    body = ready_to_loop(body, options.method == "smooth") if whole_body else body
    (motion,) = analyse([body], options.contact_bones)
    return _Chosen(replace(motion, notes=(*notes, *motion.notes)), candidates, None, [])


def _notes(source: Motion, travel: Travel, keeps_root: bool, options: LoopOptions) -> list[Note]:
    notes = []
    if seam_gap(source.body, travel.own).typical > _WIDE_GAP:
        advice = "Try another range" if options.find else "Find Loop (--find) picks a better range"
        notes.append(note("far-ends", advice=advice))
    return notes + [note("root-unchanged")] * (keeps_root and options.root != "auto")


def _report(
    source: Motion, travel: Travel, loop: Motion, options: LoopOptions, cycles: int
) -> LoopReport:
    """Return the report of a `loop` that holds this many `cycles`."""
    root, cycle, steps = travel.root, loop.root.cycle, options.repeat * (len(loop) - 1)
    root = "travel" if options.speed and root == "closed" else root
    root = root.replace("turn", "travel") if options.symmetric else root
    before = loop_figures(source.body, travel.own)
    after = before if loop.body is source.body else loop_figures(loop.body, cycle)
    report = LoopReport(
        **common(loop, before, after),
        start=source.clip.label(0),
        end=source.clip.label(len(source) - 1),
        method=options.method,
        root=root,
        travel=float(norm(loop.body.path[-1] - loop.body.path[0])) * (root != "in-place") / cycles,
        turn_degrees=float(np.degrees(cycle.turn)) * (root != "in-place") / cycles + 0.0,
        speed=loop.speed,
    )
    return replace(report, frames=steps + 1, seconds=steps * loop.clip.frame_time)


def _moved_to(take: Clip, loop: Motion) -> Motion:
    """Move the loop to where the take began, and face it as the take did if it has turned since."""
    hips, channels = [loop.body.hips], list(take.path_channels)
    (began, start), (now, place) = (world_places(own.cut(0, 0), hips) for own in (take, loop.clip))
    turn = yaw_between(began[0, 0], now[0, 0])
    move = RootTransform.taking(
        place[0, 0] * LEVEL, start[0, 0] * LEVEL, turn * (abs(turn) > STRAIGHT)
    )
    values = loop.clip.values.copy()
    values[:, channels] += take.values[0, channels] - values[0, channels]
    return moved(loop.with_clip(replace(loop.clip, values=values)), move)
