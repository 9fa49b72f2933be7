"""The base of operators that do real work: errors become messages, and long runs can be stopped."""

import time
from typing import Any, Literal

import bpy

from ...core.errors import InputError, message_of
from ...core.steps import Steps, finish
from ...core.summary import without_flags
from ..blender import actions, nla
from ..blender.armatures import active_rig, armature_problem, object_problem
from ..preview import restoring

Status = set[Literal["RUNNING_MODAL", "CANCELLED", "FINISHED", "PASS_THROUGH", "INTERFACE"]]

_AT_ONCE = 0.7  # seconds of work before progress is shown
_SLICE = 0.1


def pause_work() -> None:
    """Remove a job's temporary rig copies. Call this before handing back to Blender in mid-job."""
    from ..rig.evaluator import dismiss

    dismiss()


def redraw_all() -> None:
    for window in bpy.context.window_manager.windows:
        for area in window.screen.areas:
            area.tag_redraw()


def passes(operator: Any, problem: str) -> bool:
    """Return whether `poll` passes. A `problem` becomes the tooltip of the greyed-out button."""
    if problem:
        operator.poll_message_set(problem)
    return not problem


def preview_problem(armature: bpy.types.Object | None) -> str:
    """Return why nothing new can be made for this object at the moment, or an empty string."""
    shown = "smoothing" if restoring.shows(armature, "smooth") else "blend"
    busy = f"Apply or cancel the {shown} first" if restoring.preview_of(armature) else ""
    return object_problem(armature) or busy


def action_problem(armature: bpy.types.Object | None) -> str:
    if problem := preview_problem(armature):
        return problem
    if actions.shown_action(armature) or nla.selected_strips(armature):
        return ""
    return "Pick an action for the armature, or select one of its NLA strips"


class Working(bpy.types.Operator):
    """An operator that runs a job. Subclasses define `work`, whose result is passed to `done`."""

    bl_options = {"REGISTER", "UNDO"}

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return passes(cls, armature_problem(active_rig(context)))

    def work(self, context: bpy.types.Context) -> Steps[Any]:
        raise NotImplementedError

    def done(self, context: bpy.types.Context, made: Any) -> None:
        report = made.report
        chosen = [
            f" ({key} {getattr(report, key)})" for key in ("root", "span") if hasattr(report, key)
        ]
        self.report({"INFO"}, f"Made {made.action.name}{''.join(chosen)}")
        for note in report.notes:
            self.report({"INFO"}, without_flags(str(note)))

    def report_notes_of(self, report: Any) -> None:
        """Report the notes of one of several results, each prefixed with its action's name."""
        for note in report.notes:
            self.report({"INFO"}, f"{report.action}: {without_flags(str(note))}")

    def stopped(self, context: bpy.types.Context) -> Status:
        self.report({"INFO"}, "Stopped; nothing was changed")
        return {"CANCELLED"}

    def _failed(self, error: Exception) -> Status:
        self.report({"ERROR"}, message_of(error))
        return {"CANCELLED"}

    def is_given(self, name: str) -> bool:
        """Whether the caller set a property; what an earlier run left in it does not count."""
        return self.properties.is_property_set(name, ghost=False)

    def execute(self, context: bpy.types.Context) -> Status:
        try:
            self.done(context, finish(self.work(context)))
        except (InputError, MemoryError) as error:
            return self._failed(error)
        return {"FINISHED"}

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event | None) -> Status:
        self._steps = self._lazily(context)
        if outcome := self._advance(context, _AT_ONCE):
            return outcome
        self._timer = context.window_manager.event_timer_add(0.001, window=context.window)
        context.window_manager.progress_begin(0, 1)
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def _lazily(self, context: bpy.types.Context) -> Steps[Any]:
        """Defer `work` to the first step, so that errors in its set-up are reported as well."""
        return (yield from self.work(context))

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> Status:
        # Every other event is swallowed: the data being read must not change meanwhile.
        if event.type not in ("ESC", "TIMER"):
            return {"RUNNING_MODAL"}
        outcome: Status | None = {"CANCELLED"}
        try:
            if event.type == "ESC":
                self._steps.close()
                outcome = self.stopped(context)
            else:
                outcome = self._advance(context, _SLICE)
        finally:
            if outcome:
                self.cancel(context)
        return outcome or {"RUNNING_MODAL"}

    def cancel(self, context: bpy.types.Context) -> None:
        self._steps.close()
        context.window_manager.event_timer_remove(self._timer)
        context.window_manager.progress_end()
        context.workspace.status_text_set(None)
        redraw_all()

    def _advance(self, context: bpy.types.Context, seconds: float) -> Status | None:
        deadline = time.monotonic() + seconds
        try:
            while (share := next(self._steps)) is not None and time.monotonic() < deadline:
                pass
        except StopIteration as end:
            self.done(context, end.value)
            return {"FINISHED"}
        except (InputError, MemoryError) as error:
            return self._failed(error)
        pause_work()
        context.window_manager.progress_update(share)
        context.workspace.status_text_set(f"{self.bl_label}: {share:.0%}    Esc to stop")
        return None


class OfRig(Working):
    """An operator that needs an armature without a preview, but no active action."""

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return passes(cls, armature_problem(rig := active_rig(context)) or preview_problem(rig))


class OfAction(Working):
    """An operator that works on the active action, or else on the selected NLA strip."""

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return passes(cls, armature_problem(rig := active_rig(context)) or action_problem(rig))
