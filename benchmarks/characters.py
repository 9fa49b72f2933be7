"""Real characters, each with two actions of about a second, in the file that Blender has open.

Run as a script, this times Blend and Transition with whichever `liesrv` is on the path.
"""

import json
import os
import sys
from pathlib import Path

import bpy
import liesrv
from liesrv.liesrv_addon import api
from measuring import seconds

# The file, from the folder of CMU clips; and words in the names of its two actions.
CHARACTERS = {
    "a glTF character": ("../rigs/Knight.glb", "Walking_A", "Running_A"),
    "a Rigify rig": ("../control_rigs/rigify.blend", "Run-loop", "Idle-loop"),
    "CMU capture": ("16_15.bvh", "16_15", "16_35"),
}


def opened(folder: Path, character: str) -> tuple[bpy.types.Object, list[bpy.types.Action]]:
    name, *words = CHARACTERS[character]
    path = (folder / name).resolve()
    bpy.ops.wm.read_homefile(use_empty=True)
    if path.suffix == ".blend":
        bpy.ops.wm.open_mainfile(filepath=str(path), use_scripts=False)
    elif path.suffix == ".glb":
        bpy.ops.import_scene.gltf(filepath=str(path))
    else:
        for word in words:
            bpy.ops.import_anim.bvh(filepath=str(path.with_stem(word)), update_scene_fps=True)
    rigs = (each for each in bpy.data.objects if each.type == "ARMATURE")
    rig = max(rigs, key=lambda each: len(each.pose.bones))
    bpy.context.view_layer.objects.active = rig
    pair = [
        min((a for a in bpy.data.actions if word in a.name), key=lambda a: len(a.name))
        for word in words
    ]
    for action in pair if path.suffix == ".bvh" else ():
        action.use_frame_range, action.frame_end, action.frame_start = True, 150, 30
    return rig, pair


def _times(folder: Path, character: str) -> dict[str, float]:
    rig, pair = opened(folder, character)
    works = {
        "Blend": lambda: api.blend(rig, pair),
        "Transition": lambda: api.transition(rig, *pair),
    }
    for work in works.values():
        work()
    return {name: seconds(work, 3) for name, work in works.items()}


if __name__ == "__main__":
    liesrv.register()
    Path(sys.argv[3]).write_text(json.dumps(_times(Path(sys.argv[1]), sys.argv[2])))
    os._exit(0)
