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
_ANKLE_HEIGHT, _ANKLE_SPREAD = 0.25, 0.17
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
        """The points (3,) where the parts start. A limb with no hand or foot ends in its tip."""
        return self.chain[[self.upper, self.lower, self.end]]


def costs_of(
    neutral: Array, poses: Array, is_leg: bool, given: list[int | None]
) -> dict[tuple[int, ...], float]:
    """Return the cost of each choice of three places in a chain that agrees with those `given`.

    `neutral` is (n, 3), with the middle of the body at y = 0. `poses` is (any, n, 3), in which
    twist bones are straight; the first is a neutral one.
    """
    along, last = running_sum(norm(np.diff(neutral, axis=0))), len(neutral) - 1
    if last < 2:
        return {}
    bones = np.diff(poses, axis=1)
    is_bone = norm(bones[0]) > UNSEEN * along[-1]
    bends = angle_between(bones[:, 1:], bones[:, :-1]) * (is_bone[1:] & is_bone[:-1])
    inner = _TWIST_BONE + np.minimum((bends.max(axis=0) / _TWIST_BEND) ** 2, _BENT)
    choices = np.array([*combinations(range(last + 1), 3)], int).reshape(-1, 3)
    upper, lower = norm(np.diff(neutral[choices], axis=1)).T
    usable = np.minimum(upper, lower) > UNSEEN * along[-1]
    for places, own in zip(choices.T, given, strict=True):
        usable &= own is None or places == own
    choices, upper, lower = choices[usable], upper[usable], lower[usable]
    (root, middle, end), length, inner = choices.T, upper + lower, running_sum(inner)

    def beyond(values: Array, most: float, spread: float) -> Array:
        return (np.maximum(values - most, 0) / spread) ** 2

    costs = 4 * np.log1p((np.log(upper / lower / _RATIO) / _RATIO_SPREAD) ** 2 / 4)
    costs += inner[middle - 1] - inner[root] + inner[end - 1] - inner[middle]
    costs += beyond(along[root] / length, _LONGEST_GIRDLE, _GIRDLE_SPREAD)
    costs += is_leg * beyond(
        (neutral[0, 2] - neutral[root, 2]) / length, _PELVIS_DROP, _DROP_SPREAD
    )
    least = _OFF_THE_MIDDLE[is_leg]
    costs += _ON_THE_MIDDLE * beyond(-np.abs(neutral[root, 1]) / length, -least, least)
    off = np.log((along[-1] - along[end]) / length / _END + UNSEEN) / _END_SPREAD
    of_end = np.where(off > 0, off**2, np.minimum(off**2, _SHORT_END))
    if is_leg:  # a foot may be of any length, but it is low, and bends away from the shin
        height = (neutral[end, 2] - neutral[:, 2].min()) / length
        of_end = np.minimum(of_end, _SHORT_END) + beyond(height, _ANKLE_HEIGHT, _ANKLE_SPREAD)
        of_end += _STRAIGHT_ANKLE * (bends[0].take(end - 1, mode="clip") < STRAIGHT)
    costs += np.where(end == last, _NO_END, of_end)
    return dict(zip(map(tuple, choices.tolist()), costs.tolist(), strict=True))
