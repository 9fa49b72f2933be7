"""What the sidebar remembers, stored with the scene as `scene.liesrv`."""

from typing import Any, cast

import bpy
from bpy.props import (
    BoolProperty,
    CollectionProperty,
    EnumProperty,
    FloatProperty,
    IntProperty,
    PointerProperty,
    StringProperty,
)

from ...core.options import (
    BlendOptions,
    FollowOptions,
    RetargetOptions,
    SearchOptions,
    SyncOptions,
    TransitionOptions,
)
from ..blender.records import is_preview
from . import live
from .properties import (
    amount_properties,
    export_properties,
    generated,
    layer_properties,
    loop_properties,
    pack_properties,
    plant_properties,
    smooth_properties,
    with_properties,
)

WEIGHT = {
    "name": "Weight",
    "description": "How much of this action is mixed in. From and To share a weight of 1",
    "default": 0.5,
    "min": 0,
    "soft_max": 2,
    "options": set(),
}


def _picker(name: str, description: str, update: Any = live.option_changed) -> object:
    return PointerProperty(
        type=bpy.types.Action,
        name=name,
        description=description,
        poll=lambda _, action: not is_preview(cast(bpy.types.Action, action)),
        update=update,
    )


def _ground() -> object:
    return PointerProperty(
        type=bpy.types.Object,
        name="Ground",
        description="A mesh to walk on. Leave it empty for a level floor",
        poll=lambda _, each: cast(bpy.types.Object, each).type == "MESH",
    )


def _some_of(options: Any, *names: str) -> dict[str, Any]:
    return {name: own for name, own in generated(options).items() if name in names}


@with_properties(loop_properties())
class LoopSettings(bpy.types.PropertyGroup):
    strides: IntProperty(
        name="Strides",
        description="How many different strides the varied loop has",
        default=8,
        min=2,
        max=1000,
        options=set(),
    )


@with_properties(generated(RetargetOptions))
class RetargetSettings(bpy.types.PropertyGroup):
    source: PointerProperty(
        type=bpy.types.Object,
        name="From",
        description="The rig that has the take",
        poll=lambda _, each: cast(bpy.types.Object, each).type == "ARMATURE",
    )
    action: _picker(
        "Take",
        "The action to retarget. Leave it empty for the one that plays",
        lambda _, context: None,
    )


@with_properties(smooth_properties(live.strength_changed, update=live.smoothing_changed))
class SmoothSettings(bpy.types.PropertyGroup):
    pass


@with_properties(plant_properties())
class PlantSettings(bpy.types.PropertyGroup):
    ground: _ground()
    show_contacts: BoolProperty(
        name="Show Contacts",
        description="Draw a bar in the timeline wherever a foot is down",
        default=True,
        options=set(),
    )


class FurtherSource(bpy.types.PropertyGroup):
    action: _picker("Action", "Another action to blend in")
    weight: FloatProperty(update=live.amount_changed, **WEIGHT)


@with_properties(
    generated(BlendOptions, update=live.option_changed),
    amount_properties(update=live.amount_changed),
    layer_properties(update=live.option_changed),
)
class BlendSettings(bpy.types.PropertyGroup):
    action_a: _picker("From", "The action at factor 0. Leave it empty for the active action")
    action_b: _picker("To", "The action at factor 1", live.second_picked)
    more: CollectionProperty(type=FurtherSource)


class SyncTake(bpy.types.PropertyGroup):
    action: _picker("Take", "An action of the list", lambda _, context: None)
    strip: StringProperty(name="Strip", description="The NLA strip to read it through, if any")


@with_properties(_some_of(TransitionOptions, "seconds", "cyclic"))
class TransitionSettings(bpy.types.PropertyGroup):
    takes: CollectionProperty(type=SyncTake)


@with_properties(_some_of(FollowOptions, "speed", "vary", "seed"))
class FollowSettings(bpy.types.PropertyGroup):
    path: PointerProperty(
        type=bpy.types.Object,
        name="Path",
        description="The curve to walk along",
        poll=lambda _, each: cast(bpy.types.Object, each).type in ("CURVE", "CURVES"),
    )
    ground: _ground()


@with_properties(generated(SyncOptions))
class SyncSettings(bpy.types.PropertyGroup):
    takes: CollectionProperty(type=SyncTake)


@with_properties(export_properties())
class ExportSettings(bpy.types.PropertyGroup):
    pass


@with_properties(pack_properties())
class PackSettings(bpy.types.PropertyGroup):
    pass


class Match(bpy.types.PropertyGroup):
    path: StringProperty(name="File", description="The BVH file, if the match is not an action")
    distance: FloatProperty(name="Distance", description="How unlike the match is; 0 is the same")


@with_properties(generated(SearchOptions))
class SearchSettings(bpy.types.PropertyGroup):
    among: EnumProperty(
        name="Among",
        description="Where to look",
        items=[
            ("actions", "Actions", "Look among this rig's actions"),
            ("folder", "Folder", "Look in a folder of BVH files and the folders below it"),
        ],
        options=set(),
    )
    folder: StringProperty(name="Folder", description="A folder of BVH files", subtype="DIR_PATH")
    query: StringProperty(name="Query", description="The action that the matches are like")
    matches: CollectionProperty(type=Match)


class Settings(bpy.types.PropertyGroup):
    loop: PointerProperty(type=LoopSettings)
    retarget: PointerProperty(type=RetargetSettings)
    smooth: PointerProperty(type=SmoothSettings)
    plant: PointerProperty(type=PlantSettings)
    blend: PointerProperty(type=BlendSettings)
    transition: PointerProperty(type=TransitionSettings)
    follow: PointerProperty(type=FollowSettings)
    sync: PointerProperty(type=SyncSettings)
    search: PointerProperty(type=SearchSettings)
    export: PointerProperty(type=ExportSettings)
    pack: PointerProperty(type=PackSettings)
    result: StringProperty(name="Result", description="The result whose source is being shown")


CLASSES = (
    LoopSettings,
    RetargetSettings,
    SmoothSettings,
    PlantSettings,
    FurtherSource,
    BlendSettings,
    SyncTake,
    TransitionSettings,
    FollowSettings,
    SyncSettings,
    ExportSettings,
    PackSettings,
    Match,
    SearchSettings,
    Settings,
)
