"""The clips of a blend, with all that is worked out once and serves any weights."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from ..arrays import Array, blurred, dot, lerp, norm
from ..clip.clip import Clip
from ..clip.kinematics import rest_places, world_places
from ..clip.root import LEVEL, spun, yaw_between
from ..lie import quaternion
from ..motion.body import Body
from ..motion.feet import points_to_hold
from ..motion.joint_ranges import JointRanges, joint_ranges_of
from ..motion.motion import Motion
from ..options import ContactOptions
from .takes import stand_in

_HEADING_BLUR = 3.0  # beats: longer than the hips' sway, shorter than a turn
_SAME_SPOT = 0.5  # sizes from their middle, and ...
_SAME_WAY = np.radians(60)  # ... turn, within which actions were made in one place
_ONE_WAY_UP = 0.5  # the squared cosine of half a tilt of 90 degrees
_MUCH_OF_THE_BODY = 0.05  # a finger that turns the other way spoils no foot


@dataclass(frozen=True, eq=False)
class Sources:
    """Clips of one skeleton and frame rate, with all that does not depend on the weights."""

    motions: list[Motion]  # loops are repeated as far as `frames` go
    frames: Array  # (moments, clips): the frame of each clip at each moment
    lengths: list[int]  # steps in each clip before it was repeated
    options: ContactOptions
    cyclic: bool = False  # whether they all end in their first pose
    elastic: bool = False
    compared: slice | None = None  # the moments at which the clips are in step, if not all

    @property
    def clips(self) -> list[Clip]:
        return [motion.clip for motion in self.motions]

    @property
    def bodies(self) -> list[Body]:
        return [motion.body for motion in self.motions]

    @cached_property
    def like(self) -> Body:
        return stand_in(self.motions).body

    @property
    def hips(self) -> int:
        return self.like.hips

    @cached_property
    def root_joints(self) -> tuple[int, ...]:
        skeleton = self.clips[0].skeleton
        topmost = skeleton.topmost({joint for body in self.bodies for joint in body.root_joints})
        return tuple(sorted(topmost, key=lambda joint: not skeleton.below[joint, self.hips]))

    @cached_property
    def headings(self) -> Array | None:
        """(moments, clips): how far each clip is turned from the others.

        None for actions made on one spot, whose differences in place belong to the pose.
        """
        compared = self.compared or slice(0, len(self.frames))
        frames = self.frames[compared]
        hips = [
            world_places(c.sampled(own), [self.hips])
            for c, own in zip(self.clips, frames.T, strict=True)
        ]
        guide = min(hips, key=lambda place: float(np.ptp(place[1], axis=0).sum()))
        yaws = np.array([_yaws(wxyz[:, 0], guide[0][:, 0]) for wxyz, _ in hips])
        floor = np.concatenate([body.world.points[:, self.hips, :2] for body in self.bodies])
        near = norm(np.ptp(floor, axis=0)) < 2 * _SAME_SPOT * self.bodies[0].size
        if near and np.ptp(yaws[:, 0]) < _SAME_WAY:
            return None
        if (
            all(clip.hand_keyed for clip in self.clips)
            and np.ptp(yaws, axis=0).max() < _SAME_WAY / 2
        ):
            return np.zeros_like(self.frames)  # made to face one way: the rest is their poses
        beats = np.ptp(frames, axis=0) / [body.time_unit for body in self.bodies]
        sigma = _HEADING_BLUR * len(frames) / beats.mean()
        steady = np.stack([_steadied(yaw, sigma, self.cyclic) for yaw in yaws], axis=1)
        moments = np.arange(len(self.frames)) - compared.start
        return lerp(steady, np.zeros_like(moments) if self.elastic else moments)

    @cached_property
    def paths(self) -> list[Array]:
        """(frames, 3) for each clip: the floor under its hips."""
        return [body.world.points[:, self.hips] * LEVEL for body in self.bodies]

    @cached_property
    def moving(self) -> tuple[Array, Array]:
        """The joints that turn and that shift, in some clip or between them."""
        first = self.clips[0]
        turning = np.any([(c.wxyz != first.wxyz[0]).any(axis=(0, 2)) for c in self.clips], axis=0)
        shifting = np.any(
            [(c.translations != first.translations[0]).any(axis=(0, 2)) for c in self.clips], axis=0
        )
        turning[list(self.root_joints)] = shifting[list(self.root_joints)] = True
        return np.flatnonzero(turning), np.flatnonzero(shifting)

    @cached_property
    def still_places(self) -> tuple[Array, Array] | None:
        """The root_joints' `rest_places` in any mix, if nothing can move those."""
        first = self.clips[0]
        above = first.skeleton.below[:, self.root_joints].any(axis=1)
        above[list(self.root_joints)] = False
        if first.constraints or above[np.concatenate(self.moving)].any():
            return None
        return rest_places(first.cut(0, 0), self.root_joints)

    @cached_property
    def packed(self) -> list[Clip]:
        """Each clip with only its moving joints, and with its root_joints in world space."""
        turning, shifting = self.moving
        result = []
        for clip in self.clips:
            wxyz, translations = clip.wxyz.copy(), clip.translations.copy()
            wxyz[:, self.root_joints], translations[:, self.root_joints] = world_places(
                clip, self.root_joints
            )
            wxyz, translations = wxyz.take(turning, axis=1), translations.take(shifting, axis=1)
            # Single precision is all that Blender keeps, and makes a slider step quicker.
            wxyz = wxyz if self.elastic else wxyz.astype(np.float32)
            result.append(
                replace(clip, wxyz=wxyz, translations=translations, markers={}, constraints=None)
            )
        return result

    @cached_property
    def opposed(self) -> Array:
        """Of the turning joints, those that go all the way round in one clip and not in another."""
        series = [
            clip.sampled(own).wxyz for clip, own in zip(self.packed, self.frames.T, strict=True)
        ]
        if self.headings is not None:
            root_joints = np.searchsorted(self.moving[0], self.root_joints)
            for wxyz, heading in zip(series, self.headings.T, strict=True):
                wxyz[:, root_joints] = spun(wxyz[:, root_joints], -heading[:, None])
        series = [quaternion.continuous(wxyz[self.compared or slice(None)]) for wxyz in series]
        sides = np.array([dot(a, b) > 0 for a, b in combinations(series, 2)])
        return np.flatnonzero((sides.any(axis=1) & ~sides.all(axis=1)).any(axis=0))

    @cached_property
    def opposed_bones(self) -> list[str]:
        """The opposed joints that carry enough of the body to matter."""
        skeleton = self.clips[0].skeleton
        shares = skeleton.carries @ self.like.mass
        joints = [j for j in self.moving[0][self.opposed] if shares[j] > _MUCH_OF_THE_BODY]
        return [skeleton.names[joint] or "The object" for joint in joints]

    @cached_property
    def held(self) -> Array:
        """The points that planting holds."""
        return points_to_hold(
            self.clips[0].skeleton, self.like, [motion.contacts.planted for motion in self.motions]
        )

    @cached_property
    def ranges(self) -> JointRanges:
        return joint_ranges_of(self.clips, self.like)

    def labels(self, frames: Array) -> Array:
        """The user's numbers for `frames` (..., clips)."""
        return [c.first_frame for c in self.clips] + frames * [c.frame_step for c in self.clips]


def _yaws(wxyz: Array, guide: Array) -> Array:
    """How far one series is turned from another, bridged where one is upside down to the other."""
    change = quaternion.multiply(wxyz, quaternion.inverse(guide))
    known = np.flatnonzero(change[:, 0] ** 2 + change[:, 3] ** 2 > _ONE_WAY_UP)
    if not len(known):
        return np.zeros(len(wxyz))
    return np.interp(np.arange(len(wxyz)), known, np.unwrap(yaw_between(wxyz[known], guide[known])))


def _steadied(yaw: Array, sigma: float, periodic: bool) -> Array:
    """`yaw` without its sway, also at the ends."""
    trend = np.linspace(0, yaw[-1] - yaw[0] if periodic else 0, len(yaw))
    reach = int(3 * sigma) + 1
    if periodic:
        padded = np.pad((yaw - trend)[:-1], (reach, reach + 1), mode="wrap")
    else:
        padded = np.pad(yaw, reach, mode="reflect")
    return blurred(padded, sigma)[reach:-reach] + trend
