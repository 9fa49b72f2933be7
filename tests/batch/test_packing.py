"""A character and a folder of takes become one file."""

import json
from pathlib import Path

import bpy
import numpy as np
import pytest
from exchange import contents, export, liesrv, opened
from humanoids import humanoid
from liesrv.batch.gltf import container
from liesrv.batch.scene import loading
from liesrv.core import bvh
from motions import run, saved, walk
from stage import add_blink, addon, poses, snapshot

pytestmark = pytest.mark.usefixtures("in_scratch")


@pytest.fixture
def takes(in_scratch):
    Path("takes").mkdir()
    saved(Path("takes/Stroll.bvh"), walk(3, fps=24))
    saved(Path("takes/Run.bvh"), run(3, fps=24))
    saved(Path("takes/Step.bvh"), walk(0.4, fps=24))
    return "takes"


def listed(path):
    return {clip["name"]: clip for clip in json.loads(Path(path).read_text())["clips"]}


def test_own_clips_are_kept_or_replaced_and_a_bad_take_stops_nothing(rig, takes, capfd):
    add_blink()
    Path("takes/Broken.bvh").write_text("HIERARCHY")
    hero = export("takes/hero.blend")
    capfd.readouterr()
    assert liesrv("pack", hero, takes, "-o", "out.glb", "--json") == 1
    report, clips = json.loads(capfd.readouterr().out), listed("out.clips.json")
    assert [Path(own["path"]).name for own in report["failed"]] == ["Broken.bvh"]
    assert report["kept"] == ["Walk"]
    assert "clip-replaced" in report["results"][0]["note_codes"]
    loops = {name: clip["loop"] for name, clip in clips.items()}
    assert loops == {"Run": True, "Step": False, "Stroll": True, "Walk": True}
    animations = container.read(Path("out.glb")).document["animations"]
    assert [own["name"] for own in animations] == [*clips]
    assert "weights" in {channel["target"]["path"] for channel in animations[-1]["channels"]}
    assert clips["Walk"]["frames"] == 28


@pytest.mark.parametrize(("suffix", "ahead"), [("glb", (0, 0, 1)), ("blend", (0, -1, 0))])
def test_takes_of_another_skeleton_go_as_fast_as_the_file_says(takes, suffix, ahead):
    hero = humanoid(legs=0.7, spread=1.0, spine=4, twist=True)
    bvh.write(Path("hero.bvh"), hero.layout, hero.clip)
    assert liesrv("pack", "hero.bvh", takes, "--root-bone", "Root", "-o", f"out.{suffix}") == 0
    clip, rig = listed("out.clips.json")["Run"], opened(f"out.{suffix}")
    assert clip["velocity"] == pytest.approx(clip["speed"] * np.array(ahead), abs=1e-4)
    root = poses(rig, bones=["Root"])[[0, -1], 0, :3, 3]
    assert (root[1] - root[0]) / clip["seconds"] == pytest.approx([0, -clip["speed"], 0], abs=1e-3)
    assert clip["speed"] == pytest.approx(0.7 * 3, rel=0.1)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--loop", "Nobody"], "No take is called 'Nobody'. The takes are Run, Step, Stroll"),
        (["--loop", "Run", "--once", "Run"], "cannot both loop and play once"),
        (["-o", "out.bvh"], "a BVH file holds one clip"),
        (["-o", "hero.glb"], "is never overwritten"),
    ],
)
def test_bad_input_names_its_cause_and_writes_nothing(rig, takes, capfd, words, cause):
    hero, before = export("hero.glb"), contents()
    assert liesrv("pack", hero, takes, "-o", "out.glb", *words)
    assert cause in capfd.readouterr().err
    assert contents() == before


@pytest.mark.parametrize("command", ["cyclic", "mirror", "export", "retarget", "pack"])
def test_a_take_without_a_name_is_called_after_its_file(walker, command):
    bpy.context.scene.name = "mixamo.com"
    baked = {"bake_anim_use_all_actions": False, "bake_anim_use_nla_strips": False}
    bpy.context.scene.frame_start, bpy.context.scene.frame_end = 0, 27
    for name in ("Stroll.fbx", "Hero.fbx"):
        bpy.ops.export_scene.fbx(filepath=str(Path(name).absolute()), add_leaf_bones=False, **baked)
    inputs = {"retarget": ["Stroll.fbx", "--to", "Hero.fbx"], "pack": ["Hero.fbx", "Stroll.fbx"]}
    assert liesrv(command, *inputs.get(command, ["Stroll.fbx"]), "-o", "out.glb") == 0
    names = [own["name"] for own in container.read(Path("out.glb")).document["animations"]]
    assert names[0].startswith("Stroll")
    assert names[1:] == ["Hero"] * (command in inputs)


def test_a_pack_is_added_to_and_an_own_clip_s_loop_is_overruled(rig, takes):
    words = ["takes/Stroll.bvh", "--engine", "godot", "-o"]
    assert liesrv("pack", export("hero.blend"), *words, "one.glb") == 0
    assert liesrv("pack", "one.glb", *words, "two.glb", "--loop", "Walk", "--once", "Run") == 0
    loops = {clip["engine_name"]: clip["loop"] for clip in listed("two.clips.json").values()}
    assert loops == {"Stroll": True, "Walk": True, "Run": False}


def test_new_clips_face_as_the_character_s_own_do(walker, takes):
    with addon("blender.armatures").editing(walker) as bones:
        bones["Hips"].parent = root = bones.new("Turned")
        root.tail = 0, 0.3, 0
    walker.pose.bones["Turned"].rotation_quaternion = np.sqrt(0.5), 0, 0, np.sqrt(0.5)
    for frame in (0, 27):
        walker.pose.bones["Turned"].keyframe_insert("rotation_quaternion", frame=frame)
    assert liesrv("pack", export("hero.blend"), "takes/Run.bvh", "-o", "out.glb") == 0
    ways = [np.array(c["velocity"]) / c["speed"] for c in listed("out.clips.json").values()]
    assert np.array(ways) == pytest.approx(np.array([[1, 0, 0]] * 2), abs=0.05)


def test_ctrl_c_inside_an_importer_is_no_bad_take():
    with pytest.raises(KeyboardInterrupt), loading.blender_at_work(Path("in.fbx"), "read"):
        raise RuntimeError("Error: Python: Traceback (most recent call last):\nKeyboardInterrupt")


def test_the_button_packs_with_the_sidebar_s_options_and_the_open_file_stays(api, rig, takes):
    before = snapshot(rig)
    folder, output = str(Path(takes).absolute()), str(Path("out.glb").absolute())
    bpy.ops.liesrv.pack(filepath=output, takes=folder, once="Stroll", engine="godot")
    assert [*listed("out.clips.json")] == ["Run-loop", "Step", "Stroll", "Walk-loop"]
    assert snapshot(rig) == before
    assert api.pack(rig, "takes/Run.bvh", "one.fbx", contacts=False)["kept"] == ["Walk"]


def test_a_pack_tells_its_progress_and_can_be_stopped(api, rig, takes):
    before, options = contents(), addon("api").PackOptions()
    steps = addon("exporting").pack(rig, [Path(takes)], Path("out.glb"), options, "any")
    assert 0.1 < next(share for share in steps if share > 0.1) < 1
    steps.close()
    assert contents() == before
