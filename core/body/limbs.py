"""Limbs are the branches of a body that have a twin. A tail, a neck or a trunk has none."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from ..arrays import Array, norm
from ..clip.skin import Skin
from .hips import bone_lengths
from .sides import Plane, plane_of

_ALIKE = 0.15  # of their length, by which twins' bones may differ: performers are not symmetric
_SHARED = 0.5  # of the longer twin must be alike; the rest may be a prop, or another finger
_LOPSIDED = 1.5  # times the bone length that one twin may have of the other's
_HOLDS_LIMBS = 0.5  # a branch with twins this long in it, for its own length, is trunk
_NEGLIGIBLE = 0.05  # of the longest branch
_SHORTEST = 0.25  # of a leg: shorter twins are ears or eyes
_END = 0.62  # of the way down a limb: past a knee or an elbow, and short of an ankle or a wrist
_SOLES, _ANKLES = 0.04, 0.1  # of the body's height, within which skin or bones stand at rest
_OFF_THE_MIDDLE = 0.02  # of a branch's length


@dataclass(frozen=True, eq=False)
class Limb:
    chain: Array  # the points from its base to its farthest tip
    points: Array  # (points,): whether each is part of it ...
    end: Array  # ... and of its foot, paw or hand
    length: float
    is_leg: bool = False  # whether the body stands on it at rest


def find_limbs(skin: Skin, rest: Array, top: int, floor: float) -> tuple[Limb, ...]:
    """rest: (points, 3), standing upright if the rest pose does. `floor` is its origin's height."""
    lengths = bone_lengths(skin, rest)
    # A vertex is no further along than the end of its bone, however thick the limb is there.
    ends = np.zeros(len(rest))
    np.maximum.at(ends, skin.above[lengths > 0], lengths[lengths > 0])
    out = skin.vertices * np.minimum(norm(rest - rest[skin.above]), ends[skin.above])
    along = (lengths + out) @ skin.below
    forks = [
        own for point, own in enumerate(skin.children) if len(own) > 1 and skin.below[top, point]
    ]
    branches = [_branch(skin, along, base) for own in forks for base in own]
    longest = max((branch.length for branch in branches), default=0.0)
    branches = [branch for branch in branches if branch.length > _NEGLIGIBLE * longest]
    if not branches:
        return ()
    inside = np.array([[a.points[b.chain[0]] and a is not b for b in branches] for a in branches])
    twins = _alike(branches, lengths, along) & ~(inside | inside.T)
    pairs = sorted(np.argwhere(np.triu(twins)).tolist(), key=lambda pair: -branches[pair[0]].length)
    # Limbs that are built unalike still end alike.
    pairs += list(
        combinations(np.argsort([rest[branch.chain[-1], 2] for branch in branches])[:3], 2)
    )
    lasts = np.array([rest[_joints_of(branch)[-1]] for branch in branches])
    joints = skin.below[top] & np.isin(np.arange(len(rest)), skin.above)
    plane = plane_of(rest[joints], (lasts[list(pair)] for pair in pairs))
    if plane:
        twins = _opposite(branches, twins, rest, plane)
    else:
        twins = _without_trunks(branches, twins, inside, lengths)
    twinned = twins.any(axis=1)
    topmost = twinned & ~inside[twinned].any(axis=0)
    limbs = [branch for branch, keep in zip(branches, topmost, strict=True) if keep]
    reach = _SOLES if skin.vertices.any() else _ANKLES
    return _with_legs(limbs, rest[:, 2] - floor, reach * float(np.ptp(rest[skin.below[top], 2])))


def _joints_of(branch: Limb) -> Array:
    """Without its tip, which may be any far vertex. A lone bone has only that to show its side."""
    return branch.chain[:-1] if len(branch.chain) > 2 else branch.chain


def _opposite(branches: list[Limb], alike: Array, rest: Array, plane: Plane) -> Array:
    """Twins lie on either side. They may be built unalike, if their ends are mirror images."""
    reach = np.array([branch.length for branch in branches])
    sides = np.array([plane.side(rest[_joints_of(branch)]).mean() for branch in branches])
    ends = np.array([rest[branch.chain[[0, -1]]] for branch in branches])
    mirror = norm(plane.mirrored(ends)[:, None] - ends).max(axis=2) < _ALIKE * reach
    sided = np.sign(sides) * (np.abs(sides) > _OFF_THE_MIDDLE * reach)
    return (alike | mirror) & (np.outer(sided, sided) < 0)


def _without_trunks(branches: list[Limb], alike: Array, inside: Array, lengths: Array) -> Array:
    """Where the rest pose shows no sides, twins must also be of one bulk, and hold no limbs."""
    bulk = np.array([lengths[branch.points].sum() for branch in branches])
    twins = alike & (np.maximum.outer(bulk, bulk) <= _LOPSIDED * np.minimum.outer(bulk, bulk))
    reach = np.array([branch.length for branch in branches])
    for outer, own in enumerate(inside):
        inner = own & (reach > _HOLDS_LIMBS * reach[outer])
        if twins[np.ix_(inner, inner)].any():
            twins[outer] = twins[:, outer] = False
    return twins


def _branch(skin: Skin, along: Array, base: int) -> Limb:
    points = skin.below[base]
    tip = int(np.where(points & ~skin.vertices, along, -1).argmax())
    chain = [tip]
    while chain[-1] != base:
        chain.append(skin.above[chain[-1]])
    length = float(along[tip] - along[base])
    return Limb(
        np.array(chain[::-1]), points, points & (along > along[base] + _END * length), length
    )


def _alike(branches: list[Limb], lengths: Array, along: Array) -> Array:
    """(branches, branches): whether two are built alike. Lengths tell that in any pose."""
    counts = np.array([len(branch.chain) - 1 for branch in branches])
    bones = np.zeros((len(branches), counts.max()))
    for row, branch in zip(bones, branches, strict=True):
        row[: len(branch.chain) - 1] = lengths[branch.chain[1:]]
    reach, start = bones.sum(axis=1), along[[branch.chain[0] for branch in branches]]
    alike = np.zeros((len(branches), len(branches)), bool)
    for i, own in enumerate(bones):
        both = np.arange(counts.max()) < np.minimum(counts, counts[i])[:, None]
        shared, unlike = (
            np.cumsum(each * both, axis=1) for each in ((bones + own) / 2, abs(bones - own))
        )
        shared = (shared * (unlike <= _ALIKE * shared)).max(axis=1)
        alike[i] = (shared >= _SHARED * np.maximum(reach, reach[i])) & (
            np.abs(start - start[i]) <= _ALIKE * shared
        )
    return alike & ~np.eye(len(branches), dtype=bool)


def _with_legs(limbs: list[Limb], heights: Array, near: float) -> tuple[Limb, ...]:
    """Legs end at the level of the origin, though a staff may go below it; or else lowest."""
    if not limbs:
        return ()
    lowest = np.array([heights[limb.end].min() for limb in limbs])
    stands = np.abs(lowest) < near
    if not stands.any() or lowest.min() < -max(limb.length for limb in limbs) / 2:
        stands = lowest <= lowest.min() + near
    leg = max(limb.length for limb, own in zip(limbs, stands, strict=True) if own)
    return tuple(
        replace(limb, is_leg=bool(own))
        for limb, own in zip(limbs, stands, strict=True)
        if limb.length > _SHORTEST * leg
    )
