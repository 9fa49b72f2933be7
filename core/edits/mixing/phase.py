"""Bringing loops into one phase: the same foot lands at the start, and the others alike."""

import numpy as np

from ...arrays import Array, blurred, runs_of
from ...motion.contacts import Contacts
from .match import Track, phase_between

_SAME_EVENT = 0.2  # of a cycle: feet that land further apart belong to unlike gaits
_STANCE = 0.025  # of a cycle that a stance may gain or lose: a run must not become a walk
_BRUSH = 0.55  # of a foot's longest stance: in a shorter one it only passes near the floor
_PACE = 1.3  # times faster or slower that any part of a loop may come to play
_SMOOTH = 0.12  # of a cycle, over which its pace changes
_FINE = 240  # points of a warp


def stance_phases(stances: Contacts) -> dict[str, list[tuple[float, float]]]:
    """Return each stepping foot's (touch-down, lift-off) phases, in cycles, longest first."""
    found, count = {}, len(stances.down)
    for foot, down in zip(stances.feet, stances.down.T, strict=True):
        if down.any() and not down.all():
            start = int(down.argmin())
            runs = sorted(runs_of(np.roll(down, -start)), key=lambda run: run[0] - run[1])
            runs = [(a, b) for a, b in runs if b - a > _BRUSH * (runs[0][1] - runs[0][0])]
            found[foot.name] = [((a + start) / count, (b + start) / count) for a, b in runs]
    return found


def strides_in(stances: Contacts) -> int:
    """Count a loop's strides, as the stances of the foot that steps least often."""
    return min(map(len, stance_phases(stances).values()), default=0)


def phases_of(stances: list[Contacts], tracks: list[Track]) -> list[Array]:
    """Return each loop's own phase (fine,) at evenly spaced phases of the shared cycle."""
    steps, even = [stance_phases(own) for own in stances], np.linspace(0, 1, _FINE + 1)
    gaits = [own for own in steps if len(own) > 1]
    feet = sorted(set.intersection(*map(set, gaits))) if gaits else []
    if not feet:  # fliers and swimmers
        guide = max(tracks, key=lambda track: track.journey[-1])
        return [even + phase_between(guide, own)[1] / len(own) % 1 for own in tracks]
    starts = np.array([own[feet[0]][0][0] for own in gaits])
    events = (np.array([[own[foot][0] for foot in feet] for own in gaits]).T - starts).T % 1
    warps = iter(_warps(events, even) + starts[:, None] % 1)
    return [next(warps) if len(own) > 1 else even for own in steps]


def _warps(events: Array, even: Array) -> Array:
    """Return smooth time warps (loops, fine) that bring the `events` towards their mean phases.

    `events` (loops, feet, 2) are touch-downs and lift-offs, from the first foot's touch-down.
    """
    middle = np.angle(np.exp(2j * np.pi * events).sum(axis=0)) / (2 * np.pi) % 1
    leads = (events - middle + 0.5) % 1 - 0.5
    leads[..., 1] = leads[..., 0] + np.clip(leads[..., 1] - leads[..., 0], -_STANCE, _STANCE)
    alike = np.ptp(leads[..., 0], axis=0) < _SAME_EVENT
    warps = []
    for own, lead in zip(events[:, alike], leads[:, alike], strict=True):
        at = (own - lead).ravel()
        thrice = np.interp(np.linspace(-1, 2, 3 * _FINE + 1), at, lead.ravel(), period=1)
        offset = blurred(thrice, _SMOOTH * _FINE)[_FINE : 2 * _FINE + 1]
        offset -= offset[0]
        pace = np.diff(offset) * _FINE
        offset /= max(1, pace.max() / (_PACE - 1), pace.min() / (1 / _PACE - 1))
        warps.append(even + offset)
    return np.array(warps)
