"""What a command gives back: a clip, its report, and what is needed to write it."""

from dataclasses import dataclass
from typing import Generic, TypeVar

from ..arrays import Array
from ..reports import Report
from .clip import Clip

R = TypeVar("R", bound=Report, covariant=True)


@dataclass(frozen=True)
class Result(Generic[R]):
    clip: Clip
    report: R
    source_frames: Array  # (frames, sources): the user's frame in each source at each frame
    cyclic: bool = False
    root_joints: tuple[int, ...] = ()
    size: float = 1.0  # of the body
    turns: bool = False  # whether each cycle starts in a new direction
    first_frame: int = 0  # the frame at which its keys begin
    changed: tuple[int, int] | None = None  # the only range that differs from the source
    exact: bool = False  # whether even sparse keys must reproduce the clip exactly
    own_seam: bool = False  # whether its seam is a source's, to be left as the animator made it
    takes: tuple[int, ...] | None = None  # the indices of the takes used, if not all were
