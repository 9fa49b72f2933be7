"""The text of a BVH file, read leniently, with errors that give the line and the cause."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..files import lines_in
from ..limits import MOST_DEPTH, check_size

Vector = tuple[float, ...]

_CHANNELS = {
    f"{axis}{kind}".lower(): axis + kind for axis in "XYZ" for kind in ("position", "rotation")
}
_LARGEST = 1e12
_WORD = re.compile(r"[{}]|[^\s{}:]+")
_COMMENT = re.compile(r"(?<![^\s{}])(#+|//)")
_NAMED = re.compile(r"(?:(?<=[\s{}])|^)(ROOT|JOINT)(?=\s|$)([^{]*)", re.IGNORECASE)


@dataclass(frozen=True)
class Joint:
    name: str
    parent: int
    offset: Vector
    channels: tuple[str, ...]
    ends: tuple[Vector, ...] = ()


@dataclass(frozen=True)
class Layout:
    joints: tuple[Joint, ...]
    frame_time: float


def parse(content: bytes, source: str) -> tuple[Layout, Array]:
    """Return a BVH file's header, and its table of numbers (frames, channels)."""
    reader = _Reader(lines_in(content))
    try:
        joints = reader.hierarchy()
        count, frame_time = reader.timing()
        check_size(count, len(joints))
        table = reader.table(count, sum(len(joint.channels) for joint in joints))
    except InputError as error:
        raise InputError(f"{source}, line {reader.line}: {error}") from None
    return Layout(joints, frame_time), table


def is_usable_name(name: str) -> bool:
    """Whether a joint of this name would be read back as it was written."""
    lines = lines_in(f"JOINT {name}".encode(errors="replace"))
    return list(_Reader(lines).words) == ["JOINT", name] and "}" not in name


def _without_comment(text: str) -> str:
    """Cut the comment off a line. A # or // that starts a name, or is as in Bone #2, is kept."""
    for sign in _COMMENT.finditer(text):
        name = next((m[2] for m in _NAMED.finditer(text) if m.start() < sign.start() < m.end()), "")
        if not (name.lstrip().startswith(sign[0]) or (name and text[sign.end() :][:1].isdigit())):
            return text[: sign.start()]
    return text


def _number(word: str) -> float:
    try:
        value = float(word.replace(",", ".").replace("_", "?"))
    except ValueError:
        raise InputError(f"expected a number, found {word[:40]!r}") from None
    if not abs(value) < _LARGEST:
        raise InputError(f"{word[:40]!r} is not a usable number")
    return value


class _Reader:
    def __init__(self, lines: list[str]) -> None:
        self.lines = [
            _without_comment(text) if "#" in text or "//" in text else text for text in lines
        ]
        self.line = 1
        self.words = self._words()

    def _words(self) -> Iterator[str]:
        """Yield the words of the header. A joint's name, which may hold spaces, is one word."""
        for number, text in enumerate(self.lines, 1):
            self.line, start = number, 0
            for named in _NAMED.finditer(text):
                yield from (word[0] for word in _WORD.finditer(text, start, named.start()))
                yield from (named[1], named[2].strip())
                start = named.end()
            yield from (word[0] for word in _WORD.finditer(text, start))

    def word(self, expected: str) -> str:
        word = next(self.words, None)
        if word is None:
            raise InputError(f"the file ends where {expected} should be")
        return word

    def expect(self, *keywords: str) -> str:
        wanted = " or ".join(keywords)
        word = self.word(wanted)
        if word.upper() not in keywords:
            raise InputError(f"expected {wanted}, found {word[:40]!r}")
        return word.upper()

    def offset(self) -> Vector:
        self.expect("{")
        self.expect("OFFSET")
        return tuple(_number(self.word("an offset")) for _ in range(3))

    def channels(self) -> tuple[str, ...]:
        count = _number(self.word("the number of channels"))
        if count not in range(7):
            raise InputError(f"a joint has 0 to 6 channels, not {count:g}")
        names = [self.word("a channel") for _ in range(int(count))]
        for name in names:
            if name.lower() not in _CHANNELS:
                raise InputError(f"unknown channel {name[:40]!r}")
        channels = tuple(_CHANNELS[name.lower()] for name in names)
        if len(set(channels)) < len(channels):
            raise InputError("a joint lists the same channel twice")
        return channels

    def hierarchy(self) -> tuple[Joint, ...]:
        if next(self.words, "").upper() != "HIERARCHY":
            raise InputError("this is no BVH file: it does not start with HIERARCHY")
        joints: list[Joint] = []
        stack: list[int] = []
        word = self.expect("ROOT")
        while word != "MOTION":
            if word == "}":
                stack.pop()
            elif word == "CHANNELS":
                joints[-1] = replace(joints[-1], channels=self.channels())
            elif word == "END":
                self.expect("SITE")
                owner = joints[stack[-1]]
                joints[stack[-1]] = replace(owner, ends=(*owner.ends, self.offset()))
                self.expect("}")
            else:
                name = self.word("a name") or f"joint{len(joints)}"
                joints.append(Joint(name, stack[-1] if stack else -1, self.offset(), ()))
                stack.append(len(joints) - 1)
                check_size(0, len(joints))
                if len(stack) > MOST_DEPTH:
                    raise InputError(f"joints are nested deeper than the limit of {MOST_DEPTH:,}")
            inside = ["JOINT", "END", "}"]
            if word in ("ROOT", "JOINT"):
                inside.insert(0, "CHANNELS")
            word = self.expect(*(inside if stack else ("ROOT", "MOTION")))
        if not any(joint.channels for joint in joints):
            raise InputError("no joint has any channels")
        return tuple(joints)

    def timing(self) -> tuple[int, float]:
        self.expect("FRAMES")
        count = _number(self.word("the number of frames"))
        if count < 1 or count != int(count):
            raise InputError(f"the number of frames must be a whole number from 1, not {count:g}")
        self.expect("FRAME")
        self.expect("TIME")
        frame_time = _number(self.word("the frame time"))
        if not 1e-6 <= frame_time <= 3600:
            raise InputError(
                f"the frame time must be a positive number of seconds, not {frame_time:g}"
            )
        return int(count), frame_time

    def table(self, count: int, width: int) -> Array:
        """Read the frames. The table is sized by the lines present, never by the header's claim."""
        numbered = [
            (n, text) for n, text in enumerate(self.lines, 1) if n > self.line and text.strip()
        ]
        try:
            rows = [text.replace(",", ".") for _, text in numbered]
            table = np.loadtxt(rows, comments=None, ndmin=2) if rows else np.zeros((0, width))
            clean = table.shape[1] == width and bool((np.abs(table) < _LARGEST).all())
        except ValueError:
            clean = False
        if not clean:
            table = np.array([self._row(*line, width) for line in numbered])
        if len(table) != count:
            self.line = numbered[-1][0] if numbered else self.line
            raise InputError(f"the header says {count:,} frames, but the file holds {len(table):,}")
        return table

    def _row(self, number: int, text: str, width: int) -> list[float]:
        self.line, words = number, text.split()
        if len(words) != width:
            raise InputError(f"a frame needs {width} numbers, but this line has {len(words)}")
        return [_number(word) for word in words]
