"""Make Cyclic."""

from dataclasses import replace

import numpy as np

from ..arrays import Array, norm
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
from ..edits.pin import pinned
from ..edits.placing import moved, travelling
from ..edits.speed import at_speed, over_frames
from ..errors import InputError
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
from .common.takes import is_finished, ready_to_loop, whole_take

_WIDE_GAP = 0.15  # sizes, as the root mean square over the body: such a gap shows in the loop


def run(takes: list[Clip], options: LoopOptions) -> Steps[list[Result[LoopReport]]]:
    if options.speed and options.root == "closed":  # it stays, and its feet keep to that speed
        options = replace(options, root="in-place")
    stage, joints = Stages(2, 1, 1, 4), _changeable(takes[0], options.bones)
    source, candidates, strides = yield from stage(_chosen(takes[0], options, bool(joints.all())))
    keeps_root = not joints[source.body.root_joints[0]]
    gets_travel = (
        options.root in ("travel", "turn") and source.contacts.treadmill.any() and joints.all()
    )
    directed = bool((strides or 0) > 1 or options.symmetric or options.speed or gets_travel)
    seamless, pins = is_seamless(source), options.contacts and directed and not is_finished(source)

    motion = pinned(source, level=0) if pins and not options.symmetric else source
    travel = plan_travel(motion, "turn" if keeps_root else options.root)
    if options.method == "elastic":
        closing = closed_elastically(
            travel.motion, travel.cycle, options.iterations or None, joints
        )
        loop = yield from stage(closing)
    else:
        loop = closed(travel.motion, travel.cycle, not seamless, joints)
    if options.symmetric:
        loop = yield from stage(symmetric(loop))
        loop = pinned(loop, level=0) if pins else loop
    if options.speed:
        loop = at_speed(loop, options.speed, options.frames)
    elif options.frames:
        loop = over_frames(loop, options.frames)
    loop = travelling(loop) if gets_travel else loop
    near = None if directed or options.frames else travel.motion.clip
    solves = options.contacts and (directed or options.method == "smooth")
    loop = yield from stage(solve(loop, joints=joints, near=near) if solves else loop.evaluated())

    own_seam = seamless and not (directed or options.frames or options.average)
    loop = replace(loop, notes=(*_notes(source, travel, keeps_root, options), *loop.notes))
    loop = loop.noted(note("loops-already", take=takes[0].name)) if own_seam else loop
    report = replace(_report(source, travel, loop, options), candidates=candidates, strides=strides)
    if keeps_root:
        return [baked(loop, replace(report, root="unchanged"), options.repeat, own_seam=own_seam)]
    if options.root == "in-place" and (candidates or options.start is not None):
        loop = _moved_to(replace(usable_range(takes[0])[0], skeleton=loop.clip.skeleton), loop)
    return [baked(with_root_as_asked(loop, options), report, options.repeat, own_seam=own_seam)]


def _changeable(clip: Clip, bones: tuple[str, ...] | None) -> Array:
    if bones == ():
        raise InputError("No bones are selected")
    every = np.arange(len(clip.skeleton))
    return np.isin(every, clip.skeleton.indices(bones) if bones else every)


def _chosen(
    take: Clip, options: LoopOptions, whole_body: bool
) -> Steps[tuple[Motion, tuple[FrameRange, ...], int | None]]:
    """What is to be looped, the ranges that Find Loop offers, and how many strides count."""
    clip, notes = usable_range(take, options.start, options.end)
    (clip,), candidates = with_character([clip]), tuple[FrameRange, ...]()
    if options.find or options.average:
        whole = body_of(clip)
        ranges = find_loops(
            whole, *(s / clip.frame_time for s in (options.min_seconds, options.max_seconds))
        )
        candidates = tuple(frame_range(clip, each) for each in ranges)
        if options.candidate > len(ranges):
            notes.append(note("no-such-range", asked=options.candidate, used=len(ranges)))
        first, last = ranges[min(options.candidate, len(ranges)) - 1]
        yield 0.5
        if options.average:
            mean, strides = averaged(analyse([whole], options.contact_bones)[0], first, last)
            mean = replace(mean, body=ready_to_loop(mean.body), notes=(*notes, *mean.notes))
            return (yield from part(mean.evaluated(), 0.5, 1)), candidates, strides
        body = body_of(clip.cut(first, last))
    elif (options.start, options.end) == (None, None):
        body, notes, _ = whole_take(clip, notes)
    else:
        body = body_of(clip)
    body = ready_to_loop(body, options.method == "smooth") if whole_body else body
    (motion,) = analyse([body], options.contact_bones)
    return replace(motion, notes=(*notes, *motion.notes)), candidates, None


def _notes(source: Motion, travel: Travel, keeps_root: bool, options: LoopOptions) -> list[Note]:
    notes = []
    if seam_gap(source.body, travel.own).typical > _WIDE_GAP:
        advice = "Try another range" if options.find else "Find Loop (--find) picks a better range"
        notes.append(note("far-ends", advice=advice))
    return notes + [note("root-unchanged")] * (keeps_root and options.root != "auto")


def _report(source: Motion, travel: Travel, loop: Motion, options: LoopOptions) -> LoopReport:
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
        travel=float(norm(loop.body.path[-1] - loop.body.path[0])) * (root != "in-place"),
        turn_degrees=float(np.degrees(cycle.turn)) * (root != "in-place") + 0.0,
        speed=loop.speed,
    )
    return replace(report, frames=steps + 1, seconds=steps * loop.clip.frame_time)


def _moved_to(take: Clip, loop: Motion) -> Motion:
    """The loop where the take began, and facing as it did if it has turned since."""
    hips, channels = [loop.body.hips], list(take.path_channels)
    (began, start), (now, place) = (world_places(own.cut(0, 0), hips) for own in (take, loop.clip))
    turn = yaw_between(began[0, 0], now[0, 0])
    move = RootTransform.taking(
        place[0, 0] * LEVEL, start[0, 0] * LEVEL, turn * (abs(turn) > STRAIGHT)
    )
    values = loop.clip.values.copy()
    values[:, channels] += take.values[0, channels] - values[0, channels]
    return moved(loop.with_clip(replace(loop.clip, values=values)), move)
