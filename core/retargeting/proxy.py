"""A character's body as a plain skeleton, whatever its rig. Takes are posed and planted on this."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..clip.clip import Clip, rest_clip
from ..clip.skeleton import Skeleton
from ..clip.skin import TOP, Skin
from ..corrections import Leg, UserCorrections
from ..lie import quaternion
from .parts import Parts
from .posing import Turns
from .stance import end_bone


@dataclass(frozen=True)
class Proxy:
    """A plain skeleton that rests in the neutral pose, so a joint's world rotation is its turn."""

    skeleton: Skeleton
    points: Array  # (points,): the character's own number for each
    index: Array  # (the character's points,): the proxy's number for each

    @property
    def joints(self) -> Array:
        return self.points[: len(self.skeleton)]

    def clip_of(self, turns: Turns) -> Clip:
        """Pose the proxy, with its hips at the origin. A joint with no turn follows its parent."""
        world: list[Array] = []
        for joint, parent in zip(self.joints.tolist(), self.skeleton.parents, strict=True):
            world.append(turns[joint] if joint in turns else world[parent])
        wxyz = np.stack(world, axis=1)
        above = quaternion.inverse(wxyz[:, list(self.skeleton.parents[1:])])
        wxyz[:, 1:] = quaternion.multiply(above, wxyz[:, 1:])
        return replace(rest_clip(self.skeleton, len(wxyz)), wxyz=quaternion.continuous(wxyz))


def proxy_of(parts: Parts) -> Proxy:
    own, places = parts.body.clip.skeleton, parts.neutral.points
    in_body = np.flatnonzero(own.skin.below[parts.spine[0]])
    joints, further = in_body[in_body < len(own)], in_body[in_body >= len(own)]
    joints = joints[np.argsort(own.skin.below[:, joints].sum(axis=0), kind="stable")]
    points, index = np.append(joints, further), np.full(len(places), TOP)
    index[points] = np.arange(len(points))
    above = np.append(TOP, index[own.skin.above[points[1:]]])
    offsets = places[points] - places[points[above]]
    offsets[0] = 0
    count, names = len(joints), tuple(own.names[joint] for joint in joints)
    standing = parts.standing_limbs
    legs = tuple(
        Leg(("left", "right")[i % 2], own.names[end_bone(parts, leg)])
        for i, leg in enumerate(standing)
    )
    skeleton = Skeleton(
        names,
        tuple(above[:count].tolist()),
        offsets[:count],
        np.tile(quaternion.IDENTITY, (count, 1)),
        Skin(above[count:], offsets[count:], above, own.skin.vertices[points]),
        np.ones((count, 3), bool),
        np.outer(np.arange(count) == 0, [True] * 3),
        corrections=UserCorrections(up="z", legs=legs),
    )
    return Proxy(skeleton, points, index)


def bending_joints(parts: Parts, proxy: Proxy) -> Array:
    """Return a mask (joints,) of the proxy without twist bones, where a limb must stay straight."""
    free = np.ones(len(proxy.skeleton), bool)
    for limb in parts.limbs if parts.is_upright else ():
        inner = np.setdiff1d(limb.chain[limb.upper : limb.end], limb.joints)
        free[proxy.index[inner]] = False
    return free
