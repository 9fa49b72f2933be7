"""Finishing a mix: its seam, its contacts and its joint limits."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, lerp, midpoints, norm, smoothstep, weighted_sum
from ..body.body import Body
from ..body.contacts import contact_names, slide
from ..body.motion import Motion
from ..clip.clip import Clip
from ..clip.kinematics import world_of
from ..clip.root import yawed
from ..loop.seam import closed_seam
from ..loop.travel import move_between_ends
from ..plant.equations import Goal
from ..plant.limits import eased_into_range
from ..plant.solver import plant
from ..reports import Figures
from ..steps import Steps
from .mix import Mix
from .sources import Sources

_AGREEMENT = (0.1, 0.8)  # the share of the sources that plant a point: from no hold to a firm one
_HOLDABLE = 0.12  # sizes a beat by which a foot's step may be changed
_HEIGHT_IN_AIR = 5.0  # a mean of rotations lifts a foot less than the mean of its heights


@dataclass(frozen=True)
class Finished:
    clip: Clip
    before: Figures | None = None
    after: Figures | None = None
    contact_bones: tuple[str, ...] | None = None


def finish_mix(sources: Sources, mix: Mix) -> Steps[Finished]:
    """The mix with its seam closed, its contacts held and its joints in range."""
    clip, body, turn = mix.clip, _body_of_mix(sources, mix), None
    if sources.closed:
        move = move_between_ends(Motion(clip, body))
        turn = float(move.turn)
        clip = closed_seam(clip, body, sources.carriers, move) if sources.cyclic else clip
    yield 0.0
    goal, ground = _goal(sources, mix, body)
    if not sources.elastic:
        # Between a flip and none, the mean of the sources' feet is nowhere that a leg can reach.
        if sources.options.contacts and not sources.opposed_bones:
            clip = yield from plant(clip, body, sources.ranges, goal, turn)
        clip = eased_into_range(clip, sources.ranges, body.beat, sources.closed)
    before, after = (
        Figures(slide=slide(points[:, goal.points], goal.firmness, ground) / clip.frame_time)
        for points in (body.world.points, world_of(clip).points)
    )
    return Finished(clip, before, after, contact_names(clip.skeleton, goal.points, goal.firmness))


def _body_of_mix(sources: Sources, mix: Mix) -> Body:
    beat = float((mix.shares @ [body.beat for body in sources.bodies]).mean())
    return replace(sources.like, world=world_of(mix.clip), beat=beat, carriers=sources.carriers)


def _goal(sources: Sources, mix: Mix, body: Body) -> tuple[Goal, Array]:
    """Where sources are planted, points move as theirs do. Also gives the floor's own motion."""
    firm, slips, grounds, heights, levels = [], [], [], [], []
    for i, motion in enumerate(sources.motions):
        own, contacts = motion.body, motion.contacts
        frames, yaw = mix.frames[:, i], midpoints(mix.yaws[:, i])
        path = own.world.points[:, sources.held]
        levels.append(np.broadcast_to(path[..., 2].min(axis=0), (len(frames), len(sources.held))))
        path = world_of(sources.clips[i].sampled(frames)).points[:, sources.held]
        ground = np.outer(np.diff(frames), contacts.ground)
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
    apart = norm(steps - own_steps)[..., None] * body.beat / (_HOLDABLE * body.size)
    steps = own_steps + (steps - own_steps) / np.sqrt(1 + apart**4)
    goal = Goal(
        sources.held,
        smoothstep((weighted_sum(firm, shares) - _AGREEMENT[0]) / np.ptp(_AGREEMENT)),
        steps,
        height,
        np.minimum(weighted_sum(levels, mix.shares), height),
        body.world.points,
        _HEIGHT_IN_AIR,
    )
    return goal, ground
