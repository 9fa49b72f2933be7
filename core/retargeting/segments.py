"""Which joints of a limb are its hip, knee and ankle, or its shoulder, elbow and wrist.

Every choice of three is scored against how limbs are built, and the likeliest is taken. So a limb
may start with a collarbone, have twist bones, and end without a hand.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from ..arrays import Array, angle_between, norm, running_sum
from ..clip.scales import STRAIGHT, UNSEEN

# Each cost is twice the negative logarithm of a likelihood. Lengths are in upper plus lower bone.
_RATIO, _RATIO_SPREAD = 1.05, 0.2  # of the upper bone to the lower, and its logarithm's spread
_END, _END_SPREAD = 0.33, 0.5  # the same for the length of a hand or a foot
_SHORT_END, _NO_END = 2.0, 5.0  # exporters end a last bone anywhere
_TWIST_BONE, _TWIST_BEND, _BENT = 2.0, np.radians(7), 14.0  # a joint within a segment is straight
_LONGEST_GIRDLE, _GIRDLE_SPREAD = 0.45, 0.12
_PELVIS_DROP, _DROP_SPREAD = 0.13, 0.06  # a bone that goes further down is a thigh
_OFF_THE_MIDDLE = {True: 0.05, False: 0.2}  # the least for a hip, and for a shoulder
_ON_THE_MIDDLE, _STRAIGHT_ANKLE = 8.0, 2.0


@dataclass(frozen=True)
class Segments:
    """A limb's chain of points, and the places in it where its three parts start."""

    chain: Array  # from its base to its farthest tip
    upper: int
    lower: int
    end: int

    @property
    def joints(self) -> Array:
        """(3,): the points where they start. A limb without a hand or foot ends in its tip."""
        return self.chain[[self.upper, self.lower, self.end]]


def costs_of(
    neutral: Array, poses: Array, is_leg: bool, given: list[int | None]
) -> dict[tuple[int, int, int], float]:
    """For each choice of three places in a chain that agrees with those `given`.

    neutral: (n, 3), with the middle of the body at y = 0. poses: (any, n, 3), in which twist
    bones are straight; the first is a neutral one.
    """
    along, last = running_sum(norm(np.diff(neutral, axis=0))), len(neutral) - 1
    bones = np.diff(poses, axis=1)
    is_bone = norm(bones[0]) > UNSEEN * along[-1]
    bends = angle_between(bones[:, 1:], bones[:, :-1]) * (is_bone[1:] & is_bone[:-1])
    inner = _TWIST_BONE + np.minimum((bends.max(axis=0) / _TWIST_BEND) ** 2, _BENT)
    costs = {}
    for choice in combinations(range(last + 1), 3):
        root, middle, end = choice
        upper, lower = norm(neutral[[middle, end]] - neutral[[root, middle]])
        agrees = all(own in (None, place) for own, place in zip(given, choice, strict=True))
        if not agrees or min(upper, lower) < UNSEEN * along[-1]:
            continue
        length = upper + lower
        cost = 4 * np.log1p((np.log(upper / lower / _RATIO) / _RATIO_SPREAD) ** 2 / 4)
        cost += inner[root : middle - 1].sum() + inner[middle : end - 1].sum()
        cost += (max(along[root] / length - _LONGEST_GIRDLE, 0) / _GIRDLE_SPREAD) ** 2
        drop = (neutral[0, 2] - neutral[root, 2]) / length * is_leg
        cost += (max(drop - _PELVIS_DROP, 0) / _DROP_SPREAD) ** 2
        inwards = 1 - abs(neutral[root, 1]) / length / _OFF_THE_MIDDLE[is_leg]
        cost += _ON_THE_MIDDLE * max(inwards, 0) ** 2
        if end == last:
            cost += _NO_END
        else:
            off = np.log((along[-1] - along[end]) / length / _END + UNSEEN) / _END_SPREAD
            cost += off**2 if off > 0 else min(off**2, _SHORT_END)
            cost += _STRAIGHT_ANKLE * (is_leg and bends[0, end - 1] < STRAIGHT)
        costs[choice] = float(cost)
    return costs
