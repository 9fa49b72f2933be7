"""Setting a character's controls so that its body does what its proxy does."""

from dataclasses import replace

import numpy as np

from ..arrays import Array, cross, dot, norm, unit
from ..clip.clip import Clip, evaluated
from ..clip.kinematics import World, world_of
from ..clip.scales import STAIR, UNSEEN
from ..lie import quaternion
from ..steps import Stages, Steps
from .controls import NONE, Controls
from .parts import Parts
from .placing import with_places
from .proxy import Proxy
from .segments import Segments

_ROUNDS = 4  # of asking a rig what its constraints add, since that changes with the keys


def keyed(parts: Parts, controls: Controls, proxy: Proxy, goal: World) -> Steps[Clip]:
    """Key the character's controls to reach `goal`, the proxy's poses. The clip is evaluated."""
    base, skeleton = parts.body, parts.body.clip.skeleton
    count, rest = len(skeleton), quaternion.from_matrix(base.world.rotations[0])
    # This turns each point's bone from the pose that the character is in to the neutral pose.
    carriers = np.append(np.arange(count), skeleton.skin.above[count:])
    from_base = quaternion.multiply(parts.neutral.wxyz, quaternion.inverse(rest))[carriers]
    turns = quaternion.from_matrix(goal.rotations)

    def change(leaders: Array) -> Array:
        return quaternion.multiply(turns[:, proxy.index[carriers[leaders]]], from_base[leaders])

    turning, shifting = controls.turns_with != NONE, controls.shifts_with != NONE
    wxyz = np.tile(rest, (len(turns), 1, 1))
    wxyz[:, turning] = quaternion.multiply(change(controls.turns_with[turning]), rest[turning])
    leaders, points = controls.shifts_with[shifting], np.zeros((len(turns), count, 3))
    offsets = base.world.points[0, :count][shifting] - base.world.points[0, leaders]
    swings = (turning | np.isin(np.arange(count), [own for own, _ in controls.swivels]))[shifting]
    offsets = np.where(swings[:, None], quaternion.rotated(change(leaders), offsets), offsets)
    points[:, shifting] = goal.points[:, proxy.index[leaders]] + offsets

    clip = replace(base.clip.at_frames(np.zeros(len(turns), int)), constraints=None)
    clip, stage = with_places(clip, wxyz, points, turning, shifting), Stages(*[1] * _ROUNDS)
    for done in range(_ROUNDS if skeleton.evaluation else 0):
        clip = yield from stage(evaluated(clip))
        if done == _ROUNDS - 1:
            break
        better, world = with_places(clip, wxyz, points, turning, shifting), world_of(clip)
        for control, limb in controls.swivels:
            axis, angle = _swivel(parts, proxy, limb, goal, world, change(limb.joints[1:2])[:, 0])
            if shifting[control]:
                root = goal.points[:, proxy.index[limb.joints[0]]]
                roll = quaternion.exp(axis * angle[:, None])
                points[:, control] = root + quaternion.rotated(roll, points[:, control] - root)
            else:
                better.wxyz[:, control] = _rolled(clip, world, control, axis * angle[:, None])
        better = with_places(better, wxyz, points, turning & False, shifting)
        moved = norm(better.translations - clip.translations).max() / base.size
        if max(moved, quaternion.angle(better.wxyz, clip.wxyz).max()) < 10 * UNSEEN:
            break
        clip = better
    return clip


def _swivel(
    parts: Parts, proxy: Proxy, limb: Segments, goal: World, world: World, change: Array
) -> tuple[Array, Array]:
    """Return a limb's line (frames, 3), and the angle about it from its knee to the goal's.

    `change` takes the lower bone to its goal. It tells where a straight limb would bend.
    """
    wanted, shown = goal.points[:, proxy.index[limb.joints]], world.points[:, limb.joints]
    axis, base = unit(wanted[:, 2] - wanted[:, 0]), parts.body.world
    turned = world.rotations[:, limb.joints[1]] @ base.rotations[0, limb.joints[1]].T
    # The side to which the goal's knee usually goes, on the bone as the character holds it.
    knees = [own[:, 1] - own[:, 0] for own in (shown, wanted)]
    knees = [own - dot(own, axis)[:, None] * axis for own in knees]
    side = unit(quaternion.rotated(quaternion.inverse(change), knees[1]).mean(axis=0))
    side *= STAIR / 4 * norm(wanted[0, 1] - wanted[0, 0])
    now, then = knees[0] + turned @ side, knees[1] + quaternion.rotated(change, side)
    now, then = (own - dot(own, axis)[:, None] * axis for own in (now, then))
    return axis, np.unwrap(np.arctan2(dot(cross(now, then), axis), dot(now, then)))


def _rolled(clip: Clip, world: World, control: int, vectors: Array) -> Array:
    """Return the control's keys, turned further by world `vectors` about the axes it may turn."""
    own = (vectors[:, None] @ world.rotations[:, control])[:, 0] * clip.skeleton.can_turn[control]
    own = unit(own) * norm(vectors)[:, None]
    return quaternion.multiply(clip.wxyz[:, control], quaternion.exp(own))
