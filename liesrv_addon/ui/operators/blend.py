"""Blend and Transition, and the buttons around the live preview."""

from typing import Any

import bpy
from bpy.props import CollectionProperty, FloatProperty, IntProperty, StringProperty

from ....core.options import BlendOptions, TransitionOptions
from ....core.steps import Steps
from ...blender import actions
from ...blender.armatures import active_rig, object_problem
from ...preview import restoring
from .. import drawing, live
from ..choices import blend_options_from, copy_to, options_from, weights_from
from ..properties import (
    amount_properties,
    generated,
    layer_properties,
    settings_of,
    with_properties,
)
from ..settings import WEIGHT
from ..working import Status, Working, passes
from .takes import picks_of, takes_properties

_PAIR = {
    "action_a": StringProperty(name="From", description="The first action"),
    "action_b": StringProperty(name="To", description="The second action"),
}


def picks_problem(context: bpy.types.Context) -> str:
    settings = settings_of(context.scene).blend
    return object_problem(active_rig(context)) or live.pair_problem(active_rig(context), settings)


class FurtherAction(bpy.types.PropertyGroup):
    action: StringProperty(name="Action", description="Another action to blend in")
    weight: FloatProperty(**WEIGHT)


class _OfPair(Working):
    """An operator on two actions, which are given by name or else taken from the sidebar."""

    def sources(self, context: bpy.types.Context) -> list[Any]:
        settings = settings_of(context.scene)
        if not any(self.is_given(name) for name in _PAIR):
            pair = live.sources_of(active_rig(context), settings.blend)[:2]
            self.take_from(settings)
            if isinstance(pair[0], bpy.types.NlaStrip):
                return pair
            self.action_a, self.action_b = (action.name_full for action in pair)
        return [actions.action_named(name) for name in (self.action_a, self.action_b)]

    def take_from(self, settings: Any) -> None:
        raise NotImplementedError

    def copy(self, holder: Any, names: Any) -> None:
        copy_to(self, holder, [name for name in names if not self.is_given(name)])

    def done(self, context: bpy.types.Context, made: Any) -> None:
        live.stop()
        restoring.remove_strays()
        super().done(context, made)

    def draw_pair(self) -> bpy.types.UILayout:
        layout = drawing.split(self.layout)
        for name in _PAIR:
            layout.prop_search(self, name, bpy.data, "actions")
        return layout


@with_properties(_PAIR, generated(BlendOptions), amount_properties(), layer_properties())
class Blend(_OfPair):
    bl_idname, bl_label = "liesrv.blend", "Blend Actions"
    bl_description = "Make a new action between the two, in step and with planted feet"

    more: CollectionProperty(
        type=FurtherAction,
        name="More",
        description="Further actions with weights",
        options={"SKIP_SAVE"},
    )

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return passes(cls, object_problem(active_rig(context)))

    def take_from(self, settings: Any) -> None:
        self.copy(
            settings.blend, generated(BlendOptions) | amount_properties() | layer_properties()
        )
        for extra in settings.blend.more if not self.more else ():
            if extra.action:
                added = self.more.add()
                added.action, added.weight = extra.action.name_full, extra.weight

    def work(self, context: bpy.types.Context) -> Steps[Any]:
        from ... import jobs

        sources = self.sources(context) + [
            actions.action_named(e.action) for e in self.more if e.action
        ]
        options = blend_options_from(self, active_rig(context))
        return jobs.make(active_rig(context), sources, options, weights_from(self))

    def draw(self, context: bpy.types.Context) -> None:
        layout = self.draw_pair()
        drawing.factors(layout, self)
        for extra in self.more:
            layout.prop(extra, "weight", text=extra.action)
        drawing.blend_options(layout, self)


@with_properties(
    _PAIR,
    generated(TransitionOptions),
    takes_properties("The takes of a chain, in place of From and To"),
)
class Transition(_OfPair):
    bl_idname, bl_label = "liesrv.transition", "Make Transition"
    bl_description = (
        "Make a new action that plays each take in turn, and changes in step into the next"
    )

    def take_from(self, settings: Any) -> None:
        self.copy(settings.blend, ["contacts", "contact_bones"])
        self.copy(settings.transition, ["seconds", "cyclic"])

    def work(self, context: bpy.types.Context) -> Steps[Any]:
        from ... import jobs

        settings, has_pair = settings_of(context.scene), any(map(self.is_given, _PAIR))
        listed = () if has_pair else settings.transition.takes
        if not self.properties.actions and any(take.action for take in listed):
            self.take_from(settings)
        sources = picks_of(self, listed, active_rig(context)) or self.sources(context)
        return jobs.make(active_rig(context), sources, options_from(self, TransitionOptions))

    def draw(self, context: bpy.types.Context) -> None:
        layout = drawing.split(self.layout) if self.properties.actions else self.draw_pair()
        layout.prop(self, "seconds", text="Duration (s)")
        drawing.check(layout, self, "cyclic")
        drawing.contacts(layout, self)


class _OfSidebar(Working):
    bl_options = {"UNDO"}

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return passes(cls, picks_problem(context))


class PreviewBlend(_OfSidebar):
    bl_idname, bl_label = "liesrv.preview_blend", "Preview Blend"
    bl_description = "Show the blend on the rig. Dragging the factor does this too"

    def work(self, context: bpy.types.Context) -> Steps[Any]:
        from ...preview import showing

        return showing.draft(*live.request(active_rig(context), settings_of(context.scene).blend))

    def done(self, context: bpy.types.Context, made: None) -> None:
        live.settle_soon(active_rig(context))


class ApplyBlend(_OfSidebar):
    bl_idname, bl_label = "liesrv.apply_blend", "Apply Blend"
    bl_description = "Keep the blend as a new action"

    def work(self, context: bpy.types.Context) -> Steps[Any]:
        from ... import jobs

        # Made afresh, so that no change to a source or to the rig can be missed.
        live.stop()
        rig, sources, weights, options = live.request(
            active_rig(context), settings_of(context.scene).blend
        )
        return jobs.make(rig, sources, options, weights)

    def done(self, context: bpy.types.Context, made: Any) -> None:
        restoring.remove_strays()
        super().done(context, made)


class CancelBlend(bpy.types.Operator):
    bl_idname, bl_label = "liesrv.cancel_blend", "Cancel Preview"
    bl_description = "Drop the preview and go back to the action and pose from before"
    bl_options = {"UNDO"}

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        idle = "" if restoring.preview_of(active_rig(context)) else "Nothing is being previewed"
        return passes(cls, object_problem(active_rig(context)) or idle)

    def execute(self, context: bpy.types.Context) -> Status:
        live.stop()
        restoring.cancel_all()
        return {"FINISHED"}


class AddBlendSource(bpy.types.Operator):
    bl_idname, bl_label = "liesrv.add_blend_source", "Add Action"
    bl_description = "Blend in a further action, with its own weight"
    bl_options = {"UNDO", "INTERNAL"}

    def execute(self, context: bpy.types.Context) -> Status:
        settings_of(context.scene).blend.more.add()
        return {"FINISHED"}


class RemoveBlendSource(bpy.types.Operator):
    bl_idname, bl_label = "liesrv.remove_blend_source", "Remove Action"
    bl_description = "Leave this action out of the blend"
    bl_options = {"UNDO", "INTERNAL"}

    index: IntProperty(name="Index", description="Which of the further actions", min=0)

    def execute(self, context: bpy.types.Context) -> Status:
        settings_of(context.scene).blend.more.remove(self.index)
        live.option_changed(None, context)
        return {"FINISHED"}


CLASSES = (
    FurtherAction,
    Blend,
    Transition,
    PreviewBlend,
    ApplyBlend,
    CancelBlend,
    AddBlendSource,
    RemoveBlendSource,
)
