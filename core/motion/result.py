"""What looping and blending give back."""

from dataclasses import dataclass
from typing import Any

from ..arrays import Array
from .clip import Clip


@dataclass(frozen=True)
class Result:
    clip: Clip
    report: dict[str, Any]  # plain data, as `--json` prints it
    source_frames: Array  # (frames, sources): the user's frame in each source at each frame
    cyclic: bool = False
    carriers: tuple[int, ...] = ()
    turns: bool = False  # whether each cycle starts in a new direction
    change: tuple[int, ...] = ()  # of a transition: the frames between which its sources mix
