"""What users keep between versions: .blend files, batch folders and character files."""

import json
import shutil
import zlib
from pathlib import Path

import bpy
import numpy as np
import surface
from motions import run, saved, walk
from stage import addon, played

BATCH = "cyclic takes -o loops --root travel --json"
SET = "sync takes/first.bvh takes/second.bvh --names Walk,Run --between 1 -o set --json"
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
    "plant": {"keep": "steps", "max_slide": 0.5, "markers": True, "show_contacts": False},
    "follow": {"speed": 1.5},
    "sync": {"between": 2, "root_bone": "Floor", "names": "Slow, Fast", "same_length": True},
    "transition": {"seconds": 0.5},
    "search": {"metric": "shape", "top": 4, "among": "folder", "folder": "takes"},
}
CORRECTIONS = {
    "up": "z",
    "hips": "Spine",
    "legs": [{"side": "right", "foot": "Toe.L"}],
    "ground": 0.25,
}


def save_character(folder):
    """A .blend with every kind of correction, and the character file that is written from it."""
    folder.mkdir()
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.liesrv.add_sample_rig()
    addon("api").correct(bpy.context.object, CORRECTIONS)
    save(folder / "hero.blend")
    assert surface.command(f"inspect '{folder}/hero.blend' -o '{folder}/hero.json'")[0] == 0


def save(path):
    for space in (s for screen in bpy.data.screens for area in screen.areas for s in area.spaces):
        if space.type == "FILE_BROWSER" and space.params:
            space.params.directory = b"//"  # or the file would name this machine's home folder
    bpy.ops.wm.save_as_mainfile(filepath=str(Path(path.name).absolute()), compress=True)
    shutil.copy(path.name, path)


def set_up_programs(folder):
    """The files that programs name, with hero.blend open."""
    for name, clip in (("walk", walk(2.3)), ("run", run(2.3)), ("turn", walk(2, turn=1))):
        saved(folder / "takes" / f"{name}.bvh", clip)
    (folder / "takes" / "broken.bvh").write_text("HIERARCHY")
    saved(folder / "long.bvh", walk(5))
    (folder / "hero.json").write_text(json.dumps({"legs": CORRECTIONS["legs"]}))
    (folder / "path.csv").write_text("x,y,z\n0,0,0\n0,0,2\n0.5,0,4\n")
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
    actions = {
        action.name: {
            "keys": zlib.crc32(np.concatenate(_keys_in(action)).tobytes()),
            "properties": {name: _plain(own) for name, own in action.items()},
        }
        for action in bpy.data.actions
    }
    return {"settings": _values(bpy.context.scene.liesrv), "actions": actions}


def _keys_in(action):
    holders = addon("blender.actions").holders_in(action)
    return [[tuple(key.co) for key in c.keyframe_points] for own in holders for c in own.fcurves]


def _plain(value):
    if isinstance(value, bpy.types.ID):
        return value.name
    if isinstance(value, list):
        return {str(index): _plain(each) for index, each in enumerate(value)}
    return {k: _plain(each) for k, each in value.items()} if hasattr(value, "items") else value


def shown(rig):
    """(frames, 5): the hips' place, the height of the rig's prop, and its shape key."""
    prop = next(each for each in rig.children if each.type == "EMPTY")
    blink = next(each for each in rig.children if each.data).data.shape_keys.key_blocks["Blink"]
    hips = rig.pose.bones["Hips"]
    return played(range(0, 40, 3), lambda: [*hips.head, prop.location.z, blink.value])
