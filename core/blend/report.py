"""What blends and transitions say of their results."""

from collections.abc import Iterator
from typing import TypedDict, TypeVar

import numpy as np

from ..clip.clip import Clip
from ..clip.result import Result
from ..clip.root import move_per_cycle
from ..reports import Figures, FrameRange, Report
from .finish import Finished
from .mix import Mix
from .sources import Sources

_R = TypeVar("_R", bound=Report)


def result_of(sources: Sources, mix: Mix, clip: Clip, report: _R) -> Result[_R]:
    turns = sources.cyclic and move_per_cycle(clip, sources.root_joints).turns
    cycles = np.maximum(np.ceil(mix.frames / sources.lengths - 1e-6) - 1, 0)
    frames = sources.labels(mix.frames - cycles * sources.lengths)
    return Result(
        clip,
        report,
        frames,
        sources.cyclic,
        sources.root_joints,
        sources.like.size,
        turns,
        own_seam=not mix.mixes,
    )


class _Common(TypedDict):
    frames: int
    seconds: float
    before: Figures | None
    after: Figures | None
    contact_bones: tuple[str, ...] | None
    cyclic: bool
    sources: tuple[FrameRange, ...]
    notes: tuple[str, ...]


def common_fields(sources: Sources, finished: Finished, notes: list[str]) -> _Common:
    """What the reports of both have."""
    return {
        "frames": len(finished.clip),
        "seconds": finished.clip.seconds,
        "before": finished.before,
        "after": finished.after,
        "contact_bones": finished.contact_bones,
        "cyclic": sources.cyclic,
        "sources": _spans(sources),
        "notes": (*notes, *finished.notes, *_notes(sources)),
    }


def _spans(sources: Sources) -> tuple[FrameRange, ...]:
    """The frames that are used of each source. For a loop, the last may lie in a later cycle."""
    ends = sources.labels(sources.frames[[0, -1]]).round(2).T.tolist()
    return tuple(
        FrameRange(name=clip.name, start=_plain(start), end=_plain(end))
        for clip, (start, end) in zip(sources.clips, ends, strict=True)
    )


def _plain(frame: float) -> float:
    return int(frame) if frame.is_integer() else frame


def _notes(sources: Sources) -> Iterator[str]:
    if not sources.elastic and (names := ", ".join(sources.opposed_bones)):
        yield f"{names}: the actions turn too differently to mix, so one leads, unplanted"
