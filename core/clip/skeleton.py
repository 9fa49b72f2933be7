"""Joints in their rest pose, and the points that they carry. The world is Z up."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..corrections import NO_CORRECTIONS, UserCorrections
from ..errors import InputError
from ..lie import quaternion
from ..limits import check_size
from .character import Character
from .constraints import Evaluation
from .skin import Skin, children_of, descendants_of


@dataclass(frozen=True, eq=False)
class Sides:
    """Which joint mirrors which. A joint in the middle, or with no partner, is its own partner."""

    partners: Array  # (joints,)
    unpaired: tuple[str, ...]
    flips: Array | None  # (joints, 3, 3), from its axes to its partner's, if the rest pose tells
    stands: bool = True  # whether the flips came from the rest pose, and not from the motion
    columns: Array | None = None  # the partner of each column of `values`, and then `switches`
    signs: Array | None = None  # the factor by which each column is mirrored


@dataclass(frozen=True, eq=False)
class Skeleton:
    """A joint moves with its parent, which comes before it; a root's parent is -1."""

    names: tuple[str, ...]  # the rig's own object, if it has one, is a joint with no name
    parents: tuple[int, ...]
    offsets: Array  # (joints, 3): rest position in the parent's axes
    rest: Array  # (joints, 4): rest rotation in the parent's axes
    skin: Skin
    can_turn: Array  # (joints, 3): the rotation channels that may be changed
    can_shift: Array  # (joints, 3): the location channels that may be changed
    standing: Array | None = None  # (points, 3): the rest pose in the world, if placed in one
    evaluation: Evaluation | None = None  # set if forward kinematics alone does not give the poses
    plantable: bool = True  # False for a plain object, or a rig that cannot be evaluated
    sides: Sides | None = None  # set if the rig tells its sides better than these joints do
    corrections: UserCorrections = NO_CORRECTIONS  # with `up` in the axes of its world
    character: Character | None = None  # once it has been read from the takes

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def children(self) -> list[list[int]]:
        return children_of(self.parents)

    @cached_property
    def below(self) -> Array:
        """The mask (joints, joints) of whether the column's joint is the row's, or below it."""
        return descendants_of(np.array(self.parents))

    @cached_property
    def levels(self) -> list[Array]:
        """The joints grouped by depth: the roots, then their children, and so on."""
        depths = self.below.sum(axis=0)
        return [np.flatnonzero(depths == depth) for depth in range(1, depths.max() + 1)]

    @cached_property
    def rest_matrices(self) -> Array:
        return quaternion.to_matrix(self.rest)

    @cached_property
    def point_joints(self) -> Array:
        """The joint (points,) that carries each point."""
        return np.concatenate([np.arange(len(self)), self.skin.joints])

    @cached_property
    def carries(self) -> Array:
        """The mask (joints, points) of whether the point moves with the joint."""
        return self.below[:, self.point_joints]

    @cached_property
    def driven(self) -> Array:
        """The mask (points,) of the points that no control carries, such as a knee under IK."""
        if self.evaluation is None:
            return np.zeros(len(self.point_joints), bool)
        return self.evaluation.driven[self.point_joints]

    @property
    def origin(self) -> Array:
        """Where the rig's object stands, or else the world's origin."""
        return np.zeros(3) if self.standing is None else self.standing[self.names.index("")]

    def check_room(self, frames: int) -> None:
        """Refuse work on this many `frames` if it is over the limits, or memory is too short."""
        check_size(frames, len(self) * (1 + bool(self.evaluation)), len(self.skin.joints))

    def control_of(self, joint: int) -> int:
        """Return the nearest joint at or above `joint` that may be changed, or else its root."""
        while self.parents[joint] >= 0 and not (self.can_turn[joint] | self.can_shift[joint]).any():
            joint = self.parents[joint]
        return joint

    def topmost(self, joints: Iterable[int]) -> list[int]:
        """Return those of `joints` that are below none of the others, in order."""
        every = sorted(map(int, joints))
        return [joint for joint in every if self.below[every, joint].sum() == 1]

    def mask_of(self, bones: tuple[str, ...] | None) -> Array:
        """Return a mask (joints,) of the chosen `bones`, or of all joints if that is None."""
        if bones == ():
            raise InputError("No bones are selected")
        every = np.arange(len(self))
        return np.isin(every, self.indices(bones) if bones else every)

    def indices(self, names: tuple[str, ...]) -> list[int]:
        if missing := [name for name in names if name not in self.names]:
            raise InputError(f"No bone is called {', '.join(map(repr, missing))}")
        return [self.names.index(name) for name in names]


def turned_skeleton(skeleton: Skeleton, wxyz: Array) -> Skeleton:
    """Return the skeleton in a world turned by `wxyz`. Its clips' channels stay as they are."""
    roots = np.array(skeleton.parents) < 0
    offsets, rest = skeleton.offsets.copy(), skeleton.rest.copy()
    offsets[roots] = offsets[roots] @ quaternion.to_matrix(wxyz).T
    rest[roots] = quaternion.multiply(wxyz, rest[roots])
    standing = None if skeleton.standing is None else quaternion.rotated(wxyz, skeleton.standing)
    return replace(skeleton, offsets=offsets, rest=rest, standing=standing)
