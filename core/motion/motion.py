"""One take as tracks on one clock. `analyse` reads them once, and every edit carries them along."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Array
from ..clip.clip import Clip, evaluated
from ..clip.root import LEVEL, UP, yawed
from ..notes import Note, note
from ..steps import Steps
from .body import Body
from .contacts import Contacts, contacts_as_shown
from .detection import detect
from .feet import held_feet, loose_feet
from .limits import Limits, limits_of
from .noise import noise_notes
from .root import Root, root_of
from .slips import floor_slip

_FEW_BONES = 4  # a ball or a door is not expected to have feet


@dataclass(frozen=True, eq=False)
class Motion:
    body: Body  # its poses, keyed with the root motion in them, as Blender plays them
    root: Root
    contacts: Contacts
    limits: Limits
    source_frames: Array  # (frames, takes): the user's frame in each take that it is made from
    cyclic: bool = False  # whether it goes on past its end, from where `root.cycle` takes its start
    notes: tuple[Note, ...] = ()

    def __len__(self) -> int:
        return len(self.body.clip)

    @property
    def clip(self) -> Clip:
        return self.body.clip

    @property
    def way(self) -> float:
        """How far one cycle of a loop goes over the ground."""
        return self.root.way(self.contacts.treadmill.sum(axis=0))

    @property
    def speed(self) -> float:
        return self.way / self.clip.seconds

    @cached_property
    def track(self) -> Root:
        """The root without its sway, as a root bone would be keyed."""
        body = self.body
        return self.root.evened() if self.cyclic else self.root.steadied(body.time_unit, body.size)

    @property
    def turns(self) -> bool:
        """Whether the root track ends facing another way."""
        return self.root.cycle.turns if self.cyclic else bool(np.ptp(self.track.facing))

    @property
    def velocity(self) -> Array:
        """The velocity (3,) over the ground, per second. For a turning loop, that at its start."""
        places, turn = self.track.places, self.root.cycle.turn * self.cyclic
        chord = places[-1] - places[0] - self.contacts.treadmill.sum(axis=0)
        along = yawed(chord * LEVEL, -turn / 2) / np.sinc(turn / (2 * np.pi))
        return (along + chord * UP) / self.clip.seconds

    def with_clip(self, clip: Clip, **tracks: Any) -> "Motion":
        return replace(self, body=self.body.with_clip(clip), **tracks)

    def noted(self, *notes: Note) -> "Motion":
        return replace(self, notes=tuple(dict.fromkeys((*self.notes, *notes))))

    def evaluated(self) -> Steps["Motion"]:
        """Return the motion with its control rig evaluated for the current keys."""
        return self.with_clip((yield from evaluated(self.clip)))


def analyse(bodies: Sequence[Body], contact_bones: tuple[str, ...] = ()) -> list[Motion]:
    """Read the tracks of one character's takes. All get the same feet, so they can be mixed."""
    found = [detect(body, contact_bones) for body in bodies]
    seen, firmness = [foot for own in found for foot in own.down], [own.firmness for own in found]
    feet = held_feet(bodies[0], seen, firmness, [name for own in found for name in own.given])
    held = np.array([point for foot in feet for point in foot.points], int)
    limits = limits_of(bodies, held, loose_feet(bodies, firmness))
    notes = [*bodies[0].character.doubts, *(own for body in bodies for own in noise_notes(body))]
    skeleton = bodies[0].clip.skeleton
    has_limbs = np.count_nonzero(bodies[0].mass[: len(skeleton)]) >= _FEW_BONES
    if skeleton.plantable and has_limbs and not (feet or limits.loose):
        notes.append(note("no-feet"))
    motions = []
    for body, own in zip(bodies, found, strict=True):
        by_name = {f.name: d for f, d in own.down.items()}
        down = np.zeros((len(own.drift), 0), bool)
        down = np.column_stack([down, *(by_name.get(f.name, down.any(axis=1)) for f in feet)])
        treadmill = np.tile(own.treadmill, (len(down), 1))
        contacts = contacts_as_shown(
            body, feet, down, own.firmness[:, held], treadmill, own.drift - treadmill
        )
        if treadmill.any() and down.any():
            contacts = contacts.on_treadmill(floor_slip(contacts, body, even=True))
        frames = body.clip.labels(np.arange(len(body.clip), dtype=float))[:, None]
        motions.append(Motion(body, root_of(body, own.ground), contacts, limits, frames))
    return [motion.noted(*notes) for motion in motions]
