"""Which bones are the body, how they hang together, and a few points that stand for their skin."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from ...core.arrays import Array, dot, norm
from ...core.clip.skin import CONTROL, TOP, descendants_of
from .meshes import Vertices, joined, rigid_vertices

_COVERS = 0.5  # of the bones' extent: a smaller mesh is a hat or an eye, and not the body
_MEETS = 0.06  # of the body's extent, between a limb's last tail and the head of its foot
_MUCH_NEARER = 3  # times nearer to a chain's end than to its parent: it goes on from that end
_ANY_HEIGHT = 0.9  # the share of a difference in height that says nothing of what is the trunk
_DISTINCT = 0.04  # of the body's extent, between points worth having
_CORNERS = np.array(list(product((-1, 1), repeat=3)))


@dataclass(frozen=True)
class Anatomy:
    above: Array  # (joints,), as in `Skin`
    points: Vertices  # tips of the last bones, and then vertices
    tips: int


def anatomy_of(
    parents: Sequence[int], heads: Array, tails: Array, deforms: Array, mesh: Vertices, up: Array
) -> Anatomy:
    """All at rest, in the armature's axes. `deforms` (joints,) may be part of the body."""
    bones = deforms
    extent = _extent(np.concatenate([heads[bones], tails[bones]]))
    if len(mesh.places) and _extent(mesh.places) > _COVERS * extent:
        # A bone with no vertex of its own still links those below it to the rest.
        skinned = np.isin(np.arange(len(parents)), mesh.joints[:, 0])
        bones = skinned | (deforms & (descendants_of(np.array(parents)) @ skinned))
        extent = _extent(mesh.places)
    else:
        mesh = mesh.taken(np.zeros(0, int))
    above = _hierarchy_among(parents, bones)
    _hang_feet_on_legs(above, heads, tails, _MEETS * extent)
    _join_parts(above, heads, tails, up, np.inf if len(mesh.places) else 2 * _MEETS * extent)
    leaves = np.setdiff1d(np.flatnonzero(above != CONTROL), above)
    tips, points = tails[leaves], []
    for joint in np.intersect1d(np.flatnonzero(above != CONTROL), mesh.joints[:, 0]):
        own = mesh.taken(mesh.joints[:, 0] == joint)
        # Importers guess where a last bone ends; its skin knows. Rounded, so that noise does not
        # choose among corners that are equally far.
        reach = (norm(own.places - heads[joint]) / (extent + 1e-30)).round(4)
        tips[leaves == joint] = own.places[reach.argmax()]
        points.append(own.taken(_outermost(own.places, up, _DISTINCT * extent)))
    return Anatomy(above, joined([rigid_vertices(tips, leaves), *points]), len(leaves))


def _extent(places: Array) -> float:
    """A middle way between length and girth, which neither a tail nor a wing inflates."""
    sides = np.sort(np.ptp(places, axis=0)) if len(places) else np.zeros(3)
    return float(max(sides[1], sides[2] / 4))


def _hierarchy_among(parents: Sequence[int], bones: Array) -> Array:
    above = np.full(len(parents), TOP)
    for joint, parent in enumerate(parents):
        if joint > parent >= 0:
            above[joint] = parent if bones[parent] else above[parent]
    return np.where(bones, above, CONTROL)


def _from_bones(points: Array, heads: Array, tails: Array) -> Array:
    """(points, bones): the distance from each point to each bone."""
    along, away = tails - heads, points[:, None] - heads
    share = np.clip(dot(away, along) / (dot(along, along) + 1e-30), 0, 1)
    return norm(away - share[..., None] * along)


def _hang_feet_on_legs(above: Array, heads: Array, tails: Array, meets: float) -> None:
    """A bone that starts where a chain ends goes on from it, whatever its parent."""
    leaves = np.setdiff1d(np.flatnonzero(above != CONTROL), above)
    gaps = norm(heads[:, None] - tails[leaves])
    for joint in np.flatnonzero((above != CONTROL) & (gaps.min(axis=1, initial=np.inf) < meets)):
        own = np.where(descendants_of(above)[joint, leaves], np.inf, gaps[joint])
        parent = [above[joint]]
        off = _from_bones(heads[[joint]], heads[parent], tails[parent]).item()
        if own.min() < meets and (
            above[joint] == TOP or off > _MUCH_NEARER * own.min() + meets / 2
        ):
            above[joint] = leaves[own.argmin()]


def _join_parts(above: Array, heads: Array, tails: Array, up: Array, farthest: float) -> None:
    """Hangs each loose part from the bone nearest to it. What is too far off is no body."""
    tops = np.flatnonzero(above == TOP).tolist()
    if len(tops) < 2:
        return
    below, middles = descendants_of(above), (heads + tails) / 2
    lengths = norm(tails - heads) * (above != CONTROL)
    away = middles - lengths @ middles / lengths.sum()
    # The trunk is over the middle, though not always at its height.
    off_centre = norm(away - _ANY_HEIGHT * np.outer(away @ up, up) / (up @ up))
    trunk = min(tops, key=lambda top: off_centre[below[top]].min())
    tops.remove(trunk)
    # Left and right may start at one point, yet neither hangs from the other.
    starts = np.where(np.isin(np.arange(len(above)), tops)[:, None], tails, heads)
    # Rounded, so that they choose alike between bones that are equally near.
    gaps = (_from_bones(heads[tops], starts, tails) / lengths.max()).round(4) * lengths.max()
    body = below[trunk].copy()
    for _ in tops:
        open_gaps = np.where(body & ~body[tops, None], gaps, np.inf)
        part, bone = np.unravel_index(open_gaps.argmin(), gaps.shape)
        if open_gaps[part, bone] > farthest:
            break
        above[tops[part]] = bone
        body |= below[tops[part]]
    above[~body] = CONTROL


def _outermost(places: Array, up: Array, apart: float) -> Array:
    """The lowest vertex, and those nearest the corners of the box around all."""
    within = (places - places.min(axis=0)) / (np.ptp(places, axis=0) + 1e-30)
    corners = (within @ _CORNERS[np.argsort(_CORNERS @ up, kind="stable")].T).argmax(axis=0)
    candidates = np.array([(places @ up).argmin(), *corners])
    close = norm(places[candidates, None] - places[candidates]) <= apart
    kept: list[int] = []
    for i in range(len(candidates)):
        if not close[i, kept].any():
            kept.append(i)
    return candidates[kept]
