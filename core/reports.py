"""What each job tells of its work. `json_data.as_json` turns a report into what `--json` prints."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Self

from .corrections import Leg
from .notes import Note


@dataclass(frozen=True, kw_only=True)
class Figures:
    """A motion as measured before or after the work. Lengths are in the file's units."""

    gap_degrees: float | None = None
    gap_distance: float | None = None
    jitter_degrees: float | None = None
    slide: float  # distance per second


@dataclass(frozen=True, kw_only=True)
class FrameRange:
    """Frames of a source, as the user counts them."""

    name: str | None = None
    start: float
    end: float


@dataclass(frozen=True, kw_only=True)
class Footstep:
    """One stance, in frames. Across a loop's seam, the lift-off comes before the touch-down."""

    limb: str
    touch_down: float
    lift_off: float


@dataclass(frozen=True, kw_only=True)
class Report:
    """What every report of a new motion holds."""

    frames: int
    seconds: float
    notes: tuple[Note, ...] = ()
    # A draft has had no contact pass, and so has none of these three.
    before: Figures | None = None
    after: Figures | None = None
    contact_bones: tuple[str, ...] | None = None
    # These are known once the motion is written.
    action: str | None = None
    engine_name: str | None = None  # what the chosen game engine will call the clip
    key_error: float | None = None
    output: str | None = None
    source: str | None = None  # which action it was, of all that were looped

    def with_notes(self, earlier: Iterable[Note] = (), later: Iterable[Note] = ()) -> Self:
        return replace(self, notes=(*earlier, *self.notes, *later))

    def turned(self, matrix: Any) -> Self:
        """Return the report with its directions turned into other axes by `matrix` (3, 3)."""
        return self

    def says(self, code: str) -> bool:
        return any(note.code == code for note in self.notes)


@dataclass(frozen=True, kw_only=True)
class LoopReport(Report):
    before: Figures
    after: Figures
    start: float
    end: float
    method: str
    root: str
    travel: float
    turn_degrees: float
    candidates: tuple[FrameRange, ...] = ()
    speed: float | None = None  # over the floor, per second, also if the travel is taken out
    strides: int | None = None  # how many were averaged or varied
    seed: int | None = None  # of a varied loop


@dataclass(frozen=True, kw_only=True)
class MemberReport(Report):
    """One loop of a set, or one clip of a pack. Its frames count from 0."""

    name: str
    sources: tuple[FrameRange, ...]
    factor: float | None = None  # of an in-between
    cyclic: bool = True
    speed: float
    velocity: tuple[float, ...] | None  # in the axes of the scene, or of the file that is written
    turn_rate: float  # degrees a second
    footsteps: tuple[Footstep, ...]

    def turned(self, matrix: Any) -> Self:
        if self.velocity is None:  # the sets of earlier releases have none
            return self
        turned = matrix @ self.velocity
        return replace(self, velocity=tuple((turned.round(9) + 0.0).tolist()))


@dataclass(frozen=True, kw_only=True)
class SetReport:
    results: tuple[Report, ...]
    output: str | None = None
    clips_file: str | None = None
    kept: tuple[str, ...] | None = None  # in a pack, the character's own clips
    failed: "tuple[Failure, ...] | None" = None  # in a pack, the takes that could not be used


@dataclass(frozen=True, kw_only=True)
class MirrorReport(Report):
    cyclic: bool
    unpaired: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class FollowReport(Report):
    speed: float
    travel: float
    footsteps: tuple[Footstep, ...]


@dataclass(frozen=True, kw_only=True)
class Jump:
    """The frames in which a bone had jumped or flipped. `bone` is empty for the object itself."""

    bone: str
    start: float
    end: float


@dataclass(frozen=True, kw_only=True)
class SmoothReport(Report):
    before: Figures
    after: Figures
    start: float
    end: float
    strength: float
    cyclic: bool
    jumps: tuple[Jump, ...]


@dataclass(frozen=True, kw_only=True)
class PlantReport(Report):
    start: float
    end: float
    keep: str
    travel: float
    cyclic: bool
    footsteps: tuple[Footstep, ...]


@dataclass(frozen=True, kw_only=True)
class Pair:
    """A part of the body, with its bone in the take and on the character."""

    part: str
    source: str
    bone: str


@dataclass(frozen=True, kw_only=True)
class RetargetReport(Report):
    cyclic: bool
    scale: float  # of the character's legs to the take's
    limbs_degrees: float  # between its limbs and the take's, on average
    pairs: tuple[Pair, ...]


@dataclass(frozen=True, kw_only=True)
class BlendReport(Report):
    method: str
    span: str
    sources: tuple[FrameRange, ...]
    cyclic: bool
    weights: list[float] | list[list[float]]
    layer: str | None = None  # how a layer plays: "in step", "repeated" or "once"


@dataclass(frozen=True, kw_only=True)
class TransitionReport(Report):
    sources: tuple[FrameRange, ...]
    change: tuple[int, int]  # the first of the `changes`
    changes: tuple[tuple[int, int], ...]  # the frames in which one take changes into the next
    parts: tuple[FrameRange, ...]  # where each take shows in the result
    cyclic: bool = False


@dataclass(frozen=True, kw_only=True)
class TakeReport:
    """What is read of one take."""

    name: str
    frames: int
    seconds: float
    ground: float  # the ground's height where the take starts
    treadmill: float  # how far the ground moves in a second, under a cycle on the spot
    footsteps: tuple[Footstep, ...]


@dataclass(frozen=True, kw_only=True)
class CharacterReport:
    up: str
    hips: str | None  # None if the whole object serves as the hips
    legs: tuple[Leg, ...]
    ground: float
    size: float
    parts: dict[str, str]  # the bones that Retarget pairs, by the name of each part
    corrected: tuple[str, ...]
    takes: tuple[TakeReport, ...]
    notes: tuple[Note, ...]
    output: str | None = None


@dataclass(frozen=True, kw_only=True)
class Failure:
    """One of many inputs that could not be used: a file, an action of a file, or a clip."""

    path: str | None = None
    source: str | None = None
    name: str | None = None
    error: str


@dataclass(frozen=True, kw_only=True)
class ActionsReport:
    """The report of looping every action of a file."""

    results: tuple[Report, ...]
    failed: tuple[Failure, ...]
    output: str | None = None


@dataclass(frozen=True, kw_only=True)
class Similar:
    """A file or a clip that a search found, and the part of it that fits."""

    path: str | None = None
    name: str | None = None
    distance: float
    start: float | None = None
    end: float | None = None


@dataclass(frozen=True, kw_only=True)
class SearchReport:
    matches: tuple[Similar, ...]
    failed: tuple[Failure, ...]


@dataclass(frozen=True, kw_only=True)
class DistanceReport:
    clips: list[str]
    distances: list[list[float]]
    metric: str
    failed: tuple[Failure, ...]


@dataclass(frozen=True, kw_only=True)
class ClusterReport:
    clips: list[str]
    clusters: list[list[str]]
    linkage: list[list[float]]
    failed: tuple[Failure, ...]
