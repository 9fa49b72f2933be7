import os
import sys
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).resolve().parents[1]
_STATUS = pytest.StashKey[int]()


@pytest.fixture(scope="session")
def mocap():
    folder = Path(os.environ.get("LIESRV_DATA", ROOT.parent / "shared" / "mocap")).resolve()
    if not (folder / "cmu").is_dir():
        pytest.skip(
            "real clips are absent; point LIESRV_DATA at a folder with cmu/, bvh/ and rigs/"
        )
    return folder


@pytest.fixture(autouse=True)
def private_cache(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))


def pytest_sessionfinish(session, exitstatus):
    session.config.stash[_STATUS] = int(exitstatus)


@pytest.hookimpl(trylast=True)
def pytest_unconfigure(config):
    # Blender as a module can crash or hang while the interpreter shuts down.
    if installed := sys.modules.get("installed"):
        installed.uninstall()
    if "bpy" in sys.modules:
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(config.stash.get(_STATUS, 3))
