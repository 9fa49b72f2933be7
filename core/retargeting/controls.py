"""Which controls of a rig steer which joints of its body. Each is nudged once, to see what moves.

So IK or FK, poles and switches need no names: whatever does nothing as the rig is set is left out.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, cross, norm, unit
from ..clip.clip import evaluated
from ..clip.kinematics import world_of
from ..clip.scales import STAIR, TOUCH, UNSEEN
from ..lie import quaternion
from ..steps import Steps
from .carrying import Pairing, posed_joints
from .parts import Parts
from .segments import Segments
from .stance import toe_of

NONE = -1
_TURN, _SHIFT = 0.15, 0.06  # radians, and sizes
_ANY_AXIS, _ASIDE = np.array([0.8, 0.35, 0.5]), np.array([0.35, 0.35, 0.0])
_MISSES = 0.3  # of a nudge, by which a joint may miss and still follow it or keep still
_RESPONDS = 0.1  # of a nudge


@dataclass(frozen=True)
class Controls:
    """Each control keeps its place at rest against a joint of the body, which leads it."""

    turns_with: Array  # (joints,): the leader of each, or NONE
    shifts_with: Array
    swivels: tuple[tuple[int, Segments], ...] = ()  # what turns an IK limb about its own line


@dataclass(frozen=True)
class _Nudged:
    """What one kind of nudge does. Rows are controls, and amounts are shares of the nudge."""

    controls: Array
    follows: Array  # (controls, points)
    turns: Array  # (controls, joints, 3)
    moves: Array  # (controls, points)


def controls_of(pairing: Pairing) -> Steps[Controls]:
    if (parts := pairing.target).body.clip.skeleton.evaluation is None:
        return _own_controls(parts)
    posed = posed_joints(pairing)
    return _found_controls(parts, posed, *(yield from _nudged(parts, posed)))


def _own_controls(parts: Parts) -> Controls:
    """Return the controls of a plain skeleton, where each joint of the body is its own control."""
    skeleton, points, top = parts.body.clip.skeleton, parts.body.world.points[0], parts.spine[0]
    joints = np.arange(len(skeleton))
    leaders = np.where(skeleton.skin.below[top, joints], joints, NONE)
    # An engine pulls a limb to a bone that lies on its end, such as Unreal's ik_foot.
    is_free = ~skeleton.carries[:, skeleton.skin.below[top]].any(axis=1) & skeleton.can_shift.all(
        axis=1
    )
    for end in (limb.joints[2] for limb in parts.limbs if parts.has_end(limb)):
        leaders[is_free & (norm(points[joints] - points[end]) < UNSEEN * parts.body.size)] = end
    shifts_with, above = leaders.copy(), skeleton.below[:, top] & skeleton.can_shift.any(axis=1)
    if above.any():  # the hips' travel may have to go on a joint above them
        shifts_with[np.flatnonzero(above)[-1]] = top
    return Controls(leaders, shifts_with)


def _found_controls(parts: Parts, posed: Array, turned: _Nudged, shifted: _Nudged) -> Controls:
    skeleton, top = parts.body.clip.skeleton, int(parts.spine[0])
    turns_with, shifts_with = np.full((2, len(skeleton)), NONE)
    taken, swivels = ~posed, []
    for limb in parts.limbs:
        root, _, end = limb.joints
        bends = norm(shifted.turns[:, root]) > _RESPONDS
        ik = shifted.follows[:, end] & (shifted.moves[:, root] < _MISSES) & bends
        if not ik.any():
            continue
        row = _most(ik, shifted.moves.sum(axis=1))
        first = limb.lower + int(shifted.follows[row, limb.chain[limb.lower :]].argmax())
        shifts_with[shifted.controls[row]] = limb.chain[first]
        above = limb.chain[:first]
        taken[above[norm(shifted.turns[row, above]) > _RESPONDS]] = True
        if swivel := _swivel(parts, limb, first, shifted, turned):
            control, is_pole = swivel
            (shifts_with if is_pole else turns_with)[control] = root
            swivels.append((control, limb))

    carrying = shifted.follows[:, parts.spine[[0, -1]]].all(axis=1)
    if carrying.any():  # pick the one that takes least along: the root has the IK feet too
        nearness = norm(
            parts.body.world.points[0, shifted.controls] - parts.body.world.points[0, top]
        )
        amounts = shifted.moves.sum(axis=1) + _RESPONDS * nearness / parts.body.size
        shifts_with[shifted.controls[(np.where(carrying, amounts, np.inf)).argmin()]] = top

    leaders = _leaders(parts, turned)
    work = norm(turned.turns).sum(axis=1) + len(skeleton) * (shifts_with[turned.controls] != NONE)
    # Go from the tips inwards, since a chest's or a head's control bends the bones before it too.
    for joint in np.argsort(-skeleton.skin.below[:, : len(skeleton)].sum(axis=0), kind="stable"):
        steering = (leaders == joint) & (turns_with[turned.controls] == NONE)
        if steering.any() and (joint == top or not taken[joint]):
            row = _most(steering, work)
            turns_with[turned.controls[row]] = joint
            taken |= (norm(turned.turns[row]) > 2 * _RESPONDS) & skeleton.skin.below[
                : len(skeleton), joint
            ]
    return Controls(turns_with, shifts_with, tuple(swivels))


def _swivel(
    parts: Parts, limb: Segments, first: int, shifted: _Nudged, turned: _Nudged
) -> tuple[int, bool] | None:
    """Find the control that rolls an IK limb between its ends, and whether it is a shifted pole.

    `first` is the place in the chain of the first joint that the IK control carries.
    """
    (root, middle, end), points = limb.joints, parts.body.world.points[0]
    for own in (shifted, turned):
        turns, ends = own.turns[:, middle], [root, limb.chain[first], *parts.spine]
        rolls = np.abs(turns @ unit(points[end] - points[root]))
        found = rolls > np.maximum(norm(turns), _RESPONDS) / 2
        # A tweak of the twist leaves the knee where it is, and does not sit at the hip.
        at_root = norm(points[own.controls] - points[root]) < TOUCH * parts.body.size
        swings = own.moves[:, middle] + _RESPONDS * (at_root | (own is shifted))
        found &= (own.moves[:, ends].max(axis=1) < _RESPONDS / 2) & (swings > _RESPONDS / 4)
        if found.any():
            return int(own.controls[_most(found, swings)]), own is shifted
    return None


def _most(among: Array, amounts: Array) -> int:
    """Return the first index, so the highest in the hierarchy, with about the largest amount."""
    return int((among & (amounts >= 0.95 * amounts[among].max())).argmax())


def _leaders(parts: Parts, turned: _Nudged) -> Array:
    """Return the topmost body joint (controls,) that turns with each control. Tweaks have none."""
    skeleton = parts.body.clip.skeleton
    count, skin = len(skeleton), skeleton.skin
    follows = turned.follows[:, :count] & skin.below[parts.spine[0], :count]
    leaders = np.where(follows, skin.below[:count].sum(axis=1), 0).argmax(axis=1)
    only_twists = (follows.sum(axis=1) == 1) & ~skeleton.can_turn[turned.controls].all(axis=1)
    only_twists &= np.isin(leaders, skin.above[:count])
    for limb in parts.limbs:  # a rig spreads the twist over the bones of a segment
        for first, stop in ((limb.upper, limb.lower), (limb.lower, limb.end)):
            leaders[np.isin(leaders, limb.chain[first:stop])] = limb.chain[first]
    return np.where(follows.any(axis=1) & ~only_twists, leaders, NONE)


def _nudged(parts: Parts, posed: Array) -> Steps[tuple[_Nudged, _Nudged]]:
    """Nudge each control by a turn and by a shift, and return what each kind of nudge does.

    Controls of what is not posed, such as a face, are not tried.
    """
    body, skeleton = parts.body, parts.body.clip.skeleton
    count, points = len(skeleton), body.world.points[0]
    wxyz = quaternion.from_matrix(body.world.rotations[0])
    in_body = skeleton.skin.below[parts.spine[0], :count]
    gaps = norm(points[:count, None] - points[:count])
    is_near = gaps[:, posed].min(axis=1) <= gaps[:, in_body].min(axis=1) + TOUCH * body.size / 4
    turning = np.flatnonzero(is_near & skeleton.can_turn.any(axis=1))
    shifting = np.flatnonzero(skeleton.can_shift.all(axis=1) & _may_shift(parts, gaps, in_body))
    controls, rows = np.append(turning, shifting), np.arange(len(turning) + len(shifting))

    steps = _SHIFT * body.size * _ways(parts, shifting, gaps[shifting][:, in_body].min(axis=1))
    clip = replace(body.clip.at_frames(np.zeros(len(rows), int)), constraints=None)
    own = rows[: len(turning)], turning
    axes = unit(_ANY_AXIS * skeleton.can_turn[turning])
    clip.wxyz[own] = quaternion.multiply(clip.wxyz[own], quaternion.exp(_TURN * axes))
    to_keys = quaternion.multiply(body.clip.wxyz[0, shifting], quaternion.inverse(wxyz[shifting]))
    clip.translations[rows[len(turning) :], shifting] += quaternion.rotated(to_keys, steps)
    world = world_of((yield from evaluated(clip)))

    turns = quaternion.between(quaternion.from_matrix(world.rotations), wxyz) / _TURN
    moves = (world.points - points) / (_SHIFT * body.size)
    seen = skeleton.skin.below[parts.spine[0]]
    found = []
    for part, changes in ((slice(len(turning)), turns), (slice(len(turning), None), moves)):
        itself = changes[rows, controls][part, None]
        follows = (norm(changes[part] - itself) < _MISSES * norm(itself)) & (norm(itself) > 1 / 2)
        found.append(
            _Nudged(
                controls[part], follows, turns[part] * in_body[:, None], norm(moves[part]) * seen
            )
        )
    return found[0], found[1]


def _ways(parts: Parts, controls: Array, off_the_body: Array) -> Array:
    """Return the direction (controls, 3) in which to nudge each control.

    Hands and feet go towards the chest, so that their limbs stay in reach. What stands off the body
    may be a pole, and goes round the nearest limb.
    """
    points = parts.body.world.points[0]
    limbs = points[np.array([limb.joints for limb in parts.limbs])]
    root, _, end = limbs[norm(points[controls, None] - limbs[:, 1]).argmin(axis=1)].swapaxes(0, 1)
    around = unit(cross(end - root, points[controls] - root))
    inwards = unit(points[parts.spine[-1]] - points[controls])
    inwards += quaternion.rotated(parts.neutral.placed, _ASIDE)
    return unit(inwards + 3 * around * (off_the_body > STAIR * parts.body.size)[:, None])


def _may_shift(parts: Parts, gaps: Array, in_body: Array) -> Array:
    """Return a mask (joints,) of the controls that are worth shifting.

    It leaves out tweaks, which turn about one axis, and the controls of fingers and faces.
    """
    main = [
        *parts.spine,
        *(j for limb in parts.limbs for j in limb.chain[: limb.end + 1] if j < len(gaps)),
    ]
    nearest, size = gaps[:, in_body].min(axis=1), parts.body.size
    is_on_detail = (nearest < TOUCH * size) & (gaps[:, main].min(axis=1) > nearest + TOUCH * size)
    toes = [joint for leg in parts.legs for joint in toe_of(parts, leg)]
    is_on_detail &= gaps[:, toes].min(axis=1, initial=np.inf) > STAIR * size
    return ~is_on_detail & (parts.body.clip.skeleton.can_turn.sum(axis=1) != 1)
