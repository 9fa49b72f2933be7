"""Real characters, each with two actions of about a second, in the file that Blender has open.

Run as a script, this times four clicks with whichever `liesrv` is on the path.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import bpy
import liesrv
import numpy as np
from liesrv.liesrv_addon import api
from measuring import ratio_row, seconds

_RELEASE = "629dc51"
# The file, from the folder of CMU clips; and words in the names of its two actions.
CHARACTERS = {
    "a glTF character": ("../characters/mannequiny.glb", "walk", "run"),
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


def beside_the_last_release(folder: Path) -> None:
    """Each version runs in a process of its own, from a folder that is called liesrv."""
    tree = Path(__file__).resolve().parents[1]
    with tempfile.TemporaryDirectory() as scratch:
        now, then, answer = (Path(scratch, name) for name in ("now", "then", "times.json"))
        now.mkdir()
        (now / "liesrv").symlink_to(tree)
        archive = ["git", "-C", tree, "archive", "--prefix=liesrv/", "-o", f"{then}.tar", _RELEASE]
        subprocess.run(archive, check=True)
        shutil.unpack_archive(f"{then}.tar", then)

        def times(version: Path, character: str) -> dict[str, float]:
            command = [sys.executable, __file__, folder.resolve(), character, answer]
            env = os.environ | {"PYTHONPATH": str(version)}
            subprocess.run(command, env=env, check=True, capture_output=True)
            return json.loads(answer.read_text())

        medians = []
        for character in [*CHARACTERS][:2]:
            # In turns, so that a busy machine slows both alike.
            turns = [[times(each, character) for each in (now, then)] for _ in range(3)]
            for work in turns[0][0]:
                medians.append(np.median([[each[work] for each in turn] for turn in turns], axis=0))
                ratio_row(f"{work}, {character}", "the last release", *medians[-1], 0.9)
        ratio_row("All of these", "the last release", *np.sum(medians, axis=0), 0.5)


def _short_of_its_end(action: bpy.types.Action) -> int:
    """So that a finished cycle has a seam to close."""
    first, last = action.frame_range
    return round(first + 0.88 * (last - first))


def _times(folder: Path, character: str) -> dict[str, float]:
    rig, pair = opened(folder, character)
    works = {
        "Make Cyclic": lambda: api.make_cyclic(rig, pair[0], end=_short_of_its_end(pair[0])),
        "Cyclic blend": lambda: api.blend(rig, pair, cyclic=True),
        "Transition": lambda: api.transition(rig, *pair),
        "Set with an in-between": lambda: api.sync(rig, pair, between=1),
    }
    for work in works.values():
        work()
    return {name: seconds(work, 3) for name, work in works.items()}


if __name__ == "__main__":
    liesrv.register()
    Path(sys.argv[3]).write_text(json.dumps(_times(Path(sys.argv[1]), sys.argv[2])))
    os._exit(0)
