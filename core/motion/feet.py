"""Feet as the animator knows them: their names, and the points to hold them by."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, midpoints, norm
from ..clip.skeleton import Skeleton
from .body import Body

DOWN = 0.5  # planted more than not
FIRM = 0.9  # planted beyond doubt
_REACHES = 0.3  # sizes above the lowest foot: a hand that never comes so low is left out
_APART = 0.03  # sizes between two points that are worth holding separately
_POINTS_A_LIMB = 4  # each costs the solver time, and more hold no better
_FLAT = 0.02  # sizes that a point may be lifted from a flat foot and still share its weight


@dataclass(frozen=True)
class Foot:
    name: str
    points: Array  # (n,)


def points_below(skeleton: Skeleton, body: Body, bones: tuple[str, ...]) -> Array:
    """(points,): what these bones carry of the surface, or what hangs from them."""
    joints = skeleton.indices(bones)
    return body.surface & (skeleton.carries[joints] | skeleton.skin.below[joints]).any(axis=0)


def candidate_feet(
    skeleton: Skeleton, body: Body, bones: tuple[str, ...], known: tuple[str, ...]
) -> tuple[list[Foot], int]:
    """All that may be down, and how many of the first are sure to bear weight.

    Those are the legs' ends, or what the named `bones` carry. A foot keeps a `known` name.
    """
    named, nothing = points_below(skeleton, body, bones), np.zeros(len(body.mass), bool)
    if not skeleton.plantable:
        return [], 0
    known = tuple(name for name in known if name in skeleton.names)
    sure = named if bones else np.any([nothing, *(leg.end for leg in body.character.legs)], axis=0)
    sure = np.any([sure, *(_foot_called(skeleton, body, name) for name in known)], axis=0)
    feet = _by_limb(skeleton, body, np.flatnonzero(sure & body.surface), known)
    if bones or not feet:
        return feet, len(feet)
    heights = body.world.points[..., 2]
    near = heights < heights[:, sure].min(axis=1, keepdims=True) + _REACHES * body.size
    hands = (limb.end & body.surface & ~sure for limb in body.limbs)
    low = np.any([nothing, *(own for own in hands if near[:, own].any())], axis=0)
    others = _by_limb(skeleton, body, np.flatnonzero(low), ())
    return feet + [own for own in others if own.name not in {f.name for f in feet}], len(feet)


def feet_held_by(feet: list[Foot], held: Array, known: tuple[str, ...]) -> dict[int, Foot]:
    """By their numbers: the feet that have any `held` points or a `known` name, with only those."""
    kept = (Foot(foot.name, np.intersect1d(foot.points, held)) for foot in feet)
    return {
        i: own if len(own.points) else Foot(own.name, feet[i].points[:_POINTS_A_LIMB])
        for i, own in enumerate(kept)
        if len(own.points) or own.name in known
    }


def _by_limb(skeleton: Skeleton, body: Body, points: Array, known: tuple[str, ...]) -> list[Foot]:
    """A foot keeps a `known` name, or else takes its ankle's."""
    feet = []
    for name in known:
        if (own := _foot_called(skeleton, body, name)[points]).any():
            feet.append(Foot(name, points[own]))
            points = points[~own]
    for limb in body.limbs:
        if (own := limb.points[points]).any():
            free = points[own & ~skeleton.driven[points]]
            ankles = [*limb.chain[(limb.end & ~skeleton.driven)[limb.chain]], *free, *points[own]]
            feet.append(Foot(bone_names(skeleton, body, np.array(ankles[:1]))[0], points[own]))
            points = points[~own]
    others = np.array([bone_names(skeleton, body, point)[0] for point in points[:, None]])
    feet += [Foot(name, points[others == name]) for name in dict.fromkeys(others.tolist())]
    return _merged(feet)


def _merged(feet: list[Foot]) -> list[Foot]:
    """Limbs that one control carries are one foot."""
    return [
        Foot(name, np.concatenate([foot.points for foot in feet if foot.name == name]))
        for name in dict.fromkeys(foot.name for foot in feet)
    ]


def _foot_called(skeleton: Skeleton, body: Body, name: str) -> Array:
    """(points,): the whole end of any limb that the bone has a part in, or else what it carries."""
    own = points_below(skeleton, body, (name,))
    ends = [limb.end & body.surface for limb in body.limbs if (limb.end & own).any()]
    return np.any(ends, axis=0) if ends else own


def pivots_of(points: Array, down: Array, body: Body) -> Array:
    """(steps, n): each of a foot's `points` with its share of the weight, as the foot rolls."""
    heights = midpoints(points[..., 2])
    heights = heights - heights.mean(axis=1, keepdims=True)
    # A foot is mostly flat while it is down, and an ankle is then well above the toes.
    lifts = heights - np.median(heights[down] if down.any() else heights, axis=0)
    shares = np.exp(-(((lifts - lifts.min(axis=1, keepdims=True)) / (_FLAT * body.size)) ** 2))
    return shares / shares.sum(axis=1, keepdims=True)


def points_to_hold(skeleton: Skeleton, body: Body, planted: list[Array]) -> Array:
    """A few points of each limb that a control carries: well planted in some take, far apart."""
    low = (
        np.any([each.max(axis=0, initial=0) > DOWN for each in planted], axis=0) & ~skeleton.driven
    )
    firmness = np.sum([each.mean(axis=0) for each in planted], axis=0).round(3)
    groups = [limb.points for limb in body.limbs]
    held: list[int] = []
    for group in (*groups, ~np.any(groups, axis=0)):
        own = np.flatnonzero(low & group)
        worth = firmness[own] + firmness[own].max(initial=0) / 2 + 1e-3
        apart = np.full(len(own), np.inf)
        for _ in range(min(_POINTS_A_LIMB, len(own))):
            best = own[
                (worth * np.minimum(apart, body.size) * (apart > _APART * body.size)).argmax()
            ]
            held.append(best)
            apart = np.minimum(apart, norm(body.character.pose[own] - body.character.pose[best]))
            if (apart <= _APART * body.size).all():
                break
    return np.array(sorted(held), int)


def bone_names(skeleton: Skeleton, body: Body, points: Array) -> tuple[str, ...]:
    """What the animator knows points by: the control that carries each, or else its own bone."""
    joints = set()
    for joint in skeleton.point_joints[points].tolist():
        control = skeleton.control_of(joint) if skeleton.evaluation else joint
        joints.add(
            joint if skeleton.below[control, body.hips] or not skeleton.names[control] else control
        )
    return tuple(skeleton.names[joint] for joint in sorted(joints))


def contact_names(skeleton: Skeleton, body: Body, points: Array, planted: Array) -> tuple[str, ...]:
    """A shin's skin may reach the floor, yet it is no foot where the limb has one."""
    firmness = np.bincount(points, planted.max(axis=0, initial=0), len(body.mass))
    down = firmness > DOWN
    for limb in body.limbs:
        # A sprinter's foot is let go again before it is held in full.
        down |= limb.points & (firmness > DOWN * firmness[limb.points].max())
        on_the_end = limb.end[skeleton.point_joints]
        if (down & limb.points & on_the_end).any():
            down &= on_the_end | ~limb.points
    return bone_names(skeleton, body, np.flatnonzero(down))
