import pytest
from installed import api, bpy, new_file, rig  # noqa: F401


@pytest.fixture
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def walker(rig):  # noqa: F811
    bpy.data.actions.remove(bpy.data.actions["Run"])
    return rig
