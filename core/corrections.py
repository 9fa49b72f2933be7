"""What a person has corrected in the reading of a character, and the file that holds it."""

import json
import math
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from .errors import InputError
from .files import lines_in
from .json_data import Json

AXES = ("x", "y", "z", "-x", "-y", "-z")
SIDES = {"left": 1, "right": -1, None: 0}
PARTS = ("up", "hips", "legs", "ground", "parts")
LIMB_PARTS = {"leg": ("thigh", "shin", "foot"), "arm": ("upper_arm", "forearm", "hand")}
BODY_PARTS = (
    "head",
    *(f"{side}_{p}" for own in LIMB_PARTS.values() for side in ("left", "right") for p in own),
)
_FORMAT = 1
_Y_TO_Z = {"y": "z", "z": "-y", "-y": "-z", "-z": "y"}
_LARGEST = 1_000_000  # bytes


@dataclass(frozen=True)
class Leg:
    side: str | None
    foot: str  # the bone that starts at the ankle


@dataclass(frozen=True)
class UserCorrections:
    """A person's corrections, with bones by name. Whatever is None is read from the motion."""

    up: str | None = None
    hips: str | None = None
    legs: tuple[Leg, ...] | None = None
    ground: float | None = None  # the height of a level floor
    parts: tuple[tuple[str, str], ...] | None = None  # some of `BODY_PARTS`, each with its bone
    source: str = field(default="The character", compare=False)  # for messages

    @property
    def corrected(self) -> tuple[str, ...]:
        return tuple(part for part in PARTS if getattr(self, part) is not None)

    @property
    def named(self) -> dict[str, str]:
        """The bone of each body part that is given."""
        return dict(self.parts or ())

    @property
    def bones(self) -> dict[str, str]:
        """Each bone that is named, by its key in the file."""
        feet = {f"legs[{i}].foot": leg.foot for i, leg in enumerate(self.legs or ())}
        parts = {f"parts.{part}": bone for part, bone in self.named.items()}
        return ({"hips": self.hips} if self.hips else {}) | feet | parts

    def over(self, other: "UserCorrections") -> "UserCorrections":
        """Return these corrections, filled in from `other` where they have none."""
        mine = {part: getattr(self, part) for part in self.corrected}
        return replace(other, **mine, source=self.source) if mine else other

    def from_y_up(self) -> "UserCorrections":
        """Convert the corrections of a file with Y up, for use once it has been turned to Z up."""
        return replace(self, up=_Y_TO_Z.get(self.up or "", self.up))

    def for_another(self, names: Collection[str]) -> "UserCorrections":
        """Return the corrections for another input: all if its bone `names` fit, else only `up`."""
        fits = all(bone in names for bone in self.bones.values())
        return self if fits else UserCorrections(self.up, source=self.source)

    def check_bones(self, names: Collection[str]) -> None:
        for key, bone in self.bones.items():
            if bone not in names:
                raise self.error(key, f"no bone is called {bone!r}")

    def error(self, key: str, cause: str) -> InputError:
        return InputError(f"{self.source}: {key}: {cause}")

    def as_file(self) -> Json:
        legs = None if self.legs is None else [vars(leg) for leg in self.legs]
        content = {"up": self.up, "hips": self.hips, "legs": legs, "ground": self.ground}
        return {"liesrv": _FORMAT} | content | ({"parts": self.named} if self.parts else {})


NO_CORRECTIONS = UserCorrections()


def corrections_given(character: object = None, up: object = "auto") -> UserCorrections:
    """Read the corrections in a command's options: a character file, and an `up` to overrule it."""
    if up not in ("auto", None, *AXES):
        raise InputError(f"up must be one of auto, {', '.join(AXES)}: {up!r}")
    if not isinstance(character, str | Path | None):
        raise InputError(f"character must be the path of a character file, not {character!r}")
    given = NO_CORRECTIONS if character is None else _read(Path(character))
    return given if up in ("auto", None) else replace(given, up=str(up))


def _read(path: Path) -> UserCorrections:
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST)
        data = json.loads("\n".join(lines_in(content)))
    except json.JSONDecodeError as error:
        cause = f"{error.msg} at line {error.lineno}, column {error.colno}"
        raise InputError(f"{path} is no character file, since it is not JSON: {cause}") from None
    except (OSError, ValueError, RecursionError) as error:
        raise InputError(f"{path}: {getattr(error, 'strerror', error)}") from None
    return corrections_in(data, str(path))


def corrections_in(data: Any, source: str) -> UserCorrections:
    """Check and read the content of a character file, which a person may have written."""
    blank = UserCorrections(source=source)

    def check(holds: bool, key: str, wanted: str, value: object) -> None:
        if not holds:
            raise blank.error(key, f"must be {wanted}, not {json.dumps(value)}")

    def check_keys(own: Any, key: str, known: tuple[str, ...]) -> None:
        check(isinstance(own, dict), key or "the file", f"an object with {', '.join(known)}", own)
        for name in own:
            if name not in known:
                cause = f"is not known; the keys are {', '.join(known)}"
                raise blank.error(f"{key}.{name}".lstrip("."), cause)

    if isinstance(data, dict):  # first, since a later format may have other keys
        version = data.get("liesrv", _FORMAT)
        check(
            version == _FORMAT, "liesrv", f"{_FORMAT}, the format that this version reads", version
        )
    check_keys(data, "", ("liesrv", *PARTS))
    up, hips, legs, ground, parts = map(data.get, PARTS)
    up = up.lower().removeprefix("+") if isinstance(up, str) else up
    check(up in (None, *AXES), "up", f"one of {', '.join(AXES)}", up)
    check(hips is None or _is_name(hips), "hips", "the name of a bone", hips)
    is_height = type(ground) in (int, float) and abs(ground) < math.ldexp(1, 100)
    check(ground is None or is_height, "ground", "a height, or null", ground)
    check(isinstance(legs, list | None), "legs", "a list", legs)
    for i, leg in enumerate(legs or ()):
        check_keys(leg, f"legs[{i}]", ("side", "foot"))
        side, foot = leg.get("side"), leg.get("foot")
        check(side in tuple(SIDES), f"legs[{i}].side", '"left", "right" or null', side)
        check(_is_name(foot), f"legs[{i}].foot", "the name of a bone", foot)
    legs = None if legs is None else tuple(Leg(leg.get("side"), leg["foot"]) for leg in legs)
    check_keys({} if parts is None else parts, "parts", BODY_PARTS)
    for part, bone in (parts or {}).items():
        check(bone is None or _is_name(bone), f"parts.{part}", "the name of a bone", bone)
    return UserCorrections(up, hips, legs, ground, parts_given(parts or {}), source)


def parts_given(bones: dict[str, Any]) -> tuple[tuple[str, str], ...] | None:
    return tuple((part, bones[part]) for part in BODY_PARTS if bones.get(part)) or None


def _is_name(value: object) -> bool:
    return isinstance(value, str) and bool(value)
