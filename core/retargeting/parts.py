"""The parts of a body, found from its structure and shape: trunk, head, tail, legs and arms."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..arrays import Array, norm, unit
from ..character.hips import bone_lengths
from ..character.limbs import branch_from, lengths_along
from ..clip.character import Limb
from ..clip.kinematics import standing_points
from ..clip.scales import TOUCH
from ..corrections import LIMB_PARTS
from ..errors import InputError
from ..motion.body import Body
from ..motion.noise import turning
from .facing import faces_forward
from .neutral import Neutral, neutral_of, some_frames
from .segments import Segments, costs_of

_LONG = 0.4  # of the longest limb: a shorter one is no leg
_SHORTEST_ARM = 0.2  # of a leg
_REACHES = 0.8  # of the way down to the soles: a limb that goes so far is a leg
_RIVAL = 0.5  # of an arm
_SKULL = 0.25  # of the bulkiest skin on the neck: what comes after it with less is hair or a hat
_UPRIGHT = 0.7  # the least sine of the trunk's slope


@dataclass(frozen=True)
class Parts:
    """The parts of one body. Each chain is of points, and each pair has the left limb first."""

    body: Body
    neutral: Neutral
    spine: Array  # from the hips to the chest
    neck: Array  # from above the chest to the head; it may be empty, as may the tail
    tail: Array
    legs: tuple[Segments, ...]
    arms: tuple[Segments, ...]  # or forelegs, or none
    leg_count: int
    is_upright: bool

    @property
    def limbs(self) -> tuple[Segments, ...]:
        return self.legs + self.arms

    @property
    def standing_limbs(self) -> tuple[Segments, ...]:
        """An animal stands on its arms too."""
        return self.limbs if self.leg_count > 2 else self.legs

    def has_end(self, limb: Segments) -> bool:
        """Whether a limb has one bone as its hand or foot. Fingers may hang from the forearm."""
        skeleton, points = self.body.clip.skeleton, self.neutral.points
        skin, (_, middle, end) = skeleton.skin, limb.joints
        beside = [own for own in skin.children[skin.above[end]] if own != end]
        is_near = norm(points[beside] - points[end]) < norm(points[end] - points[middle]) / 3
        is_chain = skin.below[beside, : len(skeleton)].sum(axis=1) > 1
        return bool(end < len(skeleton) and not (is_near & is_chain).any())

    @property
    def by_name(self) -> dict[str, str]:
        """The bone of each part that a person may correct."""
        names = self.body.clip.skeleton.names
        found = {"head": self.neck[-1]} if len(self.neck) else {}
        for kind, pair in (("leg", self.legs), ("arm", self.arms)):
            for side, limb in zip(("left", "right"), pair, strict=False):
                keys = (f"{side}_{part}" for part in LIMB_PARTS[kind])
                found |= dict(zip(keys, limb.joints, strict=True))
        return {part: names[joint] for part, joint in found.items() if joint < len(names)}

    @property
    def rival_arms(self) -> list[str]:
        """The first bones of other twin limbs that could be its arms, such as wings."""
        skeleton, used = self.body.clip.skeleton, [limb.joints[0] for limb in self.limbs]
        if not self.arms or "left_hand" in skeleton.corrections.named:
            return []
        arm = norm(np.diff(self.neutral.points[self.arms[0].chain], axis=0)).sum()
        return [
            skeleton.names[limb.chain[0]]
            for limb in self.body.character.limbs
            if len(limb.chain) > 3
            and limb.length > _RIVAL * arm
            and not limb.points[used].any()
            and skeleton.skin.above[limb.chain[0]] in self.spine[1:]
        ]


def parts_of(body: Body, name: str) -> Parts:
    """Find the parts of a body. `name` is what errors call it."""
    skin, top = body.clip.skeleton.skin, body.character.top
    neutral, given = neutral_of(body, first := _first_legs(body, name)), _given(body)
    along = lengths_along(skin, neutral.points, bone_lengths(skin, neutral.points))
    legs, arms, pairs = _limbs(body, neutral.points, along, list(first))
    read = (
        _fitted(body, neutral, legs, {}, "leg"),
        _fitted(body, neutral, arms * (pairs > 1), {}, "leg"),
    )
    if read[0] and not faces_forward(body, neutral, *read):
        neutral, legs, arms = neutral.turned_round(), legs[::-1], arms[::-1]
    points = neutral.points
    if pairs > 1 and arms and points[arms[0].chain[0], 0] < 0:
        legs, arms = arms, legs
    legs = _corrected(body, legs, along, given, "leg")
    arms = _corrected(body, arms, along, given, "arm")
    if not (fitted := _fitted(body, neutral, legs, given, "leg")):
        raise InputError(f"The legs of {name} have no knees, so they cannot do what other legs do")
    chests = skin.below[:, [arm.chain[0] for arm in arms] or [top]].all(axis=1)
    spine = _path(skin.above, top, int(np.where(chests, skin.below.sum(axis=0), -1).argmax()))
    chest = points[[arm.chain[0] for arm in arms]].mean(axis=0) if arms else np.zeros(3)
    is_upright = pairs == 1 and (not arms or unit(chest - points[top])[2] > _UPRIGHT)
    trunk = skin.below[top] & ~skin.vertices & ~np.any([own.points for own in legs + arms], axis=0)
    outwards = points[:, 2] + (0 if is_upright else 2) * points[:, 0] - np.abs(points[:, 1])
    neck = _neck(
        body, points, _beyond(body, spine, np.where(trunk, outwards, -np.inf)), given, spine
    )
    trunk &= ~skin.below[neck[0]] if len(neck) else True
    tail = _beyond(body, spine, np.where(trunk & (points[:, 0] < 0), along - along[top], -np.inf))
    return Parts(
        body,
        neutral,
        spine,
        neck,
        tail if len(tail) > 2 else tail[:0],
        fitted,
        _fitted(body, neutral, arms, given, "arm"),
        2 * pairs,
        bool(is_upright),
    )


def _given(body: Body) -> dict[str, int]:
    skeleton = body.clip.skeleton
    corrections = skeleton.corrections
    for part, bone in corrections.named.items():
        if not skeleton.skin.below[body.character.top, skeleton.names.index(bone)]:
            cause = f"{bone} moves no skin below the hips; name a bone that deforms, not a control"
            raise corrections.error(f"parts.{part}", cause)
    return {part: skeleton.names.index(bone) for part, bone in corrections.named.items()}


def _first_legs(body: Body, name: str) -> tuple[Limb, Limb]:
    """Return the legs that the body stands on; of several pairs, the one nearest to the hips."""
    skin, limbs = body.clip.skeleton.skin, body.character.limbs
    longest = max((limb.length for limb in limbs), default=0.0)
    order = sorted(
        (limb for limb in limbs if limb.is_leg or limb.length > _LONG * longest),
        key=lambda limb: (not limb.is_leg, skin.below[:, limb.chain[0]].sum(), -limb.length),
    )
    twins = [own for own in order[1:] if own.side * order[0].side <= 0]
    if not twins:
        raise InputError(
            f"No pair of legs was found on {name}. If it has legs, name them under Character "
            "(--character, --to-character)"
        )
    pose, first = body.character.pose, order[0]

    def unlike(own: Limb) -> tuple[bool, float]:
        gap = abs(own.length - first.length) + norm(pose[own.chain[0]] - pose[first.chain[0]]) / 4
        return own.is_leg != first.is_leg, float(gap)

    return first, min(twins, key=unlike)


def _limbs(
    body: Body, points: Array, along: Array, legs: list[Limb]
) -> tuple[list[Limb], list[Limb], int]:
    """Return the `legs`, the arms or other legs, each from +Y to -Y, and the count of leg pairs."""
    sole = points[legs[0].points | legs[1].points, 2].min()
    sided = [own for own in _sided_branches(body, points, along) if not _overlaps(own, legs)]
    standing = [own for own in sided if _stands(points, own, sole)]
    sides = [points[own.chain[:3], 1].sum() > 0 for own in standing]
    pairs = 1 + int(min(sum(sides), len(sides) - sum(sides)))
    arms = _longest_pair(body, points, standing if pairs > 1 else sided, legs[0].length)
    if len(body.character.legs) > 4:  # a person may crawl on four, but on no more
        pairs = max(pairs, len(body.character.legs) // 2)
    return sorted(legs, key=lambda leg: -points[leg.chain[:3], 1].sum()), arms, pairs


def _sided_branches(body: Body, points: Array, along: Array) -> list[Limb]:
    """Return the largest branches that keep to one side.

    Twins alone would not do, since a prop in one hand leaves the arms without twins.
    """
    skin, count = body.clip.skeleton.skin, len(body.clip.skeleton)
    is_joint = np.arange(len(points)) < count
    off = np.sign(points[:, 1]) * (np.abs(points[:, 1]) > TOUCH * body.size)
    # In a mean pose a hand may be in front of the body, but a limb is still known by its twin.
    bases = {int(limb.chain[0]) for limb in body.character.limbs}
    for base in np.flatnonzero(skin.below[body.character.top, :count]).tolist():
        sides = off[skin.below[base] & is_joint]
        if (
            np.ptp(sides) < 2
            and abs(sides.mean()) > 1 / 2
            and len(skin.children[skin.above[base]]) > 1
        ):
            bases.add(base)
    topmost = [base for base in sorted(bases) if skin.below[list(bases), base].sum() == 1]
    return [branch_from(skin, along, base) for base in topmost]


def _overlaps(limb: Limb, others: list[Limb]) -> bool:
    return any((limb.points & own.points).any() for own in others)


def _stands(points: Array, limb: Limb, sole: float) -> bool:
    """Whether a limb reaches the floor, away from the first legs. An ape's arms do not count."""
    reaches = points[limb.points, 2].min() < _REACHES * sole
    x, _, z = points[limb.chain[0]]
    return bool(reaches and z < max(2 * abs(x), -sole / 2))


def _longest_pair(body: Body, points: Array, limbs: list[Limb], leg: float) -> list[Limb]:
    usable = [own for own in limbs if own.length > _SHORTEST_ARM * leg and len(own.chain) > 2]
    sides = [
        [own for own in usable if side * points[own.chain[:3], 1].sum() > 0] for side in (1, -1)
    ]
    twinned, skin = [limb.chain[0] for limb in body.character.limbs], body.clip.skeleton.skin

    def likeness(limb: Limb) -> float:
        """Score how like an arm a limb is. Hair, a skirt or a wing may be as long.

        Arms reach to the side, and may have fingers.
        """
        has_fingers = any(len(skin.children[joint]) > 2 for joint in limb.chain[2:])
        reach = limb.length + 2 * np.abs(points[limb.chain, 1]).max()
        return float(reach * (1 + (limb.chain[0] in twinned) / 2) * (1 + has_fingers))

    return [max(own, key=likeness) for own in sides] if all(sides) else []


def _corrected(
    body: Body, pair: list[Limb], along: Array, given: dict[str, int], kind: str
) -> list[Limb]:
    """Return the pair of limbs, with chains that go through the bones that the user has named."""
    skeleton, limbs = body.clip.skeleton, []
    skin = skeleton.skin
    for i, side in enumerate(("left", "right")):
        named = {p: given[f"{side}_{p}"] for p in LIMB_PARTS[kind] if f"{side}_{p}" in given}
        joints = list(named.values())
        if not joints:
            limbs += pair[i : i + 1]
            continue
        if not all(a != b and skin.below[a, b] for a, b in pairwise(joints)):
            cause = "the bones of a limb must hang from one another, in order"
            raise skeleton.corrections.error(f"parts.{side}_{[*named][-1]}", cause)
        base = joints[0]
        while skin.above[base] >= 0 and not _is_trunk(body, skin.above[base], along, base):
            base = skin.above[base]
        limb, last = branch_from(skin, along, base), branch_from(skin, along, joints[-1])
        chain = np.append(_path(skin.above, base, joints[-1])[:-1], last.chain)
        limbs.append(Limb(chain, limb.points, limb.end, limb.length))
    return limbs if len(limbs) == 2 else []


def _is_trunk(body: Body, joint: int, along: Array, child: int) -> bool:
    """Whether more hangs from a joint than the `child`'s limb and a few small bones."""
    skin = body.clip.skeleton.skin
    others = skin.below[joint] & ~skin.below[child] & ~skin.vertices
    reach = [
        along[own].max() - along[joint] for own in (others, skin.below[child] & ~skin.vertices)
    ]
    return bool(joint == body.character.top or reach[0] > 0.7 * reach[1])


def _fitted(
    body: Body, neutral: Neutral, pair: list[Limb], given: dict[str, int], kind: str
) -> tuple[Segments, ...]:
    """Divide each limb of a pair into its segments. Limbs with as many bones are divided alike."""
    skeleton, costs = body.clip.skeleton, []
    poses = np.concatenate([neutral.points[None], body.world.points[some_frames(body)]])
    if skeleton.evaluation and neutral.is_rest:  # its controls can bend a limb anywhere
        poses = standing_points(skeleton)[None]
    for side, limb in zip(("left", "right"), pair, strict=False):
        chain, named = limb.chain.tolist(), (given.get(f"{side}_{p}") for p in LIMB_PARTS[kind])
        places = [None if joint is None else chain.index(joint) for joint in named]
        costs.append(costs_of(neutral.points[chain], poses[:, chain], kind == "leg", places))
    if not (costs and all(costs)):
        return ()
    if len(pair[0].chain) == len(pair[1].chain) and (shared := costs[0].keys() & costs[1].keys()):
        costs = [{own: costs[0][own] + costs[1][own] for own in sorted(shared)}] * 2
    choices = (min(own, key=own.__getitem__) for own in costs)
    return tuple(Segments(limb.chain, *own) for limb, own in zip(pair, choices, strict=True))


def _path(above: Array, first: int, last: int) -> Array:
    path = [last]
    while path[-1] != first:
        path.append(above[path[-1]])
    return np.array(path[::-1], int)


def _beyond(body: Body, spine: Array, scores: Array) -> Array:
    """Return the chain from the spine, which it leaves out, to the point that scores best."""
    if not np.isfinite(scores.max()):
        return spine[:0]
    path = _path(body.clip.skeleton.skin.above, spine[0], int(scores.argmax()))
    return path[~np.isin(path, spine)]


def _neck(body: Body, points: Array, chain: Array, given: dict[str, int], spine: Array) -> Array:
    """Cut `chain` off at the head: where it forks, its last bulky skin, or else its last joint."""
    skeleton, skin = body.clip.skeleton, body.clip.skeleton.skin
    if "head" in given:
        return _beyond(body, spine, np.where(np.arange(len(points)) == given["head"], 0, -np.inf))
    if len(chain := chain[chain < len(skeleton)]) < 2:
        return chain
    if forks := [i for i, joint in enumerate(chain) if i and len(skin.children[joint]) > 1]:
        return chain[: forks[0] + 1]
    skins = (points[skin.vertices & (skin.above == joint)] for joint in chain[1:])
    bulks = np.array([np.ptp(own, axis=0).prod() if len(own) else 0 for own in skins])
    if bulks.max():
        return chain[: np.flatnonzero(bulks > _SKULL * bulks.max())[-1] + 2]
    # A marker on top of the head never turns, and is further from it than the neck is long.
    bones = norm(np.diff(points[chain], axis=0))
    is_marker = (
        len(bones) > 1 and bones[-1] > 1.5 * bones[:-1].sum() and not turning(body.clip)[chain[-1]]
    )
    return chain[:-1] if is_marker else chain
