"""Edits of the root: moving a motion over the ground, and giving a cycle on the spot its travel."""

from dataclasses import replace

import numpy as np

from ..arrays import Array, norm, running_sum
from ..clip.kinematics import with_world_places, world_places
from ..clip.root import LEVEL, UP, RootTransform, spun, with_root_moved, yaw_between
from ..clip.scales import BESIDE, STILL, STRAIGHT
from ..errors import InputError
from ..lie import quaternion
from ..motion.ends import is_raw
from ..motion.motion import Motion
from .facing import stand_of


def moved(motion: Motion, move: RootTransform) -> Motion:
    """Move the root by one transform, or by one for each frame.

    Planted feet turn and rise with it, but stay behind: the solver fits the steps to the travel.
    """
    turn, lift = (own + np.zeros(len(motion)) for own in (move.turn, move.shift[..., 2]))
    return motion.with_clip(
        with_root_moved(motion.clip, motion.body.root_joints, move),
        root=motion.root.moved(move),
        contacts=motion.contacts.moved(turn, lift),
    )


def shifted(motion: Motion, offsets: Array) -> Motion:
    """Move the whole body by `offsets` (frames, 3)."""
    motion = replace(motion, body=motion.body.ready_to_travel())
    return moved(motion, RootTransform(np.zeros(len(offsets)), offsets))


def travelling(motion: Motion, steps: Array | bool = True) -> Motion:
    """Take the motion off its treadmill in `steps` (steps, 1): it goes as far as the ground did."""
    taken = motion.contacts.treadmill * steps
    if not taken.any():
        return motion
    contacts = replace(motion.contacts, treadmill=motion.contacts.treadmill - taken)
    return shifted(replace(motion, contacts=contacts), -running_sum(taken))


def at_origin(motion: Motion, as_made: bool, facing: str = "auto") -> Motion:
    """Move a motion over the rig's origin, facing as the character rests.

    A motion that is `as_made`, and is about there already, is left alone.
    """
    (centre, turn), origin = stand_of(motion, facing), motion.clip.skeleton.origin * LEVEL
    faces = abs(turn) < STRAIGHT or (facing == "auto" and motion.clip.hand_keyed)
    if not motion.cyclic and facing == "auto":  # a fighter stands askew, and still faces ahead
        faces |= abs(turn) < np.pi / 2 and not is_raw(motion.body)
    if as_made and faces and norm(centre - origin) < BESIDE * motion.body.size:
        return motion
    motion = replace(motion, body=motion.body.ready_to_travel())
    return moved(motion, RootTransform.taking(centre, origin, -turn))


def in_place(motion: Motion) -> Motion:
    """Take out the travel and the turn, but keep the sway. The ground moves instead."""
    track = motion.track
    treadmill = motion.contacts.treadmill - np.diff(track.places, axis=0)
    back = _along(motion).inverse()
    return moved(replace(motion, contacts=replace(motion.contacts, treadmill=treadmill)), back)


def _along(motion: Motion) -> RootTransform:
    """Return how far the root has come by each frame, without its sway."""
    if motion.cyclic:
        return motion.root.cycle.power(np.linspace(0, 1, len(motion)))
    places, facing = motion.track.places, motion.track.facing
    return RootTransform.taking(places[:1], places, facing - facing[0])


def root_called(loop: Motion, name: str) -> int:
    """Return the joint of this `name`, or raise an error if it cannot be the root bone."""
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


def with_root_on(loop: Motion, root: int, facing: str = "auto") -> Motion:
    """Make the joint `root` follow the root track, keeping the motion the same in the world."""
    clip, skeleton, below = loop.clip, loop.clip.skeleton, loop.clip.skeleton.below
    above, goes_along = below[:, root], below[list(loop.body.root_joints)].any(axis=0)
    held = skeleton.topmost(np.flatnonzero(goes_along & skeleton.can_shift.any(axis=1) & ~above))
    wxyz, translations = clip.wxyz.copy(), clip.translations.copy()
    wxyz[:, above], translations[:, above] = clip.wxyz[0, above], clip.translations[0, above]
    start = [np.repeat(own, len(clip), axis=0) for own in _root_start(loop, root, facing)]
    even = _along(loop)(*start)
    rooted = with_world_places(replace(clip, wxyz=wxyz, translations=translations), [root], *even)
    body = loop.body.with_clip(with_world_places(rooted, held, *world_places(clip, held)))
    root_joints = root, *(joint for joint in held if not below[root, joint])
    return replace(loop, body=replace(body, root_joints=root_joints))


def _root_start(loop: Motion, root: int, how: str) -> tuple[Array, Array]:
    """Return the root bone's first rotation and place in the world.

    It stays where it is if that is under the body, and else goes right under the body.
    """
    first, cycle, size = loop.clip.at_frames(np.zeros(2, int)), loop.root.cycle, loop.body.size
    if is_bone := bool(first.skeleton.names[root]):
        first.wxyz[1, root], first.translations[1, root] = quaternion.IDENTITY, 0
    (now, rest), (place, rests) = world_places(first, [root])
    (centre, facing), turn = stand_of(loop, how), yaw_between(now, rest)
    moves = np.ptp(world_places(loop.clip, [root])[1], axis=0).max() > STILL * size
    faces = loop.clip.hand_keyed or np.cos(facing - turn[0]) > np.cos(STRAIGHT)
    # Beside the track of a loop that turns, a root would go at another speed.
    stays = (moves or loop.clip.hand_keyed or norm(cycle.shift) < STILL * size) and not cycle.turns
    if not (stays and faces and norm(centre - place[0] * LEVEL) < BESIDE * size):
        place, turn = centre[None], np.full(1, facing * is_bone)
    return spun(rest, turn)[None], (place * LEVEL + rests * UP)[None]
