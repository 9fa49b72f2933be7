"""Every command, from each way of getting the package, outside the checkout."""

import json
import os
import re
import subprocess
import sys

import liesrv
import pytest
from motions import copy_of_the_source

NEED_BLENDER = {"pack", "export"}
LINES = [
    "demo -o .",
    "cyclic walk.bvh run.bvh -o loops --jobs 2",
    "inspect walk.bvh -o hero.json",
    "smooth walk.bvh -o smooth.bvh --plot jitter.png",
    "plant walk.bvh -o planted.bvh",
    "retarget walk.bvh --to run.bvh -o carried.bvh",
    "mirror walk.bvh -o mirrored.bvh",
    "follow walk_loop.bvh --path path.csv -o along.bvh",
    "sync walk_loop.bvh run_loop.bvh -o set",
    "blend walk.bvh run.bvh -o jog.bvh",
    "transition walk.bvh run.bvh -o go.bvh",
    "distance walk.bvh run.bvh",
    "search walk.bvh loops",
    "cluster loops",
]


def output_of(*words, **more):
    done = subprocess.run([*map(str, words)], capture_output=True, text=True, timeout=200, **more)
    assert done.returncode == 0, (words, done.stderr)
    return done.stdout


def installed(requirement, site):
    output_of(sys.executable, "-m", "pip", "install", "--no-deps", "--target", site, requirement)
    assert (site / f"liesrv-{liesrv.__version__}.dist-info").is_dir()
    return [site / "bin" / "liesrv"]


def from_a_wheel(source, site):
    output_of(sys.executable, "-m", "build", source)
    return installed(*source.glob("dist/*.whl"), site)


def from_a_git_url(source, site):
    author = "-c", "user.name=LieSRV", "-c", "user.email="
    for words in (["init"], ["add", "."], [*author, "commit", "-m", "Source"]):
        output_of("git", *words, cwd=source)
    return installed(f"git+{source.as_uri()}", site)


def from_a_copy(source, site):
    (site / "liesrv").mkdir(parents=True)
    (site / "liesrv" / "__init__.py").write_text("raise ImportError('nothing is installed')")
    return [sys.executable, source / "__main__.py", "--"]


@pytest.mark.parametrize("get", [from_a_wheel, from_a_git_url, from_a_copy])
def test_every_command_runs(tmp_path, get):
    site, work = tmp_path / "site", tmp_path / "work"
    command = get(copy_of_the_source(tmp_path / "any name"), site)
    work.mkdir()
    (work / "path.csv").write_text("0,0,0\n0,0,3\n1,0,5")

    def call(line):
        env = os.environ | {"PYTHONPATH": str(site)}  # ahead of the checkout
        return output_of(*command, *line.split(), cwd=work, env=env)

    assert call("--version") == f"liesrv {liesrv.__version__}\n"
    assert (
        set(re.findall(r"^    (\w+)", call("--help"), re.M))
        == {n.split()[0] for n in LINES} | NEED_BLENDER
    )
    for line in LINES:
        assert not json.loads(call(f"{line} --json")).get("failed"), line
    assert (work / "before_after.png").exists()
