"""A real Blender window on a virtual screen, with a mouse and a keyboard."""

import json
import os
import subprocess
import time
from pathlib import Path
from textwrap import dedent

WIDTH, HEIGHT = 1400, 1000


class Window:
    def __init__(self, folder):
        self.folder, self.log = folder, folder / "blender.log"
        read, write = os.pipe()
        screen = [
            "Xvfb",
            "-displayfd",
            str(write),
            "-nolisten",
            "tcp",
            "-screen",
            "0",
            f"{WIDTH}x{HEIGHT}x24",
        ]
        self.processes = [subprocess.Popen(screen, pass_fds=[write], stderr=subprocess.DEVNULL)]
        os.close(write)
        with os.fdopen(read) as pipe:
            display = pipe.readline().strip()
        self.env = system_environment(folder) | {
            "DISPLAY": f":{display}",
            "LIBGL_ALWAYS_SOFTWARE": "1",
        }
        blender = [
            "blender",
            "--factory-startup",
            "-noaudio",
            "-p",
            "0",
            "0",
            str(WIDTH),
            str(HEIGHT),
        ]
        blender += ["--python", Path(__file__).with_name("inside.py"), "--", folder]
        with self.log.open("w") as log:
            self.processes.append(subprocess.Popen(blender, env=self.env, stdout=log, stderr=log))

    def close(self):
        for process in reversed(self.processes):
            process.kill() if process is not self.processes[0] else process.terminate()
            process.wait()

    def ask(self, code, seconds=90):
        """Runs statements inside Blender, and gives the value of the last line."""
        (self.folder / "asking").write_text(dedent(code))
        (self.folder / "asking").rename(self.folder / "question")
        answer, deadline = self.folder / "answer", time.monotonic() + seconds
        while not answer.exists():
            assert time.monotonic() < deadline and self.processes[1].poll() is None, (
                self.log.read_text()
            )
            time.sleep(0.02)
        reply = json.loads(answer.read_text())
        answer.unlink()
        assert "error" not in reply, reply["error"]
        return reply["value"]

    def wait_for(self, condition, seconds=40):
        deadline = time.monotonic() + seconds
        while not self.ask(condition):
            assert time.monotonic() < deadline, f"{condition}\n{self.log.read_text()}"

    def settle(self):
        """Each answer takes a turn of Blender's loop, which handles events and draws."""
        for _ in range(3):
            self.ask("0")

    def _do(self, *words):
        subprocess.run(["xdotool", *map(str, words)], env=self.env, check=True)
        self.settle()

    def at(self, region, x, y):
        """A point from a region's top left corner, as the screen counts it."""
        left, top = self.ask(
            f"regions['{region}'].x, regions['{region}'].y + regions['{region}'].height"
        )
        return left + x, HEIGHT - top + y

    def move(self, point):
        self._do("mousemove", point[0] - 1, point[1])
        self._do("mousemove", *point)

    def click(self, point, then=None):
        """The key `then` follows at once, before any work can end."""
        self.move(point)
        self._do("click", 1, *(("key", then) if then else ()))

    def press(self, key):
        self._do("key", key)

    def type(self, text):
        self._do("type", text)

    def drag(self, point, offsets):
        """Holds the button down, and stops at each offset to the right."""
        self.move(point)
        self._do("mousedown", 1)
        for offset in offsets:
            self._do("mousemove", point[0] + offset, point[1])
            yield offset
        self._do("mouseup", 1)

    def pull(self, point, to):
        self.move(point)
        for words in (
            ("mousedown", 1),
            ("mousemove", to[0], to[1] + 5),
            ("mousemove", *to),
            ("mouseup", 1),
        ):
            self._do(*words)

    def screenshot(self, path, crop=None):
        self.settle()
        cropping = ["-crop", "{}x{}+{}+{}".format(*crop), "+repage"] if crop else []
        subprocess.run(
            ["import", "-window", "root", *cropping, "-strip", path], env=self.env, check=True
        )


def system_environment(folder):
    """Debian's Blender must find Debian's Python, not the one that runs the tests."""
    kept = {
        key: value
        for key, value in os.environ.items()
        if not key.startswith(("PYTHON", "BLENDER", "VIRTUAL_ENV"))
    }
    return kept | {
        "PATH": f"/usr/bin:{os.environ['PATH']}",
        "HOME": str(folder),
        "TMPDIR": str(folder),
    }
