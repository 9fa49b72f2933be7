"""Footsteps, for a report and as markers."""

import re
from dataclasses import replace

import numpy as np

from ..arrays import runs_of
from ..clip.clip import MARKER_SUFFIX, Clip
from ..reports import Footstep

_MARKER = re.compile(rf"Step: .* (down|up){MARKER_SUFFIX}*$")


def footsteps_of(clip: Clip, cyclic: bool) -> tuple[Footstep, ...]:
    """From the clip's `stances`. A lift-off is the first frame in the air, or the clip's last."""
    steps, end = [], len(clip) - 1
    for limb, down in clip.stances.items():
        runs = runs_of(down)
        if cyclic and len(runs) > 1 and down[0] and down[-1]:
            runs = [*runs[1:-1], (runs[-1][0] % end, runs[0][1])]
        steps += [
            Footstep(limb=limb, touch_down=clip.label(first), lift_off=clip.label(min(stop, end)))
            for first, stop in runs
        ]
    return tuple(sorted(steps, key=lambda step: step.touch_down))


def is_footstep_marker(name: str) -> bool:
    return bool(_MARKER.match(name))


def with_footstep_markers(clip: Clip, wanted: bool) -> Clip:
    """Those that it had are out of date either way."""
    markers = {name: at for name, at in clip.markers.items() if not is_footstep_marker(name)}
    for limb, down in clip.stances.items() if wanted else ():
        for count, frame in enumerate(np.flatnonzero(down[1:] != down[:-1]) + 1):
            name = f"Step: {limb} {'down' if down[frame] else 'up'}"
            markers[name + MARKER_SUFFIX * (count // 2)] = float(frame)
    return replace(clip, markers=markers)
