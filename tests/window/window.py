"""A real Blender window on a virtual screen, with a mouse and a keyboard."""

import csv
import json
import os
import shutil
import subprocess
import time
from difflib import SequenceMatcher
from itertools import groupby
from pathlib import Path
from textwrap import dedent

from real_blender import BLENDER, environment

WIDTH, HEIGHT = 1400, 1300
_ENLARGED = 3


class Window:
    """folder: the home of a Blender that has the extension installed.

    shaders: where compiled shaders are kept. Windows that share the folder open sooner.
    """

    def __init__(self, folder, shaders):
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
        self.env = environment(folder) | {
            "DISPLAY": f":{display}",
            "LIBGL_ALWAYS_SOFTWARE": "1",
            "MESA_SHADER_CACHE_DIR": str(shaders),
        }
        script = shutil.copy(Path(__file__).with_name("inside.py"), folder)
        blender = [BLENDER, "-noaudio", "-p", "0", "0", str(WIDTH), str(HEIGHT)]
        blender += ["--python", script, "--", folder]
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

    def find(self, label, region="UI", which=0):
        """Where a text is, as read off the screen. Of several, `which` counts from the top."""
        x, y, width, height = (0, 0, WIDTH, HEIGHT)
        if region:
            x, y, width, height = self.ask(f"r = regions['{region}']\nr.x, r.y, r.width, r.height")
        top, picture = HEIGHT - y - height, self.folder / "reading.png"
        self.screenshot(picture, (width, height, x, top))
        wanted = _letters(label)
        for light in (62, 40, 75):  # buttons differ in how light they are, and so does their text
            found = [at for text, at in _phrases_in(picture, light) if _is_like(text, wanted)]
            if len(found) > which:
                left, middle = sorted(found, key=lambda at: at[1])[which]
                return x + left, top + middle
        raise AssertionError(f"{label!r} is not on the screen; see {picture}")

    def use(self, label, right=0, down=0, **where):
        """Clicks a text, or a place so far from where it starts."""
        x, y = self.find(label, **where)
        self.click((x + 5 + right, y + down))

    def move(self, point):
        self._do("mousemove", point[0] - 1, point[1])
        self._do("mousemove", *point)

    def click(self, point, then=None):
        """The key `then` follows at once, before any work can end."""
        self.move(point)
        self._do("click", 1, *(("key", then) if then else ()))

    def press(self, key, at=None):
        self._do(*(("mousemove", *at) if at else ()), "key", key)

    def type(self, text):
        self._do("type", text)
        self.press("Return")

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


def _letters(text):
    return "".join(filter(str.isalnum, text)).replace("I", "l")


def _is_like(read, wanted):
    return SequenceMatcher(None, read, wanted).ratio() > 0.9


def _phrases_in(picture, light):
    """Each run of up to four words, with its left end and the height of its middle."""
    plain = [
        "-resize",
        f"{_ENLARGED}00%",
        "-colorspace",
        "gray",
        "-threshold",
        f"{light}%",
        "-negate",
    ]
    image = subprocess.check_output(["convert", picture, *plain, "pgm:-"])
    reading, env = (
        ["tesseract", "-", "-", "--psm", "11", "tsv"],
        os.environ | {"OMP_THREAD_LIMIT": "1"},
    )
    table = subprocess.run(reading, input=image, env=env, capture_output=True, check=True).stdout
    words = csv.DictReader(table.decode().splitlines(), delimiter="\t", quoting=csv.QUOTE_NONE)
    for _, line in groupby(
        (w for w in words if _letters(w["text"] or "")), lambda w: w["block_num"]
    ):
        line = list(line)
        for i, first in enumerate(line):
            at = int(first["left"]), int(first["top"]) + int(first["height"]) // 2
            for stop in range(i + 1, min(i + 4, len(line)) + 1):
                text = _letters("".join(word["text"] for word in line[i:stop]))
                yield text, (at[0] // _ENLARGED, at[1] // _ENLARGED)
