"""What the solver may change, and how each change moves the body. Lengths are in sizes."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Array, apply, cross, dot, norm, transposed
from ..clip.clip import Clip
from ..clip.kinematics import World, world_of
from ..clip.root import yawed
from ..clip.scales import TOUCH
from ..lie import quaternion
from ..motion.motion import Motion
from ..motion.root import Root
from .knees import Knees, knees_of


@dataclass(frozen=True)
class Unknowns:
    """What the solver may change: first turns about joints' axes, then translations along axes."""

    turning: Array  # (turns,): the joint of each
    columns: Array  # (turns,): which of that joint's axes in `JointRanges` it is about
    shifting: Array  # (translations,): the joint of each
    channels: (
        Array  # (translations,): forward, left or up; or the joint's own axis if any is locked
    )

    @cached_property
    def joints(self) -> Array:
        return np.concatenate([self.turning, self.shifting])


def unknowns_of(motion: Motion, changeable: Array | bool) -> Unknowns:
    """Return the unknowns of the `changeable` joints that move the feet or bring them in reach."""
    body, skeleton, points = motion.body, motion.clip.skeleton, motion.contacts.points
    moves, pose, reaches = skeleton.carries[:, points], body.character.pose, motion.limits.reaches
    usable = ~skeleton.below[:, body.hips]  # what is above the hips belongs to the root motion
    usable[body.hips] = True
    levers = norm(pose[points] - pose[: len(skeleton), None])
    turning = usable & changeable & (moves & (levers > TOUCH * body.size)).any(axis=1)
    shifting = np.ptp(motion.clip.translations, axis=0).max(axis=1) > TOUCH * body.size
    shifting[[body.hips, *body.root_joints, *(leg.control for leg in reaches)]] = True
    shifting &= usable
    shifting[body.root_joints[0]] |= not skeleton.can_shift[body.hips].any()
    shifting &= moves.any(axis=1) | skeleton.carries[:, [leg.base for leg in reaches]].any(axis=1)
    if skeleton.evaluation:
        turning &= skeleton.evaluation.turn_holds[:, points].all(axis=1)
        shifting &= skeleton.evaluation.shift_holds[:, points].all(axis=1)
    return Unknowns(
        *np.nonzero(motion.limits.ranges.free & turning[:, None]),
        *np.nonzero(skeleton.can_shift & (shifting & changeable)[:, None]),
    )


@dataclass(frozen=True)
class Trial:
    """A motion with a correction."""

    amounts: Array  # (frames, unknowns)
    world: World  # of the joints and points that matter
    index: Array  # (points,): where each is in that world
    size: float
    knees: Knees

    def points(self, which: Array) -> Array:
        return self.world.points[:, self.index[which]] / self.size


@dataclass(frozen=True)
class Slopes:
    """At some frames, each unknown moves the points below its joint by a twist (w, v)."""

    frames: Array
    places: Array  # (frames, points of the trial, 3)
    index: Array
    twists: Array  # (frames, unknowns, 6)
    moves: Array  # (unknowns, points)
    knees: Knees

    def of(self, points: Array, axes: tuple[int, ...] = (0, 1, 2)) -> Array:
        """Return the Jacobian (frames, unknowns, n * axes) of these points."""
        jacobian = self._carried(points, axes)
        among, knees = np.nonzero(points[:, None] == self.knees.points)
        if len(knees):
            ends = self.places[:, self.index[self.knees.ends]]
            by_ankle = self.knees.by_ankle(self.frames, ends[:, 1] - ends[:, 0])[:, knees]
            hips, ankles = (self._carried(own[knees], (0, 1, 2)) for own in self.knees.ends)
            moved = hips + ((ankles - hips).swapaxes(1, 2) @ transposed(by_ankle)).swapaxes(1, 2)
            jacobian[:, :, among] = moved[..., list(axes)]
        return jacobian.reshape(*jacobian.shape[:2], -1)

    def _carried(self, points: Array, axes: tuple[int, ...]) -> Array:
        """Return w x p + v (frames, unknowns, n, axes) for the points that each unknown carries."""
        places = self.places[:, self.index[points]]
        levers = np.zeros((len(places), 6, len(points), len(axes)))
        for i, axis in enumerate(axes):
            one, other = (axis + 1) % 3, (axis + 2) % 3
            levers[:, one, :, i], levers[:, other, :, i] = places[..., other], -places[..., one]
            levers[:, 3 + axis, :, i] = 1
        moved = self.moves[:, points].repeat(len(axes), axis=1)
        jacobian = self.twists @ levers.reshape(len(places), 6, -1) * moved
        return jacobian.reshape(*jacobian.shape[:2], len(points), len(axes))


@dataclass(frozen=True)
class Corrections:
    """The ways in which one motion can be corrected."""

    motion: Motion
    unknowns: Unknowns

    @cached_property
    def axes(self) -> Array:
        """The axis (turns, 3) of each turn, in its joint's own axes."""
        return self.motion.limits.ranges.axes[self.unknowns.turning, :, self.unknowns.columns]

    @cached_property
    def directions(self) -> tuple[Array, Array]:
        """The directions (frames, translations, 3), in the world and in each joint's key axes.

        They turn with the root, so that the correction of a loop that turns can repeat.
        """
        clip = self.motion.clip
        joints = self.unknowns.shifting
        axes = np.eye(3)[self.unknowns.channels]
        keyed = transposed(quaternion.to_matrix(clip.wxyz[:, joints]))
        to_world = self.motion.body.world.rotations[:, joints] @ keyed
        is_free = clip.skeleton.can_shift[joints].all(axis=1, keepdims=True)
        world = np.where(is_free, yawed(axes[None], self.motion.root.facing), apply(to_world, axes))
        return world, np.where(is_free, apply(transposed(to_world), world), axes)

    def at_frames(self, frames: Array) -> "Corrections":
        """Return the corrections at only these frames, to apply there. Contacts are not cut."""
        root = Root(self.motion.root.places[frames], self.motion.root.facing[frames])
        some = self.motion.with_clip(self.motion.clip.at_frames(frames), root=root)
        return Corrections(some, self.unknowns)

    def applied(self, amounts: Array, clip: Clip, index: Array) -> Clip:
        """Apply the `amounts` to `clip`, which has the motion's joints at `index`."""
        turns, wxyz, translations = len(self.axes), clip.wxyz.copy(), clip.translations.copy()
        joints, turn = index[self.unknowns.turning], quaternion.exp(self._vectors(amounts))
        wxyz[:, joints] = quaternion.multiply(wxyz[:, joints], turn)
        shifts = self.motion.body.size * amounts[:, turns:, None] * self.directions[1]
        for i, joint in enumerate(index[self.unknowns.shifting]):
            translations[:, joint] += shifts[:, i]
        return replace(clip, wxyz=wxyz, translations=translations)

    def towards(self, other: Clip) -> Array:
        """Return the amounts (frames, unknowns) that come nearest to another clip's poses."""
        clip, turning, shifting = self.motion.clip, self.unknowns.turning, self.unknowns.shifting
        turns = quaternion.multiply(
            quaternion.inverse(clip.wxyz[:, turning]), other.wxyz[:, turning]
        )
        shifts = (other.translations - clip.translations)[:, shifting] / self.motion.body.size
        return np.hstack([dot(quaternion.log(turns), self.axes), dot(shifts, self.directions[1])])

    def _vectors(self, amounts: Array) -> Array:
        """Return, for each turn, the whole rotation vector (frames, turns, 3) of its joint."""
        same = self.unknowns.turning[:, None] == self.unknowns.turning
        return np.tensordot(amounts[:, : len(same)], same[..., None] * self.axes[:, None], axes=1)

    def as_shown(self, amounts: Array, world: World) -> Trial:
        """Return the trial of `amounts` that are known to give this whole `world`."""
        index, size = np.arange(world.points.shape[1]), self.motion.body.size
        return Trial(amounts, world, index, size, knees_of(self.motion, world))

    def untouched(self) -> Trial:
        amounts = np.zeros((len(self.motion), len(self.unknowns.joints)))
        return self.as_shown(amounts, self.motion.body.world)

    def trial(self, amounts: Array, knees: Knees, clip: Clip, index: Array) -> Trial:
        """Pose a trial. `clip` and `index` are the motion's, pruned to the points that matter."""
        world, size = world_of(self.applied(amounts, clip, index)), self.motion.body.size
        if len(knees.points):
            ends = (world.points[:, index[own]] / size for own in knees.ends)
            world.points[:, index[knees.points]] = size * knees.places(*ends)
        return Trial(amounts, world, index, size, knees)

    def slopes(self, trial: Trial, frames: Array) -> Slopes:
        # Places are relative to the root, since precision would be lost far from the origin.
        places = (trial.world.points[frames] - self.motion.root.places[frames, None]) / trial.size
        turning, along = trial.index[self.unknowns.turning], self.directions[0][frames]
        axes = self.axes - cross(self._vectors(trial.amounts[frames]), self.axes) / 2  # exp's slope
        w = apply(trial.world.rotations[frames[:, None], turning], axes)
        twists = np.zeros((len(frames), len(self.unknowns.joints), 6))
        twists[:, : len(turning)] = np.concatenate([w, cross(places[:, turning], w)], axis=-1)
        twists[:, len(turning) :, 3:] = along
        moves = self.motion.clip.skeleton.carries[self.unknowns.joints]
        return Slopes(frames, places, trial.index, twists, moves, trial.knees)
