"""How a body stands: when each foot is flat, and where the floor is."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, norm, unit
from ..clip.root import LEVEL, UP
from ..clip.scales import STAIR, STRAIGHT, TOUCH
from ..lie import quaternion
from .parts import Parts
from .segments import Segments

_AHEAD = np.array([1.0, 0.0, 0.0])
_LOWEST = 0.25  # of the frames, in which an ankle is at its lowest; in the slower half, it is flat
_NEAR = 3 * TOUCH  # two heights that are nearer are one floor
_MOST_FRAMES = 2000


@dataclass(frozen=True)
class Stance:
    flat: dict[int, Array]  # for each foot and toe: the turn (4,) that makes it flat and face X
    floor: float  # the height of the soles in the world, ...
    ankles: float  # ... and of the ankles above them


def end_bone(parts: Parts, limb: Segments) -> int:
    """Return the joint that carries the sole or the palm."""
    return int(limb.chain[limb.end - (not parts.has_end(limb))])


def toe_of(parts: Parts, leg: Segments) -> list[int]:
    """Return the joint after the ankle in a list, which is empty if there is none."""
    toes = leg.chain[leg.end + 1 : leg.end + 2].tolist()
    return [toe for toe in toes if toe < len(parts.body.clip.skeleton)]


def stance_of(parts: Parts) -> Stance:
    """Read how a body stands, from its take if that ever stands, and else from its neutral pose."""
    body, points, flat, floors, ankles = parts.body, parts.neutral.points, {}, [], []
    every = np.arange(0, len(body.clip), len(body.clip) // _MOST_FRAMES + 1)
    for leg in parts.legs:
        ankle, foot = leg.joints[2], end_bone(parts, leg)
        sole = body.clip.skeleton.skin.below[foot] & body.character.surface
        sole[ankle] |= not sole.any()
        frames = every[_flat_frames(body.world.points[every, ankle])]
        for joint in (foot, *toe_of(parts, leg)):
            flat[joint] = _flattening(parts, leg, _up_in(parts, leg, joint, frames))
        floors.append(np.median(body.world.points[frames][:, sole, 2].min(axis=1)))
        ankles.append(-quaternion.rotated(flat[foot], points[sole] - points[ankle])[:, 2].min())
    return Stance(flat, _floor(parts, np.array(floors), every), float(np.mean(ankles)))


def _up_in(parts: Parts, leg: Segments, joint: int, frames: Array) -> Array:
    """Return the direction (3,) in a neutral foot or toe that is up when flat, as at `frames`."""
    body, neutral, usual = parts.body, parts.neutral, UP
    if not body.character.has_skin:  # the feet of a bare skeleton roll with legs that are splayed
        usual = unit((neutral.points[leg.joints[0]] - neutral.points[leg.joints[2]]) * [0, 1, 1])
    turns = body.world.rotations[frames, joint] @ quaternion.to_matrix(neutral.wxyz[joint]).T
    seen = unit((UP @ turns).mean(axis=0))
    is_flat = abs(seen[0]) < np.sin(STRAIGHT) and seen @ usual > np.cos(2 * STRAIGHT)
    return seen if (is_flat and len(body.clip) > 2) or not neutral.is_rest else usual


def _floor(parts: Parts, soles: Array, frames: Array) -> float:
    """Return the floor's height. `soles` (legs,) are the heights at which each sole lies flat."""
    body, neutral, character = parts.body, parts.neutral, parts.body.character
    if character.ground is not None:
        return character.ground
    # A modelled character stands on its origin, also in a take that sits or flies.
    feet = body.clip.skeleton.skin.below[[leg.joints[1] for leg in parts.legs]].any(axis=0)
    at_rest = neutral.origin[2] + neutral.points[feet, 2].min()
    is_on_origin = abs(at_rest - body.clip.skeleton.origin[2]) < STAIR * body.size
    if character.has_skin and neutral.stands and is_on_origin:
        return float(at_rest)
    if len(body.clip) == 1 and not neutral.stands:
        return float(body.clip.skeleton.origin[2])
    floor = soles.mean() if np.ptp(soles) < _NEAR * body.size else soles.min()
    # A body that lies or kneels all through rests on something else than its soles.
    joints = np.concatenate([parts.spine, *(limb.joints[:2] for limb in parts.limbs)])
    lowest = np.percentile(body.world.points[frames][:, joints, 2].min(axis=1), 25)
    return float(lowest if lowest < floor - _NEAR * body.size else floor)


def _flat_frames(ankle: Array) -> Array:
    """Return the frames in which a foot is flat: its `ankle` (frames, 3) is low and slow."""
    low = np.argsort(ankle[:, 2], kind="stable")[: int(_LOWEST * len(ankle)) + 1]
    speeds = norm(np.diff(ankle, axis=0, append=ankle[-2:-1] if len(ankle) > 1 else ankle))
    return low[np.argsort(speeds[low], kind="stable")[: len(low) // 2 + 1]]


def _flattening(parts: Parts, leg: Segments, up: Array) -> Array:
    """Return the turn of the neutral foot that takes `up` to Z, and its toes to X."""
    level, points, ahead = quaternion.arc(up, UP), parts.neutral.points, _AHEAD
    for toe in toe_of(parts, leg):
        way = quaternion.rotated(level, points[toe] - points[leg.joints[2]])
        if unit(way)[0] > 1 / 2 and unit(way * LEVEL)[0] > np.cos(2 * STRAIGHT):
            ahead = way * LEVEL
    return quaternion.multiply(quaternion.arc(ahead, _AHEAD), level)
