"""The one alignment that is kept between steps of the slider. Nothing here loads NumPy."""

from dataclasses import dataclass
from typing import Any

import bpy


@dataclass
class _Kept:
    alignment: Any = None
    outline: tuple[Any, ...] = ()  # the outline at the last check of the sources; empty if in doubt
    shown_in: frozenset[str] = frozenset()  # the preview's actions


now = _Kept()


def forget() -> None:
    now.alignment, now.outline, now.shown_in = None, (), frozenset()


def doubt() -> None:
    """Make the next step of the slider check the sources' keys."""
    now.outline = ()


def note_updates(depsgraph: bpy.types.Depsgraph) -> None:
    """Call `doubt` when an action is edited, so that other slider steps need read no keys."""
    for update in depsgraph.updates if now.outline else ():
        edited = update.id.original
        if isinstance(edited, bpy.types.Action) and edited.name not in now.shown_in:
            doubt()
