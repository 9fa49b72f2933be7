import json
from pathlib import Path

import bpy
import numpy as np
import pytest
from humanoids import degrees_off, humanoid, limb_points
from liesrv.batch.gltf import container
from liesrv.batch.scene import loading
from liesrv.cli import main
from liesrv.core import bvh
from motions import run, saved, walk
from stage import armature_in_file


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    hero = humanoid(legs=0.7, spread=1.0, spine=4, twist=True, scale=100)
    bvh.write(Path("hero.bvh"), hero.layout, hero.clip)
    Path("takes").mkdir()
    saved(Path("takes/walk.bvh"), walk(2.2, fps=60))
    saved(Path("takes/run.bvh"), run(3.2, fps=60))


@pytest.fixture
def liesrv(capfd):
    def call(line, status=0):
        capfd.readouterr()
        assert main([*line.split(), "--json"]) == status
        return json.loads(capfd.readouterr().out)

    return call


def test_a_bvh_gets_the_character_s_hierarchy_and_the_take_s_frames(liesrv):
    report = liesrv("retarget takes/walk.bvh --to hero.bvh -o out.bvh --plot out.png")
    take, out = (bvh.read(Path(name)) for name in ("takes/walk.bvh", "out.bvh"))
    assert out.layout.joints == bvh.read(Path("hero.bvh")).layout.joints
    assert (len(out.clip), out.clip.frame_time) == (len(take.clip), take.clip.frame_time)
    assert degrees_off(limb_points(take.clip), limb_points(out.clip)).mean() < 3
    assert report["scale"] == pytest.approx(70)
    assert {"part": "left_hand", "source": "Hand.L", "bone": "Hand.L"} in report["pairs"]


def test_a_character_file_as_it_is_read_changes_nothing(liesrv):
    liesrv("inspect hero.bvh -o hero.json")
    liesrv("retarget takes/run.bvh --to hero.bvh -o plain.bvh")
    liesrv("retarget takes/run.bvh --to hero.bvh --to-character hero.json -o given.bvh")
    assert Path("plain.bvh").read_text() == Path("given.bvh").read_text()
    Path("hero.json").write_text('{"parts": {"head": "Skull"}}')
    report = liesrv("retarget takes/run.bvh --to hero.bvh --to-character hero.json -o o.bvh", 1)
    assert report["error"] == "hero.json: parts.head: no bone is called 'Skull'"


def test_a_folder_is_a_batch_that_is_redone_when_the_character_changes(liesrv):
    Path("takes/bad.bvh").write_text("HIERARCHY")
    line = "retarget takes --to hero.bvh -o out"
    for resumed in (False, True):
        report = liesrv(line, 1)
        assert [own["resumed"] for own in report["results"]] == [resumed] * 2
        assert [own["path"] for own in report["failed"]] == ["takes/bad.bvh"]
    Path("hero.bvh").write_text(Path("hero.bvh").read_text() + "\n")
    assert not any(own["resumed"] for own in liesrv(line, 1)["results"])
    assert "hero.bvh" in liesrv("retarget takes/run.bvh --to hero.bvh -o hero.bvh", 1)["error"]


@pytest.mark.parametrize("suffix", ["glb", "fbx", "blend"])
def test_the_character_keeps_its_mesh_and_its_clips(liesrv, rig, suffix):
    bpy.context.scene.render.fps = 24
    bpy.ops.wm.save_as_mainfile(filepath=str(Path("sample.blend").absolute()))
    if suffix != "blend":
        liesrv(f"export sample.blend --action Walk --action Run -o sample.{suffix}")
    liesrv("retarget takes/run.bvh --to hero.bvh -o dash.bvh")
    report = liesrv(f"retarget dash.bvh --to sample.{suffix} -o out.{suffix}")
    assert report["frames"] == 135
    assert ("rate-changed" in report["note_codes"]) == (suffix == "blend")
    loading.load(Path(f"out.{suffix}"))
    fps, lengths = bpy.context.scene.render.fps, {}
    for action in bpy.data.actions:
        name = next(word for word in ("Walk", "Run", "dash") if word in action.name)
        lengths[name] = np.ptp(action.frame_range[:]) / (
            24 if suffix == "blend" and name != "dash" else fps
        )
    assert fps == 60
    assert lengths == pytest.approx({"Walk": 27 / 24, "Run": 17 / 24, "dash": 134 / 60}, abs=0.02)
    assert any(each.type == "MESH" for each in armature_in_file().children_recursive)


def test_a_take_does_not_replace_a_clip_of_its_name_nor_change_its_length(liesrv, rig):
    bpy.context.scene.render.fps = 24
    bpy.ops.wm.save_as_mainfile(filepath=str(Path("sample.blend").absolute()))
    Path("takes/walk.bvh").rename("Walk.bvh")
    assert liesrv("retarget Walk.bvh --to sample.blend -o out.glb")["action"] == "Walk Retargeted"
    document = container.read(Path("out.glb")).document
    seconds = {
        own["name"]: document["accessors"][own["samplers"][0]["input"]]["max"][0]
        for own in document["animations"]
    }
    wanted = {"Walk Retargeted": 145 / 60, "Walk": 27 / 24, "Run": 17 / 24}
    assert seconds == pytest.approx(wanted, abs=0.02)


@pytest.mark.parametrize("output", ["out.bvh", "out.glb"])
def test_a_transition_takes_a_clip_of_another_skeleton_with_a_note(liesrv, output):
    liesrv("retarget takes/walk.bvh --to hero.bvh -o own.bvh")
    report = liesrv(f"transition own.bvh takes/run.bvh -o {output}")
    assert "retargeted" in report["note_codes"]
    assert report["after"]["slide"] < 10
