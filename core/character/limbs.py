"""Limbs are the branches of a body that have a twin. A tail, a neck or a trunk has none."""

from itertools import combinations

import numpy as np

from ..arrays import Array, norm
from ..clip.character import Limb
from ..clip.skin import Skin
from .sides import Plane, lies_along_one_axis, plane_of

_ALIKE = 0.15  # of their length, by which twins' bones may differ: performers are not symmetric
_SHARED = 0.5  # of the longer twin must be alike; the rest may be a prop, or another finger
_LOPSIDED = 1.5  # one twin may have at most this many times the other's total bone length
_HOLDS_LIMBS = 0.5  # a branch that holds twins of this share of its own length is trunk
_NEGLIGIBLE = 0.05  # of the longest branch
_END = 0.62  # of the way down a limb: past a knee or an elbow, and short of an ankle or a wrist
_OFF_THE_MIDDLE = 0.02  # of a branch's length


def find_limbs(
    skin: Skin, pose: Array, lengths: Array, rest: Array, top: int
) -> tuple[list[Limb], Array]:
    """Return the limbs, and a mask (limbs, limbs) of which are each other's twins.

    `pose` (points, 3) is any pose of the motion, with these bone `lengths`. The `rest` pose may lie
    any way up. It counts only if it has a plane of symmetry, which tells twins from look-alikes.
    """
    along = lengths_along(skin, pose, lengths)
    forks = [
        own for point, own in enumerate(skin.children) if len(own) > 1 and skin.below[top, point]
    ]
    branches = [branch_from(skin, along, base) for own in forks for base in own]
    longest = max((branch.length for branch in branches), default=0.0)
    branches = [branch for branch in branches if branch.length > _NEGLIGIBLE * longest]
    if not branches:
        return [], np.zeros((0, 0), bool)
    inside = np.array([[a.points[b.chain[0]] and a is not b for b in branches] for a in branches])
    twins = _alike(branches, lengths, along) & ~(inside | inside.T)
    pairs = sorted(np.argwhere(np.triu(twins)).tolist(), key=lambda pair: -branches[pair[0]].length)
    # Twins with unlike bones still end in mirrored places, so try the longest branches too.
    longest_first = np.argsort([-branch.length for branch in branches], kind="stable")
    pairs += list(combinations([i for i in longest_first if not inside[i].any()][:6], 2))
    lasts = np.array([rest[_joints_of(branch)[-1]] for branch in branches])
    joints = skin.below[top] & np.isin(np.arange(len(rest)), skin.above)
    plane = plane_of(rest[joints], (lasts[list(pair)] for pair in pairs))
    opposite = _opposite(branches, twins, rest, plane) if plane else np.zeros_like(twins)
    if opposite.any() and not lies_along_one_axis(skin, rest):
        twins = opposite | (twins & _copies(branches, lengths))
    else:  # where the rest pose shows no sides, twins must at least be of one bulk
        bulk = np.array([lengths[branch.points].sum() for branch in branches])
        twins &= np.maximum.outer(bulk, bulk) <= _LOPSIDED * np.minimum.outer(bulk, bulk)
    twins = _without_trunks(branches, twins, inside)
    twinned = twins.any(axis=1)
    topmost = twinned & ~inside[twinned].any(axis=0)
    kept = np.flatnonzero(topmost)
    return [branches[i] for i in kept], twins[np.ix_(kept, kept)]


def lengths_along(skin: Skin, pose: Array, lengths: Array) -> Array:
    """Return how far each point (points,) is from the top of the body, along the bones."""
    # A vertex is no further along than the end of its bone, however thick the limb is there.
    ends = np.zeros(len(pose))
    np.maximum.at(ends, skin.above[lengths > 0], lengths[lengths > 0])
    out = skin.vertices * np.minimum(norm(pose - pose[skin.above]), ends[skin.above])
    return (lengths + out) @ skin.below


def _joints_of(branch: Limb) -> Array:
    """Return a branch's chain without its tip, which may be any far vertex.

    A lone bone keeps its tip, since nothing else shows its side.
    """
    return branch.chain[:-1] if len(branch.chain) > 2 else branch.chain


def _opposite(branches: list[Limb], alike: Array, rest: Array, plane: Plane) -> Array:
    """Return which branches are twins across the `plane`: `alike`, or with mirrored ends."""
    reach = np.array([branch.length for branch in branches])
    sides = np.array([plane.side(rest[_joints_of(branch)]).mean() for branch in branches])
    ends = np.array([rest[branch.chain[[0, -1]]] for branch in branches])
    mirror = norm(plane.mirrored(ends)[:, None] - ends).max(axis=2) < _ALIKE * reach
    sided = np.sign(sides) * (np.abs(sides) > _OFF_THE_MIDDLE * reach)
    return (alike | mirror) & (np.outer(sided, sided) < 0)


def _copies(branches: list[Limb], lengths: Array) -> Array:
    """Return which branches have identical, varied bone lengths, and so are twins in any pose."""
    bones = [tuple((lengths[own.chain[1:]] / lengths.max()).round(3)) for own in branches]
    return np.array([[a == b and len(set(a)) > 2 for b in bones] for a in bones])


def _without_trunks(branches: list[Limb], alike: Array, inside: Array) -> Array:
    """Unpair branches that hold limbs. A spine that leads to forelegs may look like a hind leg."""
    twins = alike.copy()
    reach = np.array([branch.length for branch in branches])
    for outer, own in enumerate(inside):
        inner = own & (reach > _HOLDS_LIMBS * reach[alike[outer]].min(initial=reach[outer]))
        if twins[np.ix_(inner, inner)].any():
            twins[outer] = twins[:, outer] = False
    return twins


def branch_from(skin: Skin, along: Array, base: int) -> Limb:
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
    """Return which branches (branches, branches) have like bone lengths, whatever the pose."""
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
