"""Putting a motion onto uneven ground: its feet land on that, and its hips ride it smoothly."""

from dataclasses import replace

import numpy as np

from ..arrays import Array, blurred, envelope, norm, running_sum
from ..clip.root import LEVEL, UP
from ..clip.scales import BESIDE, STAIR, STEP_BLUR
from ..errors import InputError
from ..motion.motion import Motion
from .placing import shifted
from .terrain import Terrain

_CLIMBS = 0.6  # sizes: a face that is higher over the last is a roof, and no step


def on_terrain(motion: Motion, terrain: Terrain, floor: float, start: float) -> Motion:
    """It was made on a `floor` of about this height, and starts on the face nearest to `start`."""
    body, contacts = motion.body, motion.contacts
    if body.whole_root() is None:
        raise InputError(f"{motion.clip.name} has no bone that can raise all of it onto the ground")
    feet = contacts.footholds(body.world.points[:, contacts.points])
    reach = norm((feet - body.path[:, None]) * LEVEL).max(initial=0) + BESIDE * body.size
    terrain, climb = terrain.near(body.path, reach), _CLIMBS * body.size
    way = terrain.along(body.path * LEVEL + start * UP, climb)
    if not contacts.stances:  # a swimmer or a flier keeps its height over the ground
        return shifted(motion, np.outer(blurred(way - floor, STEP_BLUR * body.time_unit), UP))
    places = feet * LEVEL + (way + climb)[:, None, None] * UP
    ground, slopes = (own.reshape(feet.shape[:2]) for own in terrain.under(places.reshape(-1, 3)))
    down = np.stack([*contacts.by_frame.values()], axis=1)[:, contacts.owners]
    if (falls := np.argwhere(np.isnan(ground) & down)).size:
        frame, point = falls[0]
        raise terrain.off_the_edge(places[frame, point] - climb * UP, "A foot")
    ground, slopes = np.where(np.isnan(ground), way[:, None], ground), np.nan_to_num(slopes)

    own = _own_floor(motion, floor)
    # A take that was made on this ground has its feet tilted already.
    tilts = np.ptp((ground - own)[down]) > np.ptp(ground[down]) / 2
    rises = np.empty(ground.shape)
    for foot in range(len(contacts.feet)):
        points = contacts.owners == foot
        resting = _resting(feet[:, points], ground[:, points], slopes[:, points] * tilts)
        rises[:, points] = _carried(
            feet[:, points], resting - own[:, points], down[:, points][:, 0]
        )
    # A swing keeps half of its clearance over whatever it passes.
    spare = np.maximum(contacts.heights - contacts.floor[:, :-1], 0) / 2
    rises += envelope((ground - own - rises - spare) * ~down, int(body.time_unit), False) * ~down

    stepping = rises[:, down.any(axis=0)]
    # The hips keep nearer to the lower foot, which they could not reach otherwise.
    lift = blurred(
        (stepping.mean(axis=1) + stepping.min(axis=1)) / 2, STEP_BLUR * body.time_unit / 2
    )
    slips = contacts.slips + np.diff(rises, axis=0)[..., None] * UP
    floors = np.minimum(rises, ground - own)
    floors = contacts.floor + np.column_stack([floors, floors.min(axis=1)])
    contacts = replace(
        contacts, heights=contacts.heights + rises, floor=floors, slips=slips, is_uneven=True
    )
    return replace(shifted(motion, np.outer(lift, UP)), contacts=contacts, cyclic=False)


def _own_floor(motion: Motion, floor: float) -> Array:
    """(frames, n): the height of the ground that each point of the feet was made for."""
    contacts = motion.contacts
    soles = [
        contacts.heights[:, contacts.owners == i].min(axis=1) for i in range(len(contacts.feet))
    ]
    levels = np.array([np.median(soles[foot][a : b + 1]) for foot, a, b in contacts.stances])
    middles = np.array([(a + b) / 2 for _, a, b in contacts.stances])
    if np.ptp(levels) < STAIR * motion.body.size:
        # An origin near the soles says more exactly where the ground is than they do.
        usual = np.median(levels)
        is_near = abs(usual - floor) < STAIR * motion.body.size
        return np.full(contacts.heights.shape, floor if is_near else usual)
    above = levels[0] - floor if abs(levels[0] - floor) < STAIR * motion.body.size else 0
    own = np.tile(np.interp(np.arange(len(motion)), middles, levels)[:, None], len(contacts.points))
    for (foot, first, last), level in zip(contacts.stances, levels, strict=True):
        own[first : last + 1, contacts.owners == foot] = level
    return own - above


def _resting(points: Array, ground: Array, slopes: Array) -> Array:
    """(frames, n): the ground under a stiff foot, which does not droop over an edge."""
    apart = norm((points[:, :, None] - points[:, None]) * LEVEL)
    return (ground[:, None] - slopes[:, None] * apart).max(axis=2)


def _carried(points: Array, rises: Array, down: Array) -> Array:
    """The `rises` (frames, n) of a foot while it is `down`, and evenly along its way in between."""
    if not down.any():
        return rises
    down = down | (np.arange(len(down)) % (len(down) - 1) == 0)  # a swing that is cut off
    way = running_sum(norm(np.diff(points.mean(axis=1), axis=0)) + 1e-9)
    return np.stack([np.interp(way, way[down], own[down]) for own in rises.T], axis=1)
