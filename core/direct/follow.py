"""Follow: a loop walks along a path, facing the way it goes."""

from dataclasses import replace

import numpy as np

from ..arrays import Array, dot, midpoints
from ..character.reading import with_character
from ..clip.clip import Clip, evaluated, repeated_markers
from ..clip.kinematics import world_of
from ..clip.result import Result
from ..clip.root import LEVEL, UP, RootTransform, in_place, with_root_moved, yawed
from ..clip.trimming import usable_range
from ..loop.choice import choose, is_one_cycle, looping_options
from ..loop.one_cycle import Loop, one_cycle, travelling, with_feet_planted
from ..loop.placing import stand_of, with_root_on
from ..loop.report import looped_first_note
from ..motion.contacts import Contacts
from ..motion.ends import is_on_a_treadmill
from ..motion.feet import contact_names
from ..motion.motion import analyse
from ..motion.slide import slide_figures
from ..options import FollowOptions
from ..plant.equations import Goal
from ..plant.footsteps import footsteps_of
from ..plant.planting import Planted, Task, plant
from ..reports import FollowReport
from ..steps import Stages, Steps
from .pace import checked_way, paced
from .path import Course, Route, course_of


def follow(take: Clip, options: FollowOptions, route: Route) -> Steps[Result[FollowReport]]:
    stage, (take,) = Stages(1, 1, 6), with_character([take])
    loop, stances = yield from stage(_travelling_loop(take, options))
    way, steps = checked_way(loop), len(loop.clip) - 1
    count = max(round(route.along[-1] / way * steps), 1)
    take.skeleton.check_room(count + 1)
    course = course_of(route, min(way / 2, loop.body.size))
    frames = np.arange(count + 1) % steps
    clip, goal = _bent(loop, frames, course)
    clip = yield from stage(evaluated(clip))
    free = planted = Planted(clip, world_of(clip))
    if options.contacts:
        task = Task(loop.body, loop.motion.ranges, [loop.body.world], None)
        planted = yield from stage(
            plant(clip, free, task, replace(goal, reference=free.world.points))
        )
    down = stances.at_steps(frames[:-1]).by_frame
    before, after = (
        slide_figures(loop.body, own.world, clip.frame_time) for own in (free, planted)
    )
    report = FollowReport(
        frames=count + 1,
        seconds=clip.seconds,
        speed=float(route.along[-1] / clip.seconds),
        travel=float(route.along[-1]),
        footsteps=footsteps_of(replace(clip, stances=down, first_frame=0, frame_step=1), False),
        before=before,
        after=after,
        contact_bones=contact_names(clip.skeleton, loop.body, goal.points, goal.firmness),
        notes=(*loop.report.notes, *planted.notes),
    )
    walked = replace(planted.clip, markers=repeated_markers(loop.clip, count))
    return Result(walked, report, loop.labels[frames, None], size=loop.body.size)


def _travelling_loop(take: Clip, options: FollowOptions) -> Steps[tuple[Loop, Contacts]]:
    """At the speed that was asked for, and carried by joints that can turn all of it."""
    stage, whole = Stages(1, 2, 2), is_one_cycle(analyse(usable_range(take)[0]))
    looping = looping_options(options, find=not whole)
    choice = yield from stage(choose(take, looping))
    loop = yield from stage(one_cycle(choice, looping))
    if not choice.seamless:
        used = looped_first_note(loop.report, take.name)
        loop = replace(loop, report=loop.report.with_notes([used]))
    on_the_spot = is_on_a_treadmill(loop.motion)
    loop, stances = travelling(loop, loop.motion.contacts)
    if options.speed:
        loop, stances = paced(loop, stances, options.speed, 0)
    if options.contacts and (options.speed or on_the_spot):
        loop = yield from stage(with_feet_planted(loop, stances))
    root = loop.motion.root_joint(turns=True)
    if root is not None and root != loop.body.hips:
        clip, root_joints = with_root_on(loop.clip, loop.body, loop.move, root)
        loop = replace(loop, body=replace(loop.body, root_joints=root_joints)).with_clip(clip)
    return loop, stances


def _bent(loop: Loop, frames: Array, course: Course) -> tuple[Clip, Goal]:
    """The loop at `frames` along the course; and its feet's own steps, turned with that."""
    body, motion, count = loop.body, loop.motion, len(frames)
    centre = stand_of(loop.clip, body, loop.move)[0]
    still = in_place(loop.clip, body.root_joints, loop.move)
    even = loop.move.power(np.linspace(0, 1, len(still)))
    first_step = (yawed(centre, even.turn[1]) + even.shift[1] - centre) * LEVEL
    ahead = first_step / np.linalg.norm(first_step)

    along = np.linspace(0, course.along[-1], count)
    places, headings = course.at(along)
    floor = loop.clip.skeleton.origin[2]
    yaws = headings - np.arctan2(ahead[1], ahead[0])
    move = RootTransform.taking(np.tile(centre + floor * UP, (count, 1)), places, yaws)
    clip = with_root_moved(replace(still.at_frames(frames), first_frame=0), body.root_joints, move)

    held = motion.held
    paths, around = body.world.points[:, held], world_of(still).points[:, held]
    own_steps = yawed(np.diff(paths, axis=0), -midpoints(even.turn))[frames[:-1]]
    # A foot rests on the floor where it is, not where the hips are.
    out_front = dot(around - centre, ahead)[frames]
    rises = course.at(along[:, None] + out_front)[0][..., 2] - floor
    heights = around[frames, :, 2] + rises
    steps = yawed(own_steps, midpoints(yaws))
    steps[..., 2] = np.diff(heights, axis=0)
    firmness = motion.contacts.planted[frames[:-1]][:, held]
    return clip, Goal(held, firmness, steps, heights, around[..., 2].min(axis=0) + rises, paths)
