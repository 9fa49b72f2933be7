"""Which bones are the body, how they hang together, and a few points that stand for their skin.

Importers guess how long a bone is, and a rest pose may lie any way up, so neither counts here.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from ...core.arrays import Array, dot, norm
from ...core.clip.skin import CONTROL, TOP, descendants_of
from .meshes import Vertices, joined, rigid_vertices

_COVERS = 0.5  # of the bones' extent: a smaller mesh is a hat or an eye, and not the body
_MEETS = 0.06  # of the body's extent: the widest gap between a limb's end and its foot's head
_MUCH_NEARER = 3  # a bone this many times nearer a chain's end than its parent continues that chain
_DISTINCT = 0.04  # of the body's extent: of two points nearer than this, one is enough
_SHORT_OF_IT = 0.3  # of its length, by which a shin's skin may stop before the ankle
_SAME_BULK = 0.05  # the share by which the total bone lengths of left and right twins may differ
_CORNERS = np.array(list(product((-1, 1), repeat=3)))
_FACES = np.concatenate([np.eye(3), -np.eye(3)])


@dataclass(frozen=True)
class Anatomy:
    above: Array  # (joints,), as in `Skin`
    points: Vertices  # tips of the last bones, and then vertices
    tips: int


def anatomy_of(
    parents: Sequence[int], rest: Array, lengths: Array, deforms: Array, mesh: Vertices
) -> Anatomy:
    """Work out the body's hierarchy, and choose the points that stand for its skin.

    `rest` (joints, 4, 4) is in the armature's axes. `deforms` (joints,) marks the bones that may be
    part of the body.
    """
    bones, heads = deforms, rest[:, :3, 3]
    if len(mesh.places) and _extent(mesh.places) > _COVERS * _extent(heads[bones]):
        # A bone with no vertex of its own still links those below it to the rest.
        skinned = np.isin(np.arange(len(parents)), mesh.joints[:, 0])
        bones = skinned | (deforms & (descendants_of(np.array(parents)) @ skinned))
        above = _hierarchy_among(parents, bones)
        skins = {j: mesh.taken(mesh.joints[:, 0] == j) for j in np.flatnonzero(skinned).tolist()}
        ends, extent = _ends_of_skin(heads, skins), _extent(mesh.places)
    else:
        above, skins = _hierarchy_among(parents, bones), {}
        ends = _ends_without_skin(above, heads, rest[:, :3, 1] * lengths[:, None])
        extent = _extent(np.concatenate([heads[bones], ends[bones]]))
    _hang_feet_on_legs(above, heads, ends, _MEETS * extent)
    _hang_loose_feet(above, heads, ends)
    _join_parts(above, heads, ends, np.inf if skins else 2 * _MEETS * extent)
    leaves = np.setdiff1d(np.flatnonzero(above != CONTROL), above)
    points = []
    for joint, own in skins.items():
        # Soles are on the last two bones of a limb, and need to be seen better than the rest.
        ways = [_CORNERS, _FACES] if joint in leaves or joint in above[leaves] else [_CORNERS]
        local = (own.places - heads[joint]) @ rest[joint, :3, :3] / extent
        points.append(own.taken(_outermost(local, np.concatenate(ways))))
    return Anatomy(above, joined([rigid_vertices(ends[leaves], leaves), *points]), len(leaves))


def _extent(places: Array) -> float:
    """Return a size between the points' length and girth, which no tail or wing inflates."""
    if len(places) < 2:
        return 1e-30
    around = places - places.mean(axis=0)
    sides = np.sort(np.ptp(around @ np.linalg.eigh(around.T @ around)[1], axis=0))
    return float(max(sides[1], sides[2] / 4, 1e-30))


def _ends_of_skin(heads: Array, skins: dict[int, Vertices]) -> Array:
    """Return each bone's end (joints, 3), where a line from its head leaves its skin."""
    ends = heads.copy()
    for joint, own in skins.items():
        away = own.places - heads[joint]
        way = away.mean(axis=0) / (norm(away.mean(axis=0)) + 1e-30)
        ends[joint] += way * (away @ way).max()
    return ends


def _ends_without_skin(above: Array, heads: Array, drawn: Array) -> Array:
    """Return each bone's end (joints, 3) from its `drawn` tail, all that a last bone has to go by.

    Tails are rescaled by how long the inner bones are drawn against the distance to their child.
    """
    inner = np.flatnonzero(above >= 0)
    links = norm(heads[inner] - heads[above[inner]])
    only = (np.bincount(above[inner], minlength=len(above))[above[inner]] == 1) & (links > 0)
    ratios = norm(drawn[above[inner[only]]]) / links[only]
    return heads + drawn / (np.median(ratios) if len(ratios) else 1.0)


def _hierarchy_among(parents: Sequence[int], bones: Array) -> Array:
    above = np.full(len(parents), TOP)
    for joint, parent in enumerate(parents):
        if joint > parent >= 0:
            above[joint] = parent if bones[parent] else above[parent]
    return np.where(bones, above, CONTROL)


def _from_bones(points: Array, heads: Array, ends: Array) -> Array:
    """Return the distance (points, bones) from each point to each bone."""
    along, away = ends - heads, points[:, None] - heads
    share = np.clip(dot(away, along) / (dot(along, along) + 1e-30), 0, 1)
    return norm(away - share[..., None] * along)


def _hang_feet_on_legs(above: Array, heads: Array, ends: Array, meets: float) -> None:
    """In `above`, hang each bone that starts at a chain's end from it, whatever its parent."""
    leaves = np.setdiff1d(np.flatnonzero(above != CONTROL), above)
    gaps = _from_bones(heads, (heads + 3 * ends)[leaves] / 4, ends[leaves])
    gaps[gaps > np.maximum(meets, _SHORT_OF_IT * norm(ends - heads)[leaves])] = np.inf
    for joint in np.flatnonzero((above != CONTROL) & np.isfinite(gaps).any(axis=1)):
        mine = descendants_of(above)[joint]
        own = np.where(mine[leaves], np.inf, gaps[joint])
        off = _from_bones(heads[[joint]], heads, ends)[0]
        if above[joint] == TOP:  # a collarbone is near the jaw, and nearer to the spine
            goes_on = own.min() <= off[~mine & (above != CONTROL)].min(initial=np.inf) + meets / 4
        else:
            goes_on = off[above[joint]] > _MUCH_NEARER * own.min() + meets / 2
        if np.isfinite(own.min()) and goes_on:
            above[joint] = leaves[own.argmin()]


def _hang_loose_feet(above: Array, heads: Array, ends: Array) -> None:
    """In `above`, hang each small part with no skinned bone over it from a limb that points at it.

    The skin of a shin may stop anywhere, if its lower end is weighted to the foot.
    """
    below, lengths = descendants_of(above), norm(ends - heads) * (above != CONTROL)
    loose = (lengths > 0) & (below[lengths > 0].sum(axis=0) == 1)
    bones = np.flatnonzero((lengths > 0) & (~loose | np.isin(np.arange(len(above)), above)))
    last = ~np.isin(bones, above)
    further = ends[bones] + 2 * (ends - heads)[bones] * last[:, None]
    further[loose[bones]] = heads[bones[loose[bones]]]  # a leg starts nearer to the trunk's base
    reach = lengths[bones] + norm(heads[bones] - heads[above[bones]])
    for joint in np.flatnonzero(loose) if len(bones) else ():
        gaps = np.where(
            below[joint, bones], np.inf, _from_bones(heads[[joint]], heads[bones], further)[0]
        )
        near = gaps.argmin()
        if last[near] and max(gaps[near], below[joint] @ lengths) < 1.5 * reach[near]:
            above[joint] = bones[near]


def _join_parts(above: Array, heads: Array, ends: Array, farthest: float) -> None:
    """In `above`, hang each loose part from its nearest bone. Parts too far off become controls."""
    tops = np.flatnonzero(above == TOP).tolist()
    if len(tops) < 2:
        return
    below, lengths = descendants_of(above), norm(ends - heads) * (above != CONTROL)
    # The trunk is the longest part that has no twin.
    bulks, counts = below[tops] @ lengths, below[tops].sum(axis=1)
    alike = np.abs(bulks[:, None] - bulks) <= _SAME_BULK * bulks
    single = (alike & (counts[:, None] == counts)).sum(axis=1) == 1
    reach = (norm(ends - heads[tops, None]) * below[tops]).max(axis=1)
    trunk = tops[int((reach + single * reach.max()).argmax())]
    tops.remove(trunk)
    # Left and right may start at one point, yet neither hangs from the other.
    starts = np.where(np.isin(np.arange(len(above)), tops)[:, None], ends, heads)
    # Gaps are rounded, so that left and right choose alike between equally near bones.
    gaps = (_from_bones(heads[tops], starts, ends) / lengths.max()).round(4) * lengths.max()
    body = below[trunk].copy()
    for _ in tops:
        open_gaps = np.where(body & ~body[tops, None], gaps, np.inf)
        part, bone = np.unravel_index(open_gaps.argmin(), gaps.shape)
        if open_gaps[part, bone] > farthest:
            break
        above[tops[part]] = bone
        body |= below[tops[part]]
    above[~body] = CONTROL


def _outermost(places: Array, ways: Array) -> Array:
    """Return the indices of the vertices that go furthest along `ways` within their bounding box.

    `places` are in units of the body's extent. Of vertices close together, only one is kept.
    """
    within = (places - places.min(axis=0)) / (np.ptp(places, axis=0) + _DISTINCT / 10)
    # Rounded, so that noise does not choose among vertices that are equally far.
    candidates = (within @ ways.T).round(3).argmax(axis=0)
    close = norm(places[candidates, None] - places[candidates]) <= _DISTINCT
    kept: list[int] = []
    for i in range(len(candidates)):
        if not close[i, kept].any():
            kept.append(i)
    return candidates[kept]
