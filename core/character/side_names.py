"""Which names are each other's left and right, however the side is spelled and wherever it is."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import lru_cache

_LOWER = r"[^\W\d_A-Z左右]"
_WORD = re.compile(rf"[A-Z]+(?!{_LOWER})|[A-Z]?{_LOWER}+|\d+|[左右]")
_SPELLINGS = ("left", "right"), ("l", "r"), ("lt", "rt"), ("lf", "rt"), ("lft", "rgt"), ("左", "右")
_SIDE_OF = {word: side for pair in _SPELLINGS for word, side in zip(pair, (1, -1), strict=True)}
_OTHER = {a: b for pair in _SPELLINGS[:2] for a, b in (pair, pair[::-1])}

# A name without its side words, and the side that each of them names: 1 is left, -1 is right.
_Reading = tuple[str, tuple[int, ...]]


def flipped_name(name: str) -> str:
    """Swap left and right in a name, where they are words of their own. Letter case is kept."""

    def flipped(match: re.Match[str]) -> str:
        word = match[0]
        if (other := _OTHER.get(word.lower())) is None:
            return word
        return other.upper() if word.isupper() else other.title() if word.istitle() else other

    return _WORD.sub(flipped, name)


def side_of(name: str) -> int:
    """Return 1 if the name says left, -1 if it says right, and else 0."""
    return next((sides[-1] for _, sides in _as_words(_words_in(name))), 0)


@lru_cache(maxsize=64)
def partners_among(names: tuple[str, ...]) -> dict[str, str]:
    """Return the other side's name for each of the `names` that has one."""
    partners = {name: flipped_name(name) for name in names}
    partners = {a: b for a, b in partners.items() if a != b and partners.get(b) == a}
    for read in (_as_words, _as_one_word, _within_words, _as_letters):
        found = _pairs([name for name in names if name not in partners], read)
        # LOCK and ROCK are no pair. A letter that is part of a word is a side only by convention.
        if read is not _as_letters or len(found) > 2:
            partners |= found
    return partners


def _pairs(names: list[str], read: Callable[[list[str]], Iterator[_Reading]]) -> dict[str, str]:
    table = defaultdict(list)
    for name in names:
        for reading in dict.fromkeys(read(_words_in(name))):
            table[reading].append(name)
    found: dict[str, str] = {}
    for (rest, sides), own in table.items():
        others = table.get((rest, tuple(-side for side in sides)), [])
        if len(own) == len(others) == 1 and own != others and not found.keys() & {*own, *others}:
            found |= {own[0]: others[0], others[0]: own[0]}
    return found


def _words_in(name: str) -> list[str]:
    return [word.lower() for word in _WORD.findall(name)]


def _as_words(words: list[str]) -> Iterator[_Reading]:
    if sides := tuple(_SIDE_OF[word] for word in words if word in _SIDE_OF):
        yield "".join(word for word in words if word not in _SIDE_OF), sides


def _as_one_word(words: list[str]) -> Iterator[_Reading]:
    """Read each side word in turn as the only side, as in Hand_L_r, where r is the radius."""
    for i, word in enumerate(words):
        if word in _SIDE_OF:
            yield "".join(words[:i] + words[i + 1 :]), (_SIDE_OF[word],)


def _within_words(words: list[str]) -> Iterator[_Reading]:
    text = "".join(words)
    for match in re.finditer("left|right", text):
        yield text[: match.start()] + text[match.end() :], (_SIDE_OF[match[0]],)


def _as_letters(words: list[str]) -> Iterator[_Reading]:
    """Read a word's first or last letter as the side, as in lfemur, FOOTL or leg_FL."""
    for i, word in enumerate(words):
        for letter, rest in ((word[0], "*" + word[1:]), (word[-1], word[:-1] + "*")):
            if letter in "lr":
                yield "".join([*words[:i], rest, *words[i + 1 :]]), (_SIDE_OF[letter],)
