"""Blender properties generated from `core.options`, and options read back from them."""

from collections.abc import Callable
from typing import Any, cast

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty, StringProperty

from ...core.errors import InputError
from ...core.options import LoopOptions, PlantOptions, declared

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


def _range_properties(which: str, end: str) -> dict[str, Any]:
    return {
        "range": EnumProperty(name="Range", description=which, items=_RANGES, options=set()),
        "start": IntProperty(name="Start", description="First frame", default=1, options=set()),
        "end": IntProperty(name="End", description=end, default=25, options=set()),
    }


def loop_properties() -> dict[str, Any]:
    selected_only = BoolProperty(
        name="Selected Bones Only",
        description="Loop the selected bones and leave the rest alone",
        options=set(),
    )
    frames = _range_properties(
        "Which frames to loop, or to search", "Last frame; it will repeat the first pose"
    )
    return generated(LoopOptions) | frames | {"selected_only": selected_only}


def plant_properties() -> dict[str, Any]:
    frames = _range_properties("Which frames to plant; the rest stay as they are", "Last frame")
    return generated(PlantOptions) | frames


def amount_properties(**common: Any) -> dict[str, Any]:
    common |= {"options": set()}
    share = {"min": 0, "max": 1, "subtype": "FACTOR", **common}
    return {
        "factor": FloatProperty(
            name="Factor", description="0 is the first action, 1 the second", default=0.5, **share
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


def with_properties(*groups: dict[str, Any]) -> Callable[[type], type]:
    """A class decorator that adds generated properties to those written out in the class."""

    def add(cls: type) -> type:
        cls.__annotations__ = dict(cls.__annotations__) | {
            k: v for group in groups for k, v in group.items()
        }
        return cls

    return add


def options_from(holder: Any, options: Any, **more: Any) -> Any:
    values = {name: getattr(holder, name) for name, _, _ in declared(options)}
    for name in (name for name, default, _ in declared(options) if default == ()):
        values[name] = tuple(filter(None, map(str.strip, values[name].split(","))))
    return options(**values | more)


def range_from(holder: Any, context: bpy.types.Context) -> dict[str, Any]:
    """`start` and `end`, as far as an operator gives them."""
    given = holder.properties.is_property_set
    if not hasattr(holder, "start"):
        return {}
    if not given("range") and (ends := [n for n in ("start", "end") if given(n, ghost=False)]):
        return {name: getattr(holder, name) for name in ends}  # a script means its frames
    if holder.range == "preview":
        if not context.scene.use_preview_range:
            raise InputError(
                "There is no preview range: press P in the timeline and drag to set one"
            )
        return {"start": context.scene.frame_preview_start, "end": context.scene.frame_preview_end}
    return {"start": holder.start, "end": holder.end} if holder.range == "frames" else {}


def loop_options_from(holder: Any, context: bpy.types.Context) -> LoopOptions:
    more = range_from(holder, context)
    if holder.selected_only:
        bones = context.object.pose.bones
        more["bones"] = tuple(bone.name for bone in bones if selector(bone).select)
    return options_from(holder, LoopOptions, **more)


def selector(bone: bpy.types.PoseBone) -> Any:
    """What holds a pose bone's `select`: itself since Blender 5, its bone before."""
    return bone if hasattr(bone, "select") else bone.bone


def weights_from(holder: Any) -> list[list[float]]:
    """The first two actions share a weight of 1 by the factor; further ones have their own."""
    factors = [holder.factor, holder.factor_end][: 1 + holder.over_time]
    return [
        [1 - factor, factor, *(extra.weight for extra in holder.more if extra.action)]
        for factor in factors
    ]


def copy_to(operator: Any, holder: Any, names: Any) -> None:
    for name in names:
        setattr(operator, name, getattr(holder, name))


def settings_of(scene: bpy.types.Scene) -> Any:
    """The sidebar's settings, which registering adds to every scene."""
    return cast(Any, scene).liesrv
