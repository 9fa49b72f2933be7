"""The joint that a body hangs from, and those that carry it about."""

import numpy as np

from ..arrays import Array, norm
from ..clip.clip import Clip
from ..clip.kinematics import World
from ..clip.size import STILL
from ..clip.skeleton import Skeleton

TRAVELS = 0.25  # sizes: going further than this is no sway
_TURNS = 10 * STILL
_LIMB = 0.1  # the share of the body that side branches need to count
_TRUNK = 0.3  # the least share of the body that hangs from the hips
_MOST_LIMBS = 3  # a joint with more children is a marker with controls on it
_OVERHEAD = 3  # a child this many times farther off than the floor floats above a marker
_BESIDE = 1.5  # sizes from the hips within which a control goes with the body


def bone_lengths(skeleton: Skeleton, rest: Array, counted: Array) -> Array:
    """(points,): half the length of each bone that meets the point, between `counted` joints."""
    above = skeleton.point_parents
    halves = norm(rest - rest[above]) / 2 * ((above >= 0) & counted[above])
    return halves + np.bincount(np.maximum(above, 0), halves, len(rest))


def down_to_hips(clip: Clip, world: World, rest: Array, size: float) -> list[int]:
    """The joints from the top of the hierarchy to the one that the body hangs from."""
    skeleton = clip.skeleton
    shifting = np.ptp(clip.shifts, axis=0).max(axis=1) > STILL * size
    solid = np.array([len(own) <= _MOST_LIMBS for own in skeleton.children])
    lengths = bone_lengths(skeleton, rest, solid) + 1e-9
    lengths[list(skeleton.left_out)] += list(skeleton.left_out.values())
    bulk = skeleton.below[:, skeleton.point_joints] @ lengths
    roots = [joint for joint, parent in enumerate(skeleton.parents) if parent < 0]
    spine = [max(roots, key=lambda joint: bulk[joint])]
    while children := skeleton.children[joint := spine[-1]]:
        heaviest = max(children, key=lambda child: bulk[child])
        tilts = np.ptp(world.rotations[:, joint, 2], axis=0).max() > _TURNS
        branches = bulk[heaviest] < (1 - _LIMB) * bulk[children].sum()
        is_marker = shifting[heaviest] or _marks_floor(skeleton, rest, joint, heaviest)
        has_limbs = len(children) > 1 and (tilts or (branches and not is_marker))
        leads = tilts and shifting[joint] and not shifting[heaviest]
        if has_limbs or leads or bulk[heaviest] < _TRUNK * bulk[spine[0]]:
            break
        spine.append(heaviest)
    return spine


def _marks_floor(skeleton: Skeleton, rest: Array, joint: int, child: int) -> bool:
    """Whether `joint` is the object, or lies on the floor under a child that branches."""
    height = abs(rest[joint, 2] - rest[:, 2].min())
    overhead = norm(rest[child] - rest[joint]) > _OVERHEAD * height
    return not skeleton.names[joint] or (overhead and len(skeleton.children[child]) > 1)


def carriers_of(skeleton: Skeleton, world: World, spine: list[int], size: float) -> tuple[int, ...]:
    """The topmost joints that go along with the body: one above the hips, and any IK controls."""
    floor = world.points[:, : len(skeleton), :2]
    reach = norm(floor - floor[0]).max(axis=0)
    movable = skeleton.can_shift.any(axis=1)
    if reach[spine[-1]] < TRAVELS * size:
        turns = np.ptp(world.rotations, axis=0).max(axis=(1, 2)) > _TURNS
        goes_along = (movable & (reach > STILL * size)) | turns
    else:
        # A control that is never far from a moving body, such as a knee's pole, belongs with it.
        beside = norm(floor - floor[:, spine[-1:]]).max(axis=0) < _BESIDE * size
        beside[spine] = False
        goes_along = beside | (movable & (reach > reach[spine[-1]] / 2))
    fallback = [joint for joint in spine if movable[joint]][-1:] or spine[-1:]
    carriers = ([joint for joint in spine if goes_along[joint]] or fallback)[:1]
    for joint in np.flatnonzero(goes_along & movable):
        if joint not in spine and not skeleton.below[carriers, joint].any():
            carriers.append(int(joint))
    return tuple(carriers)


def joints_of_body(
    skeleton: Skeleton, world: World, spine: list[int], carriers: tuple[int, ...], size: float
) -> Array:
    """(joints,): all but floor markers above the hips, and controls that are left behind."""
    belongs = skeleton.below[[spine[-1], *carriers]].any(axis=0)
    for joint in np.flatnonzero(skeleton.can_shift.any(axis=1) & ~belongs):
        near = norm(world.points[:, joint] - world.points[:, spine[-1]]).max() < _BESIDE * size
        belongs |= skeleton.below[joint] & (near and joint not in spine)
    belongs[spine[:-1]] = False
    return belongs
