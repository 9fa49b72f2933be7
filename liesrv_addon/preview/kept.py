"""The one alignment that is kept between steps of the slider. Nothing here loads NumPy."""

from dataclasses import dataclass
from typing import Any

import bpy


@dataclass
class _Kept:
    alignment: Any = None
    outline: tuple[Any, ...] = ()  # as when its sources were last checked; empty if in doubt
    shown_in: frozenset[str] = frozenset()  # the preview's actions


now = _Kept()


def forget() -> None:
    now.alignment, now.outline, now.shown_in = None, (), frozenset()


def doubt() -> None:
    """The next step is to check the sources' keys."""
    now.outline = ()


def note_updates(depsgraph: bpy.types.Depsgraph) -> None:
    """Blender tells of every edit of a key, so that a step of the slider need read none."""
    for update in depsgraph.updates if now.outline else ():
        edited = update.id.original
        if isinstance(edited, bpy.types.Action) and edited.name not in now.shown_in:
            doubt()
