"""The two promises, for each release that `record.py` has put beside this file.

Programs written against a release keep working, and what it stored opens whole.
"""

import json
import os
import shutil
from pathlib import Path

import bpy
import pytest
import stored
import surface
from stage import active, armature_in_file, assert_loops
from surface import lost

FOLDERS = {path.parent.name: path.parent for path in Path(__file__).parent.glob("*/release.json")}
RELEASES = {name: json.loads((at / "release.json").read_text()) for name, at in FOLDERS.items()}
each_release = pytest.mark.parametrize("release", sorted(RELEASES))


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


@pytest.mark.parametrize(
    ("program", "outcome"),
    [
        pytest.param(program, outcome, id=f"{name}-{number}")
        for name, release in RELEASES.items()
        for number, (program, outcome) in enumerate(release["programs"].items())
    ],
)
def test_a_program_still_runs_and_gives_its_keys(program, outcome, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    stored.set_up_programs(tmp_path)
    assert lost(outcome, surface.outcome_of(program)) == [], program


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
    assert len(bpy.data.actions) == count + 1, "its checksum cannot rule out an edit, so it is kept"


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
