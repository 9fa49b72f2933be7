"""Symmetric: the mean of a loop and its mirror image, half a cycle on."""

from dataclasses import replace

import numpy as np

from ...arrays import Array, norm
from ...clip.markers import own_markers
from ...clip.root import LEVEL, RootTransform
from ...clip.scales import STRAIGHT, SWAY
from ...motion.motion import Motion
from ...motion.slips import floor_slip
from ...notes import note
from ...steps import Stages, Steps
from ..loop.close import closed
from ..mirror import mirrored, sides_of
from ..placing import moved
from .match import match_cycles, track_of
from .mix import in_place_of, mixed
from .sources import sources_of

_MATCHED = 4  # steps in a time unit are enough to show a limp's timing
_MOST_STRIDES = 8
_PLAINER = 0.02  # of a cycle by which each further stride must fit better
_STANDS = 0.7  # of the time that some foot was down, for which one must still be


def symmetric(loop: Motion) -> Steps[Motion]:
    """Return the mean of a loop and its mirror image, evaluated.

    A foot is down only while both it and its partner in the image are.
    """
    stage, steps = Stages(1, 1, 1), len(loop) - 1
    loop = yield from stage(loop.evaluated())
    image = yield from stage(mirrored(loop, sides_of(loop.body, to_mix=True)))
    count = min(steps, int(_MATCHED * steps / loop.body.time_unit) + 1)
    frames = match_cycles(*(track_of(own.body).coarser(count) for own in (loop, image))).frames
    frames *= steps / count
    frames[:, 1] = frames[:, 0] + _evenly(frames, steps)
    frames[:, 1] -= steps * (frames[0, 1] // steps)
    mean = mixed(sources_of([loop, image], frames, cyclic=True), np.full(frames.shape, 0.5))
    # The stances and footsteps that came with the take limped as it did.
    bare = replace(loop.clip, markers=own_markers(loop.clip))
    mean = _from_the_same_start(in_place_of(loop.with_clip(bare), mean), loop)
    mean = mean.with_clip(replace(mean.clip, stances={}))
    straight = RootTransform.taking(mean.root.places[0], mean.root.places[-1], 0.0)
    mean = yield from stage(closed(mean, straight, smooth=False).evaluated())
    contacts, was_down = mean.contacts, loop.contacts.down.any(axis=1).mean()
    if contacts.down.any(axis=1).mean() < _STANDS * was_down:
        mean = mean.noted(note("one-sided", take=loop.clip.name))
    if contacts.treadmill.any() and contacts.down.any():
        contacts = contacts.on_treadmill(floor_slip(contacts, mean.body, even=True))
    return replace(mean, contacts=contacts)


def _evenly(frames: Array, steps: int) -> Array:
    """Return the image's lead at each moment, such that mirroring twice comes round exactly."""
    lead = frames[:, 1] - frames[:, 0]
    # The lead is half a stride plus any whole ones; or none, if both sides go at once as in a hop.
    halves = [(m / (2 * n), n) for n in range(1, _MOST_STRIDES + 1) for m in range(1, 2 * n, 2)]
    share = min(
        [(0.0, 1), *halves],
        key=lambda own: abs((lead.mean() / steps - own[0] + 0.5) % 1 - 0.5) + _PLAINER * own[1],
    )[0]
    sway = lead - lead.mean()
    later = np.interp(frames[:, 0] + share * steps + sway, frames[:, 0], sway, period=steps)
    return share * steps + (sway - later) / 2


def _from_the_same_start(mean: Motion, loop: Motion) -> Motion:
    """Give the mean the loop's start and heading, since the image pulls it off elsewhere."""
    ends = [own.root.places[[0, -1]] * LEVEL for own in (mean, loop)]
    if min(norm(last - first) for first, last in ends) < SWAY * loop.body.size:
        return mean
    ahead = [complex(*(last - first)[:2]) for first, last in ends]
    turn = float(np.angle(ahead[1] / ahead[0]))
    if loop.clip.hand_keyed and abs(turn) < STRAIGHT:
        return mean  # it was made along an axis, and the mean goes along that exactly
    return moved(mean, RootTransform.taking(ends[0][0], ends[1][0], turn))
