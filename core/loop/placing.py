"""Where a loop stands and which way it faces, and putting that on a root bone."""

from dataclasses import replace

import numpy as np

from ..arrays import Array, norm
from ..clip.clip import Clip
from ..clip.kinematics import with_world_places, world_places
from ..clip.root import LEVEL, UP, RootTransform, in_place, spun, with_root_moved, yaw_between
from ..clip.size import STILL
from ..errors import InputError
from ..lie import quaternion
from ..motion.body import Body
from ..motion.ends import STRAIGHT

_COMPASS = np.pi / 4  # characters are made to travel along the axes, or midway between them
_BESIDE = 0.5  # sizes from the hips, within which a root or an origin is under the body


def stand_of(loop: Clip, body: Body, move: RootTransform) -> tuple[Array, float]:
    """The point on the floor that the hips sway about, and the turn from the rest pose."""
    wxyz, places = world_places(in_place(loop, body.root_joints, move), [body.hips])
    turn = _mean_angle(yaw_between(wxyz[:-1, 0], _hips_at_rest(loop, body.hips)))
    if norm(move.shift * LEVEL) > _BESIDE * body.size and not move.turns:
        # The way that it goes says more exactly than the hips do.
        off = (np.arctan2(move.shift[1], move.shift[0]) - turn + _COMPASS / 2) % _COMPASS
        turn += off - _COMPASS / 2
    return places[:-1, 0].mean(axis=0) * LEVEL, turn


def _hips_at_rest(clip: Clip, hips: int) -> Array:
    bones = np.array([bool(name) for name in clip.skeleton.names])[:, None]
    first = replace(clip.cut(0, 0), constraints=None)
    rest = replace(first, wxyz=np.where(bones, quaternion.IDENTITY, first.wxyz))
    return world_places(rest, [hips])[0][0, 0]


def _mean_angle(angles: Array) -> float:
    return float(np.angle(np.exp(1j * angles).sum()))


def at_origin(loop: Clip, body: Body, move: RootTransform, as_made: bool) -> Clip:
    """Over the rig's origin and facing as it rests. A loop `as_made` there is left alone."""
    centre, turn = stand_of(loop, body, move)
    origin = loop.skeleton.origin * LEVEL
    faces = abs(turn) < STRAIGHT or loop.hand_keyed
    if as_made and faces and norm(centre - origin) < _BESIDE * body.size:
        return loop
    return with_root_moved(loop, body.root_joints, RootTransform.taking(centre, origin, -turn))


def root_called(clip: Clip, body: Body, name: str) -> int:
    skeleton, root = clip.skeleton, clip.skeleton.indices((name,))[0]
    if root == body.hips or not skeleton.below[root, body.hips]:
        hips = skeleton.names[body.hips]
        raise InputError(f"{name} cannot be the root bone, which must be above the hips, {hips}")
    if not skeleton.can_shift[root].all():
        raise InputError(f"{name} cannot be the root bone, since its location is locked")
    if clip.path_channels:
        raise InputError(
            f"{clip.name} travels on a path or a delta transform. Bake that to use a root bone"
        )
    return root


def with_root_on(
    loop: Clip, body: Body, move: RootTransform, root: int
) -> tuple[Clip, tuple[int, ...]]:
    """The same motion with `move` made evenly by the joint `root`; and its root_joints then."""
    skeleton, below = loop.skeleton, loop.skeleton.below
    above = below[:, root]
    goes_along = below[list(body.root_joints)].any(axis=0) & skeleton.can_shift.any(axis=1) & ~above
    held = skeleton.topmost(np.flatnonzero(goes_along))
    places = world_places(loop, held)
    wxyz, translations = loop.wxyz.copy(), loop.translations.copy()
    wxyz[:, above], translations[:, above] = loop.wxyz[0, above], loop.translations[0, above]
    start = [np.repeat(own, len(loop), axis=0) for own in _start(loop, body, move, root)]
    even = move.power(np.linspace(0, 1, len(loop)))(*start)
    rooted = with_world_places(replace(loop, wxyz=wxyz, translations=translations), [root], *even)
    return with_world_places(rooted, held, *places), (
        root,
        *(j for j in held if not below[root, j]),
    )


def _start(loop: Clip, body: Body, move: RootTransform, root: int) -> tuple[Array, Array]:
    """The root's first place: where it is if that is under the body, or else right under it."""
    first = loop.at_frames(np.zeros(2, int))
    if first.skeleton.names[root]:
        first.wxyz[1, root], first.translations[1, root] = quaternion.IDENTITY, 0
    (now, rest), (place, rests) = world_places(first, [root])
    centre, facing = stand_of(loop, body, move)
    turn = yaw_between(now, rest)
    faces = loop.hand_keyed or np.cos(facing - turn[0]) > np.cos(STRAIGHT)
    carried = np.ptp(body.world.points[:, root], axis=0).max() > STILL * body.size
    stays = carried or not norm(move.shift) or loop.hand_keyed
    if not (stays and faces and norm(centre - place[0] * LEVEL) < _BESIDE * body.size):
        place, turn = centre[None], np.full(1, facing if first.skeleton.names[root] else 0.0)
    return spun(rest, turn)[None], (place * LEVEL + rests * UP)[None]
