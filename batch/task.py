"""What is asked of a file, and what comes of it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from ..core.clip.clip import Clip
from ..core.errors import InputError
from ..core.files import check_output
from ..core.reports import ActionsReport, Report, SetReport
from ..core.steps import Steps, T, finish

ANY_ENGINE = "any"
ENGINES = (ANY_ENGINE, "godot", "unreal")
SUFFIXES = (".bvh", ".blend", ".fbx", ".glb", ".gltf")


@dataclass(frozen=True)
class Selection:
    """Which parts of a file with several armatures or actions to use."""

    armature: str | None = None
    actions: tuple[str, ...] = ()
    all_actions: bool = False


class Runner(Protocol):
    def __call__(self, steps: Steps[T]) -> T: ...


@dataclass(frozen=True)
class Outputs:
    file: Path
    plot: Path | None = None
    engine: str = ANY_ENGINE
    beside: tuple[Path, ...] = ()  # further files that will be written
    run: Runner = finish  # runs each long job, and may show its progress

    @property
    def paths(self) -> list[Path]:
        return [self.file, *filter(None, [self.plot]), *self.beside]


@dataclass(frozen=True)
class Outcome:
    report: Report | ActionsReport | SetReport
    clips: list[Clip]  # the sources and then the result, for plots


def files_for_loops(outputs: Outputs, names: Sequence[str], inputs: Sequence[Path]) -> list[Path]:
    """A BVH for each name if the output is a folder, and else none."""
    if outputs.file.suffix.lower() in SUFFIXES:
        return []
    paths = [outputs.file / (re.sub(r'[\s<>:"/\\|?*]+', "_", name) + ".bvh") for name in names]
    if len({str(path).casefold() for path in paths}) < len(paths):
        raise InputError(f"Two loops would be written to one file: {', '.join(names)}. Use --names")
    for path in paths:
        check_output(path, inputs)
    return paths
