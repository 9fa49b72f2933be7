"""Where the cache is kept. Separate from `cache`, so that enabling the extension loads no NumPy."""

import os
from pathlib import Path

_chosen: list[Path] = []


def keep_cache_in(folder: Path) -> None:
    """Keep the cache in `folder`, in place of the user's usual folder for caches."""
    _chosen[:] = [folder]


def cache_folder() -> Path:
    if _chosen:
        return _chosen[0]
    root = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    return Path(root or Path.home() / ".cache") / "liesrv"
