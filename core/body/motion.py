"""A clip with all that is read from it. Every method takes this, and works none of it out again."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Array, norm
from ..clip.clip import Clip
from ..clip.kinematics import world_of
from .body import SHORTEST_BEAT, Body, body_of
from .contacts import Contacts, find_contacts, points_below
from .feet import points_to_hold, with_stances
from .hips import TRAVELS
from .joint_ranges import JointRanges, joint_ranges_of


@dataclass(frozen=True, eq=False)
class Motion:
    clip: Clip
    body: Body
    contact_bones: tuple[str, ...] = ()  # the user's choice, if there is one

    @cached_property
    def contacts(self) -> Contacts:
        return with_stances(
            find_contacts(self.clip.skeleton, self.body, self.contact_bones),
            self.clip.skeleton,
            self.body,
            self.given_stances,
        )

    @cached_property
    def given_stances(self) -> dict[str, Array]:
        """The clip's own, of the feet that count."""
        skeleton, stances = self.clip.skeleton, self.clip.stances
        if not self.contact_bones:
            return stances
        named = points_below(skeleton, self.body, self.contact_bones)
        known = (foot for foot in stances if foot in skeleton.names)
        return {
            f: stances[f] for f in known if (points_below(skeleton, self.body, (f,)) & named).any()
        }

    @cached_property
    def held(self) -> Array:
        """The points that planting holds."""
        return points_to_hold(self.clip.skeleton, self.body, [self.contacts])

    @cached_property
    def ranges(self) -> JointRanges:
        return joint_ranges_of([self.clip], self.body)

    @cached_property
    def movers(self) -> tuple[int, ...]:
        """The joints to put new travel on. On the spot, the carriers may leave controls behind."""
        body, root = self.body, self.root()
        path = body.world.points[:, body.carriers[0], :2]
        travels = norm(path - path[0]).max() > TRAVELS * body.size
        return body.carriers if travels or root is None else (root,)

    def with_clip(self, clip: Clip) -> "Motion":
        """The same body in a changed clip."""
        return replace(self, clip=clip, body=replace(self.body, world=world_of(clip)))

    def retimed_to(self, clip: Clip) -> "Motion":
        """The same, where `clip` plays this one over another number of frames."""
        beat = max(self.body.beat * (len(clip) - 1) / (len(self.clip) - 1), SHORTEST_BEAT)
        return replace(self, body=replace(self.body, beat=beat)).with_clip(clip)

    def root(self, turns: bool = False) -> int | None:
        """The lowest joint that can move all of the body, and if asked, turn it."""
        skeleton, parts = self.clip.skeleton, self.body.mass > 0
        whole = skeleton.can_shift.all(axis=1) & skeleton.carries[:, parts].all(axis=1)
        if turns:
            whole &= skeleton.can_turn.all(axis=1)
        if skeleton.evaluation:
            whole &= skeleton.evaluation.shift_holds[:, parts].all(axis=1)
        return int(np.flatnonzero(whole)[-1]) if whole.any() else None

    @property
    def extent(self) -> float:
        """The space that the points sweep. It ranks motions whatever order they were given in."""
        return float(np.ptp(self.body.world.points[:, self.body.mass > 0], axis=0).sum())


def read_motion(clip: Clip, contact_bones: tuple[str, ...] = ()) -> Motion:
    return Motion(clip, body_of(clip, world_of(clip)), contact_bones)
