"""Real Blender, with the built zip installed in a scratch folder and a new file for each test."""

import os
import subprocess
import sys
import tempfile
from importlib import import_module

import pytest
from motions import ROOT

_USER_FOLDER = tempfile.TemporaryDirectory(prefix="liesrv-blender-")
os.environ["BLENDER_USER_RESOURCES"] = _USER_FOLDER.name

import bpy  # noqa: E402
from stage import PACKAGE  # noqa: E402


@pytest.fixture(scope="session")
def extension_zip(tmp_path_factory):
    command = [
        sys.executable,
        ROOT / "tools" / "build_extension.py",
        tmp_path_factory.mktemp("zip"),
    ]
    return subprocess.run(
        command, check=True, stdout=subprocess.PIPE, text=True, timeout=120
    ).stdout.strip()


@pytest.fixture(scope="session")
def api(extension_zip):
    bpy.ops.extensions.package_install_files(
        filepath=extension_zip, repo="user_default", enable_on_install=True
    )
    yield import_module(f"{PACKAGE}.liesrv_addon.api")
    _USER_FOLDER.cleanup()


@pytest.fixture(autouse=True)
def new_file(api):
    bpy.ops.wm.read_homefile(use_empty=True)


@pytest.fixture
def rig():
    bpy.ops.liesrv.add_sample_rig()
    return bpy.context.object
