"""Getting takes ready to be matched: one frame rate, and loops where loops are needed."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..character.reading import with_character
from ..clip.clip import Clip, markers_from
from ..clip.root import repeated
from ..clip.size import STILL
from ..clip.trimming import usable_range
from ..loop.choice import is_one_cycle, looping_options
from ..loop.cyclic import make_cyclic
from ..loop.report import looped_first_note
from ..motion.ends import is_closed, moves_through_seam, with_closing_frame
from ..motion.motion import Motion, analyse
from ..options import ContactOptions
from ..steps import Stages, Steps
from .match import Track, track_of


@dataclass(frozen=True, eq=False)
class Takes:
    motions: list[Motion]
    notes: list[str]
    cut: tuple[int, ...] = ()  # those that are only a part of a long take, and so no loop

    @cached_property
    def tracks(self) -> list[Track]:
        like = stand_in(self.motions).body
        return [track_of(motion, like) for motion in self.motions]

    @cached_property
    def closed(self) -> list[bool]:
        return [i not in self.cut and is_closed(motion) for i, motion in enumerate(self.motions)]

    @cached_property
    def loops(self) -> list[bool]:
        """Which are loops, and not one-shots that return to their first pose."""
        pairs = zip(self.motions, self.closed, strict=True)
        return [closed and moves_through_seam(motion) for motion, closed in pairs]

    @property
    def lengths(self) -> list[int]:
        return [len(motion.clip) - 1 for motion in self.motions]


def stand_in(motions: list[Motion]) -> Motion:
    """The one whose body stands for all, whatever their order."""
    return max(motions, key=lambda motion: motion.extent)


def read_takes(takes: list[Clip], options: ContactOptions) -> Steps[Takes]:
    return (yield from read_usable(*usable_clips(takes), options))


def read_usable(
    clips: list[Clip], notes: list[str], options: ContactOptions, cut: tuple[int, ...] = ()
) -> Steps[Takes]:
    motions = []
    for i, clip in enumerate(clips):
        clip, said = (clip, []) if i in cut else with_closing_frame(clip)
        notes += said
        motions.append(analyse(clip, options.contact_bones))
        yield len(motions) / len(clips)
    return Takes(motions, notes, cut)


def usable_clips(takes: list[Clip]) -> tuple[list[Clip], list[str]]:
    """The takes without stray first frames and at the first one's frame rate, with notes."""
    takes[0].skeleton.check_room(sum(map(len, takes)))
    takes = with_character(takes)
    longest, clips, notes = max(len(take) for take in takes), [], []
    for take in takes:
        if len(take) == 1:  # a pose is held for as long as the others play
            take = take.at_frames(np.zeros(max(longest, 2), int))
        clip, said = usable_range(take)
        clips.append(clip.retimed(takes[0].frame_time))
        notes += said
    return clips, notes


def as_loops(takes: Takes, options: ContactOptions) -> Steps[Takes]:
    """Each take that is not exactly closed, looped."""
    stage, motions, notes = Stages(*takes.lengths), [], [*takes.notes]
    for motion in takes.motions:
        clip = motion.clip
        if not is_closed(motion, STILL):
            looping = looping_options(options, find=not is_one_cycle(motion))
            made = yield from stage(make_cyclic(clip, looping))
            notes.append(looped_first_note(made.report, clip.name))
            motion = analyse(made.clip, options.contact_bones)
        motions.append(motion)
    return Takes(motions, notes)


def repeated_as_far_as(loop: Motion, first: float, last: float) -> Motion:
    """A loop that reaches frame `last`, with each marker at its first time after `first`."""
    steps = len(loop.clip) - 1
    if (cycles := int(np.ceil(last / steps - 1e-6))) <= 1:
        return loop
    clip = replace(loop.clip, markers=markers_from(loop.clip, first))
    return loop.with_clip(repeated(clip, loop.body.root_joints, cycles))
