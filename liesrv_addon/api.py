"""LieSRV for scripts. Nothing here needs a context, a selection or a window.

Actions may be given by name. Options are those of the command line, with underscores. Each new
action becomes the armature's active one. Bad input raises `InputError` and changes nothing.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import bpy

from ..core.errors import InputError
from ..core.motion.blend import Weights, chosen_weights
from ..core.options import BlendOptions, LoopOptions, SearchOptions, TransitionOptions
from ..core.steps import finish
from . import jobs
from .actions import action_named
from .jobs import Made

__all__ = [
    "InputError",
    "Made",
    "blend",
    "find_similar",
    "make_all_cyclic",
    "make_cyclic",
    "transition",
]


def make_cyclic(
    armature: bpy.types.Object,
    action: bpy.types.Action | str | None = None,
    *,
    name: str | None = None,
    **options: Any,
) -> Made:
    """Loop `action`, or the active one."""
    source = None if action is None else action_named(action)
    return finish(jobs.make_cyclic(armature, source, LoopOptions(**options), name))


def make_all_cyclic(armature: bpy.types.Object, **options: Any) -> list[dict[str, Any]]:
    """Loop every action of the rig that has no loop yet. Gives a report or an `error` for each."""
    results: list[dict[str, Any]] = []
    finish(jobs.make_all_cyclic(armature, LoopOptions(**options), results))
    return results


def blend(
    armature: bpy.types.Object,
    actions: Sequence[bpy.types.Action | str],
    *,
    factor: float | Sequence[float] | None = None,
    weights: Weights | None = None,
    name: str | None = None,
    **options: Any,
) -> Made:
    """Blend by a `factor` (two actions) or by `weights`; equally without either.

    Several factors, or rows of weights, are spread from the start of the result to its end.
    """
    sources = [action_named(action) for action in actions]
    chosen = chosen_weights(len(sources), factor, weights)
    return finish(jobs.blend(armature, sources, chosen, BlendOptions(**options), name))


def transition(
    armature: bpy.types.Object,
    first: bpy.types.Action | str,
    second: bpy.types.Action | str,
    *,
    name: str | None = None,
    **options: Any,
) -> Made:
    """Play `first`, change in step, and play on with `second`."""
    sources = [action_named(first), action_named(second)]
    return finish(jobs.transition(armature, sources, TransitionOptions(**options), name))


def find_similar(
    armature: bpy.types.Object,
    action: bpy.types.Action | str | None = None,
    *,
    folder: Path | str | None = None,
    **options: Any,
) -> dict[str, Any]:
    """Rank the rig's other actions, or a folder of BVH files, by likeness. Gives `matches`."""
    query = None if action is None else action_named(action)
    library = None if folder is None else Path(folder)
    return finish(jobs.find_similar(armature, query, library, SearchOptions(**options)))
