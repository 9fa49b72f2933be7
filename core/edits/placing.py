"""Edits of the root: moving a motion over the ground, and giving a cycle on the spot its travel."""

from dataclasses import replace

import numpy as np

from ..arrays import Array, norm, running_sum
from ..clip.kinematics import with_world_places, world_places
from ..clip.root import LEVEL, UP, RootTransform, spun, with_root_moved, yaw_between
from ..clip.scales import BESIDE, STILL, STRAIGHT
from ..errors import InputError
from ..lie import quaternion
from ..motion.motion import Motion

_COMPASS = np.pi / 4  # characters are made to travel along the axes, or midway between them


def moved(motion: Motion, move: RootTransform) -> Motion:
    """With the root moved by one transform, or by one for each frame.

    Planted feet turn and rise with it, but stay behind: the solver fits the steps to the travel.
    """
    turn, lift = (own + np.zeros(len(motion)) for own in (move.turn, move.shift[..., 2]))
    return motion.with_clip(
        with_root_moved(motion.clip, motion.body.root_joints, move),
        root=motion.root.moved(move),
        contacts=motion.contacts.moved(turn, lift),
    )


def shifted(motion: Motion, offsets: Array) -> Motion:
    """With all of the body moved by `offsets` (frames, 3)."""
    motion = replace(motion, body=motion.body.ready_to_travel())
    return moved(motion, RootTransform(np.zeros(len(offsets)), offsets))


def travelling(motion: Motion, steps: Array | bool = True) -> Motion:
    """Off its treadmill in these `steps` (steps, 1): the body goes as far as the ground did."""
    taken = motion.contacts.treadmill * steps
    if not taken.any():
        return motion
    contacts = replace(motion.contacts, treadmill=motion.contacts.treadmill - taken)
    return shifted(replace(motion, contacts=contacts), -running_sum(taken))


def stand_of(loop: Motion) -> tuple[Array, float]:
    """The point on the floor that a loop starts from, sway aside, and its turn from rest."""
    even, cycle, first = loop.root.evened(), loop.root.cycle, loop.clip.cut(0, 0)
    bones = np.array([bool(name) for name in first.skeleton.names])[:, None]
    rest = replace(first, wxyz=np.where(bones, quaternion.IDENTITY, first.wxyz), constraints=None)
    hips = world_places(rest, [loop.body.hips])[0][0, 0]
    turn = even.facing[0] - yaw_between(hips, loop.body.character.upright)
    if norm(cycle.shift * LEVEL) > BESIDE * loop.body.size and not cycle.turns:
        # The way that it goes says more exactly than the hips do.
        off = (np.arctan2(cycle.shift[1], cycle.shift[0]) - turn + _COMPASS / 2) % _COMPASS
        turn += off - _COMPASS / 2
    return even.places[0] * LEVEL, float(np.angle(np.exp(1j * turn)))


def at_origin(loop: Motion, as_made: bool) -> Motion:
    """Over the rig's origin and facing as it rests. A loop `as_made` there is left alone."""
    (centre, turn), origin = stand_of(loop), loop.clip.skeleton.origin * LEVEL
    faces = abs(turn) < STRAIGHT or loop.clip.hand_keyed
    if as_made and faces and norm(centre - origin) < BESIDE * loop.body.size:
        return loop
    loop = replace(loop, body=loop.body.ready_to_travel())
    return moved(loop, RootTransform.taking(centre, origin, -turn))


def in_place(loop: Motion) -> Motion:
    """With its travel and turn taken out evenly, and its sway kept. The ground moves instead."""
    treadmill = loop.contacts.treadmill - np.diff(loop.root.evened().places, axis=0)
    back = loop.root.cycle.power(-np.linspace(0, 1, len(loop)))
    return moved(replace(loop, contacts=replace(loop.contacts, treadmill=treadmill)), back)


def root_called(loop: Motion, name: str) -> int:
    """The joint that is to be the root bone, if it can be."""
    skeleton, hips = loop.clip.skeleton, loop.body.hips
    (root,) = skeleton.indices((name,))
    if root == hips or not skeleton.below[root, hips]:
        raise InputError(
            f"{name} cannot be the root bone, which must be above the hips, {skeleton.names[hips]}"
        )
    if not skeleton.can_shift[root].all():
        raise InputError(f"{name} cannot be the root bone, since its location is locked")
    if loop.clip.path_channels:
        raise InputError(
            f"{loop.clip.name} travels on a path or a delta transform. Bake that to use a root bone"
        )
    return root


def with_root_on(loop: Motion, root: int) -> Motion:
    """The same motion in the world, with the joint `root` going along the evened root track."""
    clip, skeleton, below = loop.clip, loop.clip.skeleton, loop.clip.skeleton.below
    above, goes_along = below[:, root], below[list(loop.body.root_joints)].any(axis=0)
    held = skeleton.topmost(np.flatnonzero(goes_along & skeleton.can_shift.any(axis=1) & ~above))
    wxyz, translations = clip.wxyz.copy(), clip.translations.copy()
    wxyz[:, above], translations[:, above] = clip.wxyz[0, above], clip.translations[0, above]
    start = [np.repeat(own, len(clip), axis=0) for own in _root_start(loop, root)]
    even = loop.root.cycle.power(np.linspace(0, 1, len(clip)))(*start)
    rooted = with_world_places(replace(clip, wxyz=wxyz, translations=translations), [root], *even)
    body = loop.body.with_clip(with_world_places(rooted, held, *world_places(clip, held)))
    root_joints = root, *(joint for joint in held if not below[root, joint])
    return replace(loop, body=replace(body, root_joints=root_joints))


def _root_start(loop: Motion, root: int) -> tuple[Array, Array]:
    """A root's first place: where it is if that is under the body, or else right under it."""
    first, cycle, size = loop.clip.at_frames(np.zeros(2, int)), loop.root.cycle, loop.body.size
    if is_bone := bool(first.skeleton.names[root]):
        first.wxyz[1, root], first.translations[1, root] = quaternion.IDENTITY, 0
    (now, rest), (place, rests) = world_places(first, [root])
    (centre, facing), turn = stand_of(loop), yaw_between(now, rest)
    moves = np.ptp(world_places(loop.clip, [root])[1], axis=0).max() > STILL * size
    faces = loop.clip.hand_keyed or np.cos(facing - turn[0]) > np.cos(STRAIGHT)
    # Beside the track of a loop that turns, a root would go at another speed.
    stays = (moves or loop.clip.hand_keyed or norm(cycle.shift) < STILL * size) and not cycle.turns
    if not (stays and faces and norm(centre - place[0] * LEVEL) < BESIDE * size):
        place, turn = centre[None], np.full(1, facing * is_bone)
    return spun(rest, turn)[None], (place * LEVEL + rests * UP)[None]
