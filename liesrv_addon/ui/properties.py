"""Blender properties generated from `core.options`, and access to the sidebar's settings."""

from collections.abc import Callable
from typing import Any, cast

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty, StringProperty

from ...core.options import (
    DEFORM_ONLY,
    ENGINES,
    LoopOptions,
    PackOptions,
    PlantOptions,
    SmoothOptions,
    declared,
)

# Only Direct Loop takes these from the sidebar; other buttons leave them at their defaults.
DIRECTING = {
    name: getattr(LoopOptions, name) for name in ("average", "symmetric", "speed", "frames", "vary")
}
_KINDS: dict[type, Any] = {bool: BoolProperty, int: IntProperty, float: FloatProperty}
_RANGES = [
    ("action", "Action", "Use the whole action"),
    ("preview", "Preview", "Use the timeline's preview range"),
    ("frames", "Frames", "Type the first and last frame"),
    ("strip", "NLA Strip", "Use the selected NLA strip, whatever the active action"),
]


def generated(options: Any, **common: Any) -> dict[str, Any]:
    made: dict[str, Any] = {}
    for name, default, option in declared(options):
        shown = {"name": option.label, "description": option.help, "options": set(), **common}
        bounds = {
            key: at for key, at in (("min", option.low), ("max", option.high)) if at is not None
        }
        if option.choices:
            items = [(value, label, tip) for value, (label, tip) in option.choices.items()]
            made[name] = EnumProperty(items=items, default=default, **shown)
        elif default in ((), ""):
            made[name] = StringProperty(**shown)
        else:
            made[name] = _KINDS[type(default)](default=default, **bounds, **shown)
    return made


def _range_properties(which: str, end: str, **common: Any) -> dict[str, Any]:
    common |= {"options": set()}
    return {
        "range": EnumProperty(name="Range", description=which, items=_RANGES, **common),
        "start": IntProperty(name="Start", description="First frame", default=1, **common),
        "end": IntProperty(name="End", description=end, default=25, **common),
    }


def _selected_only(verb: str, **common: Any) -> dict[str, Any]:
    tip = f"{verb} the selected bones, and leave the others as they are"
    shown = {"name": "Selected Bones Only", "description": tip, "options": set(), **common}
    return {"selected_only": BoolProperty(**shown)}


def layer_properties(**common: Any) -> dict[str, Any]:
    return _selected_only("Play the To action only on", **common)


def ground_property() -> dict[str, Any]:
    tip = "The mesh object to walk on. If none is named, the one in the sidebar is used"
    return {"ground": StringProperty(name="Ground", description=tip, options={"SKIP_SAVE"})}


def smooth_properties(strength_changed: Any = None, **common: Any) -> dict[str, Any]:
    frames = _range_properties(
        "Which frames to smooth; the rest stay as they are", "Last frame", **common
    )
    update = {"update": strength_changed} if strength_changed else {}
    strength = generated(SmoothOptions, soft_max=4, **update)
    return strength | frames | _selected_only("Smooth", **common)


def loop_properties() -> dict[str, Any]:
    frames = _range_properties(
        "Which frames to loop, or to search", "Last frame; it will repeat the first pose"
    )
    return generated(LoopOptions) | frames | _selected_only("Loop")


def plant_properties() -> dict[str, Any]:
    frames = _range_properties("Which frames to plant; the rest stay as they are", "Last frame")
    return generated(PlantOptions) | frames


def amount_properties(**common: Any) -> dict[str, Any]:
    common |= {"options": set()}
    share = {"min": 0, "max": 1, "subtype": "FACTOR", **common}
    return {
        "factor": FloatProperty(
            name="Factor",
            description="How much of the To action is mixed in. 0 gives From, and 1 gives To",
            default=0.5,
            **share,
        ),
        "over_time": BoolProperty(
            name="Change Over Time",
            description="Ease from Factor at the start to End Factor at the end",
            **common,
        ),
        "factor_end": FloatProperty(
            name="End Factor", description="The factor at the last frame", default=1, **share
        ),
    }


def export_properties() -> dict[str, Any]:
    which = [
        ("active", "Active", "Write the active action, and the rest of its set if it has one"),
        ("results", "Results", "Write all actions that LieSRV has made for this rig"),
        ("all", "All", "Write every action of this rig"),
    ]
    tip = "Which actions to write"
    actions = EnumProperty(name="Actions", description=tip, items=which, options=set())
    return {"actions": actions} | file_properties()


def file_properties() -> dict[str, Any]:
    formats = [
        ("glb", "glTF Binary", "One .glb file, for Godot and the web"),
        ("gltf", "glTF Text", "One .gltf file"),
        ("fbx", "FBX", "For Unity and Unreal"),
        ("bvh", "BVH", "One action on the bare skeleton"),
    ]
    engines = [(value, *shown) for value, shown in ENGINES.items()]
    choices = {
        "format": ("The kind of file", formats),
        "engine": ("The game engine that will import the file", engines),
    }
    deform_only = BoolProperty(name="Deforming Bones Only", description=DEFORM_ONLY, options=set())
    return {
        name: EnumProperty(name=name.title(), description=tip, items=items, options=set())
        for name, (tip, items) in choices.items()
    } | {"deform_only": deform_only}


def pack_properties() -> dict[str, Any]:
    tip = "A folder of BVH, FBX, glTF or .blend files, which may be for any skeleton"
    return generated(PackOptions) | {
        "takes": StringProperty(name="Takes", description=tip, subtype="DIR_PATH")
    }


def with_properties(*groups: dict[str, Any]) -> Callable[[type], type]:
    """A class decorator that adds generated properties to those written out in the class."""

    def add(cls: type) -> type:
        cls.__annotations__ = dict(cls.__annotations__) | {
            k: v for group in groups for k, v in group.items()
        }
        return cls

    return add


def settings_of(scene: bpy.types.Scene) -> Any:
    """Return the sidebar's settings, which registration adds to every scene."""
    return cast(Any, scene).liesrv
