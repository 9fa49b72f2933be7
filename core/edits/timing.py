"""Edits in time: cutting a motion, and playing it at another pace. A loop goes on past its ends."""

from dataclasses import replace

import numpy as np

from ..arrays import Array, bracket, lerp_at
from ..clip.kinematics import World
from ..clip.root import cycles_at, path_trend, unrolled, yawed
from ..motion.motion import Motion
from ..motion.root import Root
from .placing import moved


def cut(motion: Motion, first: int, last: int) -> Motion:
    """Return the frames from `first` to `last`, both included. A part of a loop is no loop."""
    steps, frames, clip = len(motion) - 1, np.arange(first, last + 1), motion.clip
    if (first, last) == (0, steps):
        return motion
    cycles = cycles_at(frames, steps)
    within, move = frames - cycles * steps, motion.root.cycle.power(cycles)
    if cycles.any():
        clip = unrolled(clip, motion.body.root_joints, motion.root.cycle, frames)
        markers = {
            name: at - first + steps * (at < first) for name, at in motion.clip.markers.items()
        }
        clip = replace(
            clip, markers=markers, first_frame=clip.first_frame + first * clip.frame_step
        )
        body = motion.body.with_clip(clip)
    else:
        world = World(*(own[first : last + 1] for own in vars(motion.body.world).values()))
        body = replace(motion.body, clip=clip.cut(first, last), known_world=world)
    spin = cycles * (motion.root.facing[-1] - motion.root.facing[0])
    root = Root(move.points(motion.root.places[within]), motion.root.facing[within] + spin)
    contacts = motion.contacts.mapped(
        lambda weights: weights[within[:-1]],
        lambda moves: yawed(moves[within[:-1]], move.turn[:-1]),
        lambda heights: heights[within] + move.shift[:, 2:],
    )
    if motion.contacts.places is not None:
        contacts = replace(contacts, places=motion.contacts.places[within])
    sources = source_frames_at(motion, frames)
    return replace(
        motion, body=body, root=root, contacts=contacts, source_frames=sources, cyclic=False
    )


def retimed(motion: Motion, frames: Array) -> Motion:
    """Resample at rising fractional `frames`. For a loop they must span a cycle, from any phase."""
    steps = len(motion) - 1
    if len(frames) == len(motion) and np.allclose(frames, np.arange(len(motion)), rtol=0):
        return motion
    first = int(frames[0] + 1e-6)
    part = cut(motion, first, int(np.ceil(frames[-1] - 1e-6)))
    at, pace = frames - first, (frames[-1] - frames[0]) / (len(frames) - 1)
    clip = part.clip.sampled(at)
    if motion.cyclic:
        values = clip.values - frames[0] / steps * path_trend(motion.clip)[-1]
        later = (
            (name, own + steps * (own < frames[0])) for name, own in motion.clip.markers.items()
        )
        markers = {name: float(np.interp(own, frames, np.arange(len(at)))) for name, own in later}
        clip = replace(clip, values=values, markers=markers)
    result = replace(
        motion,
        body=motion.body.with_clip(clip, pace),
        root=part.root.sampled(at),
        contacts=part.contacts.sampled(at),
        source_frames=source_frames_at(motion, frames),
    )
    if motion.cyclic and frames[0]:  # the loop starts from the same place, whatever its phase
        return moved(result, motion.root.cycle.power(np.full(len(at), -frames[0] / steps)))
    return result


def source_frames_at(motion: Motion, frames: Array) -> Array:
    """Return the user's frames (frames, takes) at `frames`, which may be in any cycle of a loop."""
    steps, own = len(motion) - 1, motion.source_frames
    cycles = np.maximum(np.ceil(frames / steps - 1e-6) - 1, 0)
    before, past = bracket(frames - cycles * steps, len(own))
    # A loop that starts at another phase than its take jumps back to the take's start somewhere.
    jumps = (own[before + 1] < own[before]).any(axis=1)
    return lerp_at(own, before, np.where(jumps, past.round(), past))
