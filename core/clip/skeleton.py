"""Joints in their rest pose, and the points that they carry. The world is Z up."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..arrays import Array
from ..errors import InputError


@dataclass(frozen=True, eq=False)
class Skeleton:
    """A parent comes before its children; a root's parent is -1."""

    names: tuple[str, ...]
    parents: tuple[int, ...]
    offsets: Array  # (joints, 3): rest position in the parent's axes
    rest: Array  # (joints, 4): rest rotation in the parent's axes
    tips: Array  # (joints, 3): where the bone ends, in its own axes; used for leaves
    can_turn: Array  # (joints, 3): the rotation channels that may be changed
    can_shift: Array  # (joints, 3): the location channels that may be changed
    driven: frozenset[int] = frozenset()  # joints that constraints move, unseen by us
    limits: dict[int, Array] = field(default_factory=dict)  # joint -> (2, 3) least and most angles
    left_out: dict[int, float] = field(default_factory=dict)  # joint -> bone length not listed here

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def children(self) -> list[list[int]]:
        children: list[list[int]] = [[] for _ in self.names]
        for joint, parent in enumerate(self.parents):
            if parent >= 0:
                children[parent].append(joint)
        return children

    @cached_property
    def below(self) -> Array:
        """(joints, joints): whether the column is the row or one of its descendants."""
        below = np.eye(len(self), dtype=bool)
        for joint in reversed(range(len(self))):
            if self.parents[joint] >= 0:
                below[self.parents[joint]] |= below[joint]
        return below

    @cached_property
    def point_joints(self) -> Array:
        """The joint that carries each point. Points are the joints, then the tips of leaves."""
        leaves = [j for j, own in enumerate(self.children) if not own and self.tips[j].any()]
        return np.array([*range(len(self)), *leaves])

    @cached_property
    def point_parents(self) -> Array:
        """(points,): the joint at the other end of the bone that leads to each point, or -1."""
        return np.array([*self.parents, *self.point_joints[len(self) :]])

    def indices(self, names: tuple[str, ...]) -> list[int]:
        if missing := [name for name in names if name not in self.names]:
            raise InputError(f"No bone is called {', '.join(map(repr, missing))}")
        return [self.names.index(name) for name in names]
