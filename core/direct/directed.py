"""Make Cyclic with all its options: the steps of `loop.cyclic`, with the directing in between."""

from dataclasses import replace

import numpy as np

from ..arrays import norm
from ..clip.clip import Clip
from ..clip.result import Result
from ..loop.choice import choose
from ..loop.cyclic import baked, make_cyclic
from ..loop.one_cycle import Loop, one_cycle, travelling, with_feet_planted
from ..loop.report import way_of
from ..motion.slide import slide_of
from ..options import LoopOptions
from ..reports import LoopReport
from ..steps import Stages, Steps
from .average import averaged
from .pace import paced
from .symmetric import symmetric, symmetric_contacts


def make_loop(take: Clip, options: LoopOptions) -> Steps[Result[LoopReport]]:
    if options.average or options.symmetric or options.speed or options.frames:
        return baked((yield from _directed_cycle(take, options)), options)
    result = yield from make_cyclic(take, options)
    if not result.own_seam:
        return result
    note = f"{take.name} loops already, so its seam was kept. If its feet slide, use Plant Feet"
    return replace(result, report=result.report.with_notes(later=[note]))


def _directed_cycle(take: Clip, options: LoopOptions) -> Steps[Loop]:
    stage, strides = Stages(1, 1, 2, 1, 3), None
    choice = yield from stage(choose(take, options))
    if options.average:
        choice, strides = yield from stage(averaged(choice, options))
    mixed = options.symmetric or choice.directed
    replants = options.contacts and bool(mixed or options.speed)
    closing = replace(options, contacts=options.contacts and not replants)
    loop = yield from stage(one_cycle(choice, closing))
    if options.symmetric:
        loop = yield from stage(symmetric(loop, options))
    stances = symmetric_contacts(loop) if options.symmetric else loop.motion.contacts
    if options.speed:
        loop, stances = travelling(loop, stances)
    if options.speed or options.frames:
        loop, stances = paced(loop, stances, options.speed, options.frames)
    if replants:
        loop = yield from stage(with_feet_planted(loop, stances))
    return _reported(loop, options, strides)


def _reported(loop: Loop, options: LoopOptions, strides: int | None) -> Loop:
    hips, root = loop.body.world.points[:, loop.body.hips], loop.report.root
    if options.speed and root == "closed":  # it has been given travel
        root = "in-place" if options.root == "closed" else "travel"
    ground = np.zeros(3) if options.speed else loop.motion.contacts.ground.velocity
    report = replace(
        loop.report,
        root=root,
        travel=0.0 if root == "in-place" else float(norm(hips[-1] - hips[0])),
        speed=way_of(hips, loop.move, ground) / loop.clip.seconds,
        strides=strides,
        after=replace(loop.report.after, slide=slide_of(loop.body) / loop.clip.frame_time),
    )
    return replace(loop, report=report, choice=replace(loop.choice, directed=True))
