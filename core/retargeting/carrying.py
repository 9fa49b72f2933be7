"""Carrying a take over to a character's proxy: its poses, its way over the floor, and its contacts."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, bridged, norm, steadied
from ..clip.clip import Clip
from ..clip.kinematics import World, world_of
from ..clip.root import LEVEL, UP, spun, yaw_between, yawed
from ..clip.scales import STAIR, STEP_BLUR, TOUCH, UNSEEN
from ..edits.floor import stance_levels
from ..edits.pin import pinned, without_skids
from ..edits.placing import shifted
from ..errors import InputError
from ..motion.body import body_of
from ..motion.motion import Motion, analyse
from .parts import Parts
from .posing import performer_in, turns_on
from .proxy import Proxy, proxy_of
from .stance import Stance, end_bone, stance_of

_COUNTS = {2: "two", 4: "four", 6: "six", 8: "eight"}


@dataclass(frozen=True)
class Pairing:
    source: Parts
    target: Parts
    stances: tuple[Stance, Stance]  # of the two, in that order
    proxy: Proxy
    scale: float  # of the legs
    twin: Proxy | None  # the source's own, if it is the same body

    def placed(self, places: Array) -> Array:
        """Places (frames, ..., 3) of the take in the character's world, as large as its legs are."""
        theirs, own = (
            parts.body.clip.skeleton.origin * LEVEL + stance.floor * UP
            for parts, stance in zip((self.source, self.target), self.stances, strict=True)
        )
        if self.twin and abs(own[2] - self.scale * theirs[2]) < 3 * TOUCH * self.target.body.size:
            own[2] = self.scale * theirs[2]
        return own + self.scale * yawed(places - theirs, self.turn)

    @property
    def turn(self) -> Array:
        """What faced as the one rests is to face as the other does."""
        theirs, own = self.source.neutral, self.target.neutral
        return yaw_between(own.placed, theirs.placed) * (own.stands and theirs.stands)


def paired(source: Parts, target: Parts, names: tuple[str, str]) -> Pairing:
    """`names` are those of the take and of the character."""
    if source.leg_count != target.leg_count or source.leg_count > 4:
        counts = [_COUNTS.get(own.leg_count, own.leg_count) for own in (source, target)]
        raise InputError(
            f"{names[0]} has {counts[0]} legs and {names[1]} has {counts[1]}. A take can go only "
            "from two legs to two, or from four to four"
        )
    proxy, twin = proxy_of(target), proxy_of(source)
    scale = _leg_length(target, source) / _leg_length(source, target)
    a, b = twin.skeleton, proxy.skeleton
    is_twin = a.parents == b.parents and source.neutral.is_rest == target.neutral.is_rest
    is_twin = is_twin and norm(scale * a.offsets - b.offsets).max() < UNSEEN * target.body.size
    stances = stance_of(source), stance_of(target)
    return Pairing(source, target, stances, proxy, scale, twin if is_twin else None)


def _leg_length(parts: Parts, other: Parts) -> float:
    """Animals' legs are divided in many ways, so there it is how high they reach."""
    points = parts.neutral.points
    if parts.is_upright and other.is_upright:
        return float(sum(norm(np.diff(points[leg.joints], axis=0)).sum() for leg in parts.legs))
    legs = parts.limbs if parts.leg_count > 2 else parts.legs
    return float(np.mean([np.ptp(points[leg.chain, 2]) for leg in legs]))


def posed(pairing: Pairing, world: World, like: Clip) -> Clip:
    """The proxy in the poses that the take's body has in this `world`, with the timing of `like`."""
    source, target, proxy = pairing.source, pairing.target, pairing.proxy
    performer = performer_in(source, pairing.stances[0], world)
    if twin := pairing.twin:
        turns = dict(
            zip(proxy.joints.tolist(), performer.turns.swapaxes(0, 1)[twin.joints], strict=True)
        )
    else:
        spreads = target.body.clip.skeleton.evaluation is None
        turns = turns_on(performer, target, pairing.stances[1], spreads)
    clip, top = proxy.clip_of(turns), target.spine[0]
    clip.wxyz[:, 0] = spun(clip.wxyz[:, 0], pairing.turn)
    # It is the hip joints whose height goes with the length of the legs.
    theirs, own = ([leg.joints[0] for leg in parts.legs] for parts in (source, target))
    hips = pairing.placed(world.points[:, theirs].mean(axis=1))
    if source.is_upright and target.is_upright and not twin:
        hips += (pairing.stances[1].ankles - pairing.scale * pairing.stances[0].ankles) * UP
    elif not twin:
        heights = [
            p.neutral.points[j, 2].mean() - p.neutral.points[p.legs[0].chain, 2].min()
            for p, j in ((source, theirs), (target, own))
        ]
        hips += (heights[1] - pairing.scale * heights[0]) * UP
    clip.translations[:, 0] = hips - world_of(clip).points[:, proxy.index[own]].mean(axis=1)
    return replace(
        clip,
        frame_time=like.frame_time,
        name=like.name,
        first_frame=like.first_frame,
        frame_step=like.frame_step,
        meant_to_loop=like.meant_to_loop,
    )


def with_contacts(pairing: Pairing, take: Motion, clip: Clip, longest_slide: float) -> Motion:
    """The posed proxy, whose feet and hands are to stay on its floor while the take's are down."""
    take = without_skids(take, longest_slide)[0]
    theirs, names = take.contacts, pairing.target.body.clip.skeleton.names
    stances, rises = {}, {}
    levels = _levels(take)
    for their, own in zip(pairing.source.limbs, pairing.target.limbs, strict=False):
        limb = take.clip.skeleton.skin.below[their.chain[0]]
        for i in (i for i, foot in enumerate(theirs.feet) if limb[foot.points].any()):
            name = names[end_bone(pairing.target, own)]
            stances[name], rises[name] = theirs.by_frame[theirs.feet[i].name], levels[:, i]
    (motion,) = analyse([body_of(replace(clip, stances=stances))])
    motion = replace(motion, cyclic=take.cyclic, notes=())
    if not motion.contacts.stances:
        return motion
    heights = {n: pairing.stances[1].floor + pairing.scale * own for n, own in rises.items()}
    return _on_levels(_lifted(motion, heights), heights)


def _levels(take: Motion) -> Array:
    """(frames, feet): how far above the floor each stands. A capture's drift is no height."""
    contacts, body = take.contacts, take.body
    levels, known = (
        np.zeros((len(take), len(contacts.feet))),
        np.zeros((len(take), len(contacts.feet)), bool),
    )
    found = stance_levels(contacts, body) if contacts.stances else np.zeros(0)
    floor = np.sort(found)[len(found) // 4] if len(found) else 0.0
    climbs = np.ptp(take.root.places[:, 2]) > 0
    for (foot, first, last), level in zip(contacts.stances, found - floor, strict=True):
        is_leg = any(leg.points[contacts.feet[foot].points].any() for leg in body.character.legs)
        meant = abs(level) > (STAIR if is_leg else 2 * STAIR) * body.size or (climbs and is_leg)
        levels[first : last + 1, foot], known[first : last + 1, foot] = level * meant, True
    return bridged(levels, known, False)


def _lifts(motion: Motion, soles: Array, wanted: dict[str, Array]) -> tuple[Array, Array]:
    """(frames, feet): how far each stance is under its level, and where there is one."""
    contacts = motion.contacts
    lifts, known = (
        np.zeros((len(motion), len(contacts.feet))),
        np.zeros((len(motion), len(contacts.feet)), bool),
    )
    for foot, first, last in contacts.stances:
        if (name := contacts.feet[foot].name) in wanted:
            lowest = soles[first : last + 1, contacts.owners == foot].min(axis=1)
            lifts[first : last + 1, foot] = np.median(wanted[name][first : last + 1] - lowest)
            known[first : last + 1, foot] = True
    return lifts, known


def _lifted(motion: Motion, wanted: dict[str, Array]) -> Motion:
    """The whole body goes most of the way, so that the legs keep their bend."""
    lifts, known = _lifts(motion, motion.contacts.heights, wanted)
    if not known.any():
        return motion
    mean = lifts.sum(axis=1, keepdims=True) / np.maximum(known.sum(axis=1, keepdims=True), 1)
    each = bridged(mean, known.any(axis=1, keepdims=True), motion.cyclic)[:, 0]
    each = steadied(each, STEP_BLUR * motion.body.time_unit / 2, motion.cyclic)
    return shifted(motion, np.outer(each, UP))


def _on_levels(motion: Motion, wanted: dict[str, Array]) -> Motion:
    motion = pinned(motion, level=np.ones(len(motion)))
    contacts = motion.contacts
    lifts = bridged(*_lifts(motion, contacts.heights, wanted), motion.cyclic)[:, contacts.owners]
    floor = contacts.floor + np.column_stack([lifts, np.minimum(lifts.min(axis=1), 0)])
    return replace(
        motion, contacts=replace(contacts, heights=contacts.heights + lifts, floor=floor)
    )
