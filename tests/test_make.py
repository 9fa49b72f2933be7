"""The make targets that the manual names, in a copy of the tree with this environment."""

import os
import re
import shutil
import subprocess
import sys

import liesrv
import pytest
from motions import ROOT, copy_of_the_source
from PIL import Image

GODOT = os.environ.get("LIESRV_GODOT", "godot3-server")
ENVIRONMENTS = [".venv-demo", ".venv-4.5", ".venv-benchmark"]


@pytest.fixture
def make(tmp_path):
    """Runs make, and gives the tree and what was printed."""
    tree = copy_of_the_source(tmp_path / "tree")
    for name in ENVIRONMENTS:
        (tree / name).symlink_to(sys.prefix)

    def run(*words):
        ready = [f"--assume-old={name}/ready" for name in ENVIRONMENTS]
        env = {key: value for key, value in os.environ.items() if not key.startswith("MAKE")}
        done = subprocess.run(
            ["make", *ready, *words], cwd=tree, env=env, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return tree, done.stdout

    return run


def test_the_manual_names_no_target_that_is_never_run():
    pages = "".join(page.read_text() for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")])
    named = set(re.findall(r"(?:`|^)make ([a-z-]+)", pages, re.M))
    here = {"demo", "zip", "pictures", "engine-check", "benchmark"}
    assert named == here | {"test", "lint", "screenshots"}  # those are the tests, and CI runs them


def test_demo_and_zip_leave_what_the_readme_says(make):
    tree, _ = make("demo", "zip")
    assert (tree / "demo" / "walk_loop.bvh").exists()
    assert (tree / "dist" / f"liesrv-{liesrv.__version__}.zip").exists()


def test_the_pictures_are_made_again(make, tmp_path):
    images = tmp_path / "tree" / "docs" / "images"
    shutil.rmtree(images)
    images.mkdir()
    make("pictures")
    assert {path.name for path in images.iterdir()} < {p.name for p in ROOT.glob("docs/images/*")}
    assert (images / "loop.gif").stat().st_size < 2e6
    with Image.open(images / "loop.gif") as picture:
        assert picture.n_frames > 20


@pytest.mark.skipif(
    not (os.environ.get("CI") or (shutil.which("npm") and shutil.which(GODOT))),
    reason="needs Node.js, and a Godot 3 that LIESRV_GODOT names",
)
def test_a_pack_passes_the_engine_check(make):
    printed = make("engine-check")[1]
    for line in ("swing kept", "Godot, names", "Godot, 1D Walk-loop with", "Godot, 2D Left-loop:"):
        assert line in printed


def test_the_benchmark_prints_the_rows_asked_for(make, mocap):
    printed = make("benchmark", f"MOCAP={mocap / 'cmu'}", "ROWS=sets enabling")[1]
    assert len(re.findall(r"\| (yes|\*\*no\*\*) \|$", printed, re.M)) == 2
