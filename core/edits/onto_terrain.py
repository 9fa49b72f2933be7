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
_FOOT_SHIFTS = np.array([0, -1, 1, -2, 2, -3, 3]) / 2  # halves of a sole's length
_SHIFTING = 0.1  # the cost of shifting a step, where hovering as far above the ground costs 1


def on_terrain(motion: Motion, terrain: Terrain, floor: float, start: float) -> Motion:
    """Put a motion onto the terrain, starting on the face nearest to the height `start`.

    `floor` is about the height of the floor that the motion was made on.
    """
    body, contacts = motion.body, motion.contacts
    if body.whole_root() is None:
        raise InputError(f"{motion.clip.name} has no bone that can raise all of it onto the ground")
    feet = contacts.footholds(body.world.points[:, contacts.points])
    reach = norm((feet - body.path[:, None]) * LEVEL).max(initial=0) + 2 * BESIDE * body.size
    terrain, climb = terrain.near(body.path, reach), _CLIMBS * body.size
    way = terrain.along(body.path * LEVEL + start * UP, climb)
    if not contacts.stances:  # a swimmer or a flier keeps its height over the ground
        return shifted(motion, np.outer(blurred(way - floor, STEP_BLUR * body.time_unit), UP))
    down = contacts.points_down
    places = feet * LEVEL + (way + climb)[:, None, None] * UP
    shifts = _off_the_edges(motion, terrain, places)
    feet, places = feet + shifts, places + shifts
    ground, slopes = _under(terrain, places)
    if (falls := np.argwhere(np.isnan(ground) & down)).size:
        frame, point = falls[0]
        raise terrain.off_the_edge(places[frame, point] - climb * UP, "A foot")
    ground, slopes = np.where(np.isnan(ground), way[:, None], ground), np.nan_to_num(slopes)

    own = _sole_levels(motion)
    # A take that was made on this ground has its feet tilted already.
    tilts = np.ptp((ground - own)[down]) >= np.ptp(ground[down]) / 2
    # A sole's joints stand a little above the ground, which shows where that is known.
    above = own[0, 0] - floor if tilts else np.median((own - ground)[down])
    own -= above * (abs(above) < STAIR * body.size)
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
    lift = stepping.min(axis=1)  # from any higher, the lower foot might be out of reach
    moves = shifts[:, down.any(axis=0)].mean(axis=1) + np.outer(lift, UP)
    moves = np.stack([blurred(own, STEP_BLUR * body.time_unit) for own in moves.T], axis=1)
    slips = contacts.slips + np.diff(shifts + rises[..., None] * UP, axis=0)
    floors = np.minimum(rises, ground - own)
    floors = contacts.floor + np.column_stack([floors, floors.min(axis=1)])
    contacts = replace(
        contacts, heights=contacts.heights + rises, floor=floors, slips=slips, places=feet[..., :2]
    )
    return replace(shifted(motion, moves), contacts=contacts, cyclic=False)


def _under(terrain: Terrain, places: Array) -> tuple[Array, Array]:
    """Return the ground's height and slope under `places` (..., 3)."""
    heights, slopes = terrain.under(places.reshape(-1, 3))
    return heights.reshape(places.shape[:-1]), slopes.reshape(places.shape[:-1])


def _off_the_edges(motion: Motion, terrain: Terrain, places: Array) -> Array:
    """Return shifts (frames, n, 3) that lengthen or shorten steps a little so soles lie flat."""
    contacts, shifts = motion.contacts, np.zeros(places.shape)
    for foot in {own[0] for own in contacts.stances}:
        stances = [(first, last) for own, first, last in contacts.stances if own == foot]
        points, middles = contacts.owners == foot, np.sum(stances, axis=1) // 2
        soles = places[middles][:, points]
        centres = soles.mean(axis=1, keepdims=True)
        longest = norm(soles - centres).argmax(axis=1)
        tried = _FOOT_SHIFTS[:, None, None] * (soles - centres)[np.arange(len(soles)), longest]
        # A sole that is taken to be larger leaves room between the toes and the next stair.
        soles = (soles + (soles - centres) / 3 + tried[:, :, None]).reshape(-1, *soles.shape[1:])
        ground, slopes = _under(terrain, soles)
        hovers = (_resting(soles, ground, slopes) - ground).max(axis=1).reshape(tried.shape[:2])
        best = np.nan_to_num(hovers + _SHIFTING * norm(tried), nan=np.inf).argmin(axis=0)
        chosen, down = np.zeros((len(places), 3)), np.zeros(len(places), bool)
        for (first, last), shift in zip(stances, tried[best, np.arange(len(best))], strict=True):
            chosen[first : last + 1], down[first : last + 1] = shift, True
        shifts[:, points] = _carried(places[:, points], chosen, down)[:, None]
    return shifts


def _sole_levels(motion: Motion) -> Array:
    """Return the level (frames, n) at which each foot point stands, or has its nearest stances."""
    contacts = motion.contacts
    soles = [
        contacts.heights[:, contacts.owners == i].min(axis=1) for i in range(len(contacts.feet))
    ]
    levels = np.array([np.median(soles[foot][a : b + 1]) for foot, a, b in contacts.stances])
    middles = np.array([(a + b) / 2 for _, a, b in contacts.stances])
    if np.ptp(levels) < STAIR * motion.body.size:
        return np.full(contacts.heights.shape, np.median(levels))
    own = np.tile(np.interp(np.arange(len(motion)), middles, levels)[:, None], len(contacts.points))
    for (foot, first, last), level in zip(contacts.stances, levels, strict=True):
        own[first : last + 1, contacts.owners == foot] = level
    return own


def _resting(points: Array, ground: Array, slopes: Array) -> Array:
    """Return the ground (frames, n) under a stiff foot, which does not droop over an edge."""
    apart = norm((points[:, :, None] - points[:, None]) * LEVEL)
    return (ground[:, None] - slopes[:, None] * apart).max(axis=2)


def _carried(points: Array, changes: Array, down: Array) -> Array:
    """Keep a foot's `changes` (frames, k) while it is `down`, and interpolate along its swings."""
    if not down.any():
        return changes
    down = down | (np.arange(len(down)) % (len(down) - 1) == 0)  # a swing that is cut off
    way = running_sum(norm(np.diff(points.mean(axis=1), axis=0)) + 1e-9)
    return np.stack([np.interp(way, way[down], own[down]) for own in changes.T], axis=1)
