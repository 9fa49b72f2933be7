"""What feet should do in their stances: keep to the floor, and roll as they did."""

from dataclasses import replace

import numpy as np

from ..arrays import Array, local_mean, norm, running_median, running_sum, runs_of, smoothstep
from ..clip.root import LEVEL, UP
from ..motion.body import Body
from ..motion.contacts import Contacts
from ..motion.feet import pivots_of
from ..motion.firmness import stillness
from ..motion.floor import floor_lifts
from ..motion.motion import Motion, bake
from .equations import Goal

_EASE = 1.3  # beats in which a foot takes hold, and lets go
_ROLLS = 0.7  # of a slow step: a point that goes faster against its foot's pivot is rolling
_HEIGHT_WEIGHT = 1.0  # a foot on the floor matters as much as the whole body in its place
_CALM = 5.0  # a stride that changes by a quarter must not gain much more in acceleration
_ROLLING = 0.02  # how firmly such a point is held: a heel must not drag the leg after it
_GLITCH = 4  # slow steps faster than ...
_GLITCH_FRAMES = 5  # ... the median of this many
_DANGLES = 0.1  # sizes
_SETTLED = 0.5  # of a slow step: a foot that slips by more against the drift is landing or leaving
_TRAVEL_BLUR = 3.0  # beats: the body follows its steps, and not their noise
_GOES_ALONG = 0.5  # of a foot's slide, by which the body goes the same way in a skid


def _slips_of(stances: Contacts, body: Body) -> Array:
    """(steps, feet, 3): the steps of the part of each foot that bears its weight."""
    slips = []
    for foot, down in zip(stances.feet, stances.down.T, strict=True):
        points = body.world.points[:, foot.points]
        speeds = norm(body.quiet_steps(points) - stances.ground.drift[:, None])
        # Of the points that are down, one that is faster than the others is being rolled.
        spare = (speeds - speeds.min(axis=1, keepdims=True)) / body.slow
        shares = pivots_of(points, down, body) / (1 + spare**4) + 1e-12
        shares /= shares.sum(axis=1, keepdims=True)
        slips.append((shares[..., None] * np.diff(points, axis=0)).sum(axis=1))
    return np.stack(slips, axis=1)


def meant_slides(stances: Contacts, body: Body, longest: float) -> Array:
    """(steps, feet): the stances in which a foot goes far along with the body, as on ice."""
    slips, hips = _slips_of(stances, body) * LEVEL, body.world.points[:, body.hips]
    meant = np.zeros_like(stances.down)
    for foot, first, last in stances.stances:
        slide = slips[first:last, foot].sum(axis=0)
        along = (hips[last] - hips[first]) @ slide > _GOES_ALONG * slide @ slide
        meant[first:last, foot] = along and norm(slide) > longest * body.size
    return meant


def mean_slip(stances: Contacts, body: Body, meant: Array, even: bool) -> Array:
    """(steps, 3): how the floor moves under the feet, smoothly or else `even`ly all through."""
    slips = _slips_of(stances, body)
    # A flat foot tells the truth: joints of one that rolls move over the floor though it grips.
    speeds = [
        norm(body.quiet_steps(body.world.points[:, foot.points]) - stances.ground.drift[:, None])
        for foot in stances.feet
    ]
    off = np.stack([own.max(axis=1) for own in speeds], axis=1) / body.slow
    hold = _holds(stances, body) / (1 + (off / _SETTLED) ** 2)
    slips = (slips * hold[..., None]).sum(axis=1) * LEVEL
    weights = hold.sum(axis=1)
    usual = slips.sum(axis=0) / (weights.sum() + 1e-9)
    if even:
        return np.tile(usual, (len(slips), 1))
    slips /= weights[:, None] + 1e-9
    weights = np.minimum(weights + meant.any(axis=1), 1)
    return local_mean(slips, weights, _TRAVEL_BLUR * body.time_unit, usual)


def even_slip(stances: Contacts, body: Body) -> Array:
    """The `mean_slip` of a loop, whose floor keeps one speed."""
    return mean_slip(stances, body, np.zeros_like(stances.down), even=True)


def moved_back(motion: Motion, stances: Contacts, slip: Array) -> tuple[Motion, Contacts]:
    """With the floor's `slip` (steps, 3) turned into travel."""
    root = replace(motion.root, places=motion.root.places - running_sum(slip))
    return bake(motion, root), replace(stances, ground=stances.ground.moved(-slip))


def _holds(stances: Contacts, body: Body) -> Array:
    """(steps, feet), from 0 to 1."""
    holds, count = np.zeros(stances.down.shape), len(stances.down)
    for foot, first, last in stances.stances:
        since = np.arange(last - first) + 0.5
        inside = np.minimum(since + count * (first == 0), since[::-1] + count * (last == count))
        holds[first:last, foot] = smoothstep(inside / (_EASE * body.time_unit))
    return holds


def footing(motion: Motion, stances: Contacts, ground: Array, on_one_floor: bool = True) -> Goal:
    """Each stance rests on the floor, which moves by `ground` (steps, 3).

    Unless `on_one_floor`, feet keep their own heights, also in the air.
    """
    body = motion.body
    lifts = floor_lifts(stances, body)
    if not on_one_floor:
        lifts = np.zeros_like(lifts)
    holds, slips = _holds(stances, body), _slips_of(stances, body)
    points = np.concatenate([foot.points for foot in stances.feet])
    owner = np.repeat(np.arange(len(stances.feet)), [len(foot.points) for foot in stances.feet])
    paths = body.world.points[:, points]
    rolls = np.diff(paths, axis=0) - slips[:, owner]
    # Holding a foot through a glitch of the capture would throw the body instead.
    spikes = slips - stances.ground.drift[:, None]
    faster = norm(spikes) - running_median(norm(spikes), _GLITCH_FRAMES)
    spikes *= faster[..., None] > _GLITCH * body.slow
    still = stillness(body.quiet_steps(running_sum(rolls)), _ROLLS * body.slow)
    steps, heights, lifted = rolls * (1 - still[..., None]), *np.tile(paths[..., 2], (2, 1, 1))
    if not on_one_floor:
        steps[..., 2] = np.diff(heights, axis=0) - spikes[:, owner, 2]
    for (foot, first, last), lift in zip(stances.stances, lifts, strict=True):
        own, frames = owner == foot, slice(first, last + 1)
        rolled = running_sum(steps[first:last, own, 2])
        lifted[frames, own] += lift
        heights[frames, own] = rolled + np.median(lifted[frames, own] - rolled, axis=0)
        # The noise that was taken out must not be what the floor is made of.
        lifted[frames, own] = np.maximum(lifted[frames, own], heights[frames, own])
    floors = [_floor(lifted[:, owner == i], down, body) for i, down in enumerate(stances.down.T)]
    reference = body.world.points + _body_lift(stances, lifts, body)[..., None] * UP
    return Goal(
        points,
        holds[:, owner] * (_ROLLING + (1 - _ROLLING) * still),
        steps + spikes[:, owner] + ground[:, None],
        heights,
        np.maximum(np.hstack(floors), paths[..., 2].min(axis=0)),
        reference,
        height_weight=_HEIGHT_WEIGHT,
        height_in_air=0.0 if on_one_floor else 1.0,
        calm=_CALM,
        partners=np.searchsorted(owner, owner),
    )


def _floor(heights: Array, down: Array, body: Body) -> Array:
    """(frames, n): how low a foot's points may go. Between stances, as low as in either."""
    if not (runs := runs_of(down)):
        return np.broadcast_to(heights.min(axis=0), heights.shape)
    lowest = np.array([heights[first : last + 1].min(axis=0) for first, last in runs])
    levels = lowest.min(axis=1)
    flat = np.percentile(lowest - levels[:, None], 25, axis=0)  # ankles are above the toes
    frames = np.arange(len(heights))
    before = np.searchsorted([first for first, _ in runs], frames, "right") - 1
    after = np.searchsorted([last for _, last in runs], frames)
    lowest = np.minimum(lowest, levels[:, None] + flat)
    floor = lowest.take([before, after], axis=0, mode="clip").min(axis=0)
    # A foot that dangles far below its footholds does so over an edge.
    return np.where(heights < floor - _DANGLES * body.size, heights, floor)


def _body_lift(stances: Contacts, lifts: Array, body: Body) -> Array:
    """(frames, 1): where the whole capture has drifted up or down, the whole body comes back."""
    middles = [(first + last) / 2 for _, first, last in stances.stances]
    each = np.interp(np.arange(len(body.world.points)), middles, lifts)
    return local_mean(each[:, None], np.ones(len(each)), _TRAVEL_BLUR * body.time_unit)
