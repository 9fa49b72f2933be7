"""What users keep between versions: .blend files and batch folders."""

import zlib

import bpy
import numpy as np
from motions import run, saved, walk
from stage import keys

BATCH = "cyclic takes -o loops --root travel --json"
JOURNAL = ".liesrv-batch.jsonl"
ANY_FOLDER = "<folder>"  # stands in a recorded journal for the folder that the batch ran in

SETTINGS = {
    "loop": {
        "contacts": False,
        "contact_bones": "Foot.L",
        "min_seconds": 0.5,
        "max_seconds": 2,
        "method": "elastic",
        "iterations": 7,
        "root": "in-place",
        "repeat": 3,
        "range": "frames",
        "start": 2,
        "end": 20,
        "selected_only": True,
    },
    "blend": {
        "contact_bones": "Foot.L, Foot.R",
        "span": "whole",
        "align": False,
        "over_time": True,
        "factor_end": 0.75,
        "factor": 0.25,
    },
    "transition": {"seconds": 0.5},
    "search": {"metric": "shape", "top": 4, "among": "folder", "folder": "takes"},
}


def set_up_programs(folder):
    """The files that programs name, with hero.blend open."""
    for name, clip in (("walk", walk(2.3)), ("run", run(2.3)), ("turn", walk(2, turn=1))):
        saved(folder / "takes" / f"{name}.bvh", clip)
    (folder / "takes" / "broken.bvh").write_text("HIERARCHY")
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.liesrv.add_sample_rig()
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "hero.blend"))


def _values(group):
    values = {}
    for name in (each.identifier for each in group.bl_rna.properties[1:]):
        value = getattr(group, name)
        if isinstance(value, bpy.types.PropertyGroup):
            value = _values(value)
        elif isinstance(value, bpy.types.bpy_prop_collection):
            value = {str(index): _values(each) for index, each in enumerate(value)}
        values[name] = value.name if isinstance(value, bpy.types.ID) else value
    return values


def contents():
    """The open file's settings, and each action's keys and custom properties."""
    rig = bpy.data.objects["Sample Rig"]
    actions = {
        action.name: {
            "keys": zlib.crc32(np.concatenate(list(keys(rig, action).values())).tobytes()),
            "properties": {name: getattr(own, "name", own) for name, own in action.items()},
        }
        for action in bpy.data.actions
    }
    return {"settings": _values(bpy.context.scene.liesrv), "actions": actions}
