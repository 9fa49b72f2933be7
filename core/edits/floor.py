"""The floor under each stance: level where a capture's height drifts, but with its stairs kept."""

from dataclasses import replace

import numpy as np

from ..arrays import Array, norm, running_median, running_sum, steadied
from ..clip.root import LEVEL, UP
from ..clip.scales import RAMP, STAIR, STEP_BLUR, SWAY, TOUCH
from ..motion.body import Body
from ..motion.contacts import Contacts
from ..motion.ground import has_fixed_hips
from ..motion.motion import Motion
from ..notes import note
from .placing import shifted

_LOWEST = 2  # per cent of the frames: the lowest ones, which are taken for noise
_NEIGHBOURS = 5  # stances


def on_the_floor(motion: Motion, may_change: bool) -> Motion:
    """Raise and lower a capture whose hips have a fixed height, so its feet keep to one floor."""
    body, take = motion.body, motion.clip.name
    if motion.clip.hand_keyed or not (has_fixed_hips(body) and motion.contacts.feet):
        return motion
    lowest = body.world.points[:, motion.contacts.points, 2].min(axis=1)
    if np.ptp(lowest) < TOUCH * body.size:
        return motion
    if body.whole_root() is None or not may_change:
        return motion.noted(note("hips-fixed", take=take))
    lifts = lowest.min() - steadied(lowest, body.time_unit / 3, motion.cyclic)
    return shifted(motion, np.outer(lifts, UP)).noted(note("hips-lowered", take=take))


def on_the_given_ground(motion: Motion, may_change: bool) -> Motion:
    """Raise or lower the motion smoothly, so that every stance is on the user's ground."""
    body, contacts, ground = motion.body, motion.contacts, motion.body.character.ground
    if ground is None or not contacts.stances:
        return motion
    middles = [(first + last) / 2 for _, first, last in contacts.stances]
    lifts = np.interp(np.arange(len(motion)), middles, ground - stance_levels(contacts, body))
    if np.abs(lifts).max() < TOUCH * body.size:
        return motion
    if body.whole_root() is None or not may_change:
        return motion.noted(note("off-the-ground", take=motion.clip.name))
    if motion.cyclic:  # it must stay a loop, so only its climb and its height change
        climb = np.linspace(0, body.path[-1, 2] - body.path[0, 2], len(motion))
        return shifted(motion, np.outer((lifts + climb).mean() - climb, UP))
    return shifted(
        motion, np.outer(steadied(lifts, STEP_BLUR * body.time_unit, has_trend=True), UP)
    )


def on_one_floor(motion: Motion) -> Motion:
    """Raise or lower the whole body where a capture's floor wanders from its first height."""
    if not motion.contacts.stances or motion.body.whole_root() is None:
        return motion
    lifts = between_stances(motion, floor_lifts(motion.contacts, motion.body))
    motion = shifted(motion, moves := np.outer(lifts - lifts[0], UP))
    slips = motion.contacts.slips + np.diff(moves, axis=0)[:, None]  # planted feet go along
    return replace(motion, contacts=replace(motion.contacts, slips=slips))


def between_stances(motion: Motion, lifts: Array) -> Array:
    """Return a smooth curve (frames,) through the `lifts` of all stances."""
    middles = [(first + last) / 2 for _, first, last in motion.contacts.stances]
    curve = np.interp(np.arange(len(motion)), middles, lifts)
    return steadied(curve, STEP_BLUR * motion.body.time_unit)


def stance_levels(contacts: Contacts, body: Body) -> Array:
    """Return the height at which the foot rests in each stance."""
    soles = [body.world.points[:, foot.points, 2].min(axis=1) for foot in contacts.feet]
    levels = np.array([np.median(soles[foot][a : b + 1]) for foot, a, b in contacts.stances])
    if len(levels) and len(body.character.legs) > 2 and not body.character.has_skin:
        # The joints of a forefoot and of a hind foot are not equally far above their soles.
        feet = np.array([foot for foot, _, _ in contacts.stances])
        over = levels - np.median(levels)
        levels -= [np.median(over[feet == foot]) for foot in feet]
    return levels


def floor_lifts(contacts: Contacts, body: Body) -> Array:
    """Return how far the foot of each stance must rise to rest on the floor."""
    points = body.world.points - running_sum(contacts.drift + contacts.treadmill)[:, None]
    levels = stance_levels(contacts, body)
    places = np.array(
        [points[(a + b) // 2, contacts.feet[f].points[0]] for f, a, b in contacts.stances]
    )
    lifts, rises = np.zeros(len(levels)), np.diff(levels)
    runs = np.maximum(norm(np.diff(places, axis=0) * LEVEL), SWAY * body.size)
    meant = np.abs(rises) > STAIR * body.size
    if len(rises) >= _NEIGHBOURS:
        meant |= np.abs(running_median(rises / runs, _NEIGHBOURS)) > RAMP
    for flat in np.split(np.arange(len(levels)), np.flatnonzero(meant) + 1):
        lifts[flat] = _floor_level(levels[flat], body.size) - levels[flat]
    # A foot on tiptoe seems lower than a flat one, which must not be pressed down to match.
    heights = [points[:, foot.points, 2] for foot in contacts.feet]
    lowest = [np.percentile(own, _LOWEST, axis=0) for own in heights]
    room = [
        (np.percentile(heights[f][a : b + 1], _LOWEST, axis=0) - lowest[f]).min()
        for f, a, b in contacts.stances
    ]
    return np.maximum(lifts, -np.maximum(room, 0))


def _floor_level(levels: Array, size: float) -> float:
    """Return the median of the stances' `levels`, or of the first few if they wander far."""
    steady = running_median(levels, _NEIGHBOURS)
    if np.ptp(steady) < STAIR * size / 2:
        return float(np.median(levels))
    return float(np.median(levels[:3]))
