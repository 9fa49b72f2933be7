"""The inputs and outputs of a command that works on files."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

from ..core.corrections import NO_CORRECTIONS, UserCorrections
from ..core.errors import InputError
from ..core.files import Pending
from ..core.reports import ActionsReport, Report, SetReport
from ..core.steps import Steps, T, finish

if TYPE_CHECKING:  # the command line reads this before it lets NumPy load
    from ..core.clip.clip import Clip

ANY_ENGINE = "any"
SUFFIXES = (".bvh", ".blend", ".fbx", ".glb", ".gltf")


@dataclass(frozen=True)
class Selection:
    """Which parts of a file with several armatures or actions to use."""

    armature: str | None = None
    actions: tuple[str, ...] = ()
    all_actions: bool = False
    deform_only: bool = False  # whether to write only the bones that move the skin
    ground: str | None = None  # the object to walk on


@dataclass(frozen=True)
class Target:
    """The character that takes are put on."""

    file: Path
    corrections: UserCorrections = NO_CORRECTIONS


class Runner(Protocol):
    def __call__(self, steps: Steps[T]) -> T: ...


@dataclass(frozen=True)
class Outputs:
    file: Path
    plot: Path | None = None
    engine: str = ANY_ENGINE
    beside: tuple[Path, ...] = ()  # further files that will be written
    pending: Pending | None = None  # files that move into place together with the output
    run: Runner = finish  # runs each long job, and may show its progress

    @property
    def paths(self) -> list[Path]:
        return [self.file, *filter(None, [self.plot]), *self.beside]


@dataclass(frozen=True)
class Outcome:
    report: Report | ActionsReport | SetReport
    clips: "list[Clip]"  # the sources and then the result, for plots


def check_format(path: Path) -> None:
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(f"{path}: the format must be one of {', '.join(SUFFIXES)}")
