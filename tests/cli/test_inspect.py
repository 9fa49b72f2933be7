"""`liesrv inspect`, character files, and `--up`."""

import json
from dataclasses import replace

import numpy as np
import pytest
from liesrv.cli import main
from liesrv.core import bvh
from motions import path_of, run, saved, standing, turned, walk, with_travel


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    saved(tmp_path / "walk.bvh", with_travel(walk(3), 1.15))
    saved(tmp_path / "run.bvh", run(3))
    return tmp_path


@pytest.fixture
def liesrv(capsys):
    def said(line, status=0):
        assert main([*line.split(), "--json"]) == status
        return json.loads(capsys.readouterr().out)

    return said


def test_it_prints_plots_and_writes_what_it_reads(files, capsys):
    assert main(["inspect", "walk.bvh", "run.bvh", "-o", "hero.json", "--plot", "hero.png"]) == 0
    assert "Left leg  Foot.L\nRight leg Foot.R" in capsys.readouterr().out
    legs = [{"side": "left", "foot": "Foot.L"}, {"side": "right", "foot": "Foot.R"}]
    wanted = {"liesrv": 1, "up": "y", "hips": "Hips", "legs": legs, "ground": None}
    written = json.loads((files / "hero.json").read_text())
    assert written.pop("parts")["right_forearm"] == "Forearm.R"
    assert written == wanted
    assert (files / "hero.png").stat().st_size > 20_000


@pytest.mark.parametrize(
    "command",
    [
        "plant walk.bvh",
        "cyclic walk.bvh --find",
        "blend walk.bvh run.bvh",
        "transition walk.bvh run.bvh",
    ],
)
def test_the_file_as_read_changes_nothing_and_a_correction_does(files, liesrv, command):
    def result(more=""):
        bones = liesrv(f"{command} -o out.bvh {more}")["contact_bones"]
        return bones, (files / "out.bvh").read_text()

    liesrv("inspect walk.bvh -o hero.json")
    assert result("--character hero.json") == result()
    (files / "hero.json").write_text('{"legs": [{"side": "right", "foot": "Foot.R"}]}', "utf-16")
    assert result("--character hero.json")[0] == ["Foot.R", "Toe.R"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('{"hips": "Pelvis"}', "hero.json: hips: no bone is called 'Pelvis'"),
        ('{"legs": [{"foot": "Foot.L"}, {"foot": "Paw"}]}', "legs[1].foot: no bone is called"),
        ('{"legs": [{"foot": "Foot.L", "side": "L"}]}', 'legs[0].side: must be "left", "right"'),
        ('{"legs": [{"side": ["left"]}]}', "legs[0].side: must be"),
        ('{"legs": [{"side": "left"}]}', "legs[0].foot: must be the name of a bone, not null"),
        ('{"legs": ["Foot.L"]}', "legs[0]: must be an object with side, foot"),
        ('{"legs": {}}', "legs: must be a list"),
        ('{"up": "w"}', "up: must be one of x, y, z"),
        ('{"ground": NaN}', "ground: must be a height"),
        ('{"hip": "Hips"}', "hip: is not known"),
        ('{"liesrv": 2, "tail": 1}', "liesrv: must be 1"),
        ('{"up": "y",}', "not JSON"),
        ("[]", "the file: must be an object"),
    ],
)
def test_a_bad_file_gets_the_key_and_the_cause(files, liesrv, content, cause):
    (files / "hero.json").write_text(content)
    assert cause in liesrv("plant walk.bvh --character hero.json -o out.bvh", 1)["error"]
    assert not (files / "out.bvh").exists()


def test_a_character_file_is_never_written_over_by_its_own_command(files, liesrv):
    liesrv("inspect walk.bvh -o hero.json")
    assert (
        "never overwritten"
        in liesrv("inspect run.bvh --character hero.json -o hero.json", 1)["error"]
    )
    assert "No such file" in liesrv("mirror run.bvh --character none.json -o out.bvh", 1)["error"]


def test_up_settles_a_doubt_and_an_unlikely_one_is_noted(files, liesrv):
    saved(files / "lying.bvh", turned(standing(), "Hips", np.tile([1.55, 0, 0], (34, 1))))
    report = liesrv("inspect lying.bvh")
    assert (report["up"], report["note_codes"]) == ("z", ["up-in-doubt"])
    assert liesrv("inspect lying.bvh --up z")["note_codes"] == []
    assert liesrv("inspect lying.bvh --up y")["up"] == "y"
    assert "up-unlikely" in liesrv("plant walk.bvh --up=-y -o out.bvh")["note_codes"]


def test_sides_that_are_given_the_other_way_round_are_kept_and_names_raise_a_doubt(files, liesrv):
    text = (files / "walk.bvh").read_text()
    (files / "odd.bvh").write_text(text.replace(".L", ".X").replace(".R", ".L").replace(".X", ".R"))
    assert liesrv("inspect odd.bvh -o hero.json")["note_codes"] == ["legs-in-doubt"]
    assert liesrv("inspect odd.bvh --character hero.json")["note_codes"] == []


def test_a_limb_with_no_twin_can_be_given_as_a_leg(files, liesrv):
    take = bvh.read(files / "walk.bvh")
    short = [
        replace(j, offset=(0, -0.05, 0)) if j.name in ("Shin.R", "Foot.R") else j
        for j in take.layout.joints
    ]
    bvh.write(files / "hop.bvh", replace(take.layout, joints=tuple(short)), take.clip)
    assert "Foot.L" not in [leg["foot"] for leg in liesrv("inspect hop.bvh")["legs"]]
    (files / "hero.json").write_text('{"legs": [{"foot": "Foot.L"}]}')
    assert liesrv("plant hop.bvh --character hero.json -o out.bvh")["contact_bones"] == [
        "Foot.L",
        "Toe.L",
    ]


@pytest.mark.parametrize("strides", [5, 5.3])
def test_a_given_ground_makes_a_ramp_level(files, liesrv, strides):
    ramp = walk(strides, drift=0)
    ramp.translations[:, 0, 1] += np.linspace(0.2, 0.9, len(ramp))
    saved(files / "ramp.bvh", ramp)
    assert liesrv("inspect ramp.bvh")["note_codes"] == ["ground-in-doubt"]
    (files / "hero.json").write_text('{"ground": 0}')
    steps = liesrv("plant ramp.bvh --character hero.json -o out.bvh")["footsteps"]
    clip = bvh.read(files / "out.bvh").clip
    for step in steps[2:-1]:
        toe = path_of(clip, step["limb"].replace("Foot", "Toe"))[step["touch_down"] + 4]
        assert toe[2] == pytest.approx(0, abs=0.02)


def test_a_batch_is_redone_when_the_file_changes_and_a_search_takes_it_too(files, liesrv):
    def resumed():
        return [
            r["resumed"]
            for r in liesrv("cyclic walk.bvh run.bvh -o loops --character hero.json")["results"]
        ]

    liesrv("inspect walk.bvh -o hero.json")
    assert (resumed(), resumed()) == ([False, False], [True, True])
    (files / "hero.json").write_text('{"hips": "Pelvis"}')
    assert len(liesrv("cyclic walk.bvh run.bvh -o loops --character hero.json", 1)["failed"]) == 2
    assert "Pelvis" in liesrv("search walk.bvh . --character hero.json", 1)["error"]
    usual, turned_over = (
        liesrv(f"distance walk.bvh run.bvh --up={up}")["distances"] for up in ("y", "x")
    )
    assert usual == liesrv("distance walk.bvh run.bvh")["distances"] != turned_over
