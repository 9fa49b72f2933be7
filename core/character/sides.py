"""Left and right: the plane between them, and partners by name or else by the rest pose."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ..arrays import Array, norm, transposed
from ..clip.skeleton import Sides
from ..clip.skin import Skin, descendants_of
from .side_names import partners_among

_ALIKE = 0.06  # of the body's radius, between a joint's image and its partner
_UNRELATED = 0.02  # of the body's radius: the penalty on a pair whose parents are no pair
_MEANT = np.radians(0.1)
_ROUGHLY = 0.15  # of the body's radius: named pairs mostly mirror within this in a symmetric pose
_MIRRORED = 0.03  # of the body's radius: the usual distance from a bone's image to its twin
_ONE_WAY = 0.7  # of all bone length; in a body, the spine and the legs cancel
_TRIED = 40  # planes at the most


@dataclass(frozen=True)
class Plane:
    normal: Array  # (3,)
    offset: float

    def side(self, points: Array) -> Array:
        return points @ self.normal - self.offset

    def mirrored(self, points: Array) -> Array:
        return points - 2 * self.side(points)[..., None] * self.normal


def plane_of(points: Array, pairs: Iterable[Array]) -> Plane | None:
    """Return the plane midway between one of `pairs` that best mirrors `points` (n, 3), or None."""
    radius = norm(points - points.mean(axis=0)).max()
    best, least = None, _MIRRORED * radius
    apart = ((a, b) for a, b in pairs if norm(a - b) > _MIRRORED * radius)
    for a, b in islice(apart, _TRIED):
        normal = (a - b) / norm(a - b)
        plane = Plane(normal, float(normal @ (a + b) / 2))
        some = plane.mirrored(points[:: len(points) // 100 + 1])
        miss = np.percentile(norm(some[:, None] - points).min(axis=1), 75)
        if miss < least:
            best, least = plane, miss
        if least < _MIRRORED * radius / 10:
            break
    return best


def lies_along_one_axis(skin: Skin, rest: Array) -> bool:
    """Whether nearly all bones point one way, as some exporters' do. Such a pose is no body."""
    ends = np.flatnonzero((skin.above >= 0) & ~skin.vertices)
    bones = rest[ends] - rest[skin.above[ends]]
    return bool(norm(bones.sum(axis=0)) > _ONE_WAY * norm(bones).sum())


def sides_from(
    names: Sequence[str], parents: Sequence[int], axes: Array, heads: Array, tails: Array
) -> Sides:
    """Pair the joints, given their rest `axes` (joints, 3, 3), `heads` and `tails` (joints, 3)."""
    index = {name: joint for joint, name in enumerate(names)}
    others = partners_among(tuple(names))
    partners = np.array([index[others[n]] if n in others else j for j, n in enumerate(names)])
    partners = np.where(
        partners[partners] == np.arange(len(names)), partners, np.arange(len(names))
    )
    named = partners != np.arange(len(names))
    # Joints in one spot differ in what hangs from them.
    below = descendants_of(np.array(parents))
    marks = np.stack([heads, tails, below @ tails / below.sum(axis=1, keepdims=True)], axis=1)
    radius = norm(tails - tails.mean(axis=0)).max() or 1.0
    flip, misses = _best_flip(marks / radius, partners, named)
    if named.any() and np.median(misses[named, partners[named]]) > _ROUGHLY:
        return Sides(partners, (), None)
    unpaired = _pair_by_place(partners, ~named, np.array(parents), misses)
    flips = transposed(axes[partners]) @ flip @ axes
    # Rolls that were meant to match do so exactly, which lets keys cross over as they are.
    exact = np.abs(flips - flips.round()).max(axis=(1, 2), keepdims=True) < _MEANT
    flips = np.where(exact, flips.round(), flips)
    return Sides(partners, tuple(names[joint] for joint in unpaired), flips)


def _best_flip(marks: Array, partners: Array, named: Array) -> tuple[Array, Array]:
    """Return the best reflection, and how far each joint's image is from each joint.

    The distances are (joints, joints).
    """
    best: tuple[float, Array, Array] | None = None
    normals = [*np.eye(3)]
    if named.any():  # the rest pose may face any way
        across = np.linalg.svd(
            (marks - marks[partners])[named].reshape(-1, 3), full_matrices=False
        )[2][0]
        normals += [across] * bool(np.abs(across).max() < np.cos(_ROUGHLY / 2))
    for flip in (np.eye(3) - 2 * np.outer(normal, normal) for normal in normals):
        across = (marks[named] if named.any() else marks[:, :1]).reshape(-1, 3)
        own = marks - (across.mean(axis=0) if named.any() else np.median(across, axis=0))
        misses = norm((own @ flip)[:, None] - own).mean(axis=2)
        if named.any():
            miss = float(np.median(misses[named, partners[named]]))
        else:  # a flat rig is its own image from front to back, too
            paired = misses.argmin(axis=1) != np.arange(len(misses))
            miss = misses.min(axis=1).mean() - _ALIKE * paired[
                misses.min(axis=1) < _ALIKE
            ].sum() / len(paired)
        if best is None or miss < best[0] - 1e-6:
            best = miss, flip, misses
    assert best
    return best[1], best[2]


def _pair_by_place(partners: Array, free: Array, parents: Array, misses: Array) -> list[int]:
    """Fill in `partners` for the `free` joints, from the top down. Return those that have none."""
    unpaired, depths = [], descendants_of(parents).sum(axis=0)
    for joint in np.argsort(depths, kind="stable").tolist():
        if free[joint]:
            above = partners[parents[joint]] if parents[joint] >= 0 else -1
            costs = np.where(free, misses[joint] + _UNRELATED * (parents != above), np.inf)
            costs[joint] -= 1e-6
            other = int(costs.argmin())
            if costs[other] > _ALIKE:
                other = joint
                unpaired.append(joint)
            partners[[joint, other]], free[[joint, other]] = (other, joint), False
    return unpaired
