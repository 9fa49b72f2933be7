"""The poses of one body on another.

A joint's *turn* takes it from the neutral pose to the world. The limbs of two upright bodies point
alike, whatever their neutral poses. Everything else turns as the same share of the other body does.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, angle_between, cross, dot, norm, running_sum, unit
from ..clip.kinematics import World
from ..clip.root import LEVEL, UP
from ..clip.scales import STAIR, STRAIGHT
from ..lie import quaternion
from .hands import fingers_of, knuckles
from .neutral import some_frames
from .parts import Parts
from .segments import Segments
from .stance import Stance, end_bone, toe_of

_AHEAD = np.array([1.0, 0.0, 0.0])
_LONG_FOOT = 0.27  # of the leg, from the ankle to the toes: no human foot is longer
_MOST_TWIST = np.radians(150)

Turns = dict[int, Array]  # joint -> (frames, 4)


@dataclass(frozen=True)
class Performer:
    """The body of a take, at some frames."""

    parts: Parts
    stance: Stance
    turns: Array  # (frames, joints, 4)
    points: Array  # (frames, points, 3)


def performer_in(parts: Parts, stance: Stance, world: World) -> Performer:
    return Performer(parts, stance, parts.neutral.turns_in(world), world.points)


def turns_on(source: Performer, parts: Parts, stance: Stance, spread_twist: bool) -> Turns:
    """Return the turns of the joints of `parts` that have a counterpart in the `source`.

    `spread_twist` is false for a rig that spreads twist by itself.
    """
    theirs, lean = source.parts, _lean(source.parts, parts)
    turns = _along(source, theirs.spine, parts, parts.spine)
    turns = {joint: quaternion.multiply(own, lean) for joint, own in turns.items()}
    hips, chest = turns[parts.spine[0]], turns[parts.spine[-1]]
    if len(theirs.neck) and len(parts.neck):
        chains = (np.append(own.spine[-1], own.neck) for own in (theirs, parts))
        turns = _along(source, next(chains), parts, next(chains)) | turns
    if len(theirs.tail) and len(parts.tail):
        turns |= _alike(source, theirs.tail, parts, parts.tail, _shares_of_length)
    pairs = [(a, b, True) for a, b in zip(theirs.legs, parts.legs, strict=True)]
    pairs += [(a, b, False) for a, b in zip(theirs.arms, parts.arms, strict=False)]
    for their, own, is_leg in pairs:
        if not (theirs.is_upright and parts.is_upright):
            turns |= _like_limb(source, their, parts, own)
            continue
        base = hips if is_leg else chest
        if their.upper and own.upper:
            base = quaternion.multiply(source.turns[:, their.chain[their.upper - 1]], lean)
        turns |= dict.fromkeys(own.chain[: own.upper].tolist(), base)
        turns |= _pointed(source, their, parts, stance, own, base, is_leg, spread_twist)
    return turns


def _lean(theirs: Parts, own: Parts) -> Array:
    """Return the turn (4,) that lays the neutral trunk along theirs, from hips to shoulders.

    Two rest poses both stand straight. With a skin to show that, only the joints lie differently.
    """
    both_rest = theirs.neutral.is_rest and own.neutral.is_rest
    comparable = theirs.arms and own.arms and theirs.is_upright and own.is_upright
    if not comparable or (both_rest and own.body.character.has_skin):
        return quaternion.IDENTITY
    starts = (
        each.neutral.points[[limb.joints[0] for limb in each.limbs]] for each in (own, theirs)
    )
    return quaternion.arc(*([-1, -1, 1, 1] @ each for each in starts))


def _shares_of_length(points: Array) -> Array:
    along = running_sum(norm(np.diff(points, axis=0)))
    return along / (along[-1] + 1e-30)


def _shares_of_height(points: Array) -> Array:
    along = running_sum(np.abs(np.diff(points[:, 2])))
    return along / (along[-1] + 1e-30)


def _along(source: Performer, their: Array, parts: Parts, own: Array) -> Turns:
    """Return the turns of a spine or neck of any length. Its end joints turn as theirs do."""
    at, wanted = _bone_middles(source.parts, their), _bone_middles(parts, own)
    places = np.interp(wanted, at, np.arange(len(their)))
    before = places.astype(int)
    after = their[np.minimum(before + 1, len(their) - 1)]
    turns = quaternion.slerp(
        source.turns[:, their[before]], source.turns[:, after], places - before
    )
    return dict(zip(own.tolist(), turns.swapaxes(0, 1), strict=True))


def _bone_middles(parts: Parts, chain: Array) -> Array:
    """Return how far along a chain each bone's middle is (n,), with the ends put at 0 and 1."""
    shares = _shares_of_length(parts.neutral.points[chain])
    middles = np.append((shares[1:] + shares[:-1]) / 2, 1.0)
    middles[0] = 0
    return middles + 1e-9 * np.arange(len(chain))


def _alike(
    source: Performer, their: Array, parts: Parts, own: Array, shares_of: Callable[[Array], Array]
) -> Turns:
    """Turn each bone as the one of theirs that is at the same share of the chain."""
    at, wanted = shares_of(source.parts.neutral.points[their]), shares_of(parts.neutral.points[own])
    bones = np.searchsorted(at, (wanted[1:] + wanted[:-1]) / 2).clip(1, len(their) - 1) - 1
    return {int(joint): source.turns[:, their[i]] for joint, i in zip(own, bones, strict=False)}


def _like_limb(source: Performer, their: Segments, parts: Parts, own: Segments) -> Turns:
    """Return the turns of an animal's leg, which keeps its zigzag and swings as theirs does."""
    turns = _alike(source, their.chain, parts, own.chain, _shares_of_height)
    bones = np.diff(parts.neutral.points[own.chain], axis=0)[own.upper :]
    joints = own.chain[own.upper : -1].tolist()
    way = quaternion.rotated(np.stack([turns[joint] for joint in joints], axis=1), bones).sum(
        axis=1
    )
    # The leg aims as theirs does from hip to toe, plus what the two neutral poses differ by.
    ends, base = their.chain[[their.upper, -1]], source.turns[:, source.parts.spine[0]]
    usual = np.diff(source.parts.neutral.points[ends], axis=0)[0]
    change = np.diff(source.points[:, ends], axis=1)[:, 0] - quaternion.rotated(base, usual)
    wanted = quaternion.rotated(base, bones.sum(axis=0)) + change * norm(bones.sum(axis=0)) / norm(
        usual
    )
    aim = quaternion.arc(way, wanted)
    return turns | {joint: quaternion.multiply(aim, turns[joint]) for joint in joints}


def _neutral_hinge(parts: Parts, limb: Segments, is_leg: bool) -> Array:
    """Return a neutral knee's or elbow's axis. Straight knees fold back, and elbows forward."""
    upper, lower = np.diff(parts.neutral.points[limb.joints], axis=0)
    usual = cross(unit(upper), -_AHEAD if is_leg else _AHEAD)
    shown = cross(unit(upper), unit(lower))
    is_bent = angle_between(upper, lower) > STRAIGHT / 2 and shown @ usual > 0
    return unit(shown if is_bent or norm(usual) < 1 / 2 else usual)


def _hinge(parts: Parts, limb: Segments, is_leg: bool) -> Array:
    """Return the axis of a knee or an elbow as the take bends it, or else the neutral one."""
    body, joint = parts.body, limb.chain[limb.lower - 1]
    frames = some_frames(body)
    upper, lower = unit(np.diff(body.world.points[frames][:, limb.joints], axis=1)).swapaxes(0, 1)
    axes = body.world.rotations[frames, joint] @ quaternion.to_matrix(parts.neutral.wxyz[joint]).T
    shown = (cross(upper, lower)[:, None] @ axes)[:, 0].mean(axis=0) * (len(body.clip) > 2)
    return unit(shown + STAIR / 2 * _neutral_hinge(parts, limb, is_leg))


def _between(theirs: Array, own: Array) -> Array:
    """Return the turn from one neutral part to another, each given as a turn from common axes."""
    return quaternion.multiply(theirs, quaternion.inverse(own))


def _pointed(
    source: Performer,
    their: Segments,
    parts: Parts,
    stance: Stance,
    own: Segments,
    base: Array,
    is_leg: bool,
    spread_twist: bool,
) -> Turns:
    """Return the turns of a limb whose bones point as theirs do.

    The upper bone keeps the hinge where theirs is, so the limb bends as it was built to.
    """
    ways = np.diff(source.points[:, their.joints], axis=1).swapaxes(0, 1)
    bones = np.diff(parts.neutral.points[own.joints], axis=0)
    hinge = quaternion.rotated(
        source.turns[:, their.chain[their.lower - 1]], _hinge(source.parts, their, is_leg)
    )
    # Capture may bend a joint off its hinge. The plane in which it clearly bends counts for more.
    bend = cross(unit(ways[0]), unit(ways[1]))
    hinge = (
        hinge + bend * (dot(bend, bend) * np.maximum(dot(unit(bend), hinge), 0) / STAIR)[:, None]
    )
    upper = _between(
        quaternion.from_axes(ways[0], hinge),
        quaternion.from_axes(bones[0], _hinge(parts, own, is_leg)),
    )
    lower = quaternion.multiply(quaternion.arc(quaternion.rotated(upper, bones[1]), ways[1]), upper)
    turns = dict.fromkeys(own.chain[own.upper : own.lower].tolist(), upper)
    turns |= dict.fromkeys(own.chain[own.lower : own.end].tolist(), lower)
    if parts.has_end(own):
        turns |= (
            _foot(source, their, parts, stance, own)
            if is_leg
            else _hand(source, their, parts, own, lower)
        )
    swung = quaternion.multiply(quaternion.arc(quaternion.rotated(base, bones[0]), ways[0]), base)
    end = turns.get(int(own.joints[2]), lower)
    for part, axis, first, last in ((0, bones[0], swung, upper), (1, bones[1], lower, end)):
        twist = quaternion.twist(quaternion.multiply(quaternion.inverse(first), last), unit(axis))
        twist = np.unwrap(twist)
        twist = np.clip(
            twist - 2 * np.pi * np.round(np.median(twist) / 2 / np.pi), -_MOST_TWIST, _MOST_TWIST
        )
        for joint, share in _twist_shares(parts, own, part, is_leg, spread_twist).items():
            more = quaternion.exp(np.outer((share - (part == 0)) * twist, unit(axis)))
            turns[joint] = quaternion.multiply((upper, lower)[part], more)
    return turns


def _twist_shares(
    parts: Parts, limb: Segments, part: int, is_leg: bool, spread: bool
) -> dict[int, float]:
    """Return each bone's share of the twist over the upper or the lower `part` of a limb.

    Twist bones lie along it, in the chain or beside it. Without any, a forearm takes half.
    """
    skeleton, points = parts.body.clip.skeleton, parts.neutral.points
    first, last = (limb.upper, limb.lower, limb.end)[part : part + 2]
    chain, start, way = (
        limb.chain[first:last],
        points[limb.chain[first]],
        points[limb.chain[last]] - points[limb.chain[first]],
    )
    shares = (points - start) @ way / (way @ way)
    is_on_it = (norm(points - start - np.outer(shares, way)) < STAIR * norm(way)) & (
        abs(shares - 0.45) < 0.5
    )
    beside = [
        joint
        for joint in np.flatnonzero(np.isin(skeleton.skin.above, chain) & is_on_it).tolist()
        if joint < len(skeleton) and joint not in limb.chain
    ]
    if len(chain) + len(beside) == 1:
        return {int(chain[0]): 0.5} if part and not is_leg else {}
    if not spread:
        return {}
    ends = shares[limb.chain[first + 1 : last + 1]]
    inner = (shares[chain] + ends) / 2 if part else ends
    found = dict(zip(chain.tolist(), inner.tolist(), strict=True)) if len(chain) > 1 else {}
    return found | {joint: float(np.clip(shares[joint], 0.3, 1)) for joint in beside}


def _foot(source: Performer, their: Segments, parts: Parts, stance: Stance, own: Segments) -> Turns:
    """Return the turns of a foot and its toe, which are flat when theirs are.

    A long foot on a short leg rolls less, or it would lift the body.
    """
    points, skin, ankle = parts.neutral.points, parts.body.clip.skeleton.skin, own.joints[2]
    leg = norm(np.diff(points[own.joints], axis=0)).sum()
    reach = norm((points[skin.below[ankle] & parts.body.character.surface] - points[ankle]) * LEVEL)
    less = max(1 - _LONG_FOOT * leg / reach.max(initial=1e-30), 0)
    standing = np.maximum(
        unit(np.diff(source.points[:, their.joints[::-2]], axis=1)[:, 0])[:, 2], 0
    )
    joints, turns = [end_bone(source.parts, their), *toe_of(source.parts, their)], {}
    for joint, other in zip([end_bone(parts, own), *toe_of(parts, own)], joints, strict=False):
        turn = quaternion.multiply(
            source.turns[:, other], quaternion.inverse(source.stance.flat[other])
        )
        up = quaternion.rotated(turn, UP)
        back = cross(up, UP) * (less * standing * (1 + up[:, 2]) / 2)[:, None]
        turns[joint] = quaternion.multiply(
            quaternion.multiply(quaternion.exp(back), turn), stance.flat[joint]
        )
    return turns


def _hand(source: Performer, their: Segments, parts: Parts, own: Segments, forearm: Array) -> Turns:
    """Return the turns of a hand and its fingers.

    Knuckles show how a hand lies. Without those, it lies along the neutral forearm.
    """
    if not source.parts.has_end(their):
        return {int(own.joints[2]): forearm}
    both = (source.parts, their), (parts, own)
    fingers = [fingers_of(*each) for each in both]
    axes = [knuckles(*each, found) for each, found in zip(both, fingers, strict=True)]
    if not (axes[0] and axes[1]):
        axes = [
            (
                np.diff(body.neutral.points[arm.joints[1:]], axis=0)[0],
                _neutral_hinge(body, arm, False),
            )
            for body, arm in both
        ]
    lying = _between(*(quaternion.from_axes(*each) for each in axes if each))
    turns = {int(own.joints[2]): quaternion.multiply(source.turns[:, their.joints[2]], lying)}
    for i, finger in enumerate(fingers[1] if fingers[0] else ()):
        share = (i - 1) / max(len(fingers[1]) - 2, 1)
        other = fingers[0][i and 1 + round(share * (len(fingers[0]) - 2))]
        turns |= _finger(source, other, parts, finger, lying)
    return turns


def _finger(source: Performer, their: Array, parts: Parts, own: Array, lying: Array) -> Turns:
    """Point each finger bone as theirs. A last one, whose tip is a guess, bends as theirs does."""
    turns, pointing = {}, lying
    for i, joint in enumerate(own.tolist()):
        if i + 1 < min(len(own), len(their)):
            bone, other = (
                np.diff(p.neutral.points[c[i : i + 2]], axis=0)[0]
                for p, c in ((parts, own), (source.parts, their))
            )
            pointing = quaternion.multiply(
                quaternion.arc(quaternion.rotated(pointing, bone), other), pointing
            )
        turns[joint] = quaternion.multiply(source.turns[:, their[min(i, len(their) - 1)]], pointing)
    return turns
