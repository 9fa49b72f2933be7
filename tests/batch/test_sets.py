"""Sets and root bones, from files to files."""

import json
from pathlib import Path

import bpy
import numpy as np
import pytest
from exchange import BONES, export, liesrv, opened
from liesrv.batch.gltf import container
from motions import run, saved, walk
from stage import active, armature_in_file, poses, take

pytestmark = pytest.mark.usefixtures("in_scratch")


@pytest.mark.parametrize("suffix", [".bvh", ".blend", ".fbx", ".glb"])
def test_a_root_bone_in_every_format(rig, suffix):
    for action in list(bpy.data.actions):
        bpy.data.actions.remove(action)
    take(rig, walk(fps=24), "Walk")
    source = export(f"in{suffix}")
    assert liesrv("cyclic", source, "--find", "-o", f"plain{suffix}") == 0
    assert liesrv("cyclic", source, "--find", "--root-bone", "Floor", "-o", f"root{suffix}") == 0
    opened(f"plain{suffix}")
    plain = poses(armature_in_file(), bones=BONES)[..., :3, 3]
    opened(f"root{suffix}")
    rooted = poses(armature_in_file(), bones=[*BONES, "Floor"])[..., :3, 3]
    assert np.abs(rooted[:, :-1] - plain).max() < 1e-3
    line = rooted[0, -1] * [1, 1, 0] + np.linspace(0, 1, len(plain))[:, None] * (
        plain[-1, 0] - plain[0, 0]
    )
    assert np.abs(rooted[:, -1] - line).max() < 1e-4


def test_a_set_goes_into_one_glb_with_its_facts(rig, capfd):
    words = ["--action", "Walk", "--action", "Run", "--between", 1, "--root-bone", "Root"]
    assert liesrv("sync", export("in.blend"), *words, "--engine", "godot", "-o", "hero.glb") == 0
    clips = container.parse(Path("hero.glb").read_bytes()).document["animations"]
    assert [clip["name"] for clip in clips] == ["Walk-loop", "Walk_Run 50-loop", "Run-loop"]
    beside = json.loads(Path("hero.clips.json").read_text())["clips"]
    assert [clip["extras"] | {"file": "hero.glb"} for clip in clips] == beside
    assert beside[0]["speed"] == pytest.approx(1.1, abs=0.05)
    assert len(beside[2]["footsteps"]) == 2


def test_takes_from_files_of_their_own_and_an_fbx_for_unreal(rig):
    saved(Path("run.bvh"), run(3, fps=24))
    bpy.data.actions.remove(bpy.data.actions["Run"])
    assert liesrv("sync", export("walk.fbx"), "run.bvh", "--engine", "unreal", "-o", "set.fbx") == 0
    assert liesrv("sync", "walk.fbx", "run.bvh", "-o", "folder") == 0
    assert {p.name for p in Path("folder").iterdir()} == {
        "walk_Loop.bvh",
        "run_Loop.bvh",
        "clips.json",
    }
    opened("set.fbx")
    assert armature_in_file().name == "Armature"
    assert sorted(a.name.split("|")[1] for a in bpy.data.actions) == ["run Loop", "walk Loop"]
    assert active(armature_in_file())


def test_nothing_is_written_if_a_take_is_wrong_or_a_file_is_in_the_way(capfd):
    good, short = saved(Path("good.bvh"), walk(3)), saved(Path("short.bvh"), walk(0.4))
    other = Path("other.bvh")
    other.write_text(
        "HIERARCHY\nROOT Ball\n{\nOFFSET 0 0 0\nCHANNELS 3 Xposition Yposition Zposition\n}\n"
        "MOTION\nFrames: 2\nFrame Time: 0.1\n0 0 0\n1 0 0\n"
    )
    for bad, cause in ((short, "short.bvh has no cycle"), (other, "other.bvh is on a different")):
        assert liesrv("sync", good, bad, "-o", "set") == 1
        assert cause in capfd.readouterr().err
    assert not Path("set").exists()
    Path("set").mkdir()
    Path("set/clips.json").write_text("[]")
    assert liesrv("sync", good, good, "-o", "set") == 1
    assert [p.read_text() for p in Path("set").iterdir()] == ["[]"]


@pytest.mark.parametrize("suffix", [".bvh", ".blend", ".glb"])
def test_a_path_is_in_the_axes_of_the_take_s_file(rig, suffix):
    bpy.data.actions.remove(bpy.data.actions["Run"])
    Path("path.csv").write_text("0,0,0\n3,4,0" if suffix == ".blend" else "0,0,0\n3,0,-4")
    assert liesrv("follow", export(f"in{suffix}"), "--path", "path.csv", "-o", "out.blend") == 0
    opened("out.blend")
    assert poses(armature_in_file(), bones=["Hips"])[-1, 0, :2, 3] == pytest.approx(
        [3, 4], abs=0.06
    )
