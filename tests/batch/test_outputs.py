"""An output that would be wrong is not written, and no other file changes."""

import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path, PureWindowsPath

import bpy
import pytest
from exchange import SUFFIXES, contents, export, liesrv, textured
from liesrv.batch.scene import as_fbx, as_gltf
from liesrv.core import bvh
from liesrv.core.errors import InputError
from liesrv.core.files import check_windows_names
from motions import saved, walk
from stage import (
    armature_in_file,
)

pytestmark = pytest.mark.usefixtures("in_scratch")


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda clip: replace(clip, seconds=clip.seconds * 1.1), "lasts 29.70 frames, not 27"),
        (lambda clip: replace(clip, name="Other"), "it is missing"),
    ],
)
def test_an_output_that_reads_back_wrong_is_not_written(walker, monkeypatch, capsys, spoil, cause):
    add = as_gltf.add_animations
    monkeypatch.setattr(
        as_gltf, "add_animations", lambda file, clips, joints: add(file, [spoil(*clips)], joints)
    )
    export("in.blend")
    Path("out.glb").write_text("earlier work")
    before = contents()
    assert liesrv("cyclic", "in.blend", "-o", "out.glb") == 1
    assert cause in capsys.readouterr().err
    assert contents() == before


def test_an_exporter_that_loses_the_motion_is_found_out(walker, monkeypatch, capsys):
    write = as_fbx.export_file

    def at_rest(path):
        armature_in_file().data.pose_position = "REST"
        return write(path)

    monkeypatch.setattr(as_fbx, "export_file", at_rest)
    assert liesrv("cyclic", export("in.blend"), "-o", "out.fbx") == 1
    assert "it travels 0, not 1.2" in capsys.readouterr().err
    assert not Path("out.fbx").exists()


def test_a_bvh_that_cannot_hold_the_motion_is_refused(rig, capsys):
    take = bvh.read(saved(Path("walk.bvh"), walk(fps=24)))
    joints = [
        replace(joint, channels=("Zrotation",)) if joint.name == "Shin.L" else joint
        for joint in take.layout.joints
    ]
    bvh.write(Path("stiff.bvh"), replace(take.layout, joints=tuple(joints)), take.clip)
    assert liesrv("blend", "stiff.bvh", export("in.blend"), "-o", "out.bvh") == 1
    assert "would not play as it was made" in capsys.readouterr().err


@pytest.mark.parametrize("output", SUFFIXES)
def test_only_the_output_is_written(walker, output):
    textured("rough.png")
    export("hero.blend")
    Path("out.bin").write_text("somebody else's")
    before = contents()
    assert liesrv("cyclic", "hero.blend", "-o", f"out{output}") == 0
    after = contents()
    assert after.pop(Path(f"out{output}"))
    assert after == before


@pytest.mark.parametrize("source", ["hero.blend", "hero.gltf"])
def test_a_plot_is_not_drawn_over_a_texture(walker, capsys, source):
    textured("rough.png")
    export(source)
    before = contents()
    assert liesrv("cyclic", source, "-o", "out.glb", "--plot", "rough.png") == 1
    assert "a part of hero" in capsys.readouterr().err
    assert contents() == before


@pytest.mark.parametrize("words", [["shots/a.blend", "-o", "lib/a.blend"], ["shots", "-o", "lib"]])
def test_a_linked_library_is_not_written_over(walker, capsys, words):
    for folder in ("lib", "shots"):
        Path(folder).mkdir()
    library = str(Path("lib/a.blend").absolute())
    export("shots/a.blend")
    bpy.data.libraries.write(library, {bpy.data.materials.new("Shared")}, fake_user=True)
    with bpy.data.libraries.load(library, link=True) as (_, taken):
        taken.materials = ["Shared"]
    bpy.data.objects["Sample Body"].data.materials.append(taken.materials[0])
    export("shots/b.blend" if words[0] == "shots" else "shots/a.blend")
    before = contents()
    assert liesrv("cyclic", *words) == 1
    assert "is a part of" in capsys.readouterr().err
    assert contents() == before


def test_any_name_prints_on_any_console():
    saved(Path("歩き.bvh"), walk())
    words = [sys.executable, "-m", "liesrv", "cyclic", "歩き.bvh", "-o", "輪.bvh"]
    done = subprocess.run(
        words, env=os.environ | {"PYTHONIOENCODING": "ascii"}, capture_output=True
    )
    assert (done.returncode, done.stdout.splitlines()[0]) == (0, rb"\u8f2a.bvh")


@pytest.mark.parametrize("name", ["nul.bvh", "C:/takes/COM1/a.bvh", "a:b.bvh:c", "walk./a.bvh"])
def test_names_that_windows_misreads_are_refused(name):
    check_windows_names(PureWindowsPath("C:/../console/null.bvh"))
    with pytest.raises(InputError, match="Windows allows no"):
        check_windows_names(PureWindowsPath(name))
