"""A clip's markers: repeating them with a loop, and those that mark footsteps."""

import re
from dataclasses import replace

import numpy as np

from .clip import Clip

MARKER_SUFFIX = "\0"  # repeated after a marker's name, to tell it from others of that name
_FOOTSTEP = re.compile(rf"Step: .* (down|up){MARKER_SUFFIX}*$")


def repeated_markers(loop: Clip, steps: int) -> dict[str, float]:
    """Return the loop's markers, repeated in every cycle of a clip that is `steps` steps long."""
    period = len(loop) - 1
    return {
        name + MARKER_SUFFIX * len(loop.markers) * cycle: frame + cycle * period
        for cycle in range(-(-steps // period))
        for name, frame in loop.markers.items()
        if frame + cycle * period <= steps
    }


def is_footstep_marker(name: str) -> bool:
    return bool(_FOOTSTEP.match(name))


def own_markers(clip: Clip) -> dict[str, float]:
    """Return the markers that the animator has set, which are all but the footsteps."""
    return {name: at for name, at in clip.markers.items() if not is_footstep_marker(name)}


def with_footstep_markers(clip: Clip) -> Clip:
    """Return the clip with a marker at each touch-down and lift-off of its stances."""
    markers = own_markers(clip)
    for limb, down in clip.stances.items():
        for count, frame in enumerate(np.flatnonzero(down[1:] != down[:-1]) + 1):
            name = f"Step: {limb} {'down' if down[frame] else 'up'}"
            markers[name + MARKER_SUFFIX * (count // 2)] = float(frame)
    return replace(clip, markers=markers)
