import os
import shutil

import pytest
import real_blender


@pytest.fixture(scope="session")
def installed_home(tmp_path_factory):
    if missing := real_blender.what_is_missing():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(missing)
    real_blender.install_in(folder := tmp_path_factory.mktemp("installed"))
    return folder


@pytest.fixture
def home(installed_home, tmp_path):
    """A user's home folder, whose Blender has the zip installed and enabled."""
    shutil.copytree(installed_home / ".config", tmp_path / "home" / ".config")
    return tmp_path / "home"
