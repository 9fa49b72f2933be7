"""What takes, and the loops of a set, are called."""

import re
from itertools import chain, count

from ...errors import InputError
from ...options import SyncOptions

_LONGEST_STEM = 24  # letters, so that two fit in a name of Blender 4
# What stores, exporters and importers call a take that nobody has named.
_NO_NAME = re.compile(
    r"(mixamo\.com|(unreal |default )?take|(armature)?(action)?|anim(ation)?|scene|(base ?)?layer)"
    r"[ _.]?\d*",
    re.I,
)


def has_a_name(take: str) -> bool:
    """Whether a take has a name of its own. Importers join rig, take and layer names with `|`."""
    words = take.split("|")
    return not (
        all(map(_NO_NAME.fullmatch, words)) or any(w.startswith("mixamo.com") for w in words)
    )


def chosen_names(usual: list[str], options: SyncOptions) -> list[str]:
    if options.names and not len(options.names) == len(set(options.names) - {""}) == len(usual):
        raise InputError(f"Give {len(usual)} different names, one for each take, or none")
    if options.names:
        return list(options.names)
    names: list[str] = []
    for name in usual:
        names.append(unused_name(name, names))
    return names


def unused_name(name: str, used: list[str]) -> str:
    """Number a name that is already `used`, before any final "Loop", which engines look for."""
    stem = name.removesuffix(" Loop")
    numbered = (f"{stem} {number}{name[len(stem) :]}" for number in count(2))
    return next(each for each in chain([name], numbered) if each not in used)


def between_name(first: str, second: str, factor: float) -> str:
    loop = " Loop" if first.endswith(" Loop") and second.endswith(" Loop") else ""
    stems = (name.removesuffix(loop)[:_LONGEST_STEM] for name in (first, second))
    return f"{'+'.join(stems)} {100 * factor:.0f}{loop}"
