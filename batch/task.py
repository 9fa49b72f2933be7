"""What is asked of a file, and what comes of it."""

from dataclasses import dataclass
from pathlib import Path

from ..core.clip.clip import Clip
from ..core.reports import ActionsReport, Report

SUFFIXES = (".bvh", ".blend", ".fbx", ".glb", ".gltf")


@dataclass(frozen=True)
class Picked:
    """Which parts of a file with several armatures or actions to use."""

    armature: str | None = None
    actions: tuple[str, ...] = ()
    all_actions: bool = False


@dataclass(frozen=True)
class Outputs:
    file: Path
    plot: Path | None = None

    @property
    def paths(self) -> list[Path]:
        return [self.file, self.plot] if self.plot else [self.file]


@dataclass(frozen=True)
class Outcome:
    report: Report | ActionsReport
    clips: list[Clip]  # the sources and then the result, for plots
