"""Putting a person's corrections in place of what was read. If they agree, nothing changes."""

from dataclasses import replace

import numpy as np

from ..arrays import Array, dot, norm
from ..clip.character import Limb
from ..clip.scales import STRAIGHT
from ..clip.skeleton import Skeleton
from .hips import TRUNK
from .limbs import branch_from


def with_ankle(skeleton: Skeleton, limb: Limb, rest: Array) -> Limb:
    """Set the limb's ankle: the first joint of its end that is bent at `rest`, so no twist bone."""
    bones = np.diff(rest[limb.chain], axis=0)
    bends = dot(bones[1:], bones[:-1]) < np.cos(STRAIGHT) * norm(bones[1:]) * norm(bones[:-1])
    joints, bending = limb.chain[limb.chain < len(skeleton)], limb.chain[1:-1][bends]
    ankles = [*bending[limb.end[bending]], *joints[limb.end[joints]], joints[-1]]
    return replace(limb, ankle=int(ankles[0]))


def _moved_by(skeleton: Skeleton, joint: int) -> Array:
    """Return the mask (points,) of the body that hangs from a bone, or that a control carries."""
    skin = skeleton.skin
    in_body = skin.below.sum(axis=0) + skin.below.sum(axis=1) > 2
    return skin.below[joint] if in_body[joint] else skeleton.carries[joint] & in_body


def corrected_hips(
    skeleton: Skeleton, top: int, limbs: list[Limb], lengths: Array
) -> tuple[int, int]:
    """Return the user's hips, and the body's top, which is the hips if all limbs hang from them."""
    given = skeleton.corrections
    (hips,) = skeleton.indices((given.hips or "",))
    if lengths @ _moved_by(skeleton, hips) < TRUNK * (lengths @ skeleton.skin.below[top]):
        raise given.error(
            "hips",
            f"{given.hips} carries too little of the body; its legs and its trunk must go along",
        )
    below = skeleton.skin.below[hips]
    return hips, hips if below.sum() > 1 and all(below[limb.chain[0]] for limb in limbs) else top


def with_corrected_legs(
    skeleton: Skeleton, limbs: list[Limb], twins: Array, top: int, along: Array
) -> tuple[list[Limb], Array, list[int]]:
    """Apply the user's legs. Return the limbs, their twins, and each given leg's limb index."""
    given = skeleton.corrections
    feet = skeleton.indices(tuple(leg.foot for leg in given.legs or ()))
    ends = [_moved_by(skeleton, foot) & skeleton.skin.below[top] for foot in feet]
    for i, end in enumerate(ends):
        name, others = skeleton.names[feet[i]], [k for k in range(i) if (ends[k] & end).any()]
        if not end.any() or end[top]:
            cause = "carries the whole body" if end[top] else "moves no part below the hips"
            raise given.error(f"legs[{i}].foot", f"{name} is no foot, since it {cause}")
        if others:
            cause = f"{name} is on the same leg as {skeleton.names[feet[others[0]]]}"
            raise given.error(f"legs[{i}].foot", cause)

    every, places = [replace(limb, is_leg=False) for limb in limbs], []
    for foot, end in zip(feet, ends, strict=True):
        other_feet = np.any(ends, axis=0) & ~end
        fits = (own.points[end].all() and not own.points[other_feet].any() for own in limbs)
        place = next((i for i, own in enumerate(fits) if own), len(every))
        if place == len(every):
            every.append(_limb_above(skeleton, end, other_feet, limbs, top, along))
        own = every[place].end if foot == every[place].ankle else end
        every[place] = replace(every[place], end=own, ankle=foot, is_leg=True)
        places.append(place)
    # Drop a leg's twin that the user left out, or it could still be planted as a hand is.
    twins, legs = np.pad(twins, (0, len(every) - len(limbs))), np.any(ends, axis=0)
    kept = [
        i
        for i, limb in enumerate(every)
        if limb.is_leg or not (twins[i, places].any() or (limb.points & legs).any())
    ]
    return [every[i] for i in kept], twins[np.ix_(kept, kept)], [*map(kept.index, places)]


def _limb_above(
    skeleton: Skeleton, end: Array, other_feet: Array, limbs: list[Limb], top: int, along: Array
) -> Limb:
    """Make a limb for a foot that is on no known one, from the bones that lead to it alone."""
    skin = skeleton.skin
    taken = other_feet | np.any([own.points for own in limbs if not own.points[end].any()], axis=0)
    base = int(np.where(end, skin.below.sum(axis=1), 0).argmax())
    while (above := skin.above[base]) != top and not (skin.below[above] & taken).any():
        base = above
    return branch_from(skin, along, base)
