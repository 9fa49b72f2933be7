"""The root track: where a body is on the ground, and which way it faces."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array, blurred, lerp, norm, rms, steadied
from ..clip.root import LEVEL, UP, RootTransform, yaw_between
from ..clip.scales import STAIR, STEP_BLUR, STRAIGHT, SWAY
from ..lie import quaternion
from .body import Body


@dataclass(frozen=True)
class Root:
    places: Array  # (frames, 3): on the ground, under the hips
    facing: Array  # (frames,): the angle from X, without jumps

    @cached_property
    def cycle(self) -> RootTransform:
        """The root's turn and travel from the first frame to the last.

        A turn of over half a circle counts in full if the path goes round with it. If not, the body
        spins on its way, and the shorter turn is the one that repeats.
        """
        whole, progress = self.facing[-1] - self.facing[0], np.linspace(0, 1, len(self.facing))
        short, long = (
            RootTransform.taking(self.places[0], self.places[-1], turn)
            for turn in (np.angle(np.exp(1j * whole)), whole)
        )
        if abs(whole) < np.pi or abs(short.turn) < STRAIGHT:
            return short
        off = [
            rms(own.power(progress).points(self.places[:1]) - self.places) for own in (short, long)
        ]
        return long if off[1] < off[0] / 2 else short

    def moved(self, move: RootTransform) -> "Root":
        return Root(move.points(self.places), self.facing + move.turn)

    def sampled(self, frames: Array) -> "Root":
        return Root(lerp(self.places, frames), lerp(self.facing, frames))

    def closed(self, cycle: RootTransform) -> "Root":
        """Bend the track evenly, so that it ends where `cycle` takes its start."""
        gap = cycle.points(self.places[0]) - self.places[-1]
        turn = np.angle(np.exp(1j * (cycle.turn - self.cycle.turn)))
        progress = np.linspace(0, 1, len(self.facing))
        return Root(self.places + np.outer(progress, gap), self.facing + progress * turn)

    def evened(self) -> "Root":
        """Return a loop's root without its sway: along a line or an arc, at one speed."""
        progress = np.linspace(0, 1, len(self.facing))
        still = self.moved(self.cycle.power(-progress))
        facing = np.angle(np.exp(1j * still.facing[:-1]).sum())
        centre = np.tile(still.places[:-1].mean(axis=0), (len(progress), 1))
        return Root(centre, np.full(len(progress), facing)).moved(self.cycle.power(progress))

    def steadied(self, time_unit: float, size: float) -> "Root":
        """Return a one-shot's root without its sway. It keeps still unless it ends elsewhere."""
        sigma, track = STEP_BLUR * time_unit / 2, np.column_stack([self.places, self.facing])
        reach = int(3 * sigma) + 1  # extend the track past its ends, so that the blur keeps them
        track = np.pad(track, ((reach, reach), (0, 0)), "reflect", reflect_type="odd")
        track = np.column_stack([blurred(own, sigma) for own in track.T])[reach:-reach]
        places, facing = track[:, :3], track[:, 3]
        goes = norm(places[-1] - places[0]) > SWAY * size
        turns = np.cos(facing[-1] - facing[0]) < np.cos(2 * STRAIGHT)
        return Root(
            places[0] + goes * (places - places[0]), facing[0] + turns * (facing - facing[0])
        )

    def way(self, ground: Array) -> float:
        """Return how far a loop goes along its arc, over ground that moves by `ground` (3,)."""
        places = self.evened().places
        chord = norm((places[-1] - places[0] - ground) * LEVEL)
        return float(chord / abs(np.sinc(self.cycle.turn / (2 * np.pi))))


def root_of(body: Body, ground: Array) -> Root:
    """Read the root track, over `ground` heights (frames,). Less rise than a stair is level."""
    heights = np.full(len(ground), np.median(ground))
    if body.character.ground is not None:
        heights[:] = body.character.ground
    elif np.ptp(ground) > STAIR * body.size:
        heights = steadied(ground, STEP_BLUR * body.time_unit, has_trend=True)
    return Root(body.path * LEVEL + np.outer(heights, UP), _facing(body))


def _facing(body: Body) -> Array:
    """Return the hips' turn (frames,) about the vertical, bridged where they are upside down."""
    wxyz = quaternion.from_matrix(body.world.rotations[:, body.hips])
    upright = body.character.upright
    change = quaternion.multiply(wxyz, quaternion.inverse(upright))
    level = change[:, 0] ** 2 + change[:, 3] ** 2  # the squared cosine of half the tilt
    known = np.flatnonzero(level > level.max() / 3)
    return np.interp(np.arange(len(wxyz)), known, np.unwrap(yaw_between(wxyz[known], upright)))
