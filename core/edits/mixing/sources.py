"""The motions of a mix, with all that is worked out once and serves any weights."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from ...arrays import Array, dot, lerp, norm, steadied
from ...clip.clip import Clip
from ...clip.kinematics import rest_places, world_places
from ...clip.root import LEVEL, spun
from ...clip.scales import BESIDE, STAIR, STEP_BLUR
from ...lie import quaternion
from ...motion.body import Body
from ...motion.motion import Motion
from ..timing import cut

_SAME_WAY = np.radians(60)  # actions that were made in one place face alike within this
_MUCH_OF_THE_BODY = 0.05  # a finger that turns the other way spoils no foot


@dataclass(frozen=True, eq=False)
class Sources:
    """Motions of one character and frame rate, in step with one another."""

    motions: list[Motion]
    frames: Array  # (moments, motions): the frame of each at each moment
    # (moments, motions): how far each is turned from the others. It is None for actions that were
    # made on one spot, whose differences in place belong to the pose.
    headings: Array | None
    cyclic: bool = False  # whether the moments span whole cycles of loops
    elastic: bool = False
    compared: slice | None = None  # the moments at which they are in step, if not all

    @property
    def clips(self) -> list[Clip]:
        return [motion.clip for motion in self.motions]

    @property
    def like(self) -> Body:
        return self.motions[0].body

    @cached_property
    def root_joints(self) -> tuple[int, ...]:
        return shared_root_joints(self.motions)

    @cached_property
    def paths(self) -> list[Array]:
        """The root places (frames, 3) of each motion. Heights count only on uneven ground."""
        places = [motion.root.places for motion in self.motions]
        uneven = np.ptp(np.concatenate(places)[:, 2]) > STAIR * self.like.size
        stand = all(motion.contacts.down.any() for motion in self.motions)
        return places if uneven and stand else [own * LEVEL for own in places]

    @cached_property
    def moving(self) -> tuple[Array, Array]:
        """The joints that turn and the joints that shift, within a clip or between clips."""
        first = self.clips[0]
        turning = np.any([(c.wxyz != first.wxyz[0]).any(axis=(0, 2)) for c in self.clips], axis=0)
        shifting = np.any(
            [(c.translations != first.translations[0]).any(axis=(0, 2)) for c in self.clips], axis=0
        )
        turning[list(self.root_joints)] = shifting[list(self.root_joints)] = True
        return np.flatnonzero(turning), np.flatnonzero(shifting)

    @cached_property
    def still_places(self) -> tuple[Array, Array] | None:
        """The `rest_places` of the root joints in any mix, if nothing can move those."""
        first = self.clips[0]
        above = first.skeleton.below[:, self.root_joints].any(axis=1)
        above[list(self.root_joints)] = False
        if first.constraints or above[np.concatenate(self.moving)].any():
            return None
        return rest_places(first.cut(0, 0), self.root_joints)

    @cached_property
    def packed(self) -> list[Clip]:
        """Each clip with only its moving joints, and with its root joints in world space."""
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
        """Indices into the turning joints, of those that go right round in only some clips."""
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


def shared_root_joints(motions: list[Motion]) -> tuple[int, ...]:
    """Return the joints that hold the root motion of all motions. The first is above the hips."""
    skeleton, hips = motions[0].clip.skeleton, motions[0].body.hips
    topmost = skeleton.topmost({j for motion in motions for j in motion.body.root_joints})
    return tuple(sorted(topmost, key=lambda joint: not skeleton.below[joint, hips]))


def sources_of(
    motions: list[Motion],
    frames: Array,
    cyclic: bool = False,
    elastic: bool = False,
    compared: slice | None = None,
) -> Sources:
    """Cut the motions to their matched `frames` (moments, motions), and find their headings.

    The frames of a loop may run on into its later cycles.
    """
    firsts, lasts = (frames[0] + 1e-6).astype(int), np.ceil(frames[-1] - 1e-6).astype(int)
    firsts = np.minimum(firsts, lasts - 1)
    motions = [cut(*each) for each in zip(motions, firsts, lasts, strict=True)]
    frames, moments = frames - firsts, compared or slice(0, len(frames))
    headings = _headings(motions, frames[moments], cyclic)
    if headings is not None:
        headings = lerp(headings, (np.arange(len(frames)) - moments.start) * (not elastic))
    return Sources(motions, frames, headings, cyclic, elastic, compared)


def _headings(motions: list[Motion], frames: Array, cyclic: bool) -> Array | None:
    roots = [motion.root.sampled(own) for motion, own in zip(motions, frames.T, strict=True)]
    guide = min(roots, key=lambda root: float(np.ptp(root.places, axis=0).sum()))
    yaws = np.array([root.facing - guide.facing for root in roots])
    yaws -= 2 * np.pi * np.round(yaws[:, :1] / (2 * np.pi))
    floor = np.concatenate([motion.root.places for motion in motions])
    if (
        norm(np.ptp(floor, axis=0)) < 2 * BESIDE * motions[0].body.size
        and np.ptp(yaws[:, 0]) < _SAME_WAY
    ):
        return None
    if all(m.clip.hand_keyed for m in motions) and np.ptp(yaws, axis=0).max() < _SAME_WAY / 2:
        return np.zeros_like(frames)  # they were made to face one way, so the rest is their poses
    lengths = np.ptp(frames, axis=0) / [motion.body.time_unit for motion in motions]
    return np.stack(
        [steadied(yaw, STEP_BLUR * len(yaw) / lengths.mean(), cyclic) for yaw in yaws], 1
    )
