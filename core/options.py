"""Every option is declared here. The command line and Blender's properties are made from these."""

import math
import re
import sys
from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from typing import Any, Self

from .corrections import NO_CORRECTIONS, UserCorrections, corrections_given, corrections_in
from .errors import InputError

CANDIDATES = 5  # ranges that Find Loop offers
ENGINES = {
    "any": ("Any", "Keep all names and axes as they are"),
    "godot": (
        "Godot",
        "Name loops so that they are imported as loops, and straighten the root bone",
    ),
    "unreal": ("Unreal", "Write an FBX in centimetres, with one bone at its top"),
}
DEFORM_ONLY = "Write only the bones that move the skin, and leave a rig's controls out"
_SPEED = "How far the character goes in a second. With 0, it keeps the take's own speed"


@dataclass(frozen=True)
class Option:
    """How an option is shown and checked. `choices` maps each value to its label and tooltip."""

    label: str
    help: str
    choices: dict[str, tuple[str, str]] | None = None
    low: float | None = None
    high: float | None = None


def _option(default: Any, label: str, help: str, **more: Any) -> Any:
    return field(default=default, metadata={"option": Option(label, help, **more)})


def _choice(label: str, help: str, choices: dict[str, tuple[str, str]]) -> Any:
    return _option(next(iter(choices)), label, help, choices=choices)


def names_in(text: str) -> tuple[str, ...]:
    """Split names that a user has typed with commas between them."""
    return tuple(name.strip() for name in text.split(",") if name.strip())


def declared(options: Any) -> list[tuple[str, Any, Option]]:
    """Return the name, the default and the description of each option of a class below."""
    return [(f.name, f.default, f.metadata["option"]) for f in fields(options) if f.metadata]


def checked_name(value: Any, what: str) -> str:
    """Return the value, if it is text that Blender and any file can hold."""
    if not isinstance(value, str) or re.search(r"[\0\ud800-\udfff]", value):
        raise InputError(f"{what} must be a name, not {value!r}")
    return value


def as_list(value: Any) -> list[Any]:
    """A script may give one thing where several are expected."""
    return [*value] if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def _checked_names(value: Any, what: str) -> tuple[str, ...]:
    return tuple(checked_name(each, f"Each of {what}") for each in as_list(value))


def _checked_number(value: Any, what: str) -> Any:
    if not (isinstance(value, int | float) and abs(value) <= sys.float_info.max):
        raise InputError(f"{what} must be a number, not {value!r}")
    return value


def _checked(value: Any, name: str, default: Any, option: Option) -> Any:
    """Check the value, and convert it to the type of its default."""
    if default == ():
        return () if value is None else _checked_names(value, name)
    if option.choices:
        if not isinstance(value, str) or value not in option.choices:
            raise InputError(f"{name} must be one of {', '.join(option.choices)}: {value!r}")
        return value
    if isinstance(default, str):
        return checked_name("" if value is None else value, name)
    if isinstance(default, bool):
        if not (value is None or isinstance(value, int | float)):
            raise InputError(f"{name} must be True or False, not {value!r}")
        return bool(value)
    if not (option.low or 0) <= _checked_number(value, name) <= (option.high or math.inf):
        bounds = f"{option.low} to {option.high}" if option.high else f"{option.low} or more"
        raise InputError(f"{name} must be {bounds}, not {value}")
    if isinstance(default, int) and value != int(value):
        raise InputError(f"{name} must be a whole number, not {value}")
    return type(default)(value)


@dataclass(frozen=True, kw_only=True)
class Options:
    """The options of one command. They also say which unkeyed channels its work may move."""

    corrections: UserCorrections = NO_CORRECTIONS  # the options `character` and `up`, as read

    @property
    def swaps_sides(self) -> bool:
        return False

    @property
    def moves_root(self) -> bool:
        return False

    @classmethod
    def given(cls, options: dict[str, Any]) -> Self:
        """Make the options from a script's keyword arguments."""
        known = [*(each.name for each in fields(cls)[1:]), "character", "up"]
        if unknown := [name for name in options if name not in known]:
            raise InputError(f"{unknown[0]} is no option; the options are {', '.join(known)}")
        options = dict(options)
        given = corrections_given(options.pop("character", None), options.pop("up", None))
        return cls(corrections=given, **options)

    def as_stored(self) -> dict[str, Any]:
        """Return the options as JSON, from which the class can make them again."""
        values = {each.name: getattr(self, each.name) for each in fields(self)[1:]}
        return values | (
            {"corrections": self.corrections.as_file()} if self.corrections.corrected else {}
        )

    def __post_init__(self) -> None:
        if isinstance(self.corrections, dict):
            object.__setattr__(
                self, "corrections", corrections_in(self.corrections, "The character")
            )
        for each in fields(self)[1:]:
            name, value = each.name, getattr(self, each.name)
            if getattr(value, "ndim", None) == 0:  # NumPy's numbers cannot be stored as JSON
                value = value.item()
            if each.metadata:
                value = _checked(value, name, each.default, each.metadata["option"])
            elif value is not None:
                value = (_checked_names if name == "bones" else _checked_number)(value, name)
            object.__setattr__(self, name, value)


@dataclass(frozen=True, kw_only=True)
class SmoothOptions(Options):
    start: float | None = None
    end: float | None = None
    bones: tuple[str, ...] | None = None  # change only these
    strength: float = _option(
        1.0,
        "Strength",
        "1 takes out the noise that is found in each bone. More is calmer, and 0 changes nothing",
        low=0,
        high=20,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.bones is not None:
            if not self.bones:
                raise InputError("No bone is chosen. Select or name the bones to smooth")
            object.__setattr__(self, "bones", tuple(sorted(self.bones)))


@dataclass(frozen=True, kw_only=True)
class FootOptions(Options):
    contact_bones: tuple[str, ...] = _option(
        (),
        "Contact Bones",
        "Bones to keep planted, separated by commas. Leave empty to find them from the motion",
    )


@dataclass(frozen=True, kw_only=True)
class ContactOptions(FootOptions):
    contacts: bool = _option(
        True, "Keep Planted", "Keep planted feet, paws and hands from sliding or sinking"
    )


@dataclass(frozen=True, kw_only=True)
class PlantOptions(FootOptions):
    start: float | None = None
    end: float | None = None
    keep: str = _choice(
        "Keep",
        "Whether to keep the travel or the steps, where the two do not fit together",
        {
            "path": ("Path", "Keep the travel, and make the steps longer or shorter to fit it"),
            "steps": ("Steps", "Keep the steps, and travel as far as they go. Adds root motion"),
        },
    )
    max_slide: float = _option(
        0.6,
        "Max Slide",
        "A slide that is longer than this many leg lengths counts as a skid, and is left alone",
        low=0,
    )
    markers: bool = _option(False, "Footstep Markers", "Mark each touch-down and lift-off")

    @property
    def moves_root(self) -> bool:
        return self.keep == "steps"


@dataclass(frozen=True, kw_only=True)
class RootOptions(ContactOptions):
    root: str = _choice(
        "Root Motion",
        "Where the character goes from one cycle to the next",
        {
            "auto": ("Auto", "Choose from the motion, and say which"),
            "travel": ("Travel", "Go on in a straight line"),
            "turn": ("Turn", "Keep the take's turn in every cycle"),
            "in-place": ("In Place", "Take out the travel, and keep the sway and bounce"),
            "closed": ("Closed", "Come back to the starting point"),
        },
    )
    root_bone: str = _option(
        "",
        "Root Bone",
        "Move the travel and the turn onto this bone, evenly and on the floor, for a game engine",
    )
    add_root: bool = _option(
        False,
        "Add It If Missing",
        "Add the root bone above the rig's other bones, if it is not there",
    )

    @property
    def stays(self) -> bool:
        """Whether the loop must end where it began."""
        return self.root in ("in-place", "closed")


@dataclass(frozen=True, kw_only=True)
class VariedOptions(Options):
    vary: bool = _option(False, "Vary", "Make every stride differ, as the take's own strides do")
    seed: int = _option(
        0,
        "Seed",
        "Each seed gives different strides, and the same ones every time",
        low=0,
        high=2**31 - 1,
    )


@dataclass(frozen=True, kw_only=True)
class LoopOptions(VariedOptions, RootOptions):
    start: float | None = None
    end: float | None = None
    bones: tuple[str, ...] | None = None  # change only these
    find: bool = _option(False, "Find Loop", "Search the take for the range that loops best")
    candidate: int = _option(
        1,
        "Found Range",
        "Which of the ranges that were found to use. 1 is the best",
        low=1,
        high=CANDIDATES,
    )
    min_seconds: float = _option(
        0.0, "Shortest", "The shortest loop to look for, in seconds. 0 sets no limit", low=0
    )
    max_seconds: float = _option(
        0.0,
        "Longest",
        "The longest loop to look for, in seconds. With 0, it is about eight strides",
        low=0,
    )
    method: str = _choice(
        "Method",
        "How the ends are brought together",
        {
            "smooth": ("Smooth", "Match pose and speed at the seam, and keep feet planted"),
            "elastic": ("Elastic", "Bend the whole motion until the poses meet. Feet may slide"),
        },
    )
    iterations: int = _option(
        0,
        "Iterations",
        "How many steps the Elastic method takes. With 0, it goes on until the ends meet",
        low=0,
        high=500,
    )
    repeat: int = _option(1, "Repeat", "How many cycles to bake", low=1, high=1000)
    average: bool = _option(
        False, "Average Strides", "Loop the mean of the take's steady strides, not just one of them"
    )
    symmetric: bool = _option(
        False, "Symmetric", "Take out a limp, so that the left and the right step are alike"
    )
    speed: float = _option(0.0, "Speed", _SPEED, low=0)
    frames: int = _option(
        0,
        "Frames",
        "How many frames one cycle lasts. With 0, it lasts as long as in the take",
        low=0,
        high=10**6,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.frames == 1:
            raise InputError("frames must be 2 or more")
        if self.vary and self.repeat < 2:
            raise InputError(
                "Vary needs several cycles to vary; set Repeat (--repeat) to 2 or more"
            )
        whole_body = (
            self.vary
            or self.average
            or self.symmetric
            or self.speed
            or self.frames
            or self.root_bone
        )
        if self.bones is not None and whole_body:
            raise InputError(
                "Average, Vary, Symmetric, Speed, Frames and Root Bone change the whole body, "
                "so they do not go with a choice of bones"
            )

    @property
    def needs_bones(self) -> bool:
        return bool(self.symmetric or self.root_bone or self.bones)

    @property
    def swaps_sides(self) -> bool:
        return self.symmetric

    @property
    def moves_root(self) -> bool:
        return bool(self.speed) or (self.root in ("travel", "turn") and self.bones is None)


@dataclass(frozen=True, kw_only=True)
class SyncOptions(RootOptions):
    moves_root = True
    between: int = _option(
        0, "In-Betweens", "How many blends to add between each two takes", low=0, high=9
    )
    same_length: bool = _option(False, "Same Length", "Give all loops one number of frames")
    names: tuple[str, ...] = _option(
        (), "Names", "A name for each take's loop, separated by commas"
    )
    facing: str = _choice(
        "Facing",
        "Which way the takes are turned",
        {
            "auto": ("Auto", "Tell from the motion whether a gait goes forwards or another way"),
            "keep": ("Keep", "Turn no take. Use this if all takes were made facing the same way"),
            "travel": ("Travel", "Turn each gait so that it goes forwards"),
        },
    )


@dataclass(frozen=True, kw_only=True)
class PackOptions(SyncOptions):
    """The corrections apply to the character, and not to the takes."""

    loop: tuple[str, ...] = _option(
        (), "Loop", "Loop these takes in any case. Separate their names with commas"
    )
    once: tuple[str, ...] = _option(
        (),
        "Play Once",
        "Keep these takes whole, and do not loop them. Separate their names with commas",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if both := sorted({*self.loop} & {*self.once}):
            raise InputError(f"{both[0]} cannot both loop and play once")


@dataclass(frozen=True, kw_only=True)
class MirrorOptions(Options):
    swaps_sides = True


@dataclass(frozen=True, kw_only=True)
class RetargetOptions(Options):
    """The corrections apply to the take's own rig."""

    contacts: bool = _option(
        True, "Keep Planted", "Keep planted feet, paws and hands on the character's floor"
    )


@dataclass(frozen=True, kw_only=True)
class FollowOptions(VariedOptions, ContactOptions):
    moves_root = True
    speed: float = _option(0.0, "Speed", _SPEED, low=0)


@dataclass(frozen=True, kw_only=True)
class BlendOptions(ContactOptions):
    method: str = _choice(
        "Method",
        "How the actions are mixed",
        {
            "aligned": ("Aligned", "Bring the actions in step, mix poses, and keep feet planted"),
            "elastic": ("Elastic", "Mix how the joints move, not their poses. Limbs may drift"),
        },
    )
    span: str = _choice(
        "Span",
        "Which parts of the actions are matched",
        {
            "auto": ("Auto", "Choose from the motion, and say which"),
            "whole": ("Whole", "Match start to start and end to end"),
            "overlap": ("Overlap", "Use only the part that the takes have in common"),
            "cycle": ("Cycle", "Bring loops in step wherever each starts, and give a loop"),
        },
    )
    align: bool = _option(
        True, "Match Timing", "Speed up and slow down each action so that their moments line up"
    )
    cyclic: bool = _option(False, "Cyclic Result", "Make the result a loop")
    bones: tuple[str, ...] | None = None  # lay the second take over the first on these
    at: int = _option(
        0,
        "Layer Starts",
        "Play the layer once, from this frame of the first action. With 0, a loop repeats",
        low=0,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.bones is not None and not self.bones:
            raise InputError("No bone is chosen. Select or name the bones of the layer")
        if self.bones and self.cyclic:
            raise InputError(
                "A layer leaves the other bones as they are, so it cannot make the result a loop. "
                "Loop the first action, and the result will loop too"
            )

    @property
    def needs_bones(self) -> bool:
        return bool(self.bones)


@dataclass(frozen=True, kw_only=True)
class TransitionOptions(ContactOptions):
    seconds: float = _option(
        0.0,
        "Duration",
        "How long each change lasts, in seconds. With 0, it lasts about one step",
        low=0,
    )
    cyclic: bool = _option(False, "Cyclic Result", "Go from the last take back into the first")


@dataclass(frozen=True, kw_only=True)
class SearchOptions(Options):
    metric: str = _choice(
        "Metric",
        "What makes two clips alike",
        {
            "motion": (
                "Motion",
                "Compare poses and speeds, on any skeleton and anywhere in a take",
            ),
            "shape": ("Shape", "Compare how the joints move from start to end, on one skeleton"),
        },
    )
    top: int = _option(10, "Matches", "How many matches to list", low=1)
