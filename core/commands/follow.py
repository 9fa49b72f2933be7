"""Follow Path: a loop walks along a path, facing the way that it goes."""

from dataclasses import replace

from ..clip.clip import Clip
from ..clip.result import Result
from ..clip.root import LEVEL
from ..edits.loop.find import find_loops
from ..edits.mixing.vary import varied
from ..edits.onto_terrain import on_terrain
from ..edits.path import Route, bent_along
from ..edits.pin import pinned
from ..edits.placing import with_root_on
from ..edits.speed import at_speed
from ..edits.terrain import Terrain
from ..motion.ends import is_seamless
from ..motion.motion import Motion, analyse
from ..options import FollowOptions
from ..reports import FollowReport
from ..solver.solve import solve
from ..steps import Stages, Steps, part
from .common.bake import baked
from .common.report import common, footsteps_of, slide_figures
from .common.takes import (
    is_finished,
    looped,
    looped_first,
    one_cycle,
    other_strides,
    usable_clips,
    whole_take,
)


def run(
    takes: list[Clip], options: FollowOptions, route: Route, terrain: Terrain | None = None
) -> Steps[list[Result[FollowReport]]]:
    stage, whole = Stages(1, 1, 6), whole_take(*usable_clips(takes)[0])
    if options.vary:
        (motion,) = analyse([whole.body], options.contact_bones)
        strides = other_strides(motion, *find_loops(whole.body)[0])
    else:
        strides = analyse([one_cycle(whole).body], options.contact_bones)
    notes = *whole.notes, *[looped_first(strides[0])] * (not is_seamless(strides[0]))
    loops = yield from stage(_at_speed([own.noted(*notes) for own in strides], options))
    loop, stride = loops[0], loops[0].way
    if options.vary:
        loop = varied(loop, loops, int(route.along[-1] / stride) + 2, options.seed)
    if (root := loop.body.whole_root(turns=True)) not in (None, loop.body.hips):
        loop = with_root_on(loop, root)
    if terrain:
        level = replace(route, points=route.points * LEVEL, given=route.shown)
        bent = on_terrain(bent_along(loop, level, stride), terrain, 0.0, route.points[0, 2])
    else:
        bent = bent_along(loop, route, stride)
    bent = walked = yield from stage(bent.evaluated())
    if options.contacts:
        walked = yield from stage(solve(bent))
    report = FollowReport(
        **common(walked, *slide_figures(bent, walked)),
        speed=float(route.along[-1] / walked.clip.seconds),
        travel=float(route.along[-1]),
        footsteps=footsteps_of(replace(walked.clip, stances=walked.contacts.by_frame), False),
    )
    return [baked(walked, report)]


def _at_speed(strides: list[Motion], options: FollowOptions) -> Steps[list[Motion]]:
    """Close each stride into a loop at the asked speed. Those to be mixed must all go straight."""
    loops: list[Motion] = []
    for stride in strides:
        stride = yield from part(stride.evaluated(), 0, 0)
        directed = options.speed or options.vary or stride.contacts.treadmill.any()
        stride = pinned(stride, level=0) if directed and not is_finished(stride) else stride
        loop = looped(stride, "travel" if options.vary else "auto")
        loops.append(at_speed(loop, options.speed))
    return loops
