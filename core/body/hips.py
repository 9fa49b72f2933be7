"""The joint that a body hangs from, and those that carry it about."""

import numpy as np

from ..arrays import Array, norm
from ..clip.clip import Clip
from ..clip.kinematics import World
from ..clip.size import STILL
from ..clip.skeleton import Skeleton
from ..clip.skin import TOP, Skin

TRAVELS = 0.25  # sizes: going further than this is no sway
_TURNS = 10 * STILL
_STUB = 0.02  # a side branch with less of all bone length is a control, and no limb
_TRUNK = 0.3  # the least share of the body that hangs from the hips
_BESIDE = 1.5  # sizes from the hips within which a control goes with the body


def bone_lengths(skin: Skin, rest: Array) -> Array:
    """(points,): of the bone that leads to each joint or tip."""
    return norm(rest - rest[np.maximum(skin.above, 0)]) * ((skin.above >= 0) & ~skin.vertices)


def top_of_body(clip: Clip, world: World, rest: Array, size: float) -> int:
    """The joint that the body hangs from: below any markers on the floor, and the stubs on them."""
    skeleton, skin = clip.skeleton, clip.skeleton.skin
    lengths = bone_lengths(skin, rest)
    bulk: Array = skin.below @ lengths - lengths
    shifting = np.ptp(clip.shifts, axis=0).max(axis=1) > STILL * size
    top = joint = int(max(np.flatnonzero(skin.above == TOP), key=lambda each: bulk[each]))
    while children := [child for child in skin.children[joint] if child < len(skeleton)]:
        heaviest = max(children, key=lambda child: bulk[child])
        if skin.vertices.any():
            branches = len(children) > 1
        else:
            chains = [c for c in children if min(skin.children[c], default=np.inf) < len(skeleton)]
            branches = sum(bulk[chain] > _STUB * bulk[top] for chain in chains) > 1
        tilts = np.ptp(world.rotations[:, joint, 2], axis=0).max() > _TURNS
        leads = tilts and (len(children) > 1 or (shifting[joint] and not shifting[heaviest]))
        if branches or leads or bulk[heaviest] < _TRUNK * bulk[top]:
            break
        joint = heaviest
    return joint


def carriers_of(skeleton: Skeleton, world: World, hips: int, size: float) -> tuple[int, ...]:
    """The topmost joints that go along with the body: one above the hips, and any IK controls."""
    spine = np.flatnonzero(skeleton.below[:, hips]).tolist()
    floor = world.points[:, : len(skeleton), :2]
    reach = norm(floor - floor[0]).max(axis=0)
    movable = skeleton.can_shift.any(axis=1) & ~skeleton.driven[: len(skeleton)]
    if reach[hips] < TRAVELS * size:
        turns = np.ptp(world.rotations, axis=0).max(axis=(1, 2)) > _TURNS
        goes_along = (movable & (reach > STILL * size)) | turns
    else:
        # A control that is never far from a moving body, such as a knee's pole, belongs with it.
        beside = norm(floor - floor[:, [hips]]).max(axis=0) < _BESIDE * size
        beside[spine] = False
        goes_along = beside | (movable & (reach > reach[hips] / 2))
    fallback = [joint for joint in spine if movable[joint]][-1:] or [hips]
    carriers = ([joint for joint in spine if goes_along[joint]] or fallback)[:1]
    for joint in np.flatnonzero(goes_along & movable):
        if joint not in spine and not skeleton.below[carriers, joint].any():
            carriers.append(int(joint))
    return tuple(carriers)
