"""What each control carries, found by nudging it once and seeing what goes along."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array, norm
from ...core.clip.root import UP
from ...core.clip.skin import descendants_of
from ...core.lie import quaternion
from ..skin.posed import Posed

_SHIFT = 0.12  # of the body's size: enough to bring back a foot that is a little out of reach
_CHEST = 0.4  # sizes above the middle of the body
_TURN = 0.15  # radians
_ANY_AXIS = np.array([0.7, 0.5, 0.5])
_MISSES = 0.15  # of a nudge, by which a joint may miss and still count as following or as still
_SKIN_MISSES = 0.35  # the same allowance for a vertex, which several bones share
_EXACT = 0.04  # the allowance for a joint under a shift, tight since a knee may follow by chance
_WORKS = 0.35  # the share of a nudge that must show on the control itself
_RESPONDS = 0.1  # the share of a nudge by which a tail must move to count as following
_LEVER = 0.03  # sizes; nearer to a pivot than this, only its rotation shows that a joint follows


@dataclass(frozen=True)
class Nudges:
    joints: Array  # (nudges,)
    is_shift: Array  # (nudges,): whether each is a shift, or else a turn
    trunk: Array  # (nudges,): whether much of the rig is below the joint


@dataclass(frozen=True)
class Findings:
    parents: list[int]  # what each joint moves with
    tail_parents: Array  # (joints,): what each tail moves with, which may be an IK control
    driven: Array  # (joints,)
    follows: Array  # (nudges, points + tails): whether each went along with the control ...
    stays: Array  # ... and whether it kept still


def nudged_poses(
    nudges: Nudges, wxyz: Array, translations: Array, shown: Array, rest: Posed, size: float
) -> tuple[Array, Array]:
    """Return one pose for each nudge of the pose (joints, 4) and (joints, 3) that gave `rest`.

    `shown` (poses, joints, 4) has some of the sources' poses, which tell the way that joints turn.
    """
    # Hands and feet go towards the chest and the trunk goes down, so that limbs stay in reach.
    chest = rest.points[len(wxyz) :].mean(axis=0) + _CHEST * size * UP
    inwards = chest - rest.points[nudges.joints]
    inwards[nudges.trunk | (norm(inwards) < size / 3)] = -UP
    rest_axes = quaternion.multiply(rest.wxyz, quaternion.inverse(wxyz))[nudges.joints]
    steps = quaternion.rotated(quaternion.inverse(rest_axes), inwards / norm(inwards)[:, None])
    # Joints turn the way that they are seen to, which no limit forbids.
    each = np.arange(len(nudges.joints))
    turns = quaternion.log(quaternion.multiply(quaternion.inverse(wxyz), shown))[:, nudges.joints]
    turns = turns[norm(turns).argmax(axis=0), each]
    turns[norm(turns) < _TURN / 10] = _ANY_AXIS
    turns *= (_TURN / norm(turns) * ~nudges.is_shift)[:, None]
    wxyz, translations = (np.tile(own, (len(each), 1, 1)) for own in (wxyz, translations))
    translations[each, nudges.joints] += _SHIFT * size * steps * nudges.is_shift[:, None]
    wxyz[each, nudges.joints] = quaternion.multiply(
        wxyz[each, nudges.joints], quaternion.exp(turns)
    )
    return wxyz, translations


def findings_from(
    nudges: Nudges,
    base: Posed,
    nudged: Posed,
    hierarchy: Sequence[int],
    objects: Array,
    size: float,
) -> Findings:
    count, each = len(hierarchy), np.arange(len(nudges.joints))
    sites = np.concatenate([base.points, base.tails])
    moved = np.concatenate([nudged.points, nudged.tails], axis=1) - sites
    turned = quaternion.multiply(nudged.wxyz, quaternion.inverse(base.wxyz))
    own_turn = np.where(nudges.is_shift[:, None], quaternion.IDENTITY, turned[each, nudges.joints])
    own_shift, levers = moved[each, nudges.joints], sites - sites[nudges.joints, None]
    expected = own_shift[:, None] + quaternion.rotated(own_turn[:, None], levers) - levers
    angle = quaternion.angle(own_turn, quaternion.IDENTITY)
    # A constraint may overrule a control's own keys, as IK does a thigh's.
    works = np.where(
        nudges.is_shift, norm(own_shift) > _WORKS * _SHIFT * size, angle > _WORKS * _TURN
    )
    amount = np.maximum(norm(expected), (_LEVER * size * angle)[:, None])
    misses = np.full(len(sites), _MISSES)
    misses[count:-count] = _SKIN_MISSES
    allowed = np.where(nudges.is_shift[:, None] & (np.arange(len(sites)) < count), _EXACT, misses)
    # A limb that was a little out of reach ends up on its control, and so goes less far than that.
    before, after = norm(levers[:, :count]), norm(levers + moved - own_shift[:, None])[:, :count]
    caught_up = (after < _EXACT / 4 * amount[:, :count]) & (before < amount[:, :count] / 2)
    limb_shift = moved[each, (before * caught_up).argmax(axis=1)]
    off = norm(moved - expected)
    nearer = nudges.is_shift & (before * caught_up).any(axis=1)
    off[nearer] = np.minimum(off, norm(moved - limb_shift[:, None]))[nearer]
    follows = works[:, None] & (off < allowed * amount)
    at_pivot = ~nudges.is_shift[:, None] & (norm(expected[:, :count]) < amount[:, :count])
    turns_too = quaternion.angle(turned, own_turn[:, None]) < _MISSES * angle[:, None]
    follows[:, :count] &= ~at_pivot | turns_too
    follows[:, -count:] &= norm(moved[:, -count:]) > _RESPONDS * amount[:, -count:]
    stays = norm(moved) < misses * amount

    # A shift tells best what a control carries; a turn has to do for those that cannot shift.
    carried, responds = np.zeros((2, count, len(sites)), bool)
    for nudge in sorted(np.flatnonzero(works), key=lambda nudge: nudges.is_shift[nudge]):
        carried[nudges.joints[nudge]] = follows[nudge]
        responds[nudges.joints[nudge]] = norm(moved[nudge]) > _MISSES * amount[nudge]
    # IK lets a thigh roll about the line to its foot. The foot is the IK control's all the same.
    shifted = np.isin(np.arange(count), nudges.joints[nudges.is_shift & works])
    unrelated = ~(carried[:, :count] | carried[:, :count].T) & shifted
    carried[~shifted] &= ~(unrelated[~shifted] @ carried)
    tails = carried[:, -count:]
    parents, driven = _tree(carried[:, :count], responds[:, :count], shifted, hierarchy, objects)
    return Findings(parents, _tail_parents(tails, parents, driven), driven, follows, stays)


def _tree(
    carried: Array, responds: Array, shifted: Array, hierarchy: Sequence[int], objects: Array
) -> tuple[list[int], Array]:
    """Return each joint's parent, and which joints (joints,) are driven.

    A joint's parent is the control that carries it and the least besides.
    """
    count, below = len(hierarchy), descendants_of(np.array(hierarchy))
    # The rig's object and those above it carry its bones, even where these are pinned elsewhere.
    stage = objects & below[:, ~objects].any(axis=1)
    carried = carried | (below & stage[:, None])
    rank = np.argsort(np.argsort(-carried.sum(axis=1) - count * stage, kind="stable"))
    may = carried & (rank[:, None] < rank)

    def least(among: Array) -> Array:
        return np.where(among.any(axis=0), np.where(among, rank[:, None], -1).argmax(axis=0), -1)

    parents, nearest = least(may).tolist(), least(may & (shifted | stage)[:, None])
    # A knee is pulled by hips and foot, and follows neither. A foot at full stretch is pulled by
    # the hips as well, but it has a control of its own that does not carry them.
    pulls = responds & ~carried & shifted[:, None] & (may[nearest].T | stage[nearest])
    driven = pulls.any(axis=0)
    for joint, above in enumerate(hierarchy):
        if above < 0:
            continue
        # What no control carries stays on the bone that it belongs to.
        mine, theirs = _line(parents, parents[joint]), _line(parents, above)
        pulled = responds[[each for each in theirs if each not in mine], joint].any()
        if joint not in theirs and parents[joint] in theirs and (pulled or driven[above]):
            parents[joint], driven[joint] = above, True
        elif driven[joint] and parents[joint] == nearest[joint]:
            puller = int(np.where(pulls[:, joint], rank, count).argmin())
            parents[joint] = parents[joint] if joint in _line(parents, puller) else puller
    return parents, driven @ descendants_of(np.array(parents))


def _line(parents: Sequence[int], joint: int) -> list[int]:
    """Return the joint and all its ancestors, from the joint upwards."""
    line = []
    while joint >= 0:
        line.append(joint)
        joint = parents[joint]
    return line


def _tail_parents(carried: Array, parents: list[int], driven: Array) -> Array:
    point_parents = np.arange(len(parents))
    for joint in np.flatnonzero(driven):
        line = _line(parents, joint)
        controls = [c for c in np.flatnonzero(carried[:, joint] & ~driven) if c not in line]
        if controls:
            point_parents[joint] = max(controls, key=lambda control: len(_line(parents, control)))
    return point_parents


def holds(nudges: Nudges, findings: Findings, carries: Array, sites: Array) -> tuple[Array, Array]:
    """Return whether each point moved as `carries` says (joints, points), for turns and shifts.

    `sites` (points,) gives the head or tail whose answer to a shift stands for each point. The sole
    of a paw swings as its leg bends, yet it is the ankle that a control can be asked to place.
    """
    result = np.zeros((2, *carries.shape), bool)
    for nudge, (joint, is_shift) in enumerate(zip(nudges.joints, nudges.is_shift, strict=True)):
        own = sites if is_shift else np.arange(len(sites))
        as_said = np.where(carries[joint], findings.follows[nudge, own], findings.stays[nudge, own])
        result[int(is_shift), joint] = as_said
    return result[0], result[1]
