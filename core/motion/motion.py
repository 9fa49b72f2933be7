"""One take as tracks on one clock: its root, its ground and its contacts."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Array, norm
from ..character.reading import with_character
from ..clip.clip import Clip
from ..clip.kinematics import world_of
from ..clip.root import with_root_moved
from .body import SHORTEST_TIME_UNIT, Body, body_of
from .contacts import Contacts, find_contacts
from .feet import points_below
from .joint_ranges import JointRanges, joint_ranges_of
from .root import TRAVELS, Root, root_of

_FEW_BONES = 4  # a ball or a door is not expected to have feet
NO_FEET = (
    "No feet were found on the ground, so none was planted. "
    "If there are any, name them under Bones (--contact-bones)"
)


@dataclass(frozen=True, eq=False)
class Motion:
    """Each track is worked out when it is first asked for, and once."""

    clip: Clip
    body: Body
    contact_bones: tuple[str, ...] = ()  # the user's choice, if there is one
    kept_contacts: Contacts | None = None  # from before an edit that did not change them

    @cached_property
    def contacts(self) -> Contacts:
        if self.kept_contacts:
            return self.kept_contacts
        return find_contacts(self.clip.skeleton, self.body, self.contact_bones, self.given_stances)

    @cached_property
    def root(self) -> Root:
        return root_of(self.body.character, self.body.world, self.contacts.ground.heights)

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
        return np.array(sorted(p for foot in self.contacts.feet for p in foot.points), int)

    @cached_property
    def ranges(self) -> JointRanges:
        return joint_ranges_of([self.clip], self.body)

    @cached_property
    def root_joints(self) -> tuple[int, ...]:
        """Those to put new travel on. On the spot, the usual ones may leave controls behind."""
        body, root = self.body, self.root_joint()
        path = body.world.points[:, body.root_joints[0], :2]
        travels = norm(path - path[0]).max() > TRAVELS * body.size
        return body.root_joints if travels or root is None else (root,)

    def with_clip(self, clip: Clip) -> "Motion":
        """The same character in a changed clip."""
        return Motion(clip, replace(self.body, world=world_of(clip)), self.contact_bones)

    def retimed_to(self, clip: Clip) -> "Motion":
        """The same character in a clip that plays this one over another number of frames."""
        time_unit = max(
            self.body.time_unit * (len(clip) - 1) / (len(self.clip) - 1), SHORTEST_TIME_UNIT
        )
        return replace(self, body=replace(self.body, time_unit=time_unit)).with_clip(clip)

    def root_joint(self, turns: bool = False) -> int | None:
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


def analyse(clip: Clip, contact_bones: tuple[str, ...] = ()) -> Motion:
    """If the clip's character has not been read yet, it is read from this clip alone."""
    (clip,) = with_character([clip])
    assert clip.skeleton.character
    body = body_of(clip.skeleton, clip.skeleton.character, world_of(clip))
    return Motion(clip, body, contact_bones)


def bake(motion: Motion, root: Root) -> Motion:
    """The motion's poses on another root track, as the keys of the joints that can carry it."""
    joints = motion.root_joints
    clip = with_root_moved(motion.clip, joints, motion.root.move_to(root))
    return replace(motion, body=replace(motion.body, root_joints=joints)).with_clip(clip)


def reading_notes(motions: Iterable[Motion]) -> list[str]:
    """What every command says if no feet were found, or the character may have been misread."""
    motions = list(motions)
    skeleton, character = motions[0].clip.skeleton, motions[0].body.character
    bones = np.count_nonzero(character.mass[: len(skeleton)])
    expected = skeleton.plantable and bones >= _FEW_BONES
    missing = expected and not any(motion.contacts.low.any() for motion in motions)
    return [*character.doubts, *[NO_FEET] * missing]
