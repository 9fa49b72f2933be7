"""Files of every format through the command line, and the examples in the documentation."""

import json
import re
import shlex
import shutil
import subprocess
import sys

import bpy
import numpy as np
import pytest
from creatures import shown
from liesrv.batch.scene import loading
from motions import ROOT, run, saved, walk
from stage import PACKAGE, active, addon, armature_in_file, assert_loops, in_fresh_blender

_MAKE_HERO = """
bpy.ops.liesrv.add_sample_rig()
bpy.ops.wm.save_as_mainfile(filepath=sys.argv[1] + ".blend")
bpy.ops.export_scene.fbx(filepath=sys.argv[1] + ".fbx", add_leaf_bones=False)
bpy.ops.export_scene.gltf(filepath=sys.argv[1] + ".glb")
bpy.ops.mesh.primitive_grid_add(size=20, rotation=(-0.2, 0, 0))
bpy.context.object.name = "Hills"
bpy.ops.wm.save_as_mainfile(filepath=sys.argv[1].removesuffix("hero") + "hills.blend")
bpy.ops.export_scene.gltf(filepath=sys.argv[1].removesuffix("hero") + "hills.glb")
"""


@pytest.fixture(scope="module")
def originals(api, tmp_path_factory):
    """The files that the documentation's examples name."""
    root = tmp_path_factory.mktemp("originals")
    in_fresh_blender(_MAKE_HERO, root / "hero").check_returncode()
    takes = {"walk": walk(3.2), "run": run(3.2), "turn": walk(3, turn=1.5)}
    for name, clip in takes.items():
        saved(root / f"{name}.bvh", clip)
        saved(root / "takes" / f"{name}.bvh", clip)
    (root / "path.csv").write_text("0,0,0\n0,0,3\n1,0,5\n3,0,6")
    return root


@pytest.fixture
def files(originals, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return shutil.copytree(originals, tmp_path, dirs_exist_ok=True)


def command(*words, status=0):
    """What `blender --command liesrv ...` calls."""
    done = in_fresh_blender(f"status = sys.modules[{PACKAGE!r}]._run_command(sys.argv[1:])", *words)
    assert done.returncode == status, (words, done.stderr)
    return done


@pytest.mark.parametrize(
    ("source", "output"),
    [
        ("hero.blend", "out.blend"),
        ("hero.fbx", "out.fbx"),
        ("hero.glb", "out.glb"),
        ("hero.blend", "out.gltf"),
        ("hero.fbx", "out.bvh"),
    ],
)
def test_a_file_loops_into_any_format(files, source, output):
    done = command("cyclic", source, "--action", "Run", "-o", output, "--json")
    assert json.loads(done.stdout)["frames"] == 18
    loading.load(files / output)
    rig = armature_in_file()
    assert np.ptp(active(rig).frame_range) == pytest.approx(17, abs=1e-3)
    assert np.linalg.norm(assert_loops(rig, degrees=0.1)) > 2
    assert len(bpy.data.actions) == (3 if output.endswith("blend") else 1)
    assert not list(files.glob(".liesrv*"))


@pytest.mark.parametrize("other", ["hero.glb", "run.bvh"])
def test_takes_from_two_files_blend(files, other):
    choice = ["--action", "Walk", "--action", "Run"]
    command("blend", "hero.fbx", other, *choice, "--factor", 1, "--cyclic", "-o", "out.blend")
    loading.load(files / "out.blend")
    rig = armature_in_file()
    assert np.linalg.norm(assert_loops(rig)) / active(rig).frame_range[1] == pytest.approx(
        3 / 24, rel=0.06
    )


@pytest.mark.parametrize("output", ["all.glb", "all.fbx"])
def test_every_action_of_a_file_loops(files, output):
    command("cyclic", "hero.blend", "--all-actions", "-o", output)
    loading.load(files / output)
    assert sorted(
        round(np.ptp(action.frame_range))
        for action in addon("blender.actions").actions_of(armature_in_file())
    ) == [17, 27]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["hero.blend", "--action", "Fly"], "--action: Run, Walk"),
        (["hero.blend", "--armature", "Cat"], "--armature: Sample Rig"),
        (["junk.glb"], "no valid glTF file"),
        (["junk.fbx"], "Blender cannot read it"),
        (["junk.blend"], "Blender cannot read it"),
    ],
)
def test_bad_files_and_names_are_explained(files, words, cause):
    if words[0].startswith("junk"):
        (files / words[0]).write_text("junk")
    assert cause in command("cyclic", *words, "-o", "out.glb", status=1).stderr
    assert not (files / "out.glb").exists()


@pytest.mark.parametrize("source", ["hills.blend", "hills.glb"])
def test_a_mesh_in_the_file_is_the_ground(files, source):
    command("plant", source, "--action", "Walk", "--ground", "Hills", "-o", "out.blend")
    loading.load(files / "out.blend")
    skin = shown(armature_in_file()).points
    assert np.abs((skin[..., 2] + np.tan(0.2) * skin[..., 1]).min(axis=1)).max() < 0.03


def test_a_ground_that_the_file_lacks_is_explained(files):
    for source, cause in (("hero.blend", "Moon"), ("walk.bvh", "holds no mesh")):
        failed = command("plant", source, "--ground", "Moon", "-o", "out.bvh", status=1)
        assert cause in failed.stderr and not (files / "out.bvh").exists()


def test_the_pip_command_prints_only_json_and_exits(files):
    words = [
        sys.executable,
        "-m",
        "liesrv",
        "cyclic",
        "hero.glb",
        "hero.fbx",
        "--action",
        "Walk",
        "-o",
        "out",
        "--jobs",
        "2",
        "--json",
    ]
    report = json.loads(
        subprocess.run(words, check=True, stdout=subprocess.PIPE, timeout=120).stdout
    )
    assert [result["frames"] for result in report["results"]] == [28, 28]


PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCKS = {
    page.name: re.findall(r"```(python|console)\n(.*?)```", page.read_text(), re.DOTALL)
    for page in PAGES
}


@pytest.mark.parametrize("page", [name for name, blocks in BLOCKS.items() if blocks])
def test_the_documentations_examples_run(files, monkeypatch, page):
    """`python` blocks run with hero.blend open. In `console` blocks, Blender's command line is
    played by the module, which has none."""
    for language, text in BLOCKS[page]:
        bpy.ops.wm.open_mainfile(filepath=str(files / "hero.blend"))
        if language == "python":
            exec(text, {"__name__": "example"})
            continue
        for words in (
            shlex.split(line[2:], comments=True)
            for line in text.splitlines()
            if line.startswith("$ ")
        ):
            if "--python" in words:
                script = ROOT / words[words.index("--python") + 1].removeprefix("liesrv/")
                if script.name == "__main__.py":
                    subprocess.run(
                        [sys.executable, script, *words[words.index("--") :]],
                        check=True,
                        timeout=120,
                    )
                else:
                    bpy.ops.wm.open_mainfile(filepath=str(files / words[2]))
                    monkeypatch.setattr(sys, "argv", words)
                    exec(script.read_text(), {"__name__": "__main__"})
                assert (files / words[-1]).exists()
            else:
                command(*words[words.index("liesrv") + 1 :])
