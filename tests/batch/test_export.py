"""Export from the open file, which runs `liesrv export` in another process."""

import json

import bpy
import pytest
from stage import add_blink, addon, snapshot


def animations_in(path):
    content = path.read_bytes()
    return json.loads(content[20 : 20 + int.from_bytes(content[12:16], "little")])["animations"]


def test_a_set_is_written_with_its_facts_and_the_open_file_stays(api, rig, tmp_path):
    api.sync(rig, ["Walk", "Run"])
    before, output = snapshot(rig), tmp_path / "set.glb"
    bpy.ops.liesrv.export(filepath=str(output), engine="godot")
    assert [own["name"] for own in animations_in(output)] == ["Walk-loop", "Run-loop"]
    clips = json.loads(output.with_suffix(".clips.json").read_text())["clips"]
    assert [clip["name"] for clip in clips] == ["Walk-loop", "Run-loop"]
    assert clips[0]["speed"] < clips[1]["speed"]
    assert (snapshot(rig), bpy.data.filepath) == (before, "")


def test_a_take_of_the_animator_s_goes_with_its_parts_and_without_corrections(api, rig, tmp_path):
    add_blink()
    api.correct(rig, {"up": "z", "hips": "Hips"})
    report = api.export(rig, ["Walk"], output := tmp_path / "walk.glb")
    assert [(own["action"], own["frames"]) for own in report["results"]] == [("Walk", 28)]
    (animation,) = animations_in(output)
    assert "weights" in {channel["target"]["path"] for channel in animation["channels"]}
    assert b"liesrv" not in output.read_bytes()


def test_a_failed_or_stopped_export_leaves_nothing(api, rig, tmp_path):
    with pytest.raises(api.InputError, match="A BVH file holds one action"):
        api.export(rig, ["Walk", "Run"], tmp_path / "both.bvh")
    steps = addon("exporting").export(rig, [*bpy.data.actions], tmp_path / "both.fbx", "any")
    next(steps)
    steps.close()
    assert not [*tmp_path.iterdir()]


def test_the_facts_are_those_of_the_file_that_is_written(api, rig, tmp_path):
    loop, output = api.sync(rig, ["Walk", "Run"])[0], tmp_path / "set.glb"
    bpy.context.scene.render.fps *= 2
    unused = bpy.data.actions["Run"].copy()
    unused.use_fake_user = False
    api.export(rig, [loop.action, unused], output)
    (clip,) = json.loads(output.with_suffix(".clips.json").read_text())["clips"]
    assert (clip["speed"], unused.use_fake_user) == (pytest.approx(2 * loop.report["speed"]), False)
    rig.animation_data.action = bpy.data.actions["Walk"]
    bpy.ops.liesrv.export(filepath=str(output))
    assert json.loads(output.with_suffix(".clips.json").read_text())["clips"] == []
