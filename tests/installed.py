"""Real Blender, with the built zip installed in a scratch folder and a new file for each test.

A folder of tests takes these fixtures by importing them in its `conftest.py`.
"""

import os
import subprocess
import sys
import tempfile
from functools import cache
from importlib import import_module

import pytest
from motions import ROOT

_SCRATCH = tempfile.TemporaryDirectory(prefix="liesrv-blender-")
os.environ["BLENDER_USER_RESOURCES"] = f"{_SCRATCH.name}/user"

import bpy  # noqa: E402
from liesrv.liesrv_addon.blender.context import renew_context  # noqa: E402
from stage import PACKAGE  # noqa: E402


@bpy.app.handlers.persistent
def _renew_context(*_):
    renew_context()


@cache
def install():
    command = [sys.executable, ROOT / "tools" / "build_extension.py", _SCRATCH.name]
    built = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, timeout=120)
    bpy.ops.extensions.package_install_files(
        filepath=built.stdout.strip(), repo="user_default", enable_on_install=True
    )
    bpy.app.handlers.load_post.append(_renew_context)
    return import_module(f"{PACKAGE}.liesrv_addon.api")


def uninstall():
    _SCRATCH.cleanup()


@pytest.fixture(scope="session")
def api():
    return install()


@pytest.fixture(autouse=True)
def new_file(api):
    bpy.ops.wm.read_homefile(use_empty=True)


@pytest.fixture
def rig():
    bpy.ops.liesrv.add_sample_rig()
    return bpy.context.object


@pytest.fixture
def panel(rig):
    settings = bpy.context.scene.liesrv.blend
    settings.action_a, settings.action_b = bpy.data.actions["Walk"], bpy.data.actions["Run"]
    return settings
