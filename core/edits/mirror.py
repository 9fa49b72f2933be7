"""Mirroring a motion: left for right."""

import re
from dataclasses import replace

import numpy as np

from ..arrays import Array, apply, norm, transposed
from ..character.side_names import flipped_name, partners_among
from ..character.sides import lies_along_one_axis, sides_from
from ..clip.clip import Clip, evaluated
from ..clip.kinematics import rest_world, standing_points
from ..clip.markers import MARKER_SUFFIX, is_footstep_marker
from ..clip.root import yawed
from ..clip.scales import TOUCH
from ..clip.skeleton import Sides, Skeleton
from ..errors import InputError
from ..lie import quaternion
from ..motion.body import Body
from ..motion.contacts import contacts_as_shown
from ..motion.ends import as_loop
from ..motion.feet import firmness_of
from ..motion.motion import Motion
from ..motion.root import root_of
from ..notes import Note, note
from ..steps import Steps

_AXIS_FLIPS = np.array([np.diag(s) for s in (*(1 - 2 * np.eye(3)), -np.ones(3))])
_SIDED = re.compile(r"[._][LRlr]$")
_BONES_SAY = 100
_MEANT = np.radians(45)
_LOPSIDED = 0.04  # sizes between a joint and the image of its partner


def mirrored(motion: Motion, sides: Sides) -> Steps[Motion]:
    """Return the mirror image of a motion. Each foot is down when its partner was."""
    body = motion.body.with_clip((yield from evaluated(mirrored_clip(motion.clip, sides))))
    root, contacts = root_of(body, motion.root.places[:, 2]), motion.contacts
    names, feet = motion.clip.skeleton.names, [foot.name for foot in contacts.feet]
    others = [names[sides.partners[names.index(foot)]] for foot in feet]
    never = np.pad(contacts.down, ((0, 0), (0, 1)))  # an extra column for a partner that is no foot
    down = never[:, [feet.index(other) if other in feet else -1 for other in others]]
    was, now = (float(np.mean(own.facing)) for own in (motion.root, root))
    grounds = (yawed(own, -was) * [1, -1, 1] for own in (contacts.treadmill, contacts.drift))
    treadmill, drift = (yawed(own, now) for own in grounds)
    slips = body.quiet_steps(body.world.points[:, contacts.points]) - treadmill[:, None]
    firmness = np.zeros_like(contacts.firmness)
    for i in np.flatnonzero(down.any(axis=0)):
        own = contacts.owners == i
        firmness[:, own] = firmness_of(
            body, contacts.feet[i], slips[:, own], treadmill[0], down[:, i]
        )
    contacts = contacts_as_shown(body, contacts.feet, down, firmness, treadmill, drift)
    image = replace(motion, body=body, root=root, contacts=contacts)
    return (as_loop(image) if motion.cyclic else image).noted(
        *mirror_notes(motion.body, body, sides)
    )


def mirror_notes(source: Body, image: Body, sides: Sides) -> list[Note]:
    """Return notes on unpaired bones, and on limbs that the rig bends unlike their partners."""
    skeleton, notes = source.clip.skeleton, []
    if sides.unpaired:
        notes.append(note("unpaired", bones=list(sides.unpaired)))
    joints = np.flatnonzero(source.mass[: len(skeleton)] * source.mass[sides.partners])
    if skeleton.evaluation is None or len(joints) < 4:
        return notes
    theirs, ours = source.world.points[:, sides.partners[joints]], image.world.points[:, joints]
    theirs, ours = (own - own.mean(axis=(0, 1)) for own in (theirs, ours))
    left, _, right = np.linalg.svd(theirs.reshape(-1, 3).T @ ours.reshape(-1, 3))
    off = norm(theirs @ left @ right - ours).max(axis=0) / source.size
    if off.max() > _LOPSIDED:
        worst = [skeleton.names[joint] for joint in joints[np.argsort(-off)[:2]]]
        notes.append(note("rig-lopsided", bones=worst, share=off.max()))
    return notes


def sides_of(body: Body, to_mix: bool = False) -> Sides:
    """Return each joint's partner and reflection, from the rest pose or else from the motion.

    An image that is `to_mix` with its source must also hold its hips' axes as the source does.
    """
    skeleton = body.clip.skeleton
    sides = skeleton.sides or _sides_at_rest(skeleton)
    named = (sides.partners != np.arange(len(skeleton))).any()
    fits = sides.flips is not None and not (
        named and lies_along_one_axis(skeleton.skin, standing_points(skeleton))
    )
    if sides.flips is not None and to_mix and named and not body.character.has_skin:
        fits &= np.vdot(
            sides.flips[body.hips], _flips_in_motion(body, sides)[body.hips]
        ) > 1 + 2 * np.cos(_MEANT)
    return (
        sides
        if fits
        else replace(sides, flips=_flips_in_motion(body, sides), stands=False, unpaired=())
    )


def _sides_at_rest(skeleton: Skeleton) -> Sides:
    rest, count = rest_world(skeleton), len(skeleton)
    points = rest.points[0]
    tails = np.array(
        [points[own or [j]].mean(axis=0) for j, own in enumerate(skeleton.skin.children[:count])]
    )
    sides = sides_from(skeleton.names, skeleton.parents, rest.rotations[0], points[:count], tails)
    # A root above the hips may rest wherever the take began.
    lonely = [n for n in sides.unpaired if not skeleton.below[skeleton.names.index(n)].all()]
    return replace(sides, unpaired=tuple(lonely))


def _flips_in_motion(body: Body, sides: Sides) -> Array:
    """Return each joint's reflection (joints, 3, 3), as the take's usual pose shows it.

    This is for a zero pose that is no stance, such as one with all bones along one axis.
    """
    clip, world, partners = body.clip, body.world, sides.partners
    paired = np.flatnonzero(partners > np.arange(len(partners)))
    hips = clip.skeleton.parents[paired[np.argmin(clip.skeleton.below[:, paired].sum(axis=0))]]
    if hips < 0:
        raise InputError(f"{clip.name} cannot be mirrored: its rest pose shows no left and right")
    seen = world.rotations[:, hips]
    across = ((world.points[:, paired] - world.points[:, partners[paired]]) @ seen).mean(axis=0)
    # The pair that is nearest to the hips keeps its place, whatever the limbs do.
    depths = clip.skeleton.below[:, paired].sum(axis=0) + len(partners) * (
        norm(across) < TOUCH * body.size
    )
    normal = across[depths.argmin()] / (norm(across[depths.argmin()]) + 1e-30)
    if np.abs(normal).max() > np.cos(_MEANT / 5):
        normal = np.eye(3)[np.abs(normal).argmax()]
    flip = np.eye(3) - 2 * np.outer(normal, normal)
    usual = (transposed(seen)[:, None] @ world.rotations).mean(axis=0)
    # Each bone must go to its partner's. The usual pose only settles how they are rolled.
    fits, skeleton = transposed(usual[partners]) @ flip @ usual, clip.skeleton
    ways = skeleton.offsets / (norm(skeleton.offsets)[:, None] + 1e-30)
    for joint, parent in enumerate(skeleton.parents):
        if parent >= 0 and skeleton.parents[partners[joint]] == partners[parent]:
            fits[parent] += _BONES_SAY * np.outer(ways[partners[joint]], ways[joint])
    flips = _nearest_flips(fits)
    left_behind = skeleton.below[:, hips] & ~skeleton.below[body.root_joints[0]]
    flips[left_behind], flips[hips] = _AXIS_FLIPS[0], flip
    return flips


def _nearest_flips(matrices: Array) -> Array:
    """Return the reflection nearest to each matrix (n, 3, 3), snapped to the axes if near."""
    left, _, right = np.linalg.svd(matrices)
    left[..., 2] *= -np.linalg.det(left @ right)[:, None]
    flips = left @ right
    likeness = np.einsum("jab,kab->jk", flips, _AXIS_FLIPS)
    near = likeness.max(axis=1) > 1 + 2 * np.cos(_MEANT)
    exact = _AXIS_FLIPS[likeness.argmax(axis=1)]
    # Snapping must not turn the bone itself, whose direction counts most.
    near &= norm(apply(flips - exact, right[:, 0])) < _MEANT / 5
    return np.where(near[:, None, None], exact, flips)


def mirrored_clip(clip: Clip, sides: Sides) -> Clip:
    """Mirror the keys of a clip. Its constraints are dropped, and must be evaluated anew."""
    skeleton, partners, flips = clip.skeleton, sides.partners, sides.flips
    assert flips is not None
    before = _flips_before(clip, sides, flips)
    # A reflection is minus a rotation, and the two signs cancel.
    left, right = (quaternion.from_matrix(-own) for own in (before, flips))
    wxyz = quaternion.multiply(quaternion.multiply(left, clip.wxyz[:, partners]), right)
    translations = apply(before, clip.translations[:, partners])
    if "" in skeleton.names:  # the rig's object stays where it starts
        own = skeleton.names.index("")
        start = clip.translations[0, own]
        for joint in np.flatnonzero(np.array(skeleton.parents) < 0):
            translations[:, joint] += start - before[joint] @ start
    columns = np.hstack([clip.values, clip.switches])
    if sides.columns is not None:
        columns = columns[:, sides.columns] * sides.signs
    values, switches = np.split(columns, [clip.values.shape[1]], axis=1)
    other = dict(zip(skeleton.names, (skeleton.names[joint] for joint in partners), strict=True))
    return replace(
        clip,
        wxyz=wxyz,
        translations=translations,
        values=values,
        switches=switches,
        constraints=None,
        stances={other.get(foot, foot): down for foot, down in clip.stances.items()},
        markers={_other_marker(name, clip, other): at for name, at in clip.markers.items()},
    )


def _flips_before(clip: Clip, sides: Sides, flips: Array) -> Array:
    """Return the reflections (joints, 3, 3) from each partner's rest axes to the joint's own."""
    skeleton, before = clip.skeleton, transposed(flips).copy()
    rest, parents = skeleton.rest_matrices, np.array(skeleton.parents)
    if not sides.stands:
        above = np.where((parents < 0)[:, None, None], _AXIS_FLIPS[0], flips[parents])
        before = transposed(rest) @ transposed(above) @ rest[sides.partners]
    if "" in skeleton.names:
        # Objects are mirrored in the upright plane that the rig starts on.
        own = skeleton.names.index("")
        normal = quaternion.rotated(clip.wxyz[0, own], np.linalg.eigh(flips[own])[1][:, 0])
        if abs(normal[2]) < 0.5:
            normal[2] = 0
        before[parents < 0] = np.eye(3) - 2 * np.outer(normal, normal) / (normal @ normal)
    return before


def _other_marker(name: str, clip: Clip, other: dict[str, str]) -> str:
    if not is_footstep_marker(name):
        plain = name.rstrip(MARKER_SUFFIX)
        every = tuple(dict.fromkeys(each.rstrip(MARKER_SUFFIX) for each in clip.markers))
        alone = flipped_name(plain) if _SIDED.search(plain) else plain
        return partners_among(every).get(plain, alone) + name[len(plain) :]
    kind, foot, event = name.partition(" ")[0], *name.partition(" ")[2].rsplit(" ", 1)
    return f"{kind} {other.get(foot, foot)} {event}"
