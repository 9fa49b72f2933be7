"""Which bones of two files are the same, whatever exporters have put in front of the names."""

import re
from collections.abc import Sequence
from os.path import commonprefix

_MOST = 0.7  # a prefix on this share of the names is the exporter's; a side's is on half at most


def matching_names(names: Sequence[str], others: Sequence[str]) -> dict[str, str]:
    """Map each of `names` that has a match among the `others` to that match."""
    found = {name: name for name in set(names) & set(others)}
    for prefixed in (False, True):
        index = {key: name for name, key in _keys(others, prefixed).items()}
        like = {name: index[key] for name, key in _keys(names, prefixed).items() if key in index}
        found = max(found, like, key=len)
    return found


def _keys(names: Sequence[str], prefixed: bool) -> dict[str, str]:
    """Map names to keys without letter case, separators or a namespace.

    If `prefixed`, a prefix that most names share is dropped too. If keys collide, names are kept.
    """
    keys = [re.sub(r"[\W_]", "", name.rpartition(":")[2]).casefold() for name in names]
    if prefixed:
        ordered = sorted(filter(None, keys))
        run = max(int(_MOST * len(ordered)), 1)
        prefix = max(
            map(commonprefix, zip(ordered, ordered[run:], strict=False)), key=len, default=""
        )
        keys = [key.removeprefix(prefix) or key for key in keys]
    return dict(zip(names, keys if len(set(keys)) == len(keys) else names, strict=True))
