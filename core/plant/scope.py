"""What Plant Feet works on: a take as it is read, and the frames of it that may change."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..character.reading import with_character
from ..clip.clip import Clip
from ..clip.trimming import usable_range
from ..motion.ends import is_closed, with_closing_frame
from ..motion.motion import Motion, analyse
from ..options import PlantOptions
from .equations import POSE_AND_SPEED


@dataclass(frozen=True)
class Scope:
    take: Clip
    motion: Motion  # without a T-pose in front, and with a closing frame if it is a loop
    skipped: int  # frames of the take before it
    first: int
    last: int
    is_closed: bool  # or nearly: a small gap must not come back larger
    notes: list[str]

    @property
    def periodic(self) -> bool:
        return self.is_closed and self.last - self.first == len(self.motion.clip) - 1

    @property
    def steps(self) -> Array:
        """(frames - 1, 1): whether each is in the range."""
        every = np.arange(len(self.motion.clip) - 1)[:, None]
        return (every >= self.first) & (every < self.last)

    @property
    def pinned(self) -> tuple[int, int]:
        """Frames that stay, where the range meets the rest or a seam."""
        seam = self.is_closed and not self.periodic
        at_start, at_end = self.first > 0 or seam, self.last < len(self.motion.clip) - 1 or seam
        return POSE_AND_SPEED if at_start else 0, POSE_AND_SPEED if at_end else 0

    def as_take(self, clip: Clip) -> Clip:
        """`clip`, which has the motion's frames, over those of the take."""
        take, own = self.take, slice(len(self.take) - self.skipped)
        stances = {
            name: np.pad(down[own], (self.skipped, 0)) for name, down in clip.stances.items()
        }
        return replace(
            take,
            wxyz=np.concatenate([take.wxyz[: self.skipped], clip.wxyz[own]]),
            translations=np.concatenate(
                [take.translations[: self.skipped], clip.translations[own]]
            ),
            stances=stances,
        )


def scope_of(take: Clip, options: PlantOptions) -> Scope:
    (take,) = with_character([take])
    asked, notes = usable_range(take, options.start, options.end)
    clip = usable_range(take)[0]
    if asked.first_frame < clip.first_frame:
        clip = take
    first = round(clip.index_of(asked.first_frame))
    closed = with_closing_frame(clip)[0]
    last = len(closed) - 1 if first + len(asked) == len(clip) else first + len(asked) - 1
    motion = analyse(closed, options.contact_bones)
    return Scope(take, motion, len(take) - len(clip), first, last, is_closed(motion), notes)
