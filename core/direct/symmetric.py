"""Symmetric: the mean of a loop and its mirror image, half a cycle on."""

from dataclasses import replace

import numpy as np

from ..arrays import Array, norm
from ..blend.match import match_cycles, track_of
from ..blend.mix import mix_sources
from ..blend.sources import Sources
from ..blend.takes import repeated_as_far_as
from ..clip.clip import Clip, evaluated
from ..clip.kinematics import world_of, world_places
from ..clip.root import LEVEL, RootTransform, with_root_moved
from ..loop.one_cycle import Loop
from ..loop.seam import closed_seam
from ..motion.contacts import Contacts
from ..motion.ends import STRAIGHT
from ..motion.motion import Motion
from ..motion.root import TRAVELS
from ..options import LoopOptions
from ..plant.footsteps import with_footstep_markers
from ..steps import Stages, Steps
from .mirror import mirrored, sides_of, unpaired_notes

_MATCHED = 4  # steps in a beat are enough to show a limp's timing
_MOST_STRIDES = 8
_PLAINER = 0.02  # of a cycle by which each further stride must fit better
_POSES = ("wxyz", "translations", "values", "switches", "constraints")


def symmetric(loop: Loop, options: LoopOptions) -> Steps[Loop]:
    stage, sides, body = Stages(1, 1), sides_of(loop.clip), loop.body
    clip = yield from stage(evaluated(replace(mirrored(loop.clip, sides), markers={})))
    image, steps = Motion(clip, replace(body, world=world_of(clip))), len(clip) - 1
    count = min(steps, int(_MATCHED * steps / body.time_unit) + 1)
    match = match_cycles(*(track_of(own, body).coarser(count) for own in (loop.motion, image)))
    frames = match.frames * steps / count
    frames[:, 1] = frames[:, 0] + _evenly(frames, steps)
    frames[:, 1] -= steps * (frames[0, 1] // steps)
    motions = [loop.motion, repeated_as_far_as(image, 0, frames[-1, 1])]
    sources = Sources(motions, frames, [steps, steps], options, cyclic=True)
    mix = mix_sources(sources, np.full(frames.shape, 0.5))
    poses = {name: getattr(mix.clip, name) for name in _POSES}
    mean = with_footstep_markers(replace(loop.clip, stances={}, **poses), False)  # they limped too
    mean = _from_the_same_start(mean, loop)
    made = loop.with_clip(mean)
    straight = RootTransform(np.array(0.0), made.move.shift)
    mean = closed_seam(mean, made.body, body.root_joints, straight, smooth=False)
    made = loop.with_clip((yield from stage(evaluated(mean))))
    report = replace(loop.report, turn_degrees=0.0).with_notes(later=unpaired_notes(sides))
    return replace(made, report=replace(report, root=report.root.replace("turn", "travel")))


def symmetric_contacts(loop: Loop) -> Contacts:
    """Each foot is down only while its partner is, at its own turn. Else planting would limp."""
    contacts, names = loop.motion.contacts, loop.clip.skeleton.names
    partners, feet = sides_of(loop.clip).partners, [foot.name for foot in contacts.feet]
    down = contacts.down.copy()
    for own, name in zip(down.T, feet, strict=True):
        if (partner := names[partners[names.index(name)]]) in feet:
            other = contacts.down[:, feet.index(partner)]
            overlaps = np.fft.ifft(np.fft.fft(own) * np.fft.fft(other).conj()).real.round()
            half = np.abs(np.arange(len(own)) / len(own) - 0.5)
            own &= np.roll(other, (overlaps - half).argmax())
    return replace(contacts, down=down)


def _evenly(frames: Array, steps: int) -> Array:
    """How far the image leads at each moment: so that mirroring twice comes round exactly."""
    lead = frames[:, 1] - frames[:, 0]
    # Half a stride, and any number of whole ones; or none, if both sides go at once as in a hop.
    halves = [(m / (2 * n), n) for n in range(1, _MOST_STRIDES + 1) for m in range(1, 2 * n, 2)]
    share = min(
        [(0.0, 1), *halves],
        key=lambda own: abs((lead.mean() / steps - own[0] + 0.5) % 1 - 0.5) + _PLAINER * own[1],
    )[0]
    sway = lead - lead.mean()
    later = np.interp(frames[:, 0] + share * steps + sway, frames[:, 0], sway, period=steps)
    return share * steps + (sway - later) / 2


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
    return with_root_moved(
        mean, loop.body.root_joints, RootTransform.taking(ways[0][0], ways[1][0], turn)
    )
