"""Carrying a clip over to another skeleton, by bone name, where that is safe."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import permutations, product

import numpy as np

from ..arrays import Array, angle_between, apply, norm, transposed
from ..clip.clip import Clip, rest_clip
from ..clip.kinematics import rest_world, with_world_places, world_places
from ..clip.skeleton import Skeleton
from ..errors import InputError
from ..lie import quaternion
from ..notes import Note, note
from .bone_names import matching_names

_MOST_REST_DIFFERENCE = np.radians(35)  # more is another rest pose, such as A against T
_POSED = np.radians(4)  # less is rounding, or another performer
_MARKER_TURNS = 1e-3
_LONG_BONE = 0.4  # of the longest; the direction of a short bone says little
_HAS_LEGS = 0.1  # the share of all bone length that the root stands above the lowest joint
_QUARTER_TURNS = np.array(
    [
        turn
        for order, signs in product(permutations(range(3)), product((1, -1), repeat=3))
        if np.linalg.det(turn := np.eye(3)[list(order)] * signs) > 0
    ]
)


class OtherSkeletonError(InputError):
    """The bones do not match, so the take has to be retargeted."""


@contextmanager
def explained_by(mismatch: OtherSkeletonError) -> Iterator[None]:
    """Wrap a retargeting, so that if it fails too, the error gives the `mismatch` as well."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{mismatch}. It cannot be retargeted either. {error}") from None


def _refusal(clip: Clip, reason: str, names: list[str]) -> InputError:
    listed = ", ".join(names[:12]) + (f" and {len(names) - 12} more" if len(names) > 12 else "")
    take = f"{clip.name} of {clip.file}" if clip.file else clip.name
    return OtherSkeletonError(f"{take} is on a different skeleton. {reason}: {listed}")


def _pairs(clip: Clip, target: Skeleton) -> tuple[Array, Array, list[str]]:
    """Return the joints of the clip and of `target` that match, and the names of the others."""
    source = clip.skeleton
    if source.names == target.names and source.parents == target.parents:
        return np.arange(len(target)), np.arange(len(target)), []
    names = matching_names(target.names, source.names)
    index = {name: joint for joint, name in enumerate(source.names)}
    pairs = {joint: index[names[name]] for joint, name in enumerate(target.names) if name in names}
    ours, theirs = np.array(list(pairs.values()), int), np.array(list(pairs), int)
    differing, needed = [], False
    for skeleton, shared in ((source, ours), (target, theirs)):
        extra = np.setdiff1d(np.arange(len(skeleton)), shared)
        differing += [skeleton.names[joint] for joint in extra if skeleton.names[joint]]
        # Extra fingers or an extra root are harmless; an extra joint inside a limb is not.
        below = skeleton.below
        needed |= (
            below[np.ix_(extra, shared)].any(axis=1) & below[np.ix_(shared, extra)].any(axis=0)
        ).any()
    if needed or 2 * len(pairs) < min(len(source), len(target)):
        raise _refusal(clip, "These bones are in only one of the two", differing)
    moved = (source.below[np.ix_(ours, ours)] != target.below[np.ix_(theirs, theirs)]).any(axis=0)
    if moved.any():
        raise _refusal(
            clip, "These bones have different parents", [target.names[j] for j in theirs[moved]]
        )
    return ours, theirs, differing


def on_skeleton(clip: Clip, target: Skeleton) -> tuple[Clip, list[Note]]:
    """Return `clip` carried over to `target`, and notes on bones that are not shared.

    The target may differ in size, proportions, axes and saved pose.
    """
    source = clip.skeleton
    if source is target:
        return clip, []
    ours, theirs, differing = _pairs(clip, target)
    hips = _hips(target, theirs)
    # The rest position of the hips and their ancestors only shows where some take began.
    travels = target.below[theirs, hips] & target.can_shift[theirs].any(axis=1)
    inner = np.isin(np.array(target.parents)[theirs], theirs) & ~travels
    # An end marker never turns, and sits wherever this character's hair or shoe ends.
    ends = source.below[ours].sum(axis=1) == 1
    still = quaternion.angle(clip.wxyz[:, ours], clip.wxyz[0, ours]).max(axis=0) < _MARKER_TURNS
    telling = inner & ~(ends & still)
    telling = telling if telling.sum() > 2 else inner
    fit = _fit(clip, target, ours, theirs, telling, target.below[hips, theirs])
    axes, turn, scale = fit.axes, fit.turn, fit.scale
    result = rest_clip(target, len(clip))
    result.wxyz[:, theirs, 0] = clip.wxyz[:, ours, 0]
    result.wxyz[:, theirs, 1:] = apply(axes, clip.wxyz[:, ours, 1:])
    # The target's object keeps its own turn, which its rest pose already has.
    result.wxyz[:, ~target.can_turn.any(axis=1)] = quaternion.IDENTITY
    translations = apply(axes, clip.translations[:, ours])
    if fit.posed:
        own = quaternion.multiply(quaternion.inverse(target.rest[theirs]), source.rest[ours])
        own = np.where(inner[:, None], own, quaternion.IDENTITY)
        result.wxyz[:, theirs] = quaternion.multiply(own, result.wxyz[:, theirs])
        translations = quaternion.rotated(own, translations)
    result.translations[:, theirs] = scale * translations * target.can_shift[theirs]
    wxyz, positions = world_places(clip, list(ours[~inner]))
    wxyz = quaternion.multiply(wxyz, quaternion.from_matrix(transposed(axes[~inner])))
    positions = scale * positions
    if turn[2, 2] > 0:  # else one rest pose lies on its side, and the motion is upright as it is
        wxyz = quaternion.multiply(quaternion.from_matrix(turn), wxyz)
        positions = positions @ turn.T
    for i, joint in enumerate(theirs[~inner]):  # from the top down, since each moves the next
        result = with_world_places(result, [joint], wxyz[:, [i]], positions[:, [i]])
    notes = [note("bones-not-shared", take=clip.name, bones=differing)] if differing else []
    carried = replace(
        clip, skeleton=target, wxyz=result.wxyz, translations=result.translations, constraints=None
    )
    renamed = {source.names[a]: target.names[b] for a, b in zip(ours, theirs, strict=True)}
    stances = {renamed[foot]: down for foot, down in clip.stances.items() if foot in renamed}
    return replace(carried, stances=stances), notes


@dataclass(frozen=True)
class _Fit:
    axes: Array  # (shared joints, 3, 3): from each one's axes to those of its match
    turn: Array  # (3, 3): from one rest pose to the other
    scale: float
    posed: bool = False  # whether the rest poses are two poses of one skeleton


def _fit(
    clip: Clip, target: Skeleton, ours: Array, theirs: Array, bones: Array, body: Array
) -> _Fit:
    """Fit the clip's rest pose to the target's, and refuse one that differs too much.

    Of the shared joints, `bones` marks those that a bone leads to, and `body` those below the hips.
    """
    source = clip.skeleton
    old, new = rest_world(source), rest_world(target)
    old_bones, new_bones = (
        rest.points[0, joints[bones]] - rest.points[0, np.array(skeleton.parents)[joints[bones]]]
        for rest, skeleton, joints in ((old, source, ours), (new, target, theirs))
    )
    fits = np.einsum("kij,nj,ni->k", _QUARTER_TURNS, old_bones, new_bones)
    turn = _QUARTER_TURNS[(fits >= fits.max() * (1 - 1e-6)).argmax()]
    old_lengths, new_lengths = norm(old_bones), norm(new_bones)
    long = (new_lengths > _LONG_BONE * new_lengths.max(initial=0)) & (old_lengths > 0)
    apart = angle_between(old_bones @ turn.T, new_bones)
    # A file that was saved in another pose has each bone just where it was in its parent's axes.
    within = angle_between(source.offsets[ours[bones]], target.offsets[theirs[bones]])
    if apart.max(initial=0) > _POSED and within[long].max() < _POSED / 2 < (apart - within).max():
        same = np.tile(np.eye(3), (len(ours), 1, 1))
        return _Fit(same, np.eye(3), float(new_lengths.sum() / old_lengths.sum()), posed=True)
    if (bent := long & (apart > _MOST_REST_DIFFERENCE)).any():
        names = [target.names[target.parents[joint]] for joint in theirs[bones][bent]]
        raise _refusal(clip, "These bones point another way in the rest pose", names)
    heights = (old.points[0, ours[body]] @ turn.T)[:, 2], new.points[0, theirs[body], 2]
    axes = transposed(new.rotations[0, theirs]) @ turn @ old.rotations[0, ours]
    return _Fit(axes, turn, _scale(*heights, old_lengths, new_lengths))


def _hips(skeleton: Skeleton, shared: Array) -> int:
    """Return the lowest shared joint that all the others are above or below."""
    related = (skeleton.below | skeleton.below.T)[np.ix_(shared, shared)].all(axis=1)
    return int(shared[related].max() if related.any() and not related.all() else shared[0])


def _scale(old: Array, new: Array, old_lengths: Array, new_lengths: Array) -> float:
    """Return the ratio of leg lengths, which keeps feet on the floor, or without legs, of bones."""
    old_leg, new_leg = (heights[0] - heights.min() for heights in (old, new))
    if old_leg > _HAS_LEGS * old_lengths.sum() and new_leg > _HAS_LEGS * new_lengths.sum():
        return float(new_leg / old_leg)
    return (
        float(new_lengths.sum() / old_lengths.sum())
        if old_lengths.any() and new_lengths.any()
        else 1.0
    )
