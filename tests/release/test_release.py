"""The two promises, for each release that `record.py` has put beside this file.

Programs written against a release keep working, and what it stored opens whole.
"""

import json
import os
import shutil
from pathlib import Path

import bpy
import numpy as np
import pytest
import stored
import surface
from stage import active, armature_in_file, assert_loops, play
from surface import lost

HERE = Path(__file__).parent
FOLDERS = {path.parent.name: path.parent for path in sorted(HERE.glob("*/release.json"))}
RELEASES = {name: json.loads((at / "release.json").read_text()) for name, at in FOLDERS.items()}
each_release = pytest.mark.parametrize("release", sorted(RELEASES))
SHOTS = [
    path
    for path in sorted(HERE.glob("*/shot*.blend"))
    if bpy.app.version >= (4, 4) or "slots" not in path.name
]
PROGRAMS = {}  # each with what every release has recorded of it
for recorded in RELEASES.values():
    for program, outcome in recorded["programs"].items():
        PROGRAMS.setdefault(program, []).append(outcome)


def test_losses_are_found_and_additions_are_not():
    released = {"f": {"arguments": {"a": 0, "b": 1}}}
    assert lost(released, {"f": {"arguments": {"a": 0, "b": 1, "c": 2}}, "g": {}}) == []
    assert lost(released, {"f": {"arguments": {"a": 1, "c": 1}}}) == [
        "/f/arguments/a was 0 and is 1",
        "/f/arguments/b is gone",
    ]


@each_release
@pytest.mark.parametrize(
    ("part", "describe"),
    [
        ("python", surface.python_names),
        ("blender", surface.blender_names),
        ("commands", surface.command_names),
    ],
)
def test_every_name_is_kept(release, part, describe):
    assert lost(RELEASES[release][part], describe()) == []


@pytest.mark.parametrize("program", PROGRAMS, ids=range(len(PROGRAMS)))
def test_a_program_still_runs_and_gives_its_keys(program, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    stored.set_up_programs(tmp_path)
    now = surface.outcome_of(program)
    assert [loss for outcome in PROGRAMS[program] for loss in lost(outcome, now)] == [], program


@pytest.fixture
def opened(release):
    bpy.ops.wm.open_mainfile(filepath=str(FOLDERS[release] / "saved.blend"), load_ui=False)
    return armature_in_file()


@each_release
def test_a_saved_file_opens_whole(release, opened):
    assert lost(RELEASES[release]["saved"], stored.contents()) == []


@each_release
def test_a_saved_preview_can_be_applied(release, opened):
    bpy.ops.liesrv.apply_blend()
    report = json.loads(active(opened)["liesrv"])["report"]
    assert [source["name"] for source in report["sources"]] == ["Walk", "Run", "Take"]
    assert report["weights"] == [pytest.approx(row) for row in ([0.6, 0.2, 0.2], [0.2, 0.6, 0.2])]
    assert "Blend Preview" not in bpy.data.actions


@each_release
def test_a_saved_loop_comes_back_plays_and_offers_its_other_ranges(release, opened):
    bpy.ops.liesrv.cancel_blend()
    assert active(opened).name == "Take Loop"
    assert_loops(opened)
    bpy.ops.liesrv.show_source(source=True)
    assert active(opened).name == "Take"
    bpy.ops.liesrv.show_source(source=False)
    count = len(bpy.data.actions)
    bpy.ops.liesrv.step_candidate()
    record = json.loads(active(opened)["liesrv"])
    assert (record["options"]["candidate"], record["options"]["root"]) == (2, "travel")
    # The first release's checksum cannot rule out an edit, so its loop is kept.
    assert len(bpy.data.actions) == count + (release == "dc87336")


@each_release
def test_a_half_finished_batch_goes_on(release, tmp_path, monkeypatch):
    shutil.copytree(FOLDERS[release] / "batch", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    journal = tmp_path / "loops" / stored.JOURNAL
    journal.write_text(journal.read_text().replace(stored.ANY_FOLDER, str(tmp_path.resolve())))
    for name, date in RELEASES[release]["batch dates"].items():
        os.utime(name, ns=(date, date))
    status, printed = surface.command(stored.BATCH)
    assert status == 0
    assert [result["resumed"] for result in json.loads(printed)["results"]] == [True, False, False]
    left = {path.name for path in (tmp_path / "loops").iterdir()}
    assert left == {stored.JOURNAL, "first.bvh", "second.bvh", "third.bvh"}


@pytest.fixture(params=SHOTS, ids=lambda path: f"{path.parent.name}-{path.stem}")
def shot(request):
    """What was recorded of the shot, which is now open."""
    bpy.ops.wm.open_mainfile(filepath=str(request.param), load_ui=False)
    return json.loads(request.param.with_suffix(".json").read_text())


def test_a_shot_opens_whole_and_switches_its_parts(shot):
    rig = armature_in_file()
    assert lost(shot["contents"], stored.contents()) == []
    for source, name in ((True, "Walk"), (False, "Walk Loop")):
        bpy.ops.liesrv.show_source(source=source)
        assert active(rig).name == name
        assert stored.shown(rig) == pytest.approx(np.array(shot["shown"][name]), abs=1e-4)


def test_contacts_that_were_edited_in_a_shot_still_count(shot, api):
    rig = armature_in_file()
    play(rig, bpy.data.actions[shot["edited"]])
    made = api.plant(rig)
    assert made.action["liesrv_source"].name == "Walk"
    assert {step["limb"] for step in made.report["footsteps"]} == {"Foot.R"}


@pytest.mark.parametrize("folder", sorted(HERE.glob("*/sync")), ids=lambda at: at.parent.name)
def test_a_set_is_written_again_in_its_folder_with_the_same_facts(folder, tmp_path, monkeypatch):
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    facts = Path("set/clips.json")
    facts.touch()  # it was written last, which a checkout does not keep
    released, names = json.loads(facts.read_text()), sorted(Path("set").iterdir())
    assert surface.command(stored.SET)[0] == 0
    now = json.loads(facts.read_text())
    assert lost(surface.shape_of(released), surface.shape_of(now)) == []
    assert now["liesrv"] == released["liesrv"]
    for old, new in zip(released["clips"], now["clips"], strict=True):
        assert (new["name"], new["file"], new["fps"]) == (old["name"], old["file"], old["fps"])
    # 629dc51 missed a foot of the run, and made the in-between slower than the walk.
    (walk, between, run), before = (clip["speed"] for clip in now["clips"]), released["clips"]
    assert (walk, run) == pytest.approx((before[0]["speed"], before[2]["speed"]), rel=0.1)
    assert 1.2 * walk < between < 0.8 * run
    assert sorted(Path("set").iterdir()) == names


@pytest.mark.parametrize("folder", [None, *sorted(HERE.glob("*/character"))], ids=str)
def test_a_character_file_and_saved_corrections_open_whole(folder, api, tmp_path, monkeypatch):
    """None is this version's own, as `record.py` would keep them."""
    monkeypatch.chdir(tmp_path)
    if folder is None:
        stored.save_character(folder := tmp_path / "character")
    released = json.loads((folder / "hero.json").read_text())
    assert released.pop("liesrv") == 1 and lost(stored.CORRECTIONS, released) == []
    bpy.ops.wm.open_mainfile(filepath=str(folder / "hero.blend"))
    rig = armature_in_file()
    assert lost(released, api.inspect(rig)) == []
    api.correct(rig, {})
    assert lost(released, api.inspect(rig, character=folder / "hero.json")) == []


@each_release
@pytest.mark.parametrize("name", ["Take Loop", "Walk+Run Blend", "Walk+Run Transition"])
def test_a_saved_result_is_refreshed(release, opened, api, name):
    bpy.ops.liesrv.cancel_blend()
    before = json.loads(bpy.data.actions[name]["liesrv"])
    made = api.refresh(opened, name)
    assert made.action.name == name
    assert lost(before["options"], json.loads(made.action["liesrv"])["options"]) == []
    assert made.report.get("weights") == before["report"].get("weights")


def test_a_set_that_stored_too_little_says_so(shot, api):
    rig = armature_in_file()
    if "origin" not in json.loads(active(rig)["liesrv"]):
        with pytest.raises(api.InputError, match="did not store the other takes of its set"):
            api.refresh(rig)
    assert api.refresh(rig, shot["edited"]).action.name == shot["edited"]
