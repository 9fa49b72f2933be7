"""Finishing a mix: its seam, its contacts and its joint limits."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, lerp, midpoints, norm, smoothstep, weighted_sum
from ..clip.clip import Clip, evaluated
from ..clip.kinematics import world_of
from ..clip.root import yawed
from ..loop.seam import closed_seam
from ..motion.body import Body
from ..motion.ends import is_seamless, move_between_ends
from ..motion.feet import contact_names
from ..motion.motion import Motion, reading_notes
from ..motion.slide import slide_figures
from ..plant.equations import Goal
from ..plant.planting import Planted, Task, as_evaluated, left_alone_notes, plant
from ..reports import Figures
from ..steps import Stages, Steps
from .mix import Mix
from .sources import Sources

_AGREEMENT = (0.1, 0.8)  # the share of the sources that plant a point: from no hold to a firm one
_STANDING = 0.02  # the say that a foot which never lifts has in when the blend lifts it
_HOLDABLE = 0.12  # sizes a beat by which a foot's step may be changed
_HEIGHT_IN_AIR = 5.0  # a mean of rotations lifts a foot less than the mean of its heights


@dataclass(frozen=True)
class Finished:
    clip: Clip
    before: Figures | None = None
    after: Figures | None = None
    contact_bones: tuple[str, ...] | None = None
    notes: tuple[str, ...] = ()


def finish_mix(sources: Sources, mix: Mix) -> Steps[Finished]:
    """The mix with its seam closed, its contacts held and its joints in range."""
    stage, clip, body, cycle = Stages(1, 5), mix.clip, _body_of_mix(sources, mix), None
    if sources.cyclic:
        cycle = move_between_ends(Motion(clip, body))
        seamless = all(is_seamless(motion) for motion in sources.motions)
        clip = closed_seam(clip, body, sources.root_joints, cycle, mix.mixes and not seamless)
    task = Task(body, sources.ranges, [own.world for own in sources.bodies], cycle)
    if sources.elastic:
        clip = yield from stage(evaluated(clip))
        free = Planted(clip, world_of(clip))
    else:
        free = yield from stage(as_evaluated(clip, task))
    goal = _goal(sources, mix, replace(body, world=free.world) if clip.constraints else body)
    held = free
    # Between a flip and none, the mean of the sources' feet is nowhere that a leg can reach.
    if sources.options.contacts and mix.mixes and not sources.elastic and not sources.opposed_bones:
        held = yield from stage(plant(clip, free, task, goal))
        contacts = [motion.contacts for motion in sources.motions]
        held = replace(held, notes=(*held.notes, *left_alone_notes(free, body, contacts)))
    before, after = (slide_figures(body, own.world, clip.frame_time) for own in (free, held))
    names = contact_names(clip.skeleton, body, goal.points, goal.firmness)
    return Finished(held.clip, before, after, names, (*held.notes, *reading_notes(sources.motions)))


def _body_of_mix(sources: Sources, mix: Mix) -> Body:
    time_unit = float((mix.shares @ [body.time_unit for body in sources.bodies]).mean())
    return replace(
        sources.like, world=world_of(mix.clip), time_unit=time_unit, root_joints=sources.root_joints
    )


def _goal(sources: Sources, mix: Mix, body: Body) -> Goal:
    """Where sources are planted, points move as theirs do."""
    firm, slips, grounds, heights, levels = [], [], [], [], []
    for i, motion in enumerate(sources.motions):
        own, contacts = motion.body, motion.contacts
        frames, yaw = mix.frames[:, i], midpoints(mix.yaws[:, i])
        path = own.world.points[:, sources.held]
        levels.append(np.broadcast_to(path[..., 2].min(axis=0), (len(frames), len(sources.held))))
        path = world_of(sources.clips[i].sampled(frames)).points[:, sources.held]
        ground = np.outer(np.diff(frames), contacts.ground.velocity)
        firm.append(lerp(contacts.planted[:, sources.held], midpoints(frames) - 0.5))
        slips.append(yawed(np.diff(path, axis=0) - ground[:, None], yaw))
        grounds.append(yawed(ground, yaw)[:, None])
        heights.append(path[..., 2])
    shares = midpoints(mix.shares)
    say = [each + 1e-9 for each in firm]
    slip = weighted_sum([s[..., None] * v for s, v in zip(say, slips, strict=True)], shares)
    ground, height = weighted_sum(grounds, shares), weighted_sum(heights, mix.shares)
    steps = ground + slip / weighted_sum(say, shares)[..., None]
    # Up and down, every source has its say: else a foot that only one plants is pressed down.
    steps[..., 2] = np.diff(height, axis=0)
    # Holding a foot that another source has in full swing would wrench the leg.
    own_steps = np.diff(body.world.points[:, sources.held], axis=0)
    apart = norm(steps - own_steps)[..., None] * body.time_unit / (_HOLDABLE * body.size)
    steps = own_steps + (steps - own_steps) / np.sqrt(1 + apart**4)
    # An idle plants its feet all the time, yet must not hold down those of the walk it mixes with.
    lifts = [
        np.maximum(1 - _least_planted(motion, sources.held), _STANDING)
        for motion in sources.motions
    ]
    agreement = weighted_sum([f * own for f, own in zip(firm, lifts, strict=True)], shares)
    agreement /= shares @ np.array(lifts)
    return Goal(
        sources.held,
        smoothstep((agreement - _AGREEMENT[0]) / np.ptp(_AGREEMENT)),
        steps,
        height,
        np.minimum(weighted_sum(levels, mix.shares), height),
        body.world.points,
        height_in_air=_HEIGHT_IN_AIR,
        pinned=(1, 1) if sources.compared else (0, 0),
    )


def _least_planted(motion: Motion, points: Array) -> Array:
    return motion.contacts.planted[:, points].min(axis=0)
