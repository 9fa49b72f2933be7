"""Symmetric: the mean of a loop and its mirror image, half a cycle on."""

from dataclasses import replace

import numpy as np

from ..arrays import Array, norm
from ..blend.match import match_cycles, track_of
from ..blend.mix import mix_sources
from ..blend.sources import Sources
from ..blend.takes import repeated_as_far_as
from ..body.ends import STRAIGHT
from ..body.hips import TRAVELS
from ..body.motion import Motion
from ..clip.clip import Clip, evaluated
from ..clip.kinematics import world_of, world_places
from ..clip.root import LEVEL, Move, with_root_moved
from ..loop.one_cycle import Loop
from ..loop.seam import closed_seam
from ..options import LoopOptions
from ..steps import Stages, Steps
from .mirror import mirrored, sides_of, unpaired_notes

_TOGETHER = 0.15  # of a cycle: an image that fits this near the loop itself has no other half
_MATCHED = 48  # steps of a cycle show a limp's timing
_POSES = ("wxyz", "shifts", "values", "switches", "rigging")


def symmetric(loop: Loop, options: LoopOptions) -> Steps[Loop]:
    stage, sides, body = Stages(1, 1), sides_of(loop.clip), loop.body
    clip = yield from stage(evaluated(replace(mirrored(loop.clip, sides), markers={})))
    image, steps = Motion(clip, replace(body, world=world_of(clip))), len(clip) - 1
    count = min(steps, _MATCHED)
    match = match_cycles(*(track_of(own, body).coarser(count) for own in (loop.motion, image)))
    frames = match.frames * steps / count
    frames[:, 1] = frames[:, 0] + _evenly(frames, steps)
    frames[:, 1] -= steps * (frames[0, 1] // steps)
    motions = [loop.motion, repeated_as_far_as(image, 0, frames[-1, 1])]
    sources = Sources(motions, frames, [steps, steps], options, cyclic=True)
    mix = mix_sources(sources, np.full(frames.shape, 0.5))
    mean = replace(loop.clip, **{name: getattr(mix.clip, name) for name in _POSES})
    mean = _from_the_same_start(mean, loop)
    made = loop.with_clip(mean)
    straight = Move(np.array(0.0), made.move.shift)
    mean = closed_seam(mean, made.body, body.carriers, straight, smooth=False)
    made = loop.with_clip((yield from stage(evaluated(mean))))
    report = replace(loop.report, turn_degrees=0.0).with_notes(later=unpaired_notes(sides))
    return replace(made, report=replace(report, root=report.root.replace("turn", "travel")))


def _evenly(frames: Array, steps: int) -> Array:
    """How far the image leads at each moment: so that mirroring twice comes round exactly."""
    lead = frames[:, 1] - frames[:, 0]
    off_half = abs(lead.mean() / steps % 1 - 0.5)
    if off_half > 0.5 - _TOGETHER:
        return np.zeros(len(lead))  # both sides at once, as in a hop
    sway = lead - lead.mean()
    later = np.interp(frames[:, 0] + steps / 2 + sway, frames[:, 0], sway, period=steps)
    return steps / 2 + (sway - later) / 2


def _from_the_same_start(mean: Clip, loop: Loop) -> Clip:
    """The image goes off elsewhere, and the mean with it."""
    hips = [loop.body.hips]
    ways = [world_places(clip, hips)[1][:, 0] * LEVEL for clip in (mean, loop.clip)]
    if min(norm(way[-1] - way[0]) for way in ways) < TRAVELS * loop.body.size:
        return mean
    ahead = [complex(*(way[-1] - way[0])[:2]) for way in ways]
    turn = float(np.angle(ahead[1] / ahead[0]))
    if loop.clip.hand_keyed and abs(turn) < STRAIGHT:
        return mean  # it was made along an axis, and the mean goes along that exactly
    return with_root_moved(mean, loop.body.carriers, Move.taking(ways[0][0], ways[1][0], turn))
