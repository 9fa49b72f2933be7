import json
import subprocess
import sys
import time

import numpy as np
import pytest
from liesrv.cli import main
from liesrv.core import bvh
from motions import ROOT, degrees, run, saved, speed, walk, with_travel


@pytest.fixture
def liesrv(capsys, tmp_path, monkeypatch):
    """Runs a command line in a folder with walk.bvh and run.bvh; gives status and report."""
    monkeypatch.chdir(tmp_path)
    saved(tmp_path / "walk.bvh", walk(3.2))
    saved(tmp_path / "run.bvh", run(3.2, fps=60))

    def call(line):
        status = main([*line.split(), "--json"])
        printed = capsys.readouterr()
        return status, json.loads(printed.out) if status != 2 else printed.err

    return call


def is_picture(path):
    return path.read_bytes().startswith(b"\x89PNG") and path.stat().st_size > 5000


def test_demo_makes_loops_blends_and_a_picture(liesrv, tmp_path):
    status, report = liesrv("demo -o out")
    assert status == 0
    assert is_picture(tmp_path / "out" / "before_after.png")
    assert report["results"][0]["before"]["gap_degrees"] > 10
    for name in ("walk_loop", "run_loop", "jog_loop"):
        loop = bvh.read(tmp_path / "out" / f"{name}.bvh").clip
        assert degrees(loop.wxyz[0], loop.wxyz[-1]) < 0.01


def test_cyclic_keeps_the_header_and_counts_frames_from_1(liesrv, tmp_path):
    status, report = liesrv("cyclic walk.bvh --start 5 --end 39 -o loop.bvh --plot loop.png")
    source, loop = bvh.read(tmp_path / "walk.bvh"), bvh.read(tmp_path / "loop.bvh")
    assert (status, report["start"], report["end"], len(loop.clip)) == (0, 5, 39, 35)
    assert loop.layout == source.layout
    assert degrees(loop.clip.wxyz[17], source.clip.wxyz[21]) < 2
    assert is_picture(tmp_path / "loop.png")


@pytest.mark.parametrize(
    "line",
    [
        "blend walk.bvh run.bvh --factor 0.3",
        "blend walk.bvh run.bvh walk.bvh --weights 1 2 1 --cyclic",
        "blend walk.bvh run.bvh --factors 0 1 0 --no-align --no-contacts",
        "blend walk.bvh run.bvh --method elastic",
        "transition walk.bvh run.bvh --seconds 0.4",
    ],
)
def test_blends_are_written_at_the_first_takes_rate(liesrv, tmp_path, line):
    status, report = liesrv(f"{line} -o out.bvh --plot out.png")
    clip = bvh.read(tmp_path / "out.bvh").clip
    assert (status, len(clip), clip.frame_time) == (0, report["frames"], 1 / 30)
    assert is_picture(tmp_path / "out.png")


@pytest.mark.parametrize("metric", ["motion", "shape"])
def test_distance_search_and_cluster(liesrv, tmp_path, metric):
    saved(tmp_path / "$x_{2$.bvh", walk(3, phase=0.2))
    _, table = liesrv(f"distance walk.bvh run.bvh $x_{{2$.bvh --metric {metric} --plot table.png")
    distances = np.array(table["distances"])
    assert table["clips"] == ["walk.bvh", "run.bvh", "$x_{2$.bvh"]
    assert (distances == distances.T).all()
    assert 0 == distances[0, 0] < distances[0, 2] < distances[0, 1]
    _, found = liesrv(f"search walk.bvh . --top 1 --metric {metric} --plot found.png")
    assert [(m["path"], m["distance"]) for m in found["matches"]] == [
        ("$x_{2$.bvh", pytest.approx(distances[0, 2]))
    ]
    _, tree = liesrv(f"cluster . --groups 2 --metric {metric} --plot tree.png")
    assert tree["clusters"] == [["$x_{2$.bvh", "walk.bvh"], ["run.bvh"]]
    assert all(is_picture(tmp_path / f"{name}.png") for name in ("table", "found", "tree"))


@pytest.mark.parametrize(
    "line",
    [
        "cyclic walk.bvh -o o.bvh",
        "transition walk.bvh run.bvh -o o.bvh",
        "distance walk.bvh run.bvh",
        "search walk.bvh .",
        "cluster .",
    ],
)
def test_reports_read_as_text(liesrv, capsys, line):
    assert main(line.split()) == 0
    assert ".bvh" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("cyclic missing.bvh -o out.bvh", 1, "missing.bvh: No such file"),
        ("cyclic walk.bvh -o ./walk.bvh", 1, "never overwritten"),
        ("blend walk.bvh run.bvh -o run.bvh", 1, "never overwritten"),
        ("cyclic . -o .", 1, "never overwritten"),
        ("cyclic walk.bvh -o out.txt", 1, "format must be one of"),
        ("cyclic walk.bvh -o walk.bvh/out.bvh", 1, "walk.bvh"),
        ("cyclic walk.bvh --end 999 -o out.bvh", 1, "outside walk.bvh"),
        ("cyclic walk.bvh run.bvh -o out.bvh", 1, "must be a folder"),
        ("blend walk.bvh run.bvh --factor 2 -o out.bvh", 1, "from 0 to 1"),
        ("blend walk.bvh run.bvh --weights 1 -o out.bvh", 1, "one weight for each"),
        ("search walk.bvh run.bvh", 1, "not a folder"),
        ("cyclic walk.bvh", 2, "-o"),
        ("cyclic walk.bvh --repeat 0 -o out.bvh", 2, "repeat must be"),
        ("blend walk.bvh -o out.bvh", 2, "two or more"),
    ],
)
def test_errors_give_status_and_cause_and_write_nothing(liesrv, tmp_path, line, status, cause):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    result = liesrv(line)
    assert result[0] == status
    assert cause in (result[1]["error"] if status == 1 else result[1])
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(
    "line",
    [
        "cyclic walk.bvh -o out.bvh",
        "plant walk.bvh -o out.bvh",
        "blend walk.bvh run.bvh -o out.bvh",
        "transition walk.bvh run.bvh -o out.bvh",
        "sync walk.bvh run.bvh -o out",
    ],
)
def test_a_terminal_sees_progress_and_ctrl_c_writes_nothing(liesrv, tmp_path, monkeypatch, line):
    def interrupted(bar, share):
        raise KeyboardInterrupt

    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr("tqdm.tqdm.update", interrupted)
    assert main(line.split()) == 130
    assert sorted(path.name for path in tmp_path.iterdir()) == ["run.bvh", "walk.bvh"]


def test_without_blender_other_formats_say_how_to_get_it(tmp_path):
    code = "import sys; sys.modules['bpy'] = None; from liesrv.cli import main; sys.exit(main())"
    done = subprocess.run(
        [sys.executable, "-c", code, "cyclic", "a.fbx", "-o", tmp_path / "b.fbx"],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1
    assert "pip install bpy" in done.stderr


def test_a_batch_goes_past_a_broken_file_and_redoes_only_what_changed(liesrv, tmp_path):
    (tmp_path / "broken.bvh").write_text("HIERARCHY")
    status, report = liesrv("cyclic . -o loops --find")
    assert status == 1
    assert [failure["path"] for failure in report["failed"]] == ["broken.bvh"]
    assert sorted(path.name for path in (tmp_path / "loops").glob("*.bvh")) == [
        "run.bvh",
        "walk.bvh",
    ]
    saved(tmp_path / "run.bvh", run(4))
    assert [result["resumed"] for result in liesrv("cyclic . -o loops --find")[1]["results"]] == [
        False,
        True,
    ]
    assert not any(result["resumed"] for result in liesrv("cyclic . -o loops")[1]["results"])


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_a_killed_batch_leaves_whole_files_and_resumes(tmp_path, jobs):
    for i in range(24):
        saved(tmp_path / "in" / f"{i:02}.bvh", walk(4 + i / 10))
    command = [
        sys.executable,
        "-m",
        "liesrv",
        "cyclic",
        "in",
        "-o",
        "out",
        "--jobs",
        jobs,
        "--json",
    ]
    process = subprocess.Popen(
        command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    )
    outputs = "[!.]*.bvh"  # A kill may leave a hidden scratch file, which the next run removes.
    while len(list((tmp_path / "out").glob(outputs))) < 6 and process.poll() is None:
        time.sleep(0.005)
    process.kill()
    process.communicate(timeout=30)  # returns only when the workers have gone too
    written = [bvh.read(path) for path in (tmp_path / "out").glob(outputs)]
    assert 6 <= len(written) < 24
    report = json.loads(
        subprocess.run(command, cwd=tmp_path, check=True, stdout=subprocess.PIPE).stdout
    )
    assert sum(result["resumed"] for result in report["results"]) >= 3
    assert len(report["results"]) == len(list((tmp_path / "out").iterdir())) - 1 == 24


def test_the_papers_figures_are_drawn(mocap, tmp_path):
    subprocess.run(
        [sys.executable, ROOT / "examples" / "paper_figures.py", mocap, tmp_path], check=True
    )
    assert sum(map(is_picture, tmp_path.glob("*.png"))) == 5


def test_plant_writes_the_same_frames_and_draws_the_feet(liesrv, tmp_path):
    take = with_travel(walk(3), 1.2)
    saved(tmp_path / "sliding.bvh", take)
    status, report = liesrv("plant sliding.bvh -o planted.bvh --keep steps --plot feet.png")[:2]
    assert (status, report["keep"], report["frames"]) == (0, "steps", len(take))
    assert report["footsteps"][0].keys() == {"limb", "touch_down", "lift_off"}
    assert speed(bvh.read(tmp_path / "planted.bvh").clip) == pytest.approx(1.2 / 1.1, rel=0.03)
    assert is_picture(tmp_path / "feet.png")


def test_a_batch_keeps_an_output_that_was_edited(liesrv, tmp_path):
    liesrv("cyclic walk.bvh run.bvh -o loops")
    edited = saved(tmp_path / "loops" / "walk.bvh", walk(2)).read_bytes()
    report = liesrv("cyclic walk.bvh run.bvh -o loops")[1]
    assert (tmp_path / "loops" / "walk edited 1.bvh").read_bytes() == edited
    assert "walk edited 1.bvh" in report["results"][0]["notes"][-1]


def test_the_demo_replaces_only_its_own_files(liesrv, tmp_path):
    own = (tmp_path / "run.bvh").read_text().replace("Head", "Skull")
    (tmp_path / "run.bvh").write_text(own)
    assert "never overwritten" in liesrv("demo -o .")[1]["error"]
    assert (tmp_path / "run.bvh").read_text() == own
    (tmp_path / "run.bvh").unlink()
    assert liesrv("demo -o .")[0] == 0
