"""Feet as the animator knows them: their names, their stances, and the points to hold them by."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, midpoints, norm
from ..clip.skeleton import Skeleton
from .body import Body
from .contacts import Contacts, nearness, points_below, quiet_steps, slow_step, stillness
from .support import DOWN

_APART = 0.03  # sizes between two points that are worth holding separately
_POINTS_A_LIMB = 4  # each costs the solver time, and more hold no better
_FLAT = 0.02  # sizes that a point may be lifted from a flat foot and still share its weight


@dataclass(frozen=True)
class Foot:
    name: str
    points: Array  # (n,): those that it is held by


def feet_of(skeleton: Skeleton, body: Body, held: Array, known: tuple[str, ...] = ()) -> list[Foot]:
    """The `held` points by limb. A foot keeps a `known` name, or else takes its ankle's."""
    feet = []
    for name in (name for name in known if name in skeleton.names):
        if (own := _foot_called(skeleton, body, name)[held]).any():
            feet.append(Foot(name, held[own]))
            held = held[~own]
    for limb in body.limbs:
        if (own := limb.points[held]).any():
            ankles = [*limb.chain[(limb.end & ~skeleton.driven)[limb.chain]], held[own][0]]
            feet.append(Foot(bone_names(skeleton, body, np.array(ankles[:1]))[0], held[own]))
            held = held[~own]
    others = np.array([bone_names(skeleton, body, point)[0] for point in held[:, None]])
    feet += [Foot(name, held[others == name]) for name in dict.fromkeys(others.tolist())]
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


def with_stances(
    contacts: Contacts, skeleton: Skeleton, body: Body, stances: dict[str, Array]
) -> Contacts:
    """The `contacts` with feet down just where `stances` say so. They still roll."""
    if not stances or not skeleton.plantable:
        return contacts
    planted, low = contacts.planted.copy(), contacts.low.copy()
    for name, frames in stances.items():
        if name in skeleton.names and (own := _foot_called(skeleton, body, name)).any():
            points, down = body.world.points[:, own], frames[1:] & frames[:-1]
            heights, steps = midpoints(points[..., 2]), quiet_steps(points, body)
            clearances = heights - heights.min(axis=1, keepdims=True)
            near = nearness(clearances, skeleton.skin.vertices[own], body)
            shares = pivots_of(points, down, body) * near + 1e-9
            pivot = steps[np.arange(len(steps)), shares.argmax(axis=1), None]
            still = np.maximum(stillness(steps - pivot, slow_step(body)), planted[:, own])
            planted[:, own], low[own] = near * still * down[:, None], near.max(axis=0) > DOWN
    return replace(contacts, planted=planted, low=low)


def points_to_hold(skeleton: Skeleton, body: Body, contacts: list[Contacts]) -> Array:
    """A few low points of each limb, well planted and far apart, that some control carries."""
    low = np.any([each.low for each in contacts], axis=0) & ~skeleton.driven
    firmness = np.sum([each.planted.mean(axis=0) for each in contacts], axis=0).round(3)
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
            apart = np.minimum(apart, norm(body.rest_points[own] - body.rest_points[best]))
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
    down = np.isin(np.arange(len(body.mass)), points[planted.max(axis=0, initial=0) > DOWN])
    for limb in body.limbs:
        on_the_end = limb.end[skeleton.point_joints]
        if (down & limb.points & on_the_end).any():
            down &= on_the_end | ~limb.points
    return bone_names(skeleton, body, np.flatnonzero(down))
