"""Reading a character from where its joints and skin are in the world, over all its takes."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from ..arrays import Array, cross, norm, unit
from ..clip.character import Character, Limb
from ..clip.clip import Clip
from ..clip.kinematics import standing_points
from ..clip.root import UP
from ..clip.scales import STILL
from ..clip.skeleton import Skeleton, turned_skeleton
from ..clip.skin import Skin
from ..corrections import SIDES
from ..lie import quaternion
from ..notes import Note, note
from .correcting import corrected_hips, with_ankle, with_corrected_legs
from .followers import find_followers
from .hips import TURNS, bone_lengths, hips_of, top_of_body
from .legs import find_forward, find_legs
from .limbs import find_limbs, lengths_along
from .postures import Known, Posture, grouped, heights_of, legs_known
from .samples import Sample, sample_of
from .side_names import side_of
from .up import CLEAR, TURNS_TO_Z, axis_number, find_up, misfits_of

_SQUAT = 0.5  # a body's size is at least this share of its height, however stubby its legs
_SHORTEST = 0.25  # of a leg: shorter twins are ears or eyes
_LEGS_AT_LEAST = 0.4  # the legs' share of the mass, so that feathers do not drown out the gait
_POINT_MASS = 1e-3  # sizes: a joint with no bone of its own still counts for something


def with_character(clips: Sequence[Clip], known: Known | None = None) -> list[Clip]:
    """Return clips of one skeleton turned to Z up, with the character read from all of them."""
    skeleton = clips[0].skeleton
    if not all(clip.skeleton.character is skeleton.character is not None for clip in clips):
        translations = np.max(
            [np.ptp(clip.translations, axis=0).max(axis=1) for clip in clips], axis=0
        )
        samples = [sample_of(replace(clip, skeleton=skeleton)) for clip in clips]
        character, found = read_character(skeleton, samples, translations, known)
        up = found.up
        skeleton = turned_skeleton(skeleton, TURNS_TO_Z[up]) if up else skeleton
        given = skeleton.corrections
        given = replace(given, up="z") if given.up else given
        skeleton = replace(skeleton, character=character, corrections=given)
        return [replace(clip, skeleton=skeleton) for clip in clips]
    return list(clips)


def known_from(skeleton: Skeleton, samples: Sequence[Sample]) -> Known:
    return read_character(skeleton, samples, np.zeros(len(skeleton)), None)[1]


def read_character(
    skeleton: Skeleton, samples: Sequence[Sample], translations: Array, known: Known | None
) -> tuple[Character, Known]:
    """Read the character from `samples` of its takes, and also return what other takes can reuse.

    `translations` (joints,) is how far each joint is keyed to move.
    """
    skin, first, given = skeleton.skin, samples[0], skeleton.corrections
    given.check_bones(skeleton.names)
    pose = first.points[len(first.points) // 2]
    some = np.concatenate([own.points[:: len(own.points) // 5 + 1] for own in samples])
    lengths = np.median(bone_lengths(skin, some), axis=0)
    tilts = np.max([np.ptp(own.rotations[:, :, 2], axis=0).max(axis=1) for own in samples], axis=0)
    top = top_of_body(skeleton, lengths, tilts > TURNS, translations > STILL * lengths.max())
    rest, hips = standing_points(skeleton), hips_of(skeleton, top)
    limbs, twins = find_limbs(skin, pose, lengths, rest, top)
    if given.hips not in (None, skeleton.names[hips]):
        hips, top = corrected_hips(skeleton, top, limbs, lengths)
        limbs, twins = find_limbs(skin, pose, lengths, rest, top)
    body = skin.below[top]
    around = some[:, body] - some[:, body].mean(axis=1, keepdims=True)
    radius = float(np.median(norm(around).max(axis=1))) or 1.0

    weights = _mass(skin, lengths, top, [], radius)
    misfits = misfits_of(samples, limbs, twins, weights, radius)
    up, doubts = _up(skeleton, samples, misfits, weights, radius, known)
    turn = quaternion.to_matrix(TURNS_TO_Z[up])
    samples = [own.turned(turn) for own in samples] if up else samples

    heights = [heights_of(own, skeleton.names, body) for own in samples]
    bases, postures = [skeleton.names[limb.chain[0]] for limb in limbs], []
    for group in grouped(heights):
        own = legs_known(known, heights[group[0]]).intersection(bases) or frozenset(
            compress(bases, find_legs([samples[i] for i in group], limbs, twins, top))
        )
        postures.append(Posture(heights[group[0]], own))
    stands = [name in next((own.legs for own in postures if own.legs), ()) for name in bases]
    limbs = [replace(limb, is_leg=bool(own)) for limb, own in zip(limbs, stands, strict=True)]
    limbs = [with_ankle(skeleton, limb, rest) for limb in limbs]
    stated: dict[int, int] = {}  # the side of each leg that is given, by its place among the limbs
    if given.legs is not None:
        along = lengths_along(skin, pose, lengths)
        limbs, twins, places = with_corrected_legs(skeleton, limbs, twins, top, along)
        stated = {i: SIDES[leg.side] for i, leg in zip(places, given.legs, strict=True)}
    legs = [limb for limb in limbs if limb.is_leg]
    vertical = np.mean([(UP @ own.rotations[:, hips]).mean(axis=0) for own in samples], axis=0)
    forward, sides = _forward_and_sides(skeleton, samples, limbs, twins, hips, vertical, stated)
    surface = body & (skin.vertices | ~skin.vertices[body].any())
    leg = max((limb.length for limb in legs), default=0.0)
    height = float(np.median(np.ptp(some[:, surface] @ turn[2], axis=1)))
    size = max(min(leg, radius), _SQUAT * height) if legs else radius
    sided = (
        replace(limb, side=side)
        for limb, side in zip(limbs, sides, strict=True)
        if limb.length > _SHORTEST * leg or (stated and limb.is_leg)
    )
    character = Character(
        up=turn[2].round(),
        forward=forward,
        upright=_upright(forward, vertical),
        size=size or 1.0,
        hips=hips,
        top=top,
        limbs=tuple(sided),
        pose=pose,
        surface=surface,
        mass=_mass(skin, lengths, top, legs, size or 1.0),
        tips=~skin.vertices & ~np.isin(np.arange(len(pose)), skin.above),
        has_skin=bool(skin.vertices[body].any()),
        ground=given.ground,
        doubts=doubts,
        followers=find_followers(skeleton, samples, body, size),
    )
    return character, Known(up, tuple(postures))


def _up(
    skeleton: Skeleton,
    samples: Sequence[Sample],
    misfits: Array,
    weights: Array,
    radius: float,
    known: Known | None,
) -> tuple[int, tuple[Note, ...]]:
    """Return the number of the axis that is up, and a note if that is in doubt."""
    if skeleton.corrections.up:
        up, usual = axis_number(skeleton.corrections.up), np.median(misfits, axis=0)
        return up, (note("up-unlikely"),) * bool(usual.min() < CLEAR < usual[up] / 2)
    up, in_doubt = find_up(samples, misfits, weights, radius, skeleton.standing is not None)
    # Takes on the spot show little, so trust the other takes' axis unless it fits clearly worse.
    if known and not up and misfits[:, known.up].min() <= misfits[:, 0].min() + CLEAR:
        up = known.up
    return up, (note("up-in-doubt"),) * in_doubt


def _forward_and_sides(
    skeleton: Skeleton,
    samples: Sequence[Sample],
    limbs: list[Limb],
    twins: Array,
    hips: int,
    vertical: Array,
    stated: dict[int, int],
) -> tuple[Array, list[int]]:
    """Return forward and each limb's side. Both flip if the `stated` sides are the other way."""
    apart = _from_twins(samples[0], limbs, twins, hips)
    said = np.array([side_of(skeleton.names[limb.chain[0]]) for limb in limbs], int)
    by_name, legs = cross(said @ apart, vertical), [limb for limb in limbs if limb.is_leg]
    forward = find_forward(samples, legs, hips, unit(by_name))
    sides = np.sign(apart @ cross(vertical, forward)).astype(int)
    sign = -1 if sum(sides[i] * side for i, side in stated.items()) < 0 else 1
    return sign * forward, [stated.get(i, sign * side) for i, side in enumerate(sides.tolist())]


def _upright(forward: Array, vertical: Array) -> Array:
    """Return the rotation that comes nearest to taking `forward` to X and `vertical` to Z."""
    left, _, right = np.linalg.svd([forward, cross(vertical, forward), vertical])
    left[:, 2] *= np.linalg.det(left @ right)
    return quaternion.from_matrix(left @ right)


def _from_twins(sample: Sample, limbs: list[Limb], twins: Array, hips: int) -> Array:
    """Return the vector (limbs, 3) to each limb from its nearest twin, or 0, in the hips' axes."""
    around = (sample.points - sample.points[:, [hips]]) @ sample.rotations[:, hips]
    places = np.reshape([around[:, limb.chain[:2]].mean(axis=(0, 1)) for limb in limbs], (-1, 3))
    gaps = np.where(twins, norm(places[:, None] - places), np.inf)
    nearest = [own.argmin() if np.isfinite(own).any() else i for i, own in enumerate(gaps)]
    return places - places[nearest]


def _mass(skin: Skin, lengths: Array, top: int, legs: list[Limb], size: float) -> Array:
    """Return each point's share (points,) of the mass. Half of a bone's length lies at each end."""
    halves = lengths / 2 * skin.below[top]
    halves[top] = 0
    mass = halves + np.bincount(np.maximum(skin.above, 0), halves, len(lengths))
    mass += _POINT_MASS * size * skin.below[top]
    own = np.any([leg.points for leg in legs], axis=0)
    if legs and (share := mass[own].sum() / mass.sum()) < _LEGS_AT_LEAST:
        mass[own] *= _LEGS_AT_LEAST / (1 - _LEGS_AT_LEAST) * (1 - share) / share
    return mass / mass.sum()
