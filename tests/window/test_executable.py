"""The three ways to run without a window, in the Blender executable."""

import json
import shutil

from motions import ROOT, copy_of_the_source, saved, walk
from real_blender import run


def test_the_installed_extension_is_a_command(home):
    saved(home / "walk.bvh", walk())
    done = run(home, "--command", "liesrv", "cyclic", "walk.bvh", "-o", "loop.glb", "--json")
    assert (done.returncode, json.loads(done.stdout)["root"]) == (0, "travel")
    assert (home / "loop.glb").read_bytes().startswith(b"glTF")
    done = run(home, "--command", "liesrv", "inspect", "loop.glb", "--json")
    assert [leg["foot"] for leg in json.loads(done.stdout)["legs"]] == ["Foot.L", "Foot.R"]
    done = run(home, "--command", "liesrv", "cyclic", "none.fbx", "-o", "out.fbx")
    assert done.returncode == 1 and "none.fbx: No such file" in done.stderr


def test_a_script_and_a_plain_copy_of_the_source_run_in_the_background(home):
    make = "import bpy; bpy.ops.liesrv.add_sample_rig()"
    run(home, "-b", "--python-expr", f"{make}; bpy.ops.wm.save_mainfile(filepath='hero.blend')")
    script = shutil.copy(ROOT / "examples" / "loop_action.py", home)
    done = run(home, "-b", "hero.blend", "--python", script, "--", "Walk", "looped.blend")
    assert (home / "looped.blend").exists(), done.stdout + done.stderr

    main = copy_of_the_source(home / "any name") / "__main__.py"
    blend = "blend", "looped.blend", "--action", "Walk Loop", "--action", "Run", "-o", "jog.fbx"
    done = run(home, "-b", "--factory-startup", "--python", main, "--", *blend)
    assert done.returncode == 0, done.stderr
    assert (home / "jog.fbx").stat().st_size > 10_000
