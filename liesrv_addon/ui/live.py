"""Drives previews from the sidebar.

A blend gets a draft at each change, and its contact pass once the changes pause. Smooth has no
draft.
"""

import time
from dataclasses import dataclass
from typing import Any, cast

import bpy
from bpy.app.handlers import persistent

from ...core.errors import InputError
from ...core.options import BlendOptions, SmoothOptions
from ...core.steps import Steps, finish
from ..blender import actions, nla
from ..blender.armatures import active_rig, armature_problem, check_object, object_problem, scene_of
from ..preview import kept, restoring
from .choices import (
    blend_options_from,
    bones_from,
    options_from,
    range_shown,
    source_to_smooth,
    weights_from,
)
from .properties import settings_of
from .working import pause_work, redraw_all

_PAUSE = 0.25  # seconds without a change before the contact pass starts
_BRIEF = 0.03  # seconds without a change before Smooth starts
_SLICE = 0.03  # seconds of work between two redraws
_AT_ONCE = 0.5  # seconds of aligning before it goes on in the background


@dataclass
class _State:
    message: str = ""  # why there is no preview
    command: str = "blend"  # whose panel shows the message and the progress
    armature: str = ""
    scene: str = ""  # the scene in whose sidebar the blend was picked
    work: Steps[None] | None = None
    progress: float | None = None


state = _State()


def pair_of(armature: bpy.types.Object, settings: Any) -> list[Any]:
    """Return the two picked actions, or with neither picked two selected NLA strips, or else []."""
    if settings.action_a or settings.action_b:
        pair = [settings.action_a or offered_first(armature), settings.action_b]
        return pair if all(pair) else []
    strips = nla.selected_strips(armature)
    return strips if len(strips) == 2 else []


def offered_first(armature: Any) -> bpy.types.Action | None:
    """Return the action that the From field stands for while it is empty."""
    return (
        None
        if object_problem(armature)
        else restoring.action_before(armature) or _on_its_data(armature)
    )


def _on_its_data(each: bpy.types.Object) -> bpy.types.Action | None:
    return None if restoring.preview_of(each) else actions.shown_action(each)


def pair_problem(armature: bpy.types.Object, settings: Any) -> str:
    if pair_of(armature, settings):
        return ""
    if not settings.action_b and (settings.action_a or offered_first(armature)):
        return "Pick an action for To"
    return "Pick two actions, or select two NLA strips"


def second_picked(settings: Any, context: bpy.types.Context) -> None:
    if settings.action_b and not settings.action_a:
        settings.action_a = offered_first(active_rig(context))
    option_changed(settings, context)


def sources_of(armature: bpy.types.Object, settings: Any) -> list[Any]:
    if problem := pair_problem(armature, settings):
        raise InputError(problem)
    return [*pair_of(armature, settings), *(e.action for e in settings.more if e.action)]


def request(
    armature: bpy.types.Object, settings: Any
) -> tuple[bpy.types.Object, list[Any], list[list[float]], BlendOptions]:
    """Return the arguments for `showing.draft` and `showing.settle`, from the sidebar."""
    return (
        armature,
        sources_of(armature, settings),
        weights_from(settings),
        blend_options_from(settings, armature),
    )


def amount_changed(_: Any, context: bpy.types.Context) -> None:
    from ..preview import showing

    stop()
    state.command = "blend"
    if not restoring.shows(active_rig(context), "blend"):
        doubt()  # edits to a source are reported only in the scene that shows the preview
    try:
        check_object(active_rig(context))
        arguments = request(active_rig(context), settings_of(context.scene).blend)
        drafting, deadline = showing.draft(*arguments), time.monotonic() + _AT_ONCE
        if bpy.app.background:
            finish(drafting)
        elif any(time.monotonic() > deadline for _ in drafting):
            # Too long to block the slider for: hand over to an operator that Esc can stop.
            drafting.close()
            bpy.app.timers.register(_align_in_the_open)
            return
    except InputError as error:
        state.message = str(error)
        restoring.cancel_all()
    else:
        settle_soon(active_rig(context))


def option_changed(_: Any, context: bpy.types.Context) -> None:
    state.message = ""
    doubt()
    if restoring.shows(active_rig(context), "blend"):
        amount_changed(None, context)


def strength_changed(_: Any, context: bpy.types.Context) -> None:
    if not armature_problem(armature := active_rig(context)):
        settle_soon(armature, "smooth", _BRIEF)
        while bpy.app.background and _settle() is not None:  # no timers run without a UI
            pass


def smoothing_changed(_: Any, context: bpy.types.Context) -> None:
    if restoring.shows(active_rig(context), "smooth"):
        strength_changed(None, context)


def _align_in_the_open() -> None:
    window = bpy.context.window_manager.windows[0]
    with bpy.context.temp_override(window=window):
        if (operator := cast(Any, bpy.ops).liesrv.preview_blend).poll():
            operator("INVOKE_DEFAULT")


def settle_soon(armature: bpy.types.Object, command: str = "blend", pause: float = _PAUSE) -> None:
    stop()
    state.armature, state.scene, state.command = armature.name, scene_of(armature).name, command
    if command == "blend" or not bpy.app.background:
        bpy.app.timers.register(_settle, first_interval=pause)


def _work_for(armature: bpy.types.Object) -> Steps[None]:
    from .. import jobs
    from ..preview import showing

    scene = bpy.data.scenes.get(state.scene) or scene_of(armature)
    if state.command == "blend":
        return showing.settle(*request(armature, settings_of(scene).blend))
    settings = settings_of(scene).smooth
    more = range_shown(settings, scene) | bones_from(settings, armature)
    options = options_from(settings, SmoothOptions, **more)
    return jobs.preview_smooth(armature, source_to_smooth(settings, armature), options)


def _settle() -> float | None:
    """Run one slice of the work that is too slow for a step of the slider, as a timer."""
    armature: bpy.types.Object | None = bpy.data.objects.get(state.armature)
    deadline, state.progress = time.monotonic() + _SLICE, None
    try:
        if armature and (state.command == "smooth" or restoring.shows(armature, "blend")):
            state.work = state.work or _work_for(armature)
            state.progress = next(
                (done for done in state.work if time.monotonic() > deadline), None
            )
    except (InputError, ReferenceError) as error:
        state.message = str(error)
    pause_work()
    redraw_all()
    return None if state.progress is None else 0.0


@persistent
def stop(*_: Any) -> None:
    """Drop unfinished work, before anything that it refers to can go away."""
    for timer in (_settle, _align_in_the_open):
        if bpy.app.timers.is_registered(timer):
            bpy.app.timers.unregister(timer)
    if state.work:
        state.work.close()
    state.work, state.progress, state.message = None, None, ""


@persistent
def resume(*_: Any) -> None:
    """Restart the work on a preview after undo or redo, which may bring back an unfinished one."""
    armature: bpy.types.Object | None = bpy.data.objects.get(state.armature)
    if restoring.shows(armature, state.command):
        settle_soon(armature, state.command)


@persistent
def updated(_: Any, depsgraph: bpy.types.Depsgraph) -> None:
    kept.note_updates(depsgraph)


@persistent
def doubt(*_: Any) -> None:
    """Have the sources' keys checked again, since undo or loading may have changed any of them."""
    kept.doubt()
