"""Forward kinematics, and its inverse for single joints."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, apply
from ..lie import quaternion
from .clip import Clip, rest_clip
from .constraints import ConstraintOffsets
from .skeleton import Skeleton

_FRAMES_AT_ONCE = 512  # few enough to stay in the processor's cache


@dataclass(frozen=True)
class World:
    rotations: Array  # (frames, joints, 3, 3)
    points: Array  # (frames, points, 3): the joints, then the further points of the skin


def world_of(clip: Clip) -> World:
    skeleton = clip.skeleton
    if len(clip) > _FRAMES_AT_ONCE:
        rotations = np.empty((len(clip), len(skeleton), 3, 3))
        world = World(rotations, np.empty((len(clip), len(skeleton.point_joints), 3)))
        for first in range(0, len(clip), _FRAMES_AT_ONCE):
            frames = slice(first, first + _FRAMES_AT_ONCE)
            part = world_of(clip.at_frames(frames))
            world.rotations[frames], world.points[frames] = part.rotations, part.points
        return world
    wxyz, translations = _with_constraints(clip, slice(None))
    # (joints, 3, 4, frames): each joint's axes and place. With time last, NumPy's loops are long.
    places = np.empty((len(skeleton), 3, 4, len(clip)))
    places[:, :, :3] = quaternion.to_matrix_series(wxyz.transpose(1, 2, 0))
    places[:, :, 3] = translations.transpose(1, 2, 0)
    places = (skeleton.rest_matrices @ places.reshape(len(skeleton), 3, -1)).reshape(places.shape)
    places[:, :, 3] += skeleton.offsets[..., None]
    parents = np.array(skeleton.parents)
    for level in skeleton.levels[1:]:
        above = places[parents[level]]
        own = np.einsum("jabf,jbcf->jacf", above[:, :, :3], places[level])
        own[:, :, 3] += above[:, :, 3]
        places[level] = own
    offsets = clip.constraints.offsets if clip.constraints else skeleton.skin.offsets[None]
    carrying = places[skeleton.skin.joints]
    further = np.einsum("jabf,jbf->jaf", carrying[:, :, :3], offsets.transpose(1, 2, 0).copy())
    points = np.concatenate([places[:, :, 3], further + carrying[:, :, 3]])
    return World(places[:, :, :3].transpose(3, 0, 1, 2), points.transpose(2, 0, 1).copy())


def _with_constraints(clip: Clip, joints: Array | slice) -> tuple[Array, Array]:
    """Return the joints' rotations and translations from rest: the keys plus the constraints."""
    wxyz, translations = clip.wxyz[:, joints], clip.translations[:, joints]
    if clip.constraints is None:
        return wxyz, translations
    added = clip.constraints.wxyz[:, joints]
    translations = clip.constraints.translations[:, joints] + quaternion.rotated(
        added, translations
    )
    return quaternion.multiply(added, wxyz), translations


def keyed_rotations(clip: Clip) -> Array:
    """Return the world rotations (frames, joints, 4) that the keys give without any constraint."""
    skeleton, parents = clip.skeleton, np.array(clip.skeleton.parents)
    wxyz = quaternion.multiply(skeleton.rest, clip.wxyz)
    for level in skeleton.levels[1:]:
        wxyz[:, level] = quaternion.multiply(wxyz[:, parents[level]], wxyz[:, level])
    return wxyz


def rest_world(skeleton: Skeleton) -> World:
    return world_of(rest_clip(skeleton))


def standing_points(skeleton: Skeleton) -> Array:
    """Return the points (points, 3) of the rest pose, which is upright if the rig's object is."""
    return rest_world(skeleton).points[0] if skeleton.standing is None else skeleton.standing


def constraints_from(clip: Clip, wxyz: Array, points: Array) -> ConstraintOffsets:
    """Return the offsets that give the joints the world rotations `wxyz` and the world `points`."""
    skeleton, parents = clip.skeleton, np.array(clip.skeleton.parents)
    has_parent = (parents >= 0)[:, None]
    back = quaternion.inverse(np.where(has_parent, wxyz[:, parents], quaternion.IDENTITY))
    local = quaternion.rotated(back, points[:, : len(skeleton)] - has_parent * points[:, parents])
    unrest = quaternion.inverse(skeleton.rest)
    turns = quaternion.multiply(unrest, quaternion.multiply(back, wxyz))
    added = quaternion.multiply(turns, quaternion.inverse(clip.wxyz))
    translations = quaternion.rotated(unrest, local - skeleton.offsets)
    carrying = skeleton.skin.joints
    further = points[:, len(skeleton) :] - points[:, carrying]
    return ConstraintOffsets(
        added,
        translations - quaternion.rotated(added, clip.translations),
        quaternion.rotated(quaternion.inverse(wxyz[:, carrying]), further),
        np.full(len(clip), np.nan),
    )


def rest_places(clip: Clip, joints: Sequence[int]) -> tuple[Array, Array]:
    """Return the world rotation and position that each joint would have if it alone were at rest.

    Both are (frames, n, ...), or (1, n, ...) if all ancestors keep still, as they mostly do.
    """
    skeleton, joints = clip.skeleton, list(joints)
    wxyz, positions = skeleton.rest[None, joints], skeleton.offsets[None, joints]
    if clip.constraints:
        positions = positions + quaternion.rotated(wxyz, clip.constraints.translations[:, joints])
        wxyz = quaternion.multiply(wxyz, clip.constraints.wxyz[:, joints])
    parents = np.array(skeleton.parents)
    above = parents[joints]  # -1 where a joint has run out of ancestors
    while (hangs := (above >= 0)[:, None]).any():
        turns, translations = _with_constraints(clip, above)
        turns, translations = np.where(hangs, turns, quaternion.IDENTITY), hangs * translations
        if (turns == turns[0]).all() and (translations == translations[0]).all():
            turns, translations = turns[:1], translations[:1]
        own = quaternion.multiply(np.where(hangs, skeleton.rest[above], quaternion.IDENTITY), turns)
        origins = hangs * skeleton.offsets[above] + apply(
            skeleton.rest_matrices[above], translations
        )
        positions = origins + quaternion.rotated(own, positions)
        wxyz, above = quaternion.multiply(own, wxyz), np.where(above < 0, -1, parents[above])
    return wxyz, positions


def world_places(clip: Clip, joints: Sequence[int]) -> tuple[Array, Array]:
    """Return the world rotations (frames, n, 4) and positions (frames, n, 3) of a few joints."""
    rest, origins = rest_places(clip, joints)
    positions = origins + quaternion.rotated(rest, clip.translations[:, joints])
    return quaternion.multiply(rest, clip.wxyz[:, joints]), positions


def with_world_places(
    clip: Clip,
    joints: Sequence[int],
    wxyz: Array,
    positions: Array,
    at_rest: tuple[Array, Array] | None = None,
) -> Clip:
    """Put `joints` at world rotations and positions, as far as their channels may change.

    No joint may be below another. `at_rest` is their `rest_places`, if that is known already.
    """
    rest, origins = at_rest or rest_places(clip, joints)
    back, joints = quaternion.inverse(rest), list(joints)
    rotations, translations = clip.wxyz.copy(), clip.translations.copy()
    can_turn = clip.skeleton.can_turn[joints].any(axis=1, keepdims=True)
    rotations[:, joints] = np.where(can_turn, quaternion.multiply(back, wxyz), rotations[:, joints])
    wanted = quaternion.rotated(back, positions - origins)
    translations[:, joints] = np.where(
        clip.skeleton.can_shift[joints], wanted, translations[:, joints]
    )
    return replace(clip, wxyz=rotations, translations=translations)


def pruned(clip: Clip, points: Array) -> tuple[Clip, Array]:
    """Return the clip with only the joints that lead to `points`, and each point's new index."""
    skeleton, count = clip.skeleton, len(clip.skeleton)
    joints = np.flatnonzero(skeleton.carries[:, points].any(axis=1))
    further = np.unique(points[points >= count]) - count
    index = np.full(len(skeleton.point_joints) + 1, -1)  # the last entry maps a root's parent, -1
    index[np.concatenate([joints, count + further])] = np.arange(len(joints) + len(further))
    skin = skeleton.skin
    chains = replace(
        skeleton,
        names=tuple(skeleton.names[joint] for joint in joints),
        parents=tuple(index[np.array(skeleton.parents)[joints]]),
        offsets=skeleton.offsets[joints],
        rest=skeleton.rest[joints],
        skin=replace(skin, joints=index[skin.joints[further]], offsets=skin.offsets[further]),
    )
    own = clip.constraints and ConstraintOffsets(
        clip.constraints.wxyz[:, joints],
        clip.constraints.translations[:, joints],
        clip.constraints.offsets[:, further],
        clip.constraints.keys,
    )
    wxyz, translations = clip.wxyz[:, joints], clip.translations[:, joints]
    return replace(
        clip, skeleton=chains, constraints=own, wxyz=wxyz, translations=translations
    ), index
