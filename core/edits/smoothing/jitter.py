"""Filtering each joint's own noise out of a clip.

A joint's rotation is filtered twice, against its parent and in the world, and the two corrections
are averaged. The first knows that a knee is a hinge. The second knows that a head or a planted
foot keeps still while the joints above it move.
"""

from dataclasses import replace

import numpy as np

from ...arrays import Array, smoothstep
from ...clip.clip import Clip
from ...clip.kinematics import keyed_rotations
from ...lie import quaternion
from ...motion.noise import (
    NOISY,
    Noise,
    noise_of,
    surely_noise,
    turning,
    unwound,
    unwound_in_own_axes,
)
from ...steps import Steps
from .shrinkage import noise_in, without_corners

WINDOW = 2.4  # seconds, against the parent, where a gait repeats, ...
_WORLD_WINDOW = 0.9  # ... and in the world, where a foot keeps still only for a step
_CLEAN = 0.5  # of what counts as noisy: a take with less is left as it is
_ALONE = 4  # times as much noise: one joint that has it is filtered, also in a clean take, ...
_LONG_ENOUGH = 1.5  # ... if that has so many seconds to show it in
_HINGE = 3  # times less noise than the joint's other axes: such an axis hardly turns


def without_jitter(
    clip: Clip, joints: Array, lever: float, strength: float, seconds: float
) -> Steps[Clip]:
    """Filter the `joints` (joints,) as if their noise were `strength` times as large.

    A shift by the length `lever` counts as much as a turn by a radian. The clip may be a loop that
    repeats; it has `seconds` of its own.
    """
    turns, moving = unwound_in_own_axes(clip.wxyz), turning(clip)
    of_turns, of_shifts = (noise_of(own, clip.frame_time) for own in (turns, clip.translations))
    seconds = min(seconds, max(of_turns.seconds, of_shifts.seconds))
    shifting = (clip.translations != clip.translations[0]).any(axis=(0, 2))
    worse = np.maximum(of_turns.deviations, of_shifts.deviations / lever)
    sure = surely_noise(worse[joints & (moving | shifting)], seconds, clip.frame_time)
    usual = np.median(sure) if len(sure) else 0.0

    def share_of(deviations: Array) -> Array:
        """Return the share (joints,) of the noise to take out. Clean capture keeps its own."""
        alone = surely_noise(deviations, seconds, clip.frame_time) / _ALONE
        alone *= min(seconds / _LONG_ENOUGH, 1) ** 2
        level = max(strength, 1) * np.maximum(usual, alone) / NOISY
        return strength**2 * smoothstep((level - _CLEAN) / (1 - _CLEAN))

    def found(series: Array, noise: Noise, shares: Array, window: float) -> Array:
        variances = noise.variances * shares[:, None]
        return noise.from_axes(noise_in(noise.on_axes(series), variances, clip.frame_time, window))

    if (shares := joints * shifting * share_of(of_shifts.deviations / lever)).any():
        shifts = found(clip.translations, of_shifts, shares, WINDOW)
        variances = of_shifts.variances * shares[:, None]
        shifts = without_corners(clip.translations, shifts, variances, clip.frame_time)
        clip = replace(clip, translations=clip.translations - shifts)
    # Joints that are not chosen are filtered too, to tell their tremble from their children's.
    if not (shares := moving * share_of(of_turns.deviations))[joints].any():
        return clip
    yield 0.2
    against_parent = found(turns, of_turns, shares, WINDOW)
    yield 0.6
    in_world = unwound(world := keyed_rotations(clip))
    in_world = found(in_world, noise_of(in_world, clip.frame_time), shares, _WORLD_WINDOW)
    mean = (against_parent + _own_part(clip, world, in_world, of_turns, shares > 0)) / 2
    turns = without_corners(turns, mean, of_turns.variances * shares[:, None], clip.frame_time)
    return replace(
        clip, wxyz=quaternion.multiply(clip.wxyz, quaternion.exp(-turns * joints[:, None]))
    )


def _own_part(clip: Clip, world: Array, turns: Array, noise: Noise, free: Array) -> Array:
    """Return what each `free` joint adds to small world `turns` (frames, joints, 3).

    The result is in each joint's own axes.
    """
    parents = np.array(clip.skeleton.parents)
    for level in clip.skeleton.levels[1:]:
        carried = level[~free[level]]
        turns[:, carried] = turns[:, parents[carried]]
    added = turns - (parents >= 0)[:, None] * turns[:, parents]
    along = noise.on_axes(quaternion.rotated(quaternion.inverse(world), added))
    usual = noise.variances.mean(axis=0)
    return noise.from_axes(along * np.minimum(_HINGE * usual / usual.mean(axis=1)[:, None], 1))
