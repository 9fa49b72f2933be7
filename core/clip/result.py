"""What looping and blending give back."""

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
    first_frame: int = 0  # where its keys begin
    changed: tuple[int, int] | None = None  # the frames outside of which it is its source
    exact: bool = False  # whether even sparse keys must give it to the last digit
    own_seam: bool = False  # whether its seam is a source's, to be left as the animator made it
    takes: tuple[int, ...] | None = None  # those that it is made from, if not all
