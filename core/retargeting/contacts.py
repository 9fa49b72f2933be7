"""The contact track of a retargeted take: down when the take's is, on the character's own floor."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, bridged, envelope, runs_of, smoothstep, steadied
from ..clip.clip import Clip
from ..clip.root import UP
from ..clip.scales import BESIDE, STAIR, STEP_BLUR, SWAY
from ..edits.pin import pinned, without_skids
from ..edits.placing import shifted
from ..motion.body import Body, body_of
from ..motion.motion import Motion, analyse
from ..options import PlantOptions
from .carrying import Pairing
from .stance import end_bone

_KINK = 0.2  # time units


@dataclass(frozen=True)
class _Sole:
    """What a foot or a hand is to do, at each frame."""

    down: Array
    planted: Array  # it is down, and does not skid
    level: Array  # the height of what it stands on, or is about to
    clearance: Array  # its height above that level


def with_contacts(pairing: Pairing, take: Motion, clip: Clip) -> Motion:
    """Return `clip`, the proxy in the poses of the `take`, as a motion with the take's contacts."""
    by_name = _soles(pairing, take)
    (motion,) = analyse(
        [body_of(replace(clip, stances={n: s.planted for n, s in by_name.items()}))]
    )
    motion, feet = replace(motion, cyclic=take.cyclic, notes=()), motion.contacts.feet
    lifts, near, down = np.zeros((3, len(motion), len(feet)))
    for i, foot in enumerate(feet):
        if sole := by_name.get(foot.name):
            lowest = _lowest(motion.body, clip.skeleton.names.index(foot.name), sole.down)
            # The lowest point changes from heel to toe at once, which the leg should not follow.
            blur = _KINK * motion.body.time_unit
            lifts[:, i] = steadied(sole.level + sole.clearance - lowest, blur, take.cyclic)
            down[:, i] = sole.down
            near[:, i] = smoothstep(1 - sole.clearance / (SWAY * motion.body.size))
    rise, floor = _rise(pairing, take, motion, lifts, down)
    motion = pinned(shifted(motion, np.outer(rise, UP)), level=0)
    if not down.any():
        return motion
    contacts = motion.contacts
    lifts = ((lifts - rise[:, None]) * near)[:, contacts.owners]
    heights = contacts.heights + lifts
    contacts = replace(
        contacts,
        heights=heights,
        slips=contacts.slips + np.diff(lifts, axis=0)[..., None] * UP,
        floor=np.column_stack([np.tile(heights.min(axis=0), (len(motion), 1)), floor]),
    )
    return replace(motion, contacts=contacts)


def _rise(
    pairing: Pairing, take: Motion, motion: Motion, lifts: Array, down: Array
) -> tuple[Array, Array]:
    """Return how far to raise the whole body, and how low its skin may then go, each (frames,).

    The body goes most of the way that the soles must (frames, feet), so that limbs keep their
    bend. It sits or lies on the floor where the take does. Off its feet it stays above the floor,
    though a large head keeps its hands from it.
    """
    body, count, cyclic = motion.body, down.sum(axis=1, keepdims=True), motion.cyclic
    mean = (lifts * down).sum(axis=1, keepdims=True) / np.maximum(count, 1)
    rise = steadied(bridged(mean, count > 0, cyclic)[:, 0], STEP_BLUR / 2 * body.time_unit, cyclic)
    target, skin, floor = pairing.target, motion.clip.skeleton.skin, pairing.stances[1].floor
    trunk = pairing.proxy.index[np.append(target.spine, target.neck)]
    trunk = np.append(trunk, np.flatnonzero(np.isin(skin.above, trunk) & skin.vertices))
    lowest = body.world.points[:, trunk, 2].min(axis=1)
    if target.is_upright:
        theirs = take.body.world.points[:, pairing.source.spine, 2].min(axis=1)
        theirs -= pairing.stances[0].floor
        lying = smoothstep((SWAY - theirs / take.body.size) / STAIR)
        wanted = floor + pairing.scale * np.maximum(theirs, 0) * (not body.character.has_skin)
        rise += steadied(lying * (wanted - lowest - rise), body.time_unit, cyclic)
    legs = skin.below[
        pairing.proxy.index[[leg.joints[0] for leg in target.limbs[: target.leg_count]]]
    ]
    stands = down[:, [legs[:, foot.points].any() for foot in motion.contacts.feet]].any(axis=1)
    more = envelope(np.where(stands, 0, floor - lowest - rise), int(body.time_unit), cyclic)
    anywhere = (body.world.points[:, body.character.surface, 2].min(axis=1) + rise).min()
    anywhere += (lifts - rise[:, None]).min(initial=0)
    return rise + more, np.minimum(np.where(more > 0, lowest + rise + more, anywhere), floor)


def _lowest(body: Body, bone: int, down: Array) -> Array:
    """Return a sole's height (frames,). Without skin, each joint is above it as when standing."""
    sole = body.clip.skeleton.skin.below[bone] & body.character.surface
    heights = body.world.points[:, sole if sole.any() else [bone], 2]
    if not body.character.has_skin and down.any():
        heights = heights - np.median((heights - heights.min(axis=1, keepdims=True))[down], axis=0)
    return heights.min(axis=1)


def _soles(pairing: Pairing, take: Motion) -> dict[str, _Sole]:
    """Return what each sole is to do, by the character's bone names, without the floor's drift."""
    contacts, body, target = take.contacts, take.body, pairing.target
    skin, stances = take.clip.skeleton.skin, contacts.by_frame
    held = without_skids(take, PlantOptions.max_slide)[0].contacts.by_frame if stances else {}
    lifting = max(pairing.scale, target.body.size / body.size)  # or short legs would shuffle
    climbs, soles = np.ptp(take.root.places[:, 2]) > 0, {}
    standing = np.zeros(len(take), bool)
    for number, (their, own) in enumerate(zip(pairing.source.limbs, target.limbs, strict=False)):
        feet = [foot for foot in contacts.feet if skin.below[their.chain[0], foot.points].any()]
        never = np.zeros(len(take), bool)
        down, planted = (
            np.any([never, *(each[f.name] for f in feet)], axis=0) for each in (stances, held)
        )
        is_leg = number < target.leg_count
        standing |= down & is_leg
        if not (down.any() or is_leg):
            continue
        lowest = _lowest(body, end_bone(pairing.source, their), down) - pairing.stances[0].floor
        level = np.zeros(len(take))
        for first, stop in runs_of(down):
            # A captured arm is seldom of the right length, so hands that carry the body hover.
            least = (
                STAIR * (not climbs) if is_leg else SWAY if standing[first:stop].all() else BESIDE
            )
            rise = np.median(lowest[first:stop])
            level[first:stop] = rise * (abs(rise) > least * body.size)
        both = np.column_stack([level, lowest]), np.column_stack([down, down])
        level, ground = bridged(*both, take.cyclic).T
        name = target.body.clip.skeleton.names[end_bone(target, own)]
        level = pairing.stances[1].floor + pairing.scale * level
        soles[name] = _Sole(down, planted, level, lifting * np.maximum(lowest - ground, 0))
    return soles
