"""Follow Path: a loop walks along a path, facing the way that it goes."""

from dataclasses import replace

from ..clip.clip import Clip
from ..clip.result import Result
from ..edits.path import Route, bent_along
from ..edits.pin import pinned
from ..edits.placing import with_root_on
from ..edits.speed import at_speed
from ..motion.ends import is_seamless
from ..motion.motion import analyse
from ..options import FollowOptions
from ..reports import FollowReport
from ..solver.solve import solve
from ..steps import Stages, Steps
from .common.bake import baked
from .common.report import common, footsteps_of, slide_figures
from .common.takes import is_finished, looped, looped_first, one_cycle, usable_clips, whole_take


def run(
    takes: list[Clip], options: FollowOptions, route: Route
) -> Steps[list[Result[FollowReport]]]:
    stage, take = Stages(1, 6), one_cycle(whole_take(*usable_clips(takes)[0]))
    (motion,) = analyse([take.body], options.contact_bones)
    motion = motion.noted(*take.notes, *[looped_first(motion)] * (not is_seamless(motion)))
    if (options.speed or motion.contacts.treadmill.any()) and not is_finished(motion):
        motion = pinned(motion, level=0)
    loop = at_speed(looped(motion), options.speed)
    if (root := loop.body.whole_root(turns=True)) not in (None, loop.body.hips):
        loop = with_root_on(loop, root)
    bent = walked = yield from stage(bent_along(loop, route).evaluated())
    if options.contacts:
        walked = yield from stage(solve(bent))
    report = FollowReport(
        **common(walked, *slide_figures(bent, walked)),
        speed=float(route.along[-1] / walked.clip.seconds),
        travel=float(route.along[-1]),
        footsteps=footsteps_of(replace(walked.clip, stances=walked.contacts.by_frame), False),
    )
    return [baked(walked, report)]
