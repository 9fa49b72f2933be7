"""Finishing a mix: its seam, its contacts and its joint limits."""

from dataclasses import replace

import numpy as np

from ..arrays import Array, lerp, norm, smoothstep
from ..steps import Steps
from .body import Body, body_of
from .clip import Clip
from .contacts import contact_names, slide
from .cycle import own_move
from .equations import Goal
from .joints import within
from .kinematics import world_of
from .mixing import Mix, midway, weighted
from .planting import planted
from .root import yawed
from .seam import closed_seam
from .sources import Sources

_AGREEMENT = (0.1, 0.8)  # the share of the sources that plant a point: from no hold to a firm one
_HOLDABLE = 0.12  # sizes a beat
_HEIGHT_IN_AIR = 5.0  # a mean of rotations lifts a foot less than the mean of its heights


def polished(sources: Sources, mix: Mix) -> Steps[tuple[Clip, dict[str, object]]]:
    """The mix with its seam closed, contacts held and joints in range; and figures on that."""
    clip = mix.clip
    beat = float((mix.shares @ [body.beat for body in sources.bodies]).mean())
    body = replace(body_of(clip), beat=beat, hips=sources.hips, carriers=sources.carriers)
    body = replace(body, mass=sources.like.mass)
    turn = None
    if sources.closed:
        move = own_move(clip, body)
        turn = float(move.turn)
        clip = closed_seam(clip, body, sources.carriers, move) if sources.cyclic else clip
    yield 0.1
    goal, ground = _goal(sources, mix, body)
    if not sources.elastic:
        # Between a flip and none, the mean of the sources' feet is nowhere that a leg can reach.
        if sources.options.contacts and not sources.opposed_note():
            clip = yield from planted(clip, body, sources.ranges, goal, turn)
        clip = within(clip, sources.ranges, beat, sources.closed)
    before, after = (
        {"slide": slide(points[:, goal.points], goal.firmness, ground) / clip.frame_time}
        for points in (body.world.points, world_of(clip).points)
    )
    names = contact_names(clip.skeleton, goal.points, goal.firmness)
    return clip, {"before": before, "after": after, "contact_bones": names}


def _goal(sources: Sources, mix: Mix, body: Body) -> tuple[Goal, Array]:
    """Where sources are planted, points move as theirs do. Also gives the floor's own motion."""
    firm, slips, grounds, heights, levels = [], [], [], [], []
    for i, (own, contacts) in enumerate(zip(sources.bodies, sources.contacts, strict=True)):
        frames, yaw = mix.frames[:, i], midway(mix.yaws[:, i])
        path = own.world.points[:, sources.points]
        levels.append(np.broadcast_to(path[..., 2].min(axis=0), (len(frames), len(sources.points))))
        path = world_of(sources.clips[i].sampled(frames)).points[:, sources.points]
        ground = np.outer(np.diff(frames), contacts.ground)
        firm.append(lerp(contacts.planted[:, sources.points], midway(frames) - 0.5))
        slips.append(yawed(np.diff(path, axis=0) - ground[:, None], yaw))
        grounds.append(yawed(ground, yaw)[:, None])
        heights.append(path[..., 2])
    shares = midway(mix.shares)
    say = [each + 1e-9 for each in firm]
    slip = weighted([s[..., None] * v for s, v in zip(say, slips, strict=True)], shares)
    ground, height = weighted(grounds, shares), weighted(heights, mix.shares)
    steps = ground + slip / weighted(say, shares)[..., None]
    # Up and down, every source has its say: else a foot that only one plants is pressed down.
    steps[..., 2] = np.diff(height, axis=0)
    # Holding a foot that another source has in full swing would wrench the leg.
    own_steps = np.diff(body.world.points[:, sources.points], axis=0)
    apart = norm(steps - own_steps)[..., None] * body.beat / (_HOLDABLE * body.size)
    steps = own_steps + (steps - own_steps) / np.sqrt(1 + apart**4)
    goal = Goal(
        sources.points,
        smoothstep((weighted(firm, shares) - _AGREEMENT[0]) / np.ptp(_AGREEMENT)),
        steps,
        height,
        np.minimum(weighted(levels, mix.shares), height),
        body.world.points,
        _HEIGHT_IN_AIR,
    )
    return goal, ground
