"""A clip with all that is read from it. Every method takes this, and works none of it out again."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..clip.clip import Clip
from ..clip.kinematics import world_of
from .body import Body, body_of
from .contacts import Contacts, find_contacts, points_to_hold
from .joint_ranges import JointRanges, joint_ranges_of


@dataclass(frozen=True, eq=False)
class Motion:
    clip: Clip
    body: Body
    contact_bones: tuple[str, ...] = ()  # the user's choice, if there is one

    @cached_property
    def contacts(self) -> Contacts:
        return find_contacts(self.clip.skeleton, self.body, self.contact_bones)

    @cached_property
    def held(self) -> Array:
        """The points that planting holds."""
        return points_to_hold(self.clip.skeleton, self.body, [self.contacts])

    @cached_property
    def ranges(self) -> JointRanges:
        return joint_ranges_of([self.clip], self.body)

    @property
    def extent(self) -> float:
        """The space that the points sweep. It ranks motions whatever order they were given in."""
        return float(np.ptp(self.body.world.points[:, self.body.mass > 0], axis=0).sum())


def read_motion(clip: Clip, contact_bones: tuple[str, ...] = ()) -> Motion:
    return Motion(clip, body_of(clip, world_of(clip)), contact_bones)
