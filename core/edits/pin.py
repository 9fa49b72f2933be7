"""Taking the slide out of a contact track: feet that are down keep still, and roll as they did."""

from dataclasses import replace

import numpy as np

from ..arrays import Array, bridged, norm, running_median, running_sum, runs_of
from ..clip.root import LEVEL, UP, RootTransform, with_root_moved
from ..clip.scales import STAIR, TOUCH
from ..motion.body import GLITCH_FRAMES, Body
from ..motion.feet import stillness
from ..motion.motion import Motion
from ..motion.slips import holds_of, pivot_slips
from ..notes import note
from .floor import between_stances, floor_lifts

_ROLLS = 0.7  # of a slow step: a point that goes faster against its foot's pivot is rolling
_ROLLING = 0.02  # how firmly such a point is held: a heel must not drag the leg after it
_GLITCH = 4  # slow steps faster than the frames around it


def without_skids(motion: Motion, longest: float) -> tuple[Motion, Array]:
    """Drop the stances in which a foot goes far along with the body, as on ice.

    Also return the steps (steps,) in which any foot skids.
    A stance that the animator has set is held, however far it slides.
    """
    contacts, body = motion.contacts, motion.body
    slips, skids = pivot_slips(contacts, body)[0] * LEVEL, np.zeros_like(contacts.down)
    for foot, first, last in contacts.stances:
        slide = (slips[first:last, foot] + contacts.treadmill[first:last]).sum(axis=0)
        along = (body.path[last] - body.path[first]) @ slide > slide @ slide / 2
        is_set = contacts.feet[foot].name in motion.clip.stances
        skids[first:last, foot] = along and norm(slide) > longest * body.size and not is_set
    if skids.any():
        names = [foot.name for foot, own in zip(contacts.feet, skids.T, strict=True) if own.any()]
        frame = motion.clip.label(skids.any(axis=1).argmax())
        motion = motion.noted(note("skid", bones=names, frame=frame))
    return replace(motion, contacts=replace(contacts, down=contacts.down & ~skids)), skids.any(
        axis=1
    )


def pinned(motion: Motion, level: Array | float = 1.0) -> Motion:
    """Take the slide out of every stance. To the extent `level` (frames,), level the floor too.

    It reads the feet's poses, so the motion of a control rig must have been evaluated.
    """
    contacts, body = motion.contacts, motion.body
    if not contacts.down.any():
        return motion
    owners, paths = contacts.owners, body.world.points[:, contacts.points]
    slips = pivot_slips(contacts, body)[0]
    rolls = np.diff(paths, axis=0) - contacts.treadmill[:, None] - slips[:, owners]
    still = stillness(body.quiet_steps(running_sum(rolls)), _ROLLS * body.slow)
    rolls *= 1 - still[..., None]
    # Holding a foot through a glitch of the capture would throw the body instead.
    spikes = slips - contacts.drift[:, None]
    faster = norm(spikes) - running_median(norm(spikes), GLITCH_FRAMES)
    spikes *= faster[..., None] > _GLITCH * body.slow

    lifts = floor_lifts(contacts, body)
    shown = paths[..., 2]
    holds = holds_of(contacts, body)[:, owners]
    level = level * np.ones(len(motion))
    # What a foot's height does beyond rolling is noise, except as it lands and leaves.
    flat = np.sqrt(holds) * level[1:, None]
    rolls[..., 2] = flat * rolls[..., 2] + (1 - flat) * np.diff(shown, axis=0)
    raised, known = np.zeros_like(shown), np.zeros(shown.shape, bool)
    heights, firm = shown.copy(), np.pad(flat, ((0, 1), (0, 0)), "edge")
    for (foot, first, last), lift in zip(contacts.stances, lifts, strict=True):
        own, frames = owners == foot, slice(first, last + 1)
        noise = shown[frames, own] - running_sum(rolls[first:last, own, 2])
        heights[frames, own] += firm[frames, own] * (np.median(noise, axis=0) - noise)
        raised[frames, own], known[frames, own] = lift, True
    heights += level[:, None] * bridged(raised, known, motion.cyclic)
    floors = [_floor(heights[:, owners == i], down, body) for i, down in enumerate(contacts.down.T)]
    spikes = spikes[:, owners] * np.stack([np.ones_like(flat), np.ones_like(flat), flat], axis=-1)
    contacts = replace(
        contacts,
        firmness=holds * (_ROLLING + (1 - _ROLLING) * still),
        slips=rolls + spikes,
        heights=heights,
        floor=np.maximum(contacts.floor, np.hstack([*floors, contacts.floor[:, -1:]])),
    )
    return _lifted(replace(motion, contacts=contacts), lifts, level)


def _floor(heights: Array, down: Array, body: Body) -> Array:
    """Return how low (frames, n) a foot's points may go. Between stances, as low as in either."""
    if not (runs := runs_of(down)):
        return np.broadcast_to(heights.min(axis=0), heights.shape)
    lowest = np.array([heights[first : last + 1].min(axis=0) for first, last in runs])
    levels = lowest.min(axis=1)
    # Joints keep their heights above the sole, but any of the skin may come down to it.
    above = 0 if body.character.has_skin else np.percentile(lowest - levels[:, None], 25, axis=0)
    frames = np.arange(len(heights))
    before = np.searchsorted([first for first, _ in runs], frames, "right") - 1
    after = np.searchsorted([last for _, last in runs], frames)
    lowest = np.minimum(lowest, levels[:, None] + above)
    floor = lowest.take([before, after], axis=0, mode="clip").min(axis=0)
    # A foot that dangles far below its footholds does so over an edge.
    return np.where(heights < floor - STAIR * body.size, heights, floor)


def _lifted(motion: Motion, lifts: Array, level: Array) -> Motion:
    """Where the whole capture has drifted up or down, the hips come back with the feet."""
    body, each = motion.body, level * between_stances(motion, lifts)
    if motion.cyclic or np.abs(each).max() < TOUCH * body.size:
        return motion
    lift = RootTransform(np.zeros(len(each)), np.outer(each, UP))
    return motion.with_clip(with_root_moved(motion.clip, [body.hips], lift))
