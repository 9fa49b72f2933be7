"""The Blender executable that LIESRV_BLENDER names, or else the one on the PATH."""

import os
import re
import shutil
import subprocess

from liesrv import __version__
from motions import copy_of_the_source

BLENDER = shutil.which(os.environ.get("LIESRV_BLENDER", "blender"))


def environment(home):
    """Debian's Blender must find Debian's Python, not the one that runs the tests."""
    others = ("PYTHON", "BLENDER", "VIRTUAL_ENV", "XDG", "OCIO")
    kept = {key: value for key, value in os.environ.items() if not key.startswith(others)}
    return kept | {"PATH": f"/usr/bin:{os.environ['PATH']}", "HOME": str(home), "TMPDIR": str(home)}


def run(home, *words, folder=None):
    command, env = [BLENDER, *map(str, words)], environment(home)
    return subprocess.run(
        command, cwd=folder or home, env=env, capture_output=True, text=True, timeout=200
    )


def what_is_missing():
    """Why there can be no window with the extension in it, or nothing."""
    printed = BLENDER and subprocess.run([BLENDER, "--version"], capture_output=True, text=True)
    version = printed and re.search(r"Blender (\d+)\.(\d+)", printed.stdout)
    if not version or tuple(map(int, version.groups())) < (4, 2):
        return "no Blender 4.2 or later: name one in LIESRV_BLENDER, or see tools/real_blender.sh"
    missing = [
        name for name in ("Xvfb", "xdotool", "import", "tesseract") if not shutil.which(name)
    ]
    return f"not installed: {', '.join(missing)}" if missing else ""


def install_in(home):
    """Has Blender build the zip as the README says, and validate, install and enable it."""
    source = copy_of_the_source(home / "source")
    built = source / f"liesrv-{__version__}.zip"
    for words in (
        ["build"],
        ["validate", built],
        ["install-file", "-r", "user_default", "-e", built],
    ):
        done = run(home, "--command", "extension", *words, folder=source)
        assert done.returncode == 0, done.stdout + done.stderr
