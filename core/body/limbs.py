"""Limbs are the branches of a body that have a twin. A tail, a neck or a trunk has none."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, norm
from ..clip.skin import Skin
from .hips import bone_lengths

_ALIKE = 0.15  # of their length, by which twins' bones may differ: performers are not symmetric
_SHARED = 0.5  # of the longer twin must be alike; the rest may be a prop, or another finger
_LOPSIDED = 1.5  # times the bone length that one twin may have of the other's
_HOLDS_LIMBS = 0.5  # a branch with twins this long in it, for its own length, is trunk
_NEGLIGIBLE = 0.05  # of the longest branch
_SHORTEST = 0.25  # of a leg: shorter twins are ears or eyes
_END = 0.62  # of the way down a limb: past a knee or an elbow, and short of an ankle or a wrist
_STANDS = 0.1  # of the body's height above the lowest limb, at rest


@dataclass(frozen=True, eq=False)
class Limb:
    chain: Array  # the points from its base to its farthest tip
    points: Array  # (points,): whether each is part of it ...
    end: Array  # ... and of its foot, paw or hand
    length: float
    is_leg: bool = False  # whether the body stands on it at rest


def find_limbs(skin: Skin, rest: Array, top: int) -> tuple[Limb, ...]:
    """rest: (points, 3), standing upright if the rest pose does."""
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
    alike = _alike(branches, lengths, along)
    inside = np.array([[a.points[b.chain[0]] and a is not b for b in branches] for a in branches])
    alike &= ~(inside | inside.T)
    reach = np.array([branch.length for branch in branches])
    for outer, own in enumerate(inside):
        inner = own & (reach > _HOLDS_LIMBS * reach[outer])
        if alike[np.ix_(inner, inner)].any():
            alike[outer] = alike[:, outer] = False
    twinned = alike.any(axis=1)
    topmost = twinned & ~inside[twinned].any(axis=0)
    limbs = [branch for branch, keep in zip(branches, topmost, strict=True) if keep]
    return _with_legs(limbs, rest[:, 2], float(np.ptp(rest[skin.below[top], 2])))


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
    bulk = np.array([lengths[branch.points].sum() for branch in branches])
    alike = np.zeros((len(branches), len(branches)), bool)
    for i, own in enumerate(bones):
        both = np.arange(counts.max()) < np.minimum(counts, counts[i])[:, None]
        shared = ((bones + own) / 2 * both).sum(axis=1)
        alike[i] = (
            ((np.abs(bones - own) * both).sum(axis=1) <= _ALIKE * shared)
            & (shared >= _SHARED * np.maximum(reach, reach[i]))
            & (np.abs(start - start[i]) <= _ALIKE * shared)
            & (np.maximum(bulk, bulk[i]) <= _LOPSIDED * np.minimum(bulk, bulk[i]))
        )
    return alike & ~np.eye(len(branches), dtype=bool)


def _with_legs(limbs: list[Limb], heights: Array, tall: float) -> tuple[Limb, ...]:
    if not limbs:
        return ()
    lowest = np.array([heights[limb.end].min() for limb in limbs])
    stands = lowest <= lowest.min() + _STANDS * tall
    leg = max(limb.length for limb, own in zip(limbs, stands, strict=True) if own)
    return tuple(
        replace(limb, is_leg=bool(own))
        for limb, own in zip(limbs, stands, strict=True)
        if limb.length > _SHORTEST * leg
    )
