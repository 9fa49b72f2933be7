"""Where the points of an IK leg go when its hip or its foot moves, between two evaluations.

No control carries them, so forward kinematics cannot say. Each is taken to keep its share of the
way from hip to ankle, and to move out from that line as the knee of a two-bone leg does.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, dot, norm
from ..clip.kinematics import World
from ..clip.scales import STAIR
from ..motion.motion import Motion


@dataclass(frozen=True)
class Knees:
    """A model of how k points of IK legs follow their hips and ankles. Lengths are in sizes."""

    points: Array  # (k,)
    ends: Array  # (2, k): the hip and the ankle of each one's leg
    straight: Array  # (k,): that leg's length
    shares: Array  # (frames, k, 1): how far along the leg each point is
    outward: Array  # (frames, k, 3): how far it moves for each unit of bend
    offsets: Array  # (frames, k, 3): what else it takes to put it where it was evaluated

    def bend(self, legs: Array) -> Array:
        """Return twice the knee's distance (..., k, 1) from the line, rounded off near straight."""
        slack = np.maximum(self.straight**2 - dot(legs, legs), 0)
        return np.sqrt(slack + (STAIR * self.straight) ** 2)[..., None]

    def places(self, hips: Array, ankles: Array) -> Array:
        legs = ankles - hips
        return hips + self.shares * legs + self.outward * self.bend(legs) + self.offsets

    def by_ankle(self, frames: Array, legs: Array) -> Array:
        """Return how each point moves with its ankle (frames, k, 3, 3). The hip does the rest."""
        bends = -legs / self.bend(legs) * (norm(legs) < self.straight)[..., None]
        along = self.shares[frames, ..., None] * np.eye(3)
        return along + self.outward[frames, ..., None] * bends[..., None, :]


def knees_of(motion: Motion, world: World) -> Knees:
    """Fit the model to the legs in `world`, which is the motion's own or a corrected one."""
    size, reaches = motion.body.size, motion.limits.reaches
    own = [(p, leg.base, leg.ankle) for leg in reaches for p in np.flatnonzero(leg.knee)]
    points, *ends = np.array(own, int).reshape(-1, 3).T
    straight = (
        np.repeat([leg.length for leg in reaches], [leg.knee.sum() for leg in reaches]) / size
    )
    places, hips, ankles = (world.points[:, each] / size for each in (points, *ends))
    legs = ankles - hips
    shares = np.clip(dot(places - hips, legs) / (dot(legs, legs) + 1e-12), 0, 1)[..., None]
    off, axes = places - hips - shares * legs, world.rotations[:, motion.body.hips]
    # A straight leg will bend the way that it usually does.
    way = off + STAIR * (off @ axes).mean(axis=0) @ axes.swapaxes(1, 2)
    outward = np.minimum(shares, 1 - shares) * way / (norm(way)[..., None] + 1e-12)
    model = Knees(points, np.array(ends), straight, shares, outward, np.zeros(3))
    return Knees(points, model.ends, straight, shares, outward, places - model.places(hips, ankles))
