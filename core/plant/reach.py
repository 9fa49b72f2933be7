"""Legs that end on a control of their own, as under IK, and how far that may go from the hip."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, norm
from ..clip.kinematics import World
from ..clip.skeleton import Skeleton
from ..motion.body import Body

_SLACK = 0.97  # of a leg's length: any straighter and its knee snaps


@dataclass(frozen=True)
class Reach:
    bases: Array  # (legs,): the joint where each begins
    ends: Array  # (legs,): the joint that its foot is held by
    longest: Array  # (legs,)
    knees: Array  # (legs, points): what lies between them


def reach_of(skeleton: Skeleton, body: Body, held: Array, sources: list[World]) -> Reach:
    """A leg may be as straight as the sources show it, or else nearly straight."""
    bases, ends, longest, knees = [], [], [], []
    for limb in body.limbs:
        driven, own = np.flatnonzero(skeleton.driven[limb.chain]), held[limb.points[held]]
        if not len(driven) or not len(own):
            continue
        base = limb.chain[max(driven[0] - 1, 0)]
        apart = skeleton.carries[:, own].all(axis=1) & ~skeleton.carries[:, base]
        controls = np.flatnonzero(apart & skeleton.can_shift.any(axis=1))
        if not len(controls):
            continue
        shown = max(norm(w.points[:, controls[0]] - w.points[:, base]).max() for w in sources)
        leg = [*limb.chain[max(driven[0] - 1, 0) : driven[-1] + 2]]
        straight = norm(np.diff(body.character.pose[leg], axis=0)).sum()
        off_ankle = norm(body.character.pose[controls[0]] - body.character.pose[leg[-1]])
        bases.append(base)
        ends.append(controls[0])
        longest.append(max(shown, _SLACK * straight - off_ankle))
        knees.append(limb.points & skeleton.driven)
    between = np.array(knees, bool).reshape(len(ends), len(body.mass))
    return Reach(np.array(bases, int), np.array(ends, int), np.array(longest), between)
