"""The start of every command: choosing the frames of each take that are then analysed."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...character.reading import with_character
from ...clip.clip import Clip
from ...clip.scales import FEW_FRAMES, STILL
from ...clip.trimming import usable_range
from ...edits.loop.close import closed
from ...edits.loop.find import find_loops
from ...edits.loop.kinds import NEARLY_A_LOOP
from ...edits.loop.mending import with_closing_frame, without_noisy_ends
from ...edits.loop.travel import plan_travel, with_travel_on
from ...edits.mixing.average import strides_of
from ...edits.mixing.phase import strides_in
from ...edits.mixing.vary import MOST_STRIDES
from ...errors import InputError
from ...motion.body import Body, body_of
from ...motion.ends import as_loop, is_closed, is_loop, is_seamless
from ...motion.motion import Motion
from ...notes import Note, note

_MOST_OF_IT = 0.7  # of a take with several strides, so that the search cannot return all of it


class Take(NamedTuple):
    body: Body
    notes: list[Note]
    searched: bool = False  # whether it is a part that Find Loop chose


class TakeRange(NamedTuple):
    """A take that is changed between two frames, and is given back with all of its frames."""

    take: Clip
    body: Body  # without `skipped` frames of a T-pose, and with any closing frame that it lacks
    skipped: int
    first: int  # of the range, among the frames of the `body`
    last: int
    notes: list[Note]

    @property
    def steps(self) -> slice:
        return slice(self.first, self.last)

    @property
    def is_whole(self) -> bool:
        return self.last - self.first == len(self.body.clip) - 1

    @property
    def changed(self) -> tuple[int, int]:
        """The first and last frame of the range, among the frames of the take."""
        return self.skipped + self.first, min(self.skipped + self.last, len(self.take) - 1)

    @property
    def is_loop(self) -> bool:
        return 1 < len(self.body.clip) == len(self.take) and is_loop(self.body)


def take_range(take: Clip, start: float | None, end: float | None) -> TakeRange:
    (take,) = with_character([take])
    (asked, notes), clip = usable_range(take, start, end), usable_range(take)[0]
    clip = take if asked.first_frame < clip.first_frame else clip
    body, first = whole_take(clip, []).body, round(clip.index_of(asked.first_frame))
    last = len(body.clip) - 1 if first + len(asked) == len(clip) else first + len(asked) - 1
    return TakeRange(take, body, len(take) - len(clip), first, last, notes)


def usable_clips(takes: list[Clip]) -> list[tuple[Clip, list[Note]]]:
    """Return each take and its notes, without stray first frames, at the first's frame rate."""
    takes[0].skeleton.check_room(sum(map(len, takes)))
    takes, longest = with_character(takes), max(2, *map(len, takes))
    # A pose is held for as long as the others play.
    held = (
        own.at_frames(np.zeros(longest, int)) if len(own) == 1 < len(takes) else own
        for own in takes
    )
    return [(clip.retimed(takes[0].frame_time), notes) for clip, notes in map(usable_range, held)]


def whole_take(clip: Clip, notes: list[Note]) -> Take:
    clip, said = with_closing_frame(clip)
    return Take(body_of(clip), notes + said)


def one_cycle(take: Take, longest: float = 0) -> Take:
    """Return all of a take that is meant as one cycle, or else the range of it that loops best.

    With a limit of the `longest` range in frames, it is searched in any case.
    """
    clip = take.body.clip
    is_whole = clip.hand_keyed or len(clip) < FEW_FRAMES or is_closed(take.body, NEARLY_A_LOOP)
    if is_whole and not longest:
        return Take(ready_to_loop(take.body), take.notes)
    part = clip.cut(*find_loops(take.body, 0, longest)[0])
    return Take(ready_to_loop(body_of(part)), take.notes, searched=True)


def one_stride(cycle: Take, motion: Motion) -> Take:
    """Cut a loop of several strides down to one. Only its contacts show how many it has."""
    if cycle.searched or strides_in(motion.contacts) < 2:
        return cycle
    return one_cycle(cycle, _MOST_OF_IT * (len(motion) - 1))


def ready_to_loop(body: Body, smooth: bool = True) -> Body:
    """Put the body's travel on one joint and, for a `smooth` seam, mend noisy end frames."""
    body = body.with_clip(without_noisy_ends(body.clip)) if smooth else body
    return with_travel_on(body, body.root_joints[0])


def other_strides(whole: Motion, first: int, last: int) -> list[Motion]:
    """Return the strides to vary the loop between these frames with. Its own comes first."""
    strides = strides_of(whole, first, last, MOST_STRIDES)
    if len(strides) < 2:
        raise InputError(
            f"{whole.clip.name} has only one steady stride, so there is nothing to vary it with. "
            "Use a take with two strides or more"
        )
    return [replace(own, body=ready_to_loop(own.body)) for own in strides]


def is_finished(motion: Motion) -> bool:
    """Whether a cycle is as an animator meant it. Only Plant Feet takes the slide out of one."""
    return motion.clip.hand_keyed or is_seamless(motion)


def looped(motion: Motion, root: str = "auto") -> Motion:
    """Close a cycle as Make Cyclic would, for work that needs a loop."""
    if root == "auto" and is_closed(motion.body, STILL) and is_seamless(motion):
        return as_loop(motion)
    travel = plan_travel(motion, root)
    return closed(travel.motion, travel.cycle, not is_seamless(motion))


def looped_first(motion: Motion) -> Note:
    clip = motion.clip
    return note("looped-first", take=clip.name, start=clip.label(0), end=clip.label(len(clip) - 1))
