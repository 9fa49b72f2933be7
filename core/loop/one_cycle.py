"""One cycle of a loop, with its travel: what directing and syncing work on before it is baked."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Array, lerp
from ..clip.clip import Clip
from ..clip.root import RootTransform
from ..motion.body import Body
from ..motion.contacts import Contacts
from ..motion.ends import is_on_a_treadmill, move_between_ends
from ..motion.motion import Motion
from ..options import LoopOptions
from ..plant.footing import even_slip, moved_back
from ..plant.plant_feet import planted_loop
from ..reports import LoopReport
from ..steps import Steps
from .choice import Choice
from .closing import close_loop
from .report import loop_report
from .travel import plan_travel


@dataclass(frozen=True)
class Loop:
    choice: Choice
    clip: Clip
    body: Body
    move: RootTransform  # from its first frame to its last
    report: LoopReport
    source_frames: Array  # (frames,), counted from the choice's first

    @cached_property
    def motion(self) -> Motion:
        return Motion(self.clip, self.body, self.choice.motion.contact_bones)

    @property
    def labels(self) -> Array:
        """The user's frame in the take, at each of its own."""
        return self.choice.motion.clip.labels(self.source_frames)

    def with_clip(self, clip: Clip) -> "Loop":
        """The same cycle, changed or over another number of frames."""
        steps = len(self.clip) - 1
        body = self.motion.retimed_to(clip).body
        frames = lerp(self.source_frames.astype(float), np.linspace(0, steps, len(clip)))
        move = move_between_ends(Motion(clip, body), climbs=True)
        return replace(self, clip=clip, body=body, move=move, source_frames=frames)


def one_cycle(choice: Choice, options: LoopOptions) -> Steps[Loop]:
    cycle = plan_travel(choice.motion, options.root if choice.may_change_root else "turn")
    closed = yield from close_loop(choice, cycle, options)
    report = loop_report(choice, cycle, closed, options)
    body = replace(choice.motion.body, world=closed.world)
    return Loop(choice, closed.clip, body, cycle.move, report, np.arange(len(closed.clip)))


def with_feet_planted(loop: Loop, stances: Contacts, of_a_set: bool = False) -> Steps[Loop]:
    """With no slide at all, where closing alone would leave the take's own."""
    planted = yield from planted_loop(loop.motion, stances, of_a_set)
    made = replace(loop, clip=planted.clip, body=replace(loop.body, world=planted.world))
    return replace(made, report=loop.report.with_notes(later=planted.notes))


def travelling(loop: Loop, stances: Contacts) -> tuple[Loop, Contacts]:
    """A loop on the spot, with the travel that its steps imply."""
    if not (stances.down.any() and is_on_a_treadmill(loop.motion)):
        return loop, stances
    motion, stances = moved_back(loop.motion, stances, even_slip(stances, loop.body))
    return replace(loop, body=motion.body).with_clip(motion.clip), stances
