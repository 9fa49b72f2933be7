"""A character as it moves in one clip: where its points are, and how quick it is."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Array, lerp, norm, running_median
from ..character.hips import TURNS
from ..character.reading import with_character
from ..clip.character import Character
from ..clip.clip import Clip
from ..clip.kinematics import World, world_of
from ..clip.scales import STILL, SWAY

_UNIT_REACH = 0.28  # sizes that the fastest limb covers in a time unit
_SHORTEST_UNIT = 2.0  # frames; a spline needs that many between its knots
_LEAST_UNITS = 6  # time units in a clip, so that one that hardly moves has room for a seam
_SLOW = 0.037  # sizes in a time unit
_FOLLOWS = 1.5  # sizes from the hips, within which a control goes with the body
GLITCH_FRAMES = 5  # a running median over this many takes out the jumps of a capture


@dataclass(frozen=True, eq=False)
class Body:
    """A clip with its character. Times are in its `time_unit`, free of frame rate and tempo."""

    clip: Clip
    time_unit: float  # in frames; about a tenth of a second in a walk
    root_joints: tuple[int, ...]  # these hold the root motion; the first is the hips or above them
    known_world: World | None = None

    @cached_property
    def world(self) -> World:
        return self.known_world or world_of(self.clip)

    @property
    def character(self) -> Character:
        assert self.clip.skeleton.character
        return self.clip.skeleton.character

    @property
    def size(self) -> float:
        return self.character.size

    @property
    def hips(self) -> int:
        return self.character.hips

    @property
    def mass(self) -> Array:
        return self.character.mass

    @property
    def path(self) -> Array:
        """The world positions (frames, 3) of the hips."""
        return self.world.points[:, self.hips]

    @property
    def goes_far(self) -> bool:
        return bool(norm(self.path[-1, :2] - self.path[0, :2]) > self.size)

    @property
    def is_object(self) -> bool:
        """Whether the body is a camera, a prop or the like, with no bone at all."""
        return (
            not self.clip.skeleton.plantable
            and not self.character.limbs
            and not self.clip.skeleton.names[self.hips]
        )

    @property
    def slow(self) -> float:
        """A slow step: the furthest that a planted point goes in a frame, in a clean take."""
        return _SLOW * self.size / self.time_unit

    def with_clip(self, clip: Clip, pace: float = 1.0) -> "Body":
        """Return the same character in a changed `clip`, which plays `pace` times as fast."""
        if clip is self.clip:
            return self
        return Body(clip, max(self.time_unit / pace, _SHORTEST_UNIT), self.root_joints)

    def quiet_steps(self, points: Array) -> Array:
        """Return the steps (steps, ..., 3) of `points`, smoothed so that noise lifts no foot."""
        frames, reach = np.arange(len(points) - 1), self.time_unit / 8 - 0.5
        if reach <= 0:
            return np.diff(points, axis=0)
        before, after = np.maximum(frames - reach, 0), np.minimum(frames + 1 + reach, len(frames))
        return ((lerp(points, after) - lerp(points, before)).T / (after - before)).T

    def whole_root(self, turns: bool = False) -> int | None:
        """Return the lowest joint that can move the whole body, and with `turns` also turn it."""
        skeleton, parts = self.clip.skeleton, self.mass > 0
        whole = skeleton.can_shift.all(axis=1) & skeleton.carries[:, parts].all(axis=1)
        if turns:
            whole &= skeleton.can_turn.all(axis=1)
        if skeleton.evaluation:
            whole &= skeleton.evaluation.shift_holds[:, parts].all(axis=1)
        return int(np.flatnonzero(whole)[-1]) if whole.any() else None

    def ready_to_travel(self) -> "Body":
        """Give a body on the spot a root that takes all of it along, even its still controls."""
        path, root = self.world.points[:, self.root_joints[0], :2], self.whole_root()
        if root is None or norm(path - path[0]).max() > SWAY * self.size:
            return self
        return replace(self, root_joints=(root,), known_world=self.world)


def body_of(clip: Clip) -> Body:
    """Return the clip's `Body`. A character that is not read yet is read from this clip alone."""
    (clip,) = with_character([clip])
    world, character = world_of(clip), clip.skeleton.character
    assert character
    joints, top = (character.mass > 0) & ~clip.skeleton.skin.vertices, character.top
    from_hips = (world.points[:, joints] - world.points[:, [top]]) @ world.rotations[:, top]
    root_joints = _root_joints(clip, world, character.hips, character.size)
    return Body(clip, _time_unit(from_hips / character.size), root_joints, world)


def _time_unit(from_hips: Array) -> float:
    """Return the time unit in frames, from joint positions `from_hips` (frames, joints, 3).

    The positions are in sizes.
    """
    if len(from_hips) <= GLITCH_FRAMES:
        return _SHORTEST_UNIT
    fastest = running_median(norm(np.diff(from_hips, axis=0)).max(axis=1), GLITCH_FRAMES)
    # Weighted by distance, so that time spent standing still does not count.
    speed = (fastest**2).sum() / (fastest.sum() + 1e-12)
    longest = (len(from_hips) - 1) / _LEAST_UNITS
    return float(max(min(_UNIT_REACH / (speed + 1e-12), longest), _SHORTEST_UNIT))


def _root_joints(clip: Clip, world: World, hips: int, size: float) -> tuple[int, ...]:
    """Return the topmost joints that go with the body: the hips or one above, and IK controls."""
    skeleton = clip.skeleton
    spine = np.flatnonzero(skeleton.below[:, hips]).tolist()
    floor = world.points[:, : len(skeleton), :2]
    reach = norm(floor - floor[0]).max(axis=0)
    movable = skeleton.can_shift.any(axis=1) & ~skeleton.driven[: len(skeleton)]
    if reach[hips] < SWAY * size:
        turns = np.ptp(world.rotations, axis=0).max(axis=(1, 2)) > TURNS
        goes_along = (movable & (reach > STILL * size)) | turns
    else:
        # A control that is never far from a moving body, such as a knee's pole, belongs with it.
        beside = norm(floor - floor[:, [hips]]).max(axis=0) < _FOLLOWS * size
        beside[spine] = False
        goes_along = beside | (movable & (reach > reach[hips] / 2))
    fallback = [joint for joint in spine if movable[joint]][-1:] or [hips]
    root_joints = ([joint for joint in spine if goes_along[joint]] or fallback)[:1]
    for joint in np.flatnonzero(goes_along & movable):
        if joint not in spine and not skeleton.below[root_joints, joint].any():
            root_joints.append(int(joint))
    return tuple(root_joints)
