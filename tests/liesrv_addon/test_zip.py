"""The zip, from installing to uninstalling, in a Blender with a home of its own."""

import json
import os
import subprocess
import sys
from zipfile import ZipFile

import pytest
from motions import ROOT, saved, walk

_LIFE = """
import json, os, sys, bpy, addon_utils
from pathlib import Path

zip_file, takes, home = sys.argv[1:]
package = "bl_ext.user_default.liesrv"
def files():
    return sorted(str(p.relative_to(home)) for p in Path(home).rglob("*") if p.is_file())

bpy.ops.extensions.package_install_files(
    filepath=zip_file, repo="user_default", enable_on_install=True
)
installed = files()
bpy.ops.liesrv.add_sample_rig()
bpy.ops.liesrv.make_cyclic()
bpy.ops.liesrv.find_similar(folder=takes)
assert not sys.modules[package]._run_command(["search", takes + "/walk.bvh", takes])
used = files()
outside = [name for name in sys.modules if name.partition(".")[0] == "liesrv"]
assert not outside, outside
assert not addon_utils._extensions_warnings_get()  # Blender's own check of the platform's rules
bpy.ops.preferences.addon_disable(module=package)
assert not dir(bpy.ops.liesrv)
repository = str(Path(home, "blender", "extensions", "user_default"))
bpy.ops.extensions.package_uninstall(repo_directory=repository, pkg_id="liesrv")
print(json.dumps([installed, used, files()]), flush=True)
os._exit(0)
"""


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    command = [sys.executable, ROOT / "tools" / "build_extension.py", tmp_path_factory.mktemp("z")]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout.strip()


def test_the_zip_holds_only_the_extension(built):
    names = [name for name in ZipFile(built).namelist() if not name.endswith("/")]
    assert {name for name in names if not name.endswith(".py")} == {
        "LICENSE",
        "blender_manifest.toml",
    }
    assert {name.partition("/")[0] for name in names if name.endswith(".py")} == {
        *("__init__.py", "__main__.py", "library.py", "version.py"),
        *("batch", "cli", "core", "liesrv_addon"),
    }


def test_it_writes_only_to_its_own_folders_and_leaves_nothing(built, tmp_path):
    home, takes = tmp_path / "home", saved(tmp_path / "takes" / "walk.bvh", walk()).parent
    home.mkdir()
    env = {key: value for key, value in os.environ.items() if not key.startswith(("XDG", "OCIO"))}
    env |= {"HOME": str(home), "BLENDER_USER_RESOURCES": str(home / "blender")}
    command = [sys.executable, "-B", "-c", _LIFE, built, takes, home]
    done = subprocess.run(command, cwd=home, env=env, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    installed, used, left = json.loads(done.stdout.splitlines()[-1])
    (cache,) = set(used) - set(installed)
    assert cache.startswith("blender/extensions/.user/user_default/liesrv/")
    assert not [path for path in left if "liesrv" in path]
    assert set(left) <= set(installed)
    assert [path.name for path in takes.iterdir()] == ["walk.bvh"]
