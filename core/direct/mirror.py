"""Mirror: left for right."""

import re
from dataclasses import replace

import numpy as np

from ..arrays import Array, apply, norm, transposed
from ..character.reading import with_character
from ..character.side_names import flipped_name, partners_among
from ..character.sides import lies_along_one_axis, sides_from
from ..clip.clip import MARKER_SUFFIX, Clip
from ..clip.kinematics import rest_world, standing_points, world_of
from ..clip.result import Result
from ..clip.size import STILL, rest_size
from ..clip.skeleton import Sides, Skeleton
from ..errors import InputError
from ..lie import quaternion
from ..motion.ends import is_loop
from ..motion.motion import analyse
from ..options import MirrorOptions
from ..plant.footsteps import is_footstep_marker
from ..reports import MirrorReport
from ..steps import Steps

_AXIS_FLIPS = np.array([np.diag(s) for s in (*(1 - 2 * np.eye(3)), -np.ones(3))])
_SIDED = re.compile(r"[._][LRlr]$")
_BONES_SAY = 100
_MEANT = np.radians(45)
_SAMPLES = 200  # frames are enough to tell the usual pose


def mirror(take: Clip, options: MirrorOptions) -> Steps[Result[MirrorReport]]:
    """It has no options yet, but is called as the other methods are."""
    (take,) = with_character([take])
    sides, character = sides_of(take), take.skeleton.character
    yield 0.5
    clip, size = mirrored(take, sides), rest_size(take.skeleton)
    closed = len(take) > 1 and quaternion.angle(take.wxyz[0], take.wxyz[-1]).max() < STILL
    report = MirrorReport(
        frames=len(clip),
        seconds=clip.seconds,
        cyclic=take.meant_to_loop or (len(take) > 1 and is_loop(analyse(take))),
        unpaired=sides.unpaired,
        notes=(*unpaired_notes(sides), *(character.doubts if character else ())),
    )
    travelling = np.flatnonzero(norm(clip.translations[-1] - clip.translations[0]) > STILL * size)
    return Result(
        clip,
        report,
        take.labels(np.arange(len(take)))[:, None],
        take.meant_to_loop,
        tuple(travelling.tolist()),
        size,
        turns=take.meant_to_loop and not closed,
        first_frame=round(take.first_frame),
        exact=True,
        own_seam=True,
    )


def unpaired_notes(sides: Sides) -> tuple[str, ...]:
    if not sides.unpaired:
        return ()
    return (
        f"No partner was found for {', '.join(sides.unpaired)}; each was mirrored where it is. "
        "Name partners alike, with .L and .R",
    )


def sides_of(clip: Clip) -> Sides:
    skeleton = clip.skeleton
    sides = skeleton.sides or _sides_at_rest(skeleton)
    named = (sides.partners != np.arange(len(skeleton))).any()
    if sides.flips is None or (
        named and lies_along_one_axis(skeleton.skin, standing_points(skeleton))
    ):
        return replace(sides, flips=_flips_in_motion(clip, sides), stands=False, unpaired=())
    return sides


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


def _flips_in_motion(clip: Clip, sides: Sides) -> Array:
    """From the usual pose, where the zero pose is no stance: all bones along one axis, say."""
    world, partners = (
        world_of(clip.at_frames(slice(0, None, len(clip) // _SAMPLES + 1))),
        sides.partners,
    )
    paired = np.flatnonzero(partners > np.arange(len(partners)))
    hips = clip.skeleton.parents[paired[np.argmin(clip.skeleton.below[:, paired].sum(axis=0))]]
    if hips < 0:
        raise InputError(f"{clip.name} cannot be mirrored: its rest pose shows no left and right")
    seen = world.rotations[:, hips]
    across = ((world.points[:, paired] - world.points[:, partners[paired]]) @ seen).mean(axis=0)
    normal = np.linalg.svd(across)[2][0]
    if np.abs(normal).max() > np.cos(_MEANT / 2):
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
    flips[clip.skeleton.below[:, hips]] = _AXIS_FLIPS[0]  # what is above the hips stands upright
    flips[hips] = flip
    return flips


def _nearest_flips(matrices: Array) -> Array:
    """The reflection nearest to each (n, 3, 3). One that is nearly along the axes is made so."""
    left, _, right = np.linalg.svd(matrices)
    left[..., 2] *= -np.linalg.det(left @ right)[:, None]
    flips = left @ right
    likeness = np.einsum("jab,kab->jk", flips, _AXIS_FLIPS)
    near = likeness.max(axis=1) > 1 + 2 * np.cos(_MEANT)
    exact = _AXIS_FLIPS[likeness.argmax(axis=1)]
    # That must not turn the bone itself, which is the way that counts most.
    near &= norm(apply(flips - exact, right[:, 0])) < _MEANT / 5
    return np.where(near[:, None, None], exact, flips)


def mirrored(clip: Clip, sides: Sides) -> Clip:
    """Without its constraints, which must be evaluated anew."""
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
    """(joints, 3, 3): from the rest axes of each joint's partner to its own."""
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
