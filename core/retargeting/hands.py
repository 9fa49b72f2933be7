"""The fingers of a hand, in order from the thumb."""

import numpy as np

from ..arrays import Array, norm, unit
from .parts import Parts
from .segments import Segments

_BONES = 3  # of a finger; any before those are in the palm


def fingers_of(parts: Parts, arm: Segments) -> list[Array]:
    """Return each finger's joints, thumb first; or none, without two fingers of two joints."""
    skeleton, points = parts.body.clip.skeleton, parts.neutral.points
    skin, wrist = skeleton.skin, int(arm.joints[2])
    if not parts.has_end(arm):
        return []
    joints = np.flatnonzero(skin.below[wrist, : len(skeleton)])
    forks = [joint for joint in joints if len(skin.children[joint]) > 1]
    fingers = []
    for last in (joint for joint in joints if skin.below[joint, joints].sum() == 1):
        chain = [last]
        while chain[0] != wrist and skin.above[chain[0]] not in (wrist, *forks):
            chain.insert(0, skin.above[chain[0]])
        fingers += [np.array(chain)] * (len(chain) > 1)
    if len(fingers) < 2:
        return []
    # A thumb ends nearest to the wrist, and furthest to the side.
    tips = np.array([points[finger[-1]] for finger in fingers]) - points[wrist]
    along = unit(points[wrist] - points[arm.joints[1]])
    aside = norm(tips - np.outer(tips @ along, along))
    thumb = fingers[int((aside - tips @ along).argmax())]
    fingers.sort(key=lambda own: (own is not thumb, norm(points[own[1]] - points[thumb[-1]])))
    # A thumb has no bone in the palm, so a fourth one of it is a marker at its tip.
    ends = len(thumb) - _BONES if len(thumb) > _BONES else 0
    return [own[: max(len(own) - ends, 2)][-_BONES:] for own in fingers]


def knuckles(parts: Parts, arm: Segments, fingers: list[Array]) -> tuple[Array, Array] | None:
    """Return the directions along the neutral hand and across it to the thumb.

    The result is None for a hand with under four fingers.
    """
    if len(fingers) < 4:
        return None
    bases = parts.neutral.points[[finger[0] for finger in fingers[1:]]]
    return bases.mean(axis=0) - parts.neutral.points[arm.joints[2]], bases[0] - bases[-1]
