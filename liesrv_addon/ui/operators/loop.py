"""Make Cyclic, for one action or for all, and stepping through the ranges that Find Loop offers."""

from typing import TYPE_CHECKING, Any

import bpy

from ....core.options import LoopOptions
from ....core.steps import Steps
from ...blender import actions
from ...blender.armatures import active_rig, armature_of
from ...blender.records import SOURCE, record_of, rename_in_record
from ...parts.listing import remove_result
from .. import drawing
from ..choices import loop_options_from, strip_from
from ..properties import DIRECTING, loop_properties, with_properties
from ..working import OfRig, Status, Working, action_problem, passes
from .result import fit_timeline, is_timeline_fitted

if TYPE_CHECKING:
    from ....core.reports import Failure, LoopReport


@with_properties(loop_properties())
class MakeCyclic(Working):
    bl_idname, bl_label = "liesrv.make_cyclic", "Make Cyclic"
    bl_description = (
        "Make a seamless loop of the active action, with planted feet. The original is kept"
    )

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return passes(cls, action_problem(active_rig(context)))

    @classmethod
    def description(cls, context: bpy.types.Context, properties: Any) -> str:
        if any(getattr(properties, name) for name in DIRECTING):
            return "Make a loop of the active action, with the pace and strides that are set below"
        if properties.find:
            return "Loop the part of the active action that loops best, such as one stride"
        return cls.bl_description

    def work(self, context: bpy.types.Context) -> Steps[Any]:
        from ... import jobs

        rig, options = active_rig(context), loop_options_from(self, context)
        # Other selected objects are looped too, if they are animated and belong to no character.
        selected = (own for own in context.selected_objects or () if armature_of(own) == own != rig)
        others = [own for own in selected if not (rig.pose or own.pose or action_problem(own))]
        if others:
            return jobs.loop_together([rig, *others], options)
        return jobs.make(rig, [strip_from(self, context)], options)

    def done(self, context: bpy.types.Context, made: Any) -> None:
        for each in made if isinstance(made, list) else [made]:
            super().done(context, each)

    def draw(self, context: bpy.types.Context) -> None:
        layout = drawing.split(self.layout)
        drawing.frame_range(layout, self)
        drawing.check(layout, self, "find")
        if self.properties.find:
            layout.prop(self, "candidate")
            drawing.loop_limits(layout, self)
        drawing.loop_options(layout, self)
        drawing.directing(layout, self)


@with_properties({k: v for k, v in loop_properties().items() if k not in ("range", "start", "end")})
class MakeAllCyclic(OfRig):
    bl_idname, bl_label = "liesrv.make_all_cyclic", "Make All Cyclic"
    bl_description = "Loop every action of this rig that has no loop yet. The originals are kept"
    bl_options = {"UNDO"}

    def work(self, context: bpy.types.Context) -> Steps[Any]:
        from ... import jobs

        self._results: list[LoopReport | Failure] = []
        return jobs.make_all_cyclic(
            active_rig(context), loop_options_from(self, context), self._results
        )

    def done(self, context: bpy.types.Context, made: None) -> None:
        self._sum_up("Made")

    def stopped(self, context: bpy.types.Context) -> Status:
        self._sum_up("Stopped after")
        return {"FINISHED"}

    def _sum_up(self, lead: str) -> None:
        """Report the results. The status bar shows only the last line, so that lists problems."""
        from ....core.reports import Failure

        failed = [result for result in self._results if isinstance(result, Failure)]
        loops = [result for result in self._results if not isinstance(result, Failure)]
        for failure in failed:
            self.report({"WARNING"}, failure.error)
        for loop in loops:
            self.report_notes_of(loop)
        said = [f"{lead} {len(loops)} {'loop' if len(loops) == 1 else 'loops'}"]
        if poor := [str(loop.source) for loop in loops if loop.says("far-ends")]:
            said.append(f"try Find Loop on {', '.join(poor)}")
        if failed:
            said.append(f"left out {', '.join(str(failure.source) for failure in failed)}")
        self.report({"WARNING" if failed or poor else "INFO"}, "; ".join(said))


class StepCandidate(Working):
    bl_idname, bl_label = "liesrv.step_candidate", "Try Another Range"
    bl_description = "Replace this loop with another of the ranges that Find Loop found"
    bl_options = {"UNDO"}

    step: bpy.props.IntProperty(
        name="Step", description="1 for the next range, -1 for the one before", default=1
    )

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        if problem := action_problem(active_rig(context)):
            return passes(cls, problem)
        action = actions.active_action(active_rig(context))
        if len(record_of(action).get("report", {}).get("candidates", [])) < 2:
            return passes(cls, "Find Loop has found no other range")
        return passes(cls, "" if action.get(SOURCE) else "The source action was deleted")

    def work(self, context: bpy.types.Context) -> Steps[Any]:
        from ... import jobs
        from ...action.storing import is_as_made, source_of

        old, fitted = actions.active_action(active_rig(context)), is_timeline_fitted(context)
        record = record_of(old)
        options = record["options"]
        count = len(record["report"]["candidates"])
        options["candidate"] = (min(options["candidate"], count) - 1 + self.step) % count + 1
        source = source_of(active_rig(context), old)
        made = yield from jobs.make(active_rig(context), [source], LoopOptions(**options))
        # The old loop is kept if the animator has edited or renamed it, or uses it elsewhere.
        untouched = old.name == record["report"]["action"] and is_as_made(active_rig(context), old)
        if untouched and old.users == old.use_fake_user:
            name = old.name
            remove_result(old)
            made.action.name = name
            rename_in_record(made.action)
        if fitted:
            fit_timeline(context)
        return made


CLASSES = (MakeCyclic, MakeAllCyclic, StepCandidate)
