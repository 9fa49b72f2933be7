"""The public surface as plain data, found through public names alone.

A later version keeps a release's surface if `lost` finds nothing between their descriptions.
"""

import contextlib
import inspect
import io
import json
import re
import shlex
from importlib import import_module

import bpy
import numpy as np
from stage import PACKAGE

MODULES = ("core", "library", "liesrv_addon.api")
OPERATORS = (
    "make_cyclic",
    "make_all_cyclic",
    "plant",
    "mirror",
    "follow",
    "sync",
    "blend",
    "transition",
    "find_similar",
    "inspect",
    "refresh",
    "export",
    "preview_blend",
    "apply_blend",
    "cancel_blend",
    "add_sample_rig",
)


def lost(released, now, where=""):
    """What is in `released` and is missing from `now`, or differs there. Additions are free."""
    if not (isinstance(released, dict) and isinstance(now, dict)):
        return [] if released == now else [f"{where} was {released!r} and is {now!r}"]
    return [
        loss
        for key, value in released.items()
        for loss in (
            lost(value, now[key], f"{where}/{key}") if key in now else [f"{where}/{key} is gone"]
        )
    ]


def _signature(function):
    arguments = {}
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        if each.kind in (each.VAR_KEYWORD, each.VAR_POSITIONAL):
            continue  # no call needs these, and the programs pass options by name
        arguments[each.name] = {"place": place} if each.kind == each.POSITIONAL_OR_KEYWORD else {}
        if each.default is not each.empty:
            arguments[each.name]["default"] = repr(each.default)
    required = [name for name, each in arguments.items() if "default" not in each]
    return {"arguments": arguments, "required": required}


def _described(thing):
    if isinstance(thing, type) and issubclass(thing, Exception):
        return {"is a": dict.fromkeys((base.__name__ for base in thing.__mro__), True)}
    if callable(thing):
        return _signature(thing)
    return {name: True for name in vars(thing) if not name.startswith("_")}


def python_names():
    modules = {name: import_module(f"{PACKAGE}.{name}") for name in MODULES}
    return {
        name: {each: _described(getattr(module, each)) for each in module.__all__}
        for name, module in modules.items()
    }


def _properties(struct):
    found = {}
    for each in struct.properties:
        if each.identifier == "rna_type":
            continue
        own = found[each.identifier] = {"type": each.type}
        if each.type in ("POINTER", "COLLECTION"):
            ours = each.fixed_type.base.identifier == "PropertyGroup"
            own["of"] = _properties(each.fixed_type) if ours else each.fixed_type.identifier
        else:
            own["default"] = each.default
        if each.type == "ENUM":  # a .blend stores the number
            own["items"] = {item.identifier: item.value for item in each.enum_items}
    return found


def blender_names():
    operators = [name for name in OPERATORS if name in dir(bpy.ops.liesrv)]
    return {
        "operators": {n: _properties(getattr(bpy.ops.liesrv, n).get_rna_type()) for n in operators},
        "settings": _properties(bpy.context.scene.liesrv.bl_rna),
    }


def command(line):
    """The exit status and standard output of `liesrv LINE`."""
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        status = import_module(f"{PACKAGE}.cli").main(shlex.split(line))
    return status, printed.getvalue()


def command_names():
    """Each command's flags with their choices, as `--help` gives them."""
    found = {}
    for name in re.findall(r"^    (\w+)", command("--help")[1], re.MULTILINE):
        usage = command(f"{name} --help")[1]
        flags = re.findall(r"(?:^  |, )(--?[a-z][a-z-]*)(?: \{(.*?)\})?", usage, re.MULTILINE)
        found[name] = {
            flag: dict.fromkeys(filter(None, choices.split(",")), True) for flag, choices in flags
        }
    return found


def shape_of(value):
    """The keys and types in a result, without its figures."""
    if hasattr(value, "report"):
        return {"action": type(value.action).__name__, "report": shape_of(value.report)}
    if isinstance(value, dict):
        return {key: shape_of(each) for key, each in value.items()}
    if isinstance(value, list):
        # Which notes a result has is its content, not its shape.
        shapes = [shape_of(each) for each in value if not isinstance(each, str)]
        return {"list": {"first": shapes[0], "last": shapes[-1]} if shapes else {}}
    if isinstance(value, set):
        return sorted(value)
    if isinstance(value, np.ndarray):
        return f"array of {value.ndim} axes"
    return "number" if type(value) in (int, float, np.float64) else type(value).__name__


def outcome_of(program):
    """The shape of what a program gives: a command line, or Python that ends in an expression."""
    if program.startswith("liesrv "):
        status, printed = command(program.removeprefix("liesrv ") + " --json")
        return {"status": status, "json": shape_of(json.loads(printed or "{}"))}
    modules = {name.split(".")[-1]: import_module(f"{PACKAGE}.{name}") for name in MODULES}
    rig = bpy.data.objects["Sample Rig"]
    names = {"bpy": bpy, "np": np, "rig": rig, "ops": bpy.ops.liesrv, **modules}
    *statements, expression = program.split("; ")
    try:
        exec("\n".join(statements), names)
        return shape_of(eval(expression, names))
    except names["api"].InputError:
        return "InputError"
