"""Variations: a long loop that is a mean of strides, with weights that change over time."""

from dataclasses import replace
from itertools import product

import numpy as np

from ...arrays import Array, norm, smoothstep, steadied
from ...clip.markers import repeated_markers
from ...clip.root import RootTransform
from ...lie import quaternion
from ...motion.features import poses
from ...motion.motion import Motion
from ..placing import moved
from ..speed import over_frames
from ..timing import cut
from .mix import mixed
from .sources import sources_of

MOST_STRIDES = 6
_TRIES = 30  # weights drawn for each cycle, of which the least like the recent ones are taken
_RECENT = 16
_LEVELS = 3  # joints in a row along a limb that each pick their own stride
_LOPSIDED = 0.4  # small draws favour one stride, and a plain mean has no life


def varied(loop: Motion, strides: list[Motion], cycles: int, seed: int) -> Motion:
    """Return one loop of `cycles` varied cycles, each as long in time and travel as `loop`.

    The `strides` are loops of the same take, in step with `loop`.
    """
    steps, random = len(loop) - 1, np.random.default_rng(seed)
    loop.clip.skeleton.check_room(cycles * steps * len(strides))
    frames = np.arange(cycles * steps + 1.0).repeat(len(strides)).reshape(-1, len(strides))
    strides = [_on_the_track_of(loop, own) for own in strides]
    spread = _spread_of(strides)
    sources = sources_of(strides, frames, cyclic=True)
    sources = replace(sources, headings=np.zeros(frames.shape))
    mean = mixed(sources, _eased(random, _all_unlike(random, spread, cycles), steps))
    # Each joint of a limb also picks a stride for each cycle, or two strides would give few others.
    wxyz, skeleton = mean.clip.wxyz.copy(), loop.clip.skeleton
    limbs = [limb.points[: len(skeleton)] for limb in loop.body.character.limbs]
    is_free = skeleton.below[loop.body.hips] & ~skeleton.below[:, loop.body.hips]
    depths = skeleton.below.sum(axis=0) % _LEVELS
    for part, level in product((~np.any(limbs, axis=0), *limbs), range(_LEVELS)):
        if len(joints := np.flatnonzero(part & is_free & (depths == level))):
            picks = random.choice(
                len(strides), cycles, p=(odds := norm(spread) + 1e-9) / odds.sum()
            )
            shares = _eased(random, np.eye(len(strides))[picks], steps).T[..., None]
            other = quaternion.mean([clip.wxyz[:, joints] for clip in sources.clips], [*shares])
            wxyz[:, joints] = _slowly_towards(wxyz[:, joints], other, loop.body.time_unit / 2)
    clip = replace(
        loop.clip,
        wxyz=wxyz,
        translations=mean.clip.translations,
        values=mean.clip.values,
        switches=mean.clip.switches,
        stances=mean.clip.stances,
        constraints=mean.clip.constraints,
        markers=repeated_markers(loop.clip, cycles * steps),
    )
    whole = cut(loop, 0, cycles * steps)
    return mean.with_clip(clip, source_frames=whole.source_frames, notes=loop.notes)


def _slowly_towards(wxyz: Array, other: Array, sigma: float) -> Array:
    """Turn `wxyz` towards `other` by only the slow part of their difference.

    The quick part is left, since the noise of one joint makes up for another's.
    """
    apart = quaternion.log(quaternion.multiply(quaternion.inverse(wxyz), other))
    broad = [steadied(own, sigma, periodic=True) for own in apart.reshape(len(apart), -1).T]
    return quaternion.multiply(wxyz, quaternion.exp(np.stack(broad, axis=1).reshape(apart.shape)))


def _on_the_track_of(loop: Motion, stride: Motion) -> Motion:
    stride = over_frames(stride, len(loop) - 1)
    own, wanted = stride.track, loop.track
    turn = wanted.facing - own.facing
    ways = [track.places[-1] - track.places[0] for track in (own, wanted)]
    if norm(ways[1]) > loop.body.size / 4 and not loop.root.cycle.turns:
        # The hips' own sway to one side is a part of the stride.
        turn = turn - turn[0] + np.diff([np.arctan2(way[1], way[0]) for way in ways])
    return moved(stride, RootTransform.taking(own.places, wanted.places, turn))


def _spread_of(strides: list[Motion]) -> Array:
    """Return a point for each stride (strides, strides), as far apart as their poses are."""
    rows = np.array([poses(own.body).ravel() for own in strides])
    return np.asarray(np.linalg.qr((rows - rows.mean(axis=0)).T, mode="r")).T


def _all_unlike(random: np.random.Generator, spread: Array, cycles: int) -> Array:
    """Draw weights (cycles, strides), so that no cycle's are like those of the recent ones."""
    turns = [random.dirichlet([_LOPSIDED] * len(spread))]
    for _ in range(cycles - 1):
        tried = random.dirichlet([_LOPSIDED] * len(spread), _TRIES)
        gaps = norm((tried[:, None] - [turns[0], *turns[-_RECENT:]]) @ spread)
        turns.append(tried[gaps.min(axis=1).argmax()])
    return np.array(turns)


def _eased(random: np.random.Generator, turns: Array, steps: int) -> Array:
    """Return weights (frames, strides) that ease from cycle to cycle, and back to the first."""
    cycle, within = np.divmod(np.arange(len(turns) * steps + 1) / steps + random.random(), 1)
    before, after = (turns[(cycle.astype(int) + own) % len(turns)] for own in (0, 1))
    return before + smoothstep(within)[:, None] * (after - before)
