"""What is to be looped: which frames of a take, and which of its joints."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Array
from ..character.reading import with_character
from ..clip.clip import Clip
from ..clip.trimming import usable_range
from ..errors import InputError
from ..motion.ends import is_closed, is_seamless, with_closing_frame
from ..motion.motion import Motion, analyse
from ..options import ContactOptions, LoopOptions
from ..reports import FrameRange
from ..steps import Steps
from .find import find_loops
from .noise import without_noisy_ends
from .travel import with_travel_on

_NEARLY_A_LOOP = 0.06  # sizes: with a smaller gap, the whole take was meant as the cycle
_TOO_SHORT_TO_SEARCH = 8  # frames


@dataclass(frozen=True)
class Choice:
    motion: Motion
    changeable: Array  # (joints,)
    beginning: Clip  # the first frame of the whole take
    candidates: tuple[FrameRange, ...]  # what Find Loop found
    notes: list[str]
    whole: Motion | None = None  # all that was searched
    directed: bool = False  # whether the loop has been made into something else since

    @cached_property
    def seamless(self) -> bool:
        return is_seamless(self.motion)

    @property
    def may_change_root(self) -> bool:
        return bool(self.changeable[self.motion.body.root_joints[0]])


def looping_options(options: ContactOptions, **more: Any) -> LoopOptions:
    """For other work that must loop a take first."""
    return LoopOptions(contacts=options.contacts, contact_bones=options.contact_bones, **more)


def is_one_cycle(motion: Motion) -> bool:
    """Whether all of a take is meant as the loop, so that none need be searched for."""
    clip = motion.clip
    return clip.hand_keyed or len(clip) < _TOO_SHORT_TO_SEARCH or is_closed(motion, _NEARLY_A_LOOP)


def choose(take: Clip, options: LoopOptions) -> Steps[Choice]:
    clip, notes = usable_range(take, options.start, options.end)
    (clip,) = with_character([clip])
    take = replace(take, skeleton=clip.skeleton)
    beginning = (clip if options.start is None else usable_range(take)[0]).cut(0, 0)
    candidates: tuple[FrameRange, ...] = ()
    whole = None
    if options.find or options.average:
        limits = (limit / clip.frame_time for limit in (options.min_seconds, options.max_seconds))
        whole = analyse(clip, options.contact_bones)
        ranges = find_loops(whole.body, *limits)
        candidates = tuple(FrameRange(start=clip.label(a), end=clip.label(b)) for a, b in ranges)
        if options.candidate > len(ranges):
            notes.append(f"No range {options.candidate} was found, so this is range {len(ranges)}")
        clip = clip.cut(*ranges[min(options.candidate, len(ranges)) - 1])
        yield 0.5
    elif (options.start, options.end) == (None, None):
        clip, said = with_closing_frame(clip)
        notes += said
    changeable = _changeable(clip, options.bones)
    if options.method == "smooth" and changeable.all():
        clip = without_noisy_ends(clip)
    motion = analyse(clip, options.contact_bones)
    if changeable.all():
        motion = with_travel_on(motion, motion.body.root_joints[0])
    yield 1.0
    return Choice(motion, changeable, beginning, candidates, notes, whole)


def _changeable(clip: Clip, bones: tuple[str, ...] | None) -> Array:
    if bones is None:
        return np.ones(len(clip.skeleton), bool)
    if not bones:
        raise InputError("No bones are selected")
    return np.isin(np.arange(len(clip.skeleton)), clip.skeleton.indices(bones))
