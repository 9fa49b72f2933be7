"""What is true of a body in every take, as plain data. `core.character` reads it from motion."""

from dataclasses import dataclass

from ..arrays import Array
from ..notes import Note


@dataclass(frozen=True, eq=False)
class Limb:
    chain: Array  # the points from its base to its farthest tip
    points: Array  # (points,): whether each is part of it
    end: Array  # (points,): whether each is part of its foot, paw or hand
    length: float
    ankle: int = -1  # the joint where the foot, paw or hand starts
    is_leg: bool = False  # whether the body usually stands on it
    side: int = 0  # 1 is left, -1 is right, and 0 is not known


@dataclass(frozen=True, eq=False)
class Follower:
    """A bone that is no part of the body, but is keyed to lie on one, as Unreal's ik_foot is."""

    joint: int
    leader: int
    wxyz: Array | None  # its rotation in the leader's axes, if it turns with the leader


@dataclass(frozen=True, eq=False)
class Character:
    up: Array  # (3,), in the axes that the takes came in
    forward: Array  # (3,), in the axes of the `hips`
    upright: Array  # (4,): the rotation of the hips when the body stands as usual, and faces X
    size: float  # about one leg's length
    hips: int  # the joint that steers the trunk
    top: int  # the joint that the skin hangs from, which on a control rig may be another
    limbs: tuple[Limb, ...]
    pose: Array  # (points, 3): a usual pose, for the distances between its points
    surface: Array  # (points,): whether each may touch the ground
    mass: Array  # (points,): shares of bone length; 0 for what is not part of the body
    tips: Array  # (points,): whether each is the tip of a leaf bone, which exporters put anywhere
    has_skin: bool = False  # whether the `surface` is vertices, and not the joints themselves
    ground: float | None = None  # the height of a level floor, if a person has given one
    doubts: tuple[Note, ...] = ()  # notes on what may have been read wrongly
    followers: tuple[Follower, ...] = ()

    @property
    def legs(self) -> list[Limb]:
        return [limb for limb in self.limbs if limb.is_leg]
