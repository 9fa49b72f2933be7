"""Feet as the animator knows them: their names, the points to hold them by, and how firmly."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, midpoints, norm, smoothstep
from ..clip.scales import STAIR, SWAY, TOUCH
from .body import Body

DOWN = 0.5  # planted more than not
FIRM = 0.9  # planted beyond doubt
_APART = 0.03  # sizes between two points that are worth holding separately
_POINTS_A_LIMB = 4  # each costs the solver time, and more hold no better


@dataclass(frozen=True, eq=False)
class Foot:
    name: str
    points: Array  # (n,)


def given_stances(body: Body, bones: tuple[str, ...]) -> dict[str, Array]:
    """Return the clip's own stances. If `bones` are named, only those of their feet count."""
    known = {f: down for f, down in body.clip.stances.items() if f in body.clip.skeleton.names}
    named = _points_below(body, bones)
    return {f: known[f] for f in known if not bones or (_points_below(body, (f,)) & named).any()}


def _points_below(body: Body, bones: tuple[str, ...]) -> Array:
    """Return the mask (points,) of the surface that `bones` carry, or that hangs from them."""
    skeleton, joints = body.clip.skeleton, body.clip.skeleton.indices(bones)
    below = skeleton.carries[joints] | skeleton.skin.below[joints]
    return body.character.surface & below.any(axis=0)


def candidate_feet(
    body: Body, bones: tuple[str, ...], known: tuple[str, ...]
) -> tuple[list[Foot], int]:
    """Return all feet that may be down, and how many at the start are sure to bear weight.

    The sure ones are the legs' ends, or what the named `bones` carry. A foot keeps a `known` name.
    """
    character, sure = body.character, _points_below(body, bones)
    if not body.clip.skeleton.plantable:
        return [], 0
    ends = [] if bones else [leg.end for leg in character.legs]
    sure = np.any([sure, *ends, *(_foot_called(body, name) for name in known)], axis=0)
    feet = _by_limb(body, np.flatnonzero(sure & character.surface), known)
    if bones or not feet:
        return feet, len(feet)
    heights = body.world.points[..., 2]
    near = (heights < heights[:, sure].min(axis=1, keepdims=True) + SWAY * body.size).any(axis=0)
    hands = (limb.end & character.surface & ~sure for limb in character.limbs)
    low = np.any([sure, *(own for own in hands if near[own].any())], axis=0) & ~sure
    others = _by_limb(body, np.flatnonzero(low), ())
    return feet + [own for own in others if own.name not in {f.name for f in feet}], len(feet)


def _by_limb(body: Body, points: Array, known: tuple[str, ...]) -> list[Foot]:
    """Group `points` into feet by limb. A foot keeps a `known` name, or else takes its ankle's."""
    feet, driven = [], body.clip.skeleton.driven
    for name in known:
        if (own := _foot_called(body, name)[points]).any():
            feet.append(Foot(name, points[own]))
            points = points[~own]
    for limb in body.character.limbs:
        if (own := limb.points[points]).any():
            free = points[own & ~driven[points]]
            ankles = [*limb.chain[(limb.end & ~driven)[limb.chain]], *free, *points[own]]
            feet.append(Foot(bone_names(body, np.array(ankles[:1]))[0], points[own]))
            points = points[~own]
    return _merged(feet + [Foot(bone_names(body, point)[0], point) for point in points[:, None]])


def _merged(feet: list[Foot]) -> list[Foot]:
    """Merge feet of the same name, so that limbs that one control carries are one foot."""
    return [
        Foot(name, np.unique(np.concatenate([foot.points for foot in feet if foot.name == name])))
        for name in dict.fromkeys(foot.name for foot in feet)
    ]


def _foot_called(body: Body, name: str) -> Array:
    """Return the foot (points,) of a bone: the whole end of its limb, or else what it carries."""
    own = _points_below(body, (name,))
    ends = [limb.end for limb in body.character.limbs if (limb.end & own).any()]
    return np.any(ends, axis=0) & body.character.surface if ends else own


def firmness_of(
    body: Body, foot: Foot, slips: Array, treadmill: Array, down: Array, exact: bool = False
) -> Array:
    """Return how firmly (steps, n) each point of a foot is planted. A rolling point is not firm."""
    heights = midpoints(body.world.points[:, foot.points, 2])
    # An ankle bears weight from well above the sole, but skin only from near it.
    reach = np.where(body.clip.skeleton.skin.vertices[foot.points], 1, 2) * STAIR * body.size
    near = smoothstep(4 - 3 * (heights - heights.min(axis=1, keepdims=True)) / reach)
    pivot = slips[np.arange(len(slips)), (norm(slips) / (near + 1e-9)).argmin(axis=1), None]
    slow = body.slow + norm(treadmill) / 3
    firm = stillness(slips - pivot, slow) * down[:, None]
    if exact:
        return near * firm
    # A foot takes hold gradually: around either end of a stance, it is as firm as it is still.
    margin = int(body.time_unit)
    around = np.convolve(down, np.ones(2 * margin + 1))[margin : margin + len(down)] > 0
    edge = max(margin - 1, 1)
    within = np.convolve(down, np.ones(2 * edge + 1))[edge : edge + len(down)] > 2 * edge
    if not within.any():  # a sprinter's stances are all ends
        within[np.where(down, norm(pivot[:, 0]), np.inf).argmin()] = True
    loose = stillness(slips, np.where(down, slow, body.slow)[:, None]) * around[:, None]
    return near * np.maximum(firm * within[:, None], loose)


def stillness(steps: Array, slow: Array | float) -> Array:
    """Return 1 for `steps` (..., 3) well under `slow`, falling quickly to 0 for longer ones."""
    return 1 / (1 + (norm(steps) / slow) ** 8)


def held_feet(
    body: Body, feet: list[Foot], firmness: list[Array], given: list[str]
) -> tuple[Foot, ...]:
    """Return the feet that some take plants or has `given` stances for, each with a few points.

    The points chosen are carried by a control, well planted, and far apart.
    """
    usable = np.any([own.max(axis=0, initial=0) > DOWN for own in firmness], axis=0)
    usable &= ~body.clip.skeleton.driven
    usual = np.sum([own.mean(axis=0) for own in firmness], axis=0).round(3)
    pose, held = body.character.pose / body.size, []
    for foot in _merged(feet):
        own, chosen = foot.points[usable[foot.points]], list[int]()
        worth, apart = usual[own] + usual[own].max(initial=0) / 2 + 1e-3, np.ones(len(own))
        while (apart > _APART).any() and len(chosen) < _POINTS_A_LIMB:
            chosen.append(own[(worth * apart * (apart > _APART)).argmax()])
            apart = np.minimum(apart, norm(pose[own] - pose[chosen[-1]]))
        if chosen or foot.name in given:
            held.append(Foot(foot.name, np.sort(chosen or foot.points[:_POINTS_A_LIMB])))
    return tuple(held)


def loose_feet(bodies: Sequence[Body], firmness: list[Array]) -> list[str]:
    """Return the names of the last bones of limbs that step, but that no keyed control carries."""
    body, skeleton = bodies[0], bodies[0].clip.skeleton
    if skeleton.evaluation is None:
        return []
    holds = skeleton.can_turn.any(axis=1)[:, None] & skeleton.evaluation.turn_holds
    holds |= skeleton.can_shift.any(axis=1)[:, None] & skeleton.evaluation.shift_holds
    carried = (holds & skeleton.carries)[~skeleton.below[:, body.hips]].any(axis=0)
    planted = np.any([own.max(axis=0, initial=0) > FIRM for own in firmness], axis=0)
    reach = np.max([np.ptp(own.world.points, axis=0).max(axis=1) for own in bodies], axis=0)
    return [
        skeleton.names[skeleton.skin.above[limb.chain[-1]]]
        for limb in body.character.limbs
        if (limb.points & planted & (reach > TOUCH * body.size)).any()
        and not (limb.points & planted & carried & ~skeleton.driven).any()
    ]


def bone_names(body: Body, points: Array) -> tuple[str, ...]:
    """Name `points` as the animator would: by the control that carries each, or by its bone."""
    skeleton, joints = body.clip.skeleton, set()
    for joint in skeleton.point_joints[points].tolist():
        control = skeleton.control_of(joint) if skeleton.evaluation else joint
        is_its_own = skeleton.names[control] and not skeleton.below[control, body.hips]
        joints.add(control if is_its_own else joint)
    return tuple(skeleton.names[joint] for joint in sorted(joints))
