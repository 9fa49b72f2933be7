"""Pack: takes of every kind become the clips of a game. Gaits are a set; one-shots stay whole."""

from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..arrays import Array, norm
from ..clip.clip import Clip
from ..clip.result import Result
from ..clip.scales import STRAIGHT
from ..edits.facing import stand_of
from ..edits.loop.kinds import NEARLY_A_LOOP, kind_of
from ..motion.ends import as_loop, is_closed, is_raw
from ..motion.motion import Motion, analyse
from ..motion.slide import slide_of
from ..notes import note
from ..options import PackOptions
from ..reports import Figures, MemberReport
from ..steps import Steps, part
from .common.sets import has_a_cycle, loops_of, member, member_report, placed
from .common.takes import Take, usable_clips, whole_take


def run(
    clips: list[Clip], options: PackOptions, names: list[str], ahead: float = 0
) -> Steps[list[Result[MemberReport]]]:
    """Return a result for each take in their order, and then any in-betweens.

    They face `ahead` radians from the way that the character rests, as its own clips may.
    """
    results: list[Result[MemberReport]] = []
    gaits: dict[int, Clip] = {}
    for i, clip in enumerate(clips):
        stage = partial(part, start=i / len(clips) / 3, end=(i + 1) / len(clips) / 3)
        take, motion = _whole(clip, options)
        kind = kind_of(motion)
        if names[i] in options.once:
            kind = "once"
        elif names[i] in options.loop and kind == "once":
            kind = "gait" if motion.body.goes_far or motion.contacts.treadmill.any() else "loop"
        if kind != "once" and not has_a_cycle(take):
            kind, motion = "once", motion.noted(note("no-cycle", take=names[i]))
        if kind == "gait":
            gaits[i] = clip
        elif kind == "loop":
            results += yield from stage(loops_of({i: clip}, names, options, True, ahead=ahead))
        else:
            figures = [Figures(slide=slide_of(motion.body))] * 2
            motion = placed(motion, names[i], True, options, ahead)
            motion = (yield from stage(motion.evaluated())).noted(*take.notes)
            results.append(member(motion, figures, names[i], {i: clip}, options))
    if gaits:
        results += yield from part(
            loops_of(gaits, names, options, False, _neighbours, ahead), 1 / 3, 1
        )
    return sorted(results, key=lambda result: (len(result.takes or ()), result.takes))


class Described(NamedTuple):
    """What is read of a clip that is left as it is."""

    report: MemberReport
    turn: float  # from the way that the character rests
    travels: bool


def described(clip: Clip, name: str, loops: bool | None) -> Described:
    """Describe a clip without changing it. Whether it `loops` is read from it, unless given."""
    motion = _whole(clip, PackOptions())[1]
    if loops is None:
        is_cycle = is_closed(motion.body, NEARLY_A_LOOP) or not is_raw(motion.body)
        loops = is_cycle and kind_of(motion) != "once"
    motion, figures = as_loop(motion) if loops else motion, Figures(slide=slide_of(motion.body))
    report = replace(member_report(motion, [figures] * 2, name, [clip]), notes=())
    return Described(report, stand_of(motion)[1], motion.body.goes_far)


def _whole(clip: Clip, options: PackOptions) -> tuple[Take, Motion]:
    take = whole_take(*usable_clips([clip.at_least_two_frames()])[0])
    return take, analyse([take.body], options.contact_bones)[0]


def _neighbours(loops: list[Motion]) -> list[tuple[int, int]]:
    """Return the pairs of gaits that are neighbours in a blend space: none is nearer to both."""
    places: Array = np.array([loop.velocity for loop in loops])
    apart = norm(places[:, None] - places)
    return [
        (i, j)
        for i, j in combinations(range(len(loops)), 2)
        if np.maximum(apart[i], apart[j]).min() >= apart[i, j]
        and places[i] @ places[j] > -np.cos(STRAIGHT) * norm(places[i]) * norm(places[j])
    ]
