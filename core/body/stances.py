"""When each foot is down, also in a take whose feet slide; and its footsteps."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Array, local_mean, midpoints, norm, running_sum, runs_of, smoothstep
from ..clip.root import LEVEL
from .body import Body
from .contacts import find_contacts, quiet_steps, slow_step
from .feet import Foot, feet_of, points_to_hold, with_stances
from .motion import Motion
from .support import DOWN

_DRIFT_BLUR = 3.0  # beats: about a step
_SOLE = 0.05  # sizes above the lowest point, for what may show how the floor drifts
_DRAGGED = 0.5  # of the body's speed: a foot that goes faster is swinging
_SETTLING = 3  # rounds in which the drift finds the feet, and the feet the drift
_NOISE = 1.3  # times the usual slip that is left, which a planted point may have on top
_BRIEF = 0.8  # beats: a shorter stance is a foot in passing, and a shorter lift is noise
_LIFT = 0.03  # sizes that a foot goes in the least of steps
_HOVERS = 0.05  # sizes above the stances before and after, for ...
_PAUSE = 4.0  # ... fewer beats than this: the top of a jump, or a foot that waits in the air


@dataclass(frozen=True)
class Stances:
    feet: list[Foot]
    down: Array  # (frames - 1, feet): for each step
    drift: Array  # (frames - 1, 3): how the floor seems to move under them

    @property
    def by_frame(self) -> dict[str, Array]:
        """As `Clip.stances` has them."""
        padded = np.pad(self.down, ((1, 1), (0, 0)))
        frames = padded[1:] | padded[:-1]
        return {foot.name: own for foot, own in zip(self.feet, frames.T, strict=True)}

    @cached_property
    def each(self) -> list[tuple[int, int, int]]:
        """(foot, first frame, last frame) of every stance, in order of time."""
        found = [(foot, *run) for foot, own in enumerate(self.down.T) for run in runs_of(own)]
        return sorted(found, key=lambda stance: stance[1] + stance[2])


def stances_of(motion: Motion) -> Stances:
    """The contacts that are left once the floor's drift is taken out, or else the clip's own."""
    skeleton, body, given = motion.clip.skeleton, motion.body, motion.given_stances
    drift, slack = _drift(body, motion.contacts.ground)
    points = body.world.points - running_sum(drift)[:, None]
    steady = replace(body, world=replace(body.world, points=points))
    contacts = find_contacts(skeleton, steady, motion.contact_bones, slack)
    contacts = with_stances(contacts, skeleton, steady, given)
    feet = feet_of(skeleton, body, points_to_hold(skeleton, body, [contacts]), tuple(given))
    down = np.zeros((len(drift), len(feet)), bool)
    for i, foot in enumerate(feet):
        found = contacts.planted[:, foot.points].max(axis=1) > DOWN
        down[:, i] = _without_flicker(found, points[:, foot.points], body, slack)
    down = _without_hovering(Stances(feet, down, drift), body)
    for i, foot in enumerate(feet):
        if foot.name in given:
            down[:, i] = given[foot.name][1:] & given[foot.name][:-1]
    return Stances(feet, down, drift)


def _drift(body: Body, ground: Array) -> tuple[Array, float]:
    """The smoothed steps of what is lowest and slowest, and how far it strays from them."""
    legs = body.surface & np.any([limb.end for limb in body.limbs if limb.is_leg], axis=0)
    drift = np.tile(ground, (len(body.world.points) - 1, 1))
    if not legs.any():
        return drift, 0.0
    points, sigma = body.world.points[:, legs], _DRIFT_BLUR * body.beat
    steps, heights = quiet_steps(points, body), midpoints(points[..., 2])
    low = smoothstep(2 - (heights - heights.min(axis=1, keepdims=True)) / (_SOLE * body.size))
    hips = (np.diff(body.world.points[:, body.hips], axis=0) - ground) * LEVEL
    reach = slow_step(body) + _DRAGGED * norm(local_mean(hips, np.ones(len(hips)), sigma))
    for _ in range(_SETTLING):
        off = norm(steps - drift[:, None])
        likely = low / (1 + (off / reach[:, None]) ** 4) ** 2
        best = np.arange(len(steps)), likely.argmax(axis=1)
        drift = local_mean(steps[best] * LEVEL, likely[best], sigma, ground)
    standing = off[best][likely[best] > likely.max() / 2]
    return drift, _NOISE * float(np.median(standing))


def _without_flicker(down: Array, points: Array, body: Body, slack: float) -> Array:
    down = down.copy()
    for first, last in runs_of(~down):
        moved = norm(points[first : last + 1] - points[first]).max(axis=0).min()
        inside = first > 0 and last < len(down)
        if inside and (last - first < 2 or moved < _LIFT * body.size + 2 * slack * (last - first)):
            down[first:last] = True
    for first, last in runs_of(down):
        if last - first < int(_BRIEF * body.beat) and first > 0 and last < len(down):
            down[first:last] = False
    return down


def sole_levels(stances: Stances, points: Array) -> Array:
    """For each stance, the usual height of the foot's lowest point."""
    soles = [points[:, foot.points, 2].min(axis=1) for foot in stances.feet]
    return np.array([np.median(soles[foot][a : b + 1]) for foot, a, b in stances.each])


def _without_hovering(stances: Stances, body: Body) -> Array:
    down, levels = stances.down.copy(), sole_levels(stances, body.world.points)
    for i, (foot, first, last) in enumerate(stances.each):
        before, after = levels[max(i - 2, 0) : i], levels[i + 1 : i + 3]
        around = [side.min() for side in (before, after) if len(side)]
        high = len(around) == 2 and levels[i] > max(around) + _HOVERS * body.size
        if high and last - first < _PAUSE * body.beat:
            down[first:last, foot] = False
    return down
