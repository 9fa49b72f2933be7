"""In an output folder only our own files are replaced; a set is written whole or not at all."""

import json
import shutil
from pathlib import Path

import pytest
from liesrv.cli import main
from motions import run, saved, walk

SYNC = ["sync", "takes/walk.bvh", "takes/run.bvh", "--no-contacts", "-o", "out", "--names"]
BATCH = ["cyclic", "takes", "--no-contacts", "-o", "out"]


@pytest.fixture(autouse=True)
def takes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    saved(Path("takes/walk.bvh"), walk(2.3))
    saved(Path("takes/run.bvh"), run(2.3))


def contents():
    return {path.name: path.read_bytes() for path in Path("out").glob("*")}


@pytest.mark.parametrize(
    ("words", "name"),
    [([*SYNC, "A,B"], "B.bvh"), (BATCH, "walk.bvh"), (["demo", "-o", "out"], "before_after.png")],
)
def test_somebody_else_s_file_is_never_replaced(words, name, capsys):
    Path("out").mkdir()
    Path("out", name).write_text("mine")
    for _ in range(2):
        assert main(words) == 1
        assert f"{name} was not written by LieSRV" in capsys.readouterr().err
    assert contents()[name] == b"mine"
    assert ("run.bvh" in contents()) == (words == BATCH) and "A.bvh" not in contents()


def test_a_set_replaces_its_own_files_and_keeps_edits():
    for names in ("A,B", "A,C"):
        assert main([*SYNC, names]) == 0
    Path("out/A.bvh").write_text("edited")
    assert main([*SYNC, "A,B"]) == 0
    assert contents().keys() == {"A.bvh", "A edited 1.bvh", "B.bvh", "C.bvh", "clips.json"}
    assert contents()["A edited 1.bvh"] == b"edited" != contents()["A.bvh"]


def test_a_batch_does_not_take_a_file_for_its_own_of_that_name_further_down():
    saved(Path("takes/more/turn.bvh"), walk(turn=1))
    assert main(BATCH) == 0
    shutil.copy("takes/more/turn.bvh", "takes")
    Path("out/turn.bvh").write_text("mine")
    assert (main(BATCH), Path("out/turn.bvh").read_text()) == (1, "mine")


def test_a_batch_knows_its_files_in_a_folder_that_was_moved():
    assert main([*BATCH[:-1], "first"]) == 0
    shutil.move("first", "out")
    assert main(BATCH) == 0
    assert len(contents()) == 3


@pytest.mark.parametrize("failing", ["B.bvh", "clips.json"])
def test_a_set_that_cannot_move_in_leaves_the_earlier_one(failing, monkeypatch, capsys):
    assert main([*SYNC, "A,B"]) == 0
    before, move = contents(), Path.replace

    def in_use(path, target):
        if target.name == failing:
            raise PermissionError(13, "Permission denied", str(path))
        return move(path, target)

    monkeypatch.setattr(Path, "replace", in_use)
    assert main([*SYNC, "A,B", "--between", "1", "--same-length"]) == 1
    assert f"{failing}: Permission denied" in capsys.readouterr().err
    assert contents() == before


def test_a_set_with_a_name_too_long_for_a_file_leaves_no_folder():
    assert main([*SYNC, "A," + "w" * 300]) == 1
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("words", "status"), [(["cyclic"], 2), (["nothing"], 2), ([*BATCH, "--repeat", "0"], 2)]
)
def test_with_json_a_usage_error_is_json_too(words, status, capsys):
    assert main([*words, "--json"]) == status
    printed = capsys.readouterr()
    assert json.loads(printed.out)["error"] in printed.err
