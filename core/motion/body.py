"""What a clip's body is like, found from its shape and motion and never from names.

Thresholds elsewhere are in `size` and `beat`, which frees them from units and frame rate.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, norm
from .clip import Clip, Skeleton
from .kinematics import World, rest_world, world_of

STILL = 1e-4  # in radians or sizes: less than this is rounding, not motion
TRAVELS = 0.25  # sizes
_BEAT_REACH = 0.24  # sizes that the fastest limb covers in a beat
_LIMB = 0.1  # the share of the body that side branches need to count


@dataclass(frozen=True)
class Body:
    world: World
    rest_points: Array  # (points, 3)
    mass: Array  # (points,): shares of bone length; 0 for what is not part of the body
    size: float  # about one leg's length
    beat: float  # frames; about a tenth of a second in a walk
    hips: int
    carriers: tuple[int, ...]  # the joints that hold the root motion; the first is at or above hips


def body_of(clip: Clip) -> Body:
    skeleton, world = clip.skeleton, world_of(clip)
    rest = rest_world(skeleton).points[0]
    size = size_of(skeleton, rest)
    shifting = np.ptp(clip.shifts, axis=0).max(axis=1) > STILL * size
    spine = _down_to_hips(skeleton, rest, world, shifting)
    carriers = _carriers(skeleton, world, spine, size)
    # Floor markers above the hips, and controls left behind, are no part of the body.
    belongs = skeleton.below[[spine[-1], *carriers[1:]]].any(axis=0)
    if len(spine) > 1 and carriers[0] != spine[-1]:
        belongs |= skeleton.below[carriers[0]]
    for joint in np.flatnonzero(skeleton.can_shift.any(axis=1) & ~belongs):
        near = norm(world.points[:, joint] - world.points[:, spine[-1]]).max() < 1.5 * size
        belongs |= skeleton.below[joint] & (near and joint not in spine)
    belongs[spine[:-1]] = False
    mass = _lengths(skeleton, rest, belongs)
    mass = (mass + 1e-3 * size) * belongs[skeleton.point_joints]
    from_hips = world.points[:, mass > 0] - world.points[:, spine[-1:]]
    beat = _beat(from_hips @ world.rotations[:, spine[-1]], size)
    return Body(world, rest, mass / mass.sum(), size, beat, spine[-1], carriers)


def shape_points(skeleton: Skeleton) -> Array:
    """(points,): all but the markers at the top that only lead down to the body."""
    counted = np.ones(len(skeleton), bool)
    for joint, parent in enumerate(skeleton.parents):
        if parent < 0 or not counted[parent]:
            counted[joint] = len(skeleton.children[joint]) != 1
    if not counted[:-1].any():  # a single chain
        counted = np.array([bool(name) or len(skeleton) == 1 for name in skeleton.names])
    return counted[skeleton.point_joints]


def size_of(skeleton: Skeleton, rest_points: Array) -> float:
    """How far the rest pose reaches from its middle."""
    points = rest_points[shape_points(skeleton)]
    return float(norm(points - points.mean(axis=0)).max()) or 1.0


def _lengths(skeleton: Skeleton, rest: Array, counted: Array) -> Array:
    """(points,): half the length of each bone that meets the point, between `counted` joints."""
    above = np.array([*skeleton.parents, *skeleton.point_joints[len(skeleton) :]])
    halves = norm(rest - rest[above]) / 2 * ((above >= 0) & counted[above])
    return halves + np.bincount(np.maximum(above, 0), halves, len(rest))


def _down_to_hips(skeleton: Skeleton, rest: Array, world: World, shifting: Array) -> list[int]:
    """The joints from the top of the hierarchy to the one that the body hangs from."""
    # A bone that floats above a marker on the floor has no length of its own to count.
    solid = np.array([len(own) < 4 for own in skeleton.children])
    lengths = _lengths(skeleton, rest, solid) + 1e-9
    lengths[list(skeleton.left_out)] += list(skeleton.left_out.values())
    bulk = skeleton.below[:, skeleton.point_joints] @ lengths
    roots = [joint for joint, parent in enumerate(skeleton.parents) if parent < 0]
    spine = [max(roots, key=lambda joint: bulk[joint])]
    while children := skeleton.children[spine[-1]]:
        heaviest = max(children, key=lambda joint: bulk[joint])
        tilts = np.ptp(world.rotations[:, spine[-1], 2], axis=0).max() > 10 * STILL
        branches = bulk[heaviest] < (1 - _LIMB) * bulk[children].sum()
        # A still joint on the floor, under one that branches, is a root marker with controls on it.
        on_floor = norm(rest[heaviest] - rest[spine[-1]]) > 3 * abs(
            rest[spine[-1], 2] - rest[:, 2].min()
        )
        marker = (
            shifting[heaviest]
            or (on_floor and len(skeleton.children[heaviest]) > 1)
            or not skeleton.names[spine[-1]]
        )
        if len(children) > 1 and (tilts or (branches and not marker)):
            break
        if tilts and shifting[spine[-1]] and not shifting[heaviest]:
            break
        if bulk[heaviest] < 0.3 * bulk[spine[0]]:
            break
        spine.append(heaviest)
    return spine


def _carriers(skeleton: Skeleton, world: World, spine: list[int], size: float) -> tuple[int, ...]:
    """The topmost joints that go along with the body: one above the hips, and any IK controls."""
    floor = world.points[:, : len(skeleton), :2]
    reach = norm(floor - floor[0]).max(axis=0)
    movable = skeleton.can_shift.any(axis=1)
    goes_along = movable & (reach > max(reach[spine[-1]] / 2, STILL * size))
    # A control that is never far from a moving body, such as a knee's pole, belongs with it.
    beside = norm(floor - floor[:, spine[-1:]]).max(axis=0) < 1.5 * size
    beside[spine] = False
    goes_along |= beside
    if reach[spine[-1]] < TRAVELS * size:
        turns = np.ptp(world.rotations, axis=0).max(axis=(1, 2)) > 10 * STILL
        goes_along = (movable & (reach > STILL * size)) | turns
    fallback = [joint for joint in spine if movable[joint]][-1:] or spine[-1:]
    carriers = ([joint for joint in spine if goes_along[joint]] or fallback)[:1]
    for joint in np.flatnonzero(goes_along & movable):
        if joint not in spine and not skeleton.below[carriers, joint].any():
            carriers.append(int(joint))
    return tuple(carriers)


def _beat(from_hips: Array, size: float) -> float:
    longest = max((len(from_hips) - 1) / 6, 2.0)
    if len(from_hips) < 6:
        return 2.0
    fastest = norm(np.diff(from_hips, axis=0)).max(axis=1)
    fastest = np.median(np.lib.stride_tricks.sliding_window_view(fastest, 5), axis=1)
    # Weighted by distance, so that time spent standing still does not count.
    speed = (fastest**2).sum() / max(fastest.sum(), 1e-12 * size)
    return float(np.clip(_BEAT_REACH * size / max(speed, 1e-12 * size), 2.0, longest))
