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
        """The turn and travel from its first frame to its last.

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
        """Bent evenly, so that it ends where `cycle` takes its start."""
        gap = cycle.points(self.places[0]) - self.places[-1]
        turn = np.angle(np.exp(1j * (cycle.turn - self.cycle.turn)))
        progress = np.linspace(0, 1, len(self.facing))
        return Root(self.places + np.outer(progress, gap), self.facing + progress * turn)

    def evened(self) -> "Root":
        """A loop's root without its sway: along a line or an arc, at one speed."""
        progress = np.linspace(0, 1, len(self.facing))
        still = self.moved(self.cycle.power(-progress))
        facing = np.angle(np.exp(1j * still.facing[:-1]).sum())
        centre = np.tile(still.places[:-1].mean(axis=0), (len(progress), 1))
        return Root(centre, np.full(len(progress), facing)).moved(self.cycle.power(progress))

    def steadied(self, time_unit: float, size: float) -> "Root":
        """A one-shot's root without its sway. It keeps still unless it ends somewhere else."""
        sigma, track = STEP_BLUR * time_unit / 2, np.column_stack([self.places, self.facing])
        reach = int(3 * sigma) + 1  # the track goes on past its ends, which so stay where they are
        track = np.pad(track, ((reach, reach), (0, 0)), "reflect", reflect_type="odd")
        track = np.column_stack([blurred(own, sigma) for own in track.T])[reach:-reach]
        places, facing = track[:, :3], track[:, 3]
        goes = norm(places[-1] - places[0]) > SWAY * size
        turns = np.cos(facing[-1] - facing[0]) < np.cos(2 * STRAIGHT)
        return Root(
            places[0] + goes * (places - places[0]), facing[0] + turns * (facing - facing[0])
        )

    def way(self, ground: Array) -> float:
        """How far a loop goes along its arc, over a `ground` that moves by (3,) meanwhile."""
        places = self.evened().places
        chord = norm((places[-1] - places[0] - ground) * LEVEL)
        return float(chord / abs(np.sinc(self.cycle.turn / (2 * np.pi))))


def root_of(body: Body, ground: Array) -> Root:
    """ground: (frames,), its height. It counts as level unless it rises by a stair or more."""
    heights = np.full(len(ground), np.median(ground))
    if body.character.ground is not None:
        heights[:] = body.character.ground
    elif np.ptp(ground) > STAIR * body.size:
        heights = steadied(ground, STEP_BLUR * body.time_unit, has_trend=True)
    return Root(body.path * LEVEL + np.outer(heights, UP), _facing(body))


def _facing(body: Body) -> Array:
    """The turn of the hips about the vertical. It is bridged where they are upside down."""
    wxyz = quaternion.from_matrix(body.world.rotations[:, body.hips])
    upright = body.character.upright
    change = quaternion.multiply(wxyz, quaternion.inverse(upright))
    level = change[:, 0] ** 2 + change[:, 3] ** 2  # the squared cosine of half the tilt
    known = np.flatnonzero(level > level.max() / 3)
    return np.interp(np.arange(len(wxyz)), known, np.unwrap(yaw_between(wxyz[known], upright)))
