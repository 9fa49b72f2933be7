"""LieSRV for scripts. Nothing here needs a context, a selection or a window.

A mesh stands for its armature. Actions may be given by name, or as NLA strips. Options are those of
the command line, with underscores. Each new action becomes the armature's active one. Bad input
raises `InputError` and changes nothing.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import bpy

from ..core.corrections import corrections_given, corrections_in
from ..core.edits.mixing.weights import Weights, chosen_weights
from ..core.errors import InputError
from ..core.files import checked_path
from ..core.json_data import Json, as_json
from ..core.options import (
    BlendOptions,
    FollowOptions,
    LoopOptions,
    MirrorOptions,
    Options,
    PackOptions,
    PlantOptions,
    RetargetOptions,
    SearchOptions,
    SmoothOptions,
    SyncOptions,
    TransitionOptions,
    as_list,
    checked_name,
)
from ..core.reports import Failure, LoopReport, Report
from ..core.steps import finish
from . import exporting, inspecting, jobs, refreshing
from .action.storing import Stored
from .action.takes import Pick, strip_and_action
from .blender.actions import action_named
from .blender.armatures import armature_of
from .scenery.routes import route_of
from .scenery.terrains import terrain_of

__all__ = [
    "InputError",
    "Made",
    "blend",
    "correct",
    "export",
    "find_similar",
    "follow",
    "inspect",
    "make_all_cyclic",
    "make_cyclic",
    "mirror",
    "pack",
    "plant",
    "refresh",
    "retarget",
    "smooth",
    "sync",
    "transition",
]


@dataclass(frozen=True)
class Made:
    """A new action, and the report that `--json` would print for it."""

    action: bpy.types.Action
    report: Json


def _picked(source: Pick | str) -> Pick:
    return source if isinstance(source, bpy.types.NlaStrip) else action_named(source)


def _picked_if_any(source: Pick | str | None) -> Pick | None:
    return None if source is None else _picked(source)


def _all_picked(sources: Any) -> list[Pick]:
    return [*map(_picked, as_list(sources))]


def _made(
    armature: bpy.types.Object,
    sources: Sequence[Any],
    name: str | None,
    options: Options,
    *more: Any,
) -> Made:
    name = None if name is None else checked_name(name, "name")
    return _as_made(finish(jobs.make(armature_of(armature), sources, options, *more, name=name)))


def _terrain(ground: bpy.types.Object | str | None) -> list[Any]:
    return [] if ground is None else [terrain_of(ground)]


def _as_made(stored: Stored[Report]) -> Made:
    return Made(stored.action, as_json(stored.report))


def make_cyclic(
    armature: bpy.types.Object,
    action: Pick | str | None = None,
    *,
    name: str | None = None,
    **options: Any,
) -> Made:
    """Loop `action`, or the active one."""
    return _made(armature, [_picked_if_any(action)], name, LoopOptions.given(options))


def make_all_cyclic(armature: bpy.types.Object, **options: Any) -> list[Json]:
    """Loop every action of the rig that has no loop yet. Return a report or `error` for each."""
    results: list[LoopReport | Failure] = []
    finish(jobs.make_all_cyclic(armature_of(armature), LoopOptions.given(options), results))
    return [as_json(result) for result in results]


def smooth(
    armature: bpy.types.Object,
    action: Pick | str | None = None,
    *,
    name: str | None = None,
    **options: Any,
) -> Made:
    """Take the jitter and jumps out of `action`, or the active one."""
    return _made(armature, [_picked_if_any(action)], name, SmoothOptions.given(options))


def plant(
    armature: bpy.types.Object,
    action: Pick | str | None = None,
    *,
    ground: bpy.types.Object | str | None = None,
    name: str | None = None,
    **options: Any,
) -> Made:
    """Take the slide out of `action`, or the active one, and put it onto any `ground` mesh."""
    chosen = PlantOptions.given(options)
    return _made(armature, [_picked_if_any(action)], name, chosen, *_terrain(ground))


def retarget(
    armature: bpy.types.Object,
    source: bpy.types.Object,
    action: Pick | str | None = None,
    *,
    name: str | None = None,
    **options: Any,
) -> Made:
    """Put `action`, or the active one, of the `source` rig on the `armature`."""
    rigs, chosen = map(armature_of, (armature, source)), RetargetOptions.given(options)
    name = None if name is None else checked_name(name, "name")
    return _as_made(
        finish(jobs.retarget(next(rigs), next(rigs), _picked_if_any(action), chosen, name))
    )


def mirror(
    armature: bpy.types.Object,
    action: Pick | str | None = None,
    *,
    name: str | None = None,
    **options: Any,
) -> Made:
    """Swap left and right in `action`, or the active one."""
    return _made(armature, [_picked_if_any(action)], name, MirrorOptions.given(options))


def follow(
    armature: bpy.types.Object,
    action: Pick | str | None = None,
    *,
    path: bpy.types.Object | str | Sequence[Sequence[float]],
    ground: bpy.types.Object | str | None = None,
    name: str | None = None,
    **options: Any,
) -> Made:
    """Walk `action`, or the active one, along a curve object or through points of the scene."""
    sources = [_picked_if_any(action)]
    return _made(
        armature, sources, name, FollowOptions.given(options), route_of(path), *_terrain(ground)
    )


def sync(armature: bpy.types.Object, actions: Sequence[Pick | str], **options: Any) -> list[Made]:
    """Make loops in one phase, in the order of `actions`, with any in-betweens in their places."""
    made = finish(jobs.run(armature_of(armature), _all_picked(actions), SyncOptions.given(options)))
    return [_as_made(stored) for stored in made]


def blend(
    armature: bpy.types.Object,
    actions: Sequence[Pick | str],
    *,
    factor: float | Sequence[float] | None = None,
    weights: Weights | None = None,
    name: str | None = None,
    **options: Any,
) -> Made:
    """Blend by a `factor` (two actions) or by `weights`; equally without either.

    Several factors, or rows of weights, are spread from the start of the result to its end.
    """
    sources = _all_picked(actions)
    chosen = chosen_weights(len(sources), factor, weights)
    return _made(armature, sources, name, BlendOptions.given(options), chosen)


def transition(
    armature: bpy.types.Object,
    first: Pick | str,
    second: Pick | str,
    *more: Pick | str,
    name: str | None = None,
    **options: Any,
) -> Made:
    """Play `first`, change in step into `second`, and so on through any `more`."""
    sources = [*map(_picked, (first, second, *more))]
    return _made(armature, sources, name, TransitionOptions.given(options))


def find_similar(
    armature: bpy.types.Object,
    action: Pick | str | None = None,
    *,
    folder: Path | str | None = None,
    **options: Any,
) -> Json:
    """Rank the rig's other actions, or a folder of BVH files, by likeness, as `matches`."""
    library = None if folder is None else checked_path(folder, "folder")
    return as_json(
        finish(
            jobs.find_similar(
                armature_of(armature), _picked_if_any(action), library, SearchOptions.given(options)
            )
        )
    )


def inspect(armature: bpy.types.Object, action: Pick | str | None = None, **options: Any) -> Json:
    """Return a report of what is read of the character, and of `action` or the active one."""
    picks, given = [] if action is None else [_picked(action)], Options.given(options).corrections
    return as_json(
        finish(inspecting.inspect_rig(armature_of(armature), picks, given)).inspection.report
    )


def correct(armature: bpy.types.Object, character: Json | Path | str) -> None:
    """Save a character file, or its content, with the armature. An empty one resets it."""
    is_content = isinstance(character, dict)
    given = corrections_in(character, "character") if is_content else corrections_given(character)
    finish(inspecting.correct(armature_of(armature), given))


def refresh(armature: bpy.types.Object, action: Pick | str | None = None) -> Made:
    """Make a result again from its sources as they are now, under its name and in its strips."""
    rig = armature_of(armature)
    result = (
        jobs.given_or_playing(rig, None).action
        if action is None
        else strip_and_action(_picked(action))[1]
    )
    return _as_made(finish(refreshing.refresh(rig, result)))


def export(
    armature: bpy.types.Object,
    actions: Sequence[Pick | str],
    output: Path | str,
    engine: str = "any",
    deform_only: bool = False,
) -> Json:
    """Write the character with these actions to a file. The open file stays as it is."""
    chosen = [strip_and_action(pick)[1] for pick in _all_picked(actions)]
    path, engine = checked_path(output, "output"), checked_name(engine, "engine")
    return finish(exporting.export(armature_of(armature), chosen, path, engine, bool(deform_only)))


def pack(
    armature: bpy.types.Object,
    takes: Sequence[Path | str] | Path | str,
    output: Path | str,
    engine: str = "any",
    deform_only: bool = False,
    **options: Any,
) -> Json:
    """Write the character with its own actions and the `takes`, which are files or folders."""
    paths = [checked_path(own, "Each of takes") for own in as_list(takes)]
    path, engine = checked_path(output, "output"), checked_name(engine, "engine")
    chosen, rig = PackOptions.given(options), armature_of(armature)
    return finish(exporting.pack(rig, paths, path, chosen, engine, bool(deform_only)))
