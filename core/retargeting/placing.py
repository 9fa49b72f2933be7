"""Giving joints their places in the world, from the top of a skeleton down."""

from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..clip.clip import Clip
from ..lie import quaternion


def with_places(clip: Clip, wxyz: Array, points: Array, turning: Array, shifting: Array) -> Clip:
    """Give the `turning` joints the rotations `wxyz`, and move the `shifting` ones to `points`.

    `wxyz` and `points` are (frames, joints, ...), and the masks are (joints,). Locked axes are left
    alone, and constraints are taken to add what they did when they were last evaluated.
    """
    skeleton, added = clip.skeleton, clip.constraints
    keys, translations, parents = (
        clip.wxyz.copy(),
        clip.translations.copy(),
        np.array(skeleton.parents),
    )
    # One more joint stands for the world, which is the parent of the roots.
    world = np.tile(quaternion.IDENTITY, (len(clip), len(skeleton) + 1, 1))
    places = np.zeros((len(clip), len(skeleton) + 1, 3))
    needed = skeleton.below[:, turning | shifting].any(axis=1)
    for level in (own[needed[own]] for own in skeleton.levels):
        above = world[:, parents[level]]
        rest = quaternion.multiply(above, skeleton.rest[level])
        origins = places[:, parents[level]] + quaternion.rotated(above, skeleton.offsets[level])
        if added:
            origins += quaternion.rotated(rest, added.translations[:, level])
            rest = quaternion.multiply(rest, added.wxyz[:, level])
        back, free = quaternion.inverse(rest), skeleton.can_turn[level]
        wanted = quaternion.multiply(back, wxyz[:, level])
        if (partly := turning[level] & ~free.all(axis=1)).any():
            wanted[:, partly] = quaternion.exp(quaternion.log(wanted[:, partly]) * free[partly])
        keys[:, level] = np.where(turning[level, None], wanted, keys[:, level])
        free = shifting[level, None] & skeleton.can_shift[level]
        wanted = quaternion.rotated(back, points[:, level] - origins)
        translations[:, level] = np.where(free, wanted, translations[:, level])
        world[:, level] = quaternion.multiply(rest, keys[:, level])
        places[:, level] = origins + quaternion.rotated(rest, translations[:, level])
    return replace(clip, wxyz=quaternion.continuous(keys), translations=translations)
