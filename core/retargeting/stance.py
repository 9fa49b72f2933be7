"""How a body stands: when each foot is flat, and where the floor is."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, norm, unit
from ..clip.root import LEVEL, UP
from ..clip.scales import STRAIGHT, TOUCH
from ..lie import quaternion
from .parts import Parts
from .segments import Segments

_AHEAD = np.array([1.0, 0.0, 0.0])
_LOWEST = 0.25  # of the frames, in which an ankle is at its lowest; in the slower half, it is flat
_MOST_FRAMES = 2000


@dataclass(frozen=True)
class Stance:
    flat: dict[int, Array]  # for each foot and toe: the turn (4,) that makes it flat and face X
    floor: float  # the height of the soles in the world, ...
    ankles: float  # ... and of the ankles above them


def end_bone(parts: Parts, limb: Segments) -> int:
    """The joint that carries the sole or the palm."""
    return int(limb.chain[limb.end - (not parts.has_end(limb))])


def toe_of(parts: Parts, leg: Segments) -> list[int]:
    """The joint after the ankle, if there is one."""
    toes = leg.chain[leg.end + 1 : leg.end + 2].tolist()
    return [toe for toe in toes if toe < len(parts.body.clip.skeleton)]


def stance_of(parts: Parts) -> Stance:
    """A take shows it best. A single pose, or a take that never stands, has only its neutral."""
    body, neutral, flat, floors, ankles = parts.body, parts.neutral, {}, [], []
    every = slice(None, None, len(body.clip) // _MOST_FRAMES + 1)
    points, skin = body.world.points[every], body.clip.skeleton.skin
    for leg in parts.legs:
        hip, _, ankle = leg.joints
        sole = skin.below[end_bone(parts, leg)] & body.character.surface
        sole[ankle] |= not sole.any()
        frames, up = _flat_frames(points[:, ankle]), UP
        if (
            not body.character.has_skin
        ):  # the feet of a bare skeleton roll with legs that are splayed
            up = unit((neutral.points[hip] - neutral.points[ankle]) * [0, 1, 1])
        for joint in (end_bone(parts, leg), *toe_of(parts, leg)):
            turns = (
                body.world.rotations[every][frames, joint]
                @ quaternion.to_matrix(neutral.wxyz[joint]).T
            )
            seen = unit((UP @ turns).mean(axis=0))
            is_flat = (
                len(body.clip) > 2
                and abs(seen[0]) < np.sin(STRAIGHT)
                and seen @ up > np.cos(2 * STRAIGHT)
            )
            flat[joint] = _flattening(parts, leg, seen if is_flat or not neutral.is_rest else up)
        lowest = points[frames][:, sole, 2].min(axis=1)
        floors.append(np.median(lowest))
        own = quaternion.rotated(
            flat[end_bone(parts, leg)], neutral.points[sole] - neutral.points[ankle]
        )
        ankles.append(-own[:, 2].min())
    # A body that lies or kneels all through rests on something else than its soles.
    lowest = np.percentile(
        points[:, body.character.surface & ~body.character.tips, 2].min(axis=1), 25
    )
    floor = np.mean(floors) if np.ptp(floors) < 3 * TOUCH * body.size else min(floors)
    floor = lowest if lowest < floor - 3 * TOUCH * body.size else floor
    given = body.character.ground
    return Stance(flat, float(floor if given is None else given), float(np.mean(ankles)))


def _flat_frames(ankle: Array) -> Array:
    """ankle: (frames, 3)"""
    low = np.argsort(ankle[:, 2], kind="stable")[: int(_LOWEST * len(ankle)) + 1]
    speeds = norm(np.diff(ankle, axis=0, append=ankle[-2:-1] if len(ankle) > 1 else ankle))
    return low[np.argsort(speeds[low], kind="stable")[: len(low) // 2 + 1]]


def _flattening(parts: Parts, leg: Segments, up: Array) -> Array:
    """The turn of the neutral foot that takes `up` to Z, and its toes to X."""
    level, points, ahead = quaternion.arc(up, UP), parts.neutral.points, _AHEAD
    for toe in toe_of(parts, leg):
        way = quaternion.rotated(level, points[toe] - points[leg.joints[2]])
        if unit(way)[0] > 1 / 2 and unit(way * LEVEL)[0] > np.cos(2 * STRAIGHT):
            ahead = way * LEVEL
    return quaternion.multiply(quaternion.arc(ahead, _AHEAD), level)
