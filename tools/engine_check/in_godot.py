"""Imports a pack in a headless Godot 3, plays it in blend spaces, and compares it with clips.json.

    python in_godot.py PACK.glb ROOT_BONE

Godot is the program that LIESRV_GODOT names, or else `godot3-server`.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

SPEED, DEGREES = 0.02, 3
_IMPORT_SECONDS = 60


def trials_for(gaits: dict[str, Any]) -> list[tuple[str, dict[str, Any], Any]]:
    """Each has a label, a blend space with a place in it, and the velocity to expect there."""
    fastest = max(gaits.values(), key=np.linalg.norm)
    speeds = {name: float(np.linalg.norm(own)) for name, own in gaits.items()}
    ahead = [
        n for n, own in gaits.items() if own @ fastest > 0.99 * speeds[n] * max(speeds.values())
    ]
    ahead.sort(key=speeds.__getitem__)
    line = {name: [speeds[name]] for name in ahead}
    plane = {name: own[::2].tolist() for name, own in gaits.items()}
    trials = []
    for label, space, names in (("1D", line, ahead), ("2D", plane, [*gaits])):
        for pair in [*((name, name) for name in names), *pairwise(names)]:
            at = np.mean([space[name] for name in pair], axis=0).tolist()
            wanted = np.mean([gaits[name] for name in pair], axis=0)
            if np.linalg.norm(wanted) > min(speeds.values()) / 4:  # standing has no direction
                called = " with ".join(dict.fromkeys(pair))
                trials.append((f"{label} {called}", {"clips": space, "at": at}, wanted))
    return trials


def played(godot: str, pack: Path, asked: dict[str, Any]) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as scratch:
        folder, env = Path(scratch), os.environ | {"HOME": scratch}
        shutil.copy(pack, folder / "pack.glb")
        shutil.copy(Path(__file__).with_name("blend_spaces.gd"), folder)
        (folder / "project.godot").write_text("config_version=4\n")
        (folder / "asked.json").write_text(json.dumps(asked))
        command, quiet = [godot, "--path", scratch], subprocess.DEVNULL
        # The editor imports what it finds, and then does not end by itself.
        with subprocess.Popen(
            [*command, "--editor"], env=env, stdout=quiet, stderr=quiet
        ) as editor:
            deadline = time.monotonic() + _IMPORT_SECONDS
            while not [*folder.glob(".import/pack.glb*.md5")] and time.monotonic() < deadline:
                time.sleep(0.2)
            editor.kill()
        done = subprocess.run(
            [*command, "-s", "blend_spaces.gd"],
            env=env,
            capture_output=True,
            text=True,
            timeout=120,
        )
    for line in done.stdout.splitlines():
        if line.startswith("RESULT "):
            return json.loads(line.removeprefix("RESULT "))
    sys.exit(f"Godot could not play the pack:\n{done.stdout}{done.stderr}")


def holds(what: str, figure: str, is_right: bool) -> bool:
    print(f"{'ok    ' if is_right else 'FAILED'} Godot, {what}: {figure}")
    return is_right


def main(pack: Path, root: str) -> bool:
    if not (godot := shutil.which(os.environ.get("LIESRV_GODOT", "godot3-server"))):
        sys.exit("No Godot 3 was found: name one in LIESRV_GODOT, or see tools/real_blender.sh")
    clips = json.loads(pack.with_suffix(".clips.json").read_text())["clips"]
    gaits = {c["name"]: np.array(c["velocity"]) for c in clips if c["loop"] and c["footsteps"]}
    trials = trials_for(gaits)
    found = played(godot, pack, {"root": root, "trials": [trial for _, trial, _ in trials]})
    listed = {clip["name"]: clip["loop"] for clip in clips}
    checks = [holds("names and loops", str(found["loops"]), found["loops"] == listed)]
    for (label, _, wanted), got in zip(trials, found["velocities"], strict=True):
        speed, meant = np.linalg.norm(got), np.linalg.norm(wanted)
        degrees = np.degrees(np.arccos(min(wanted @ got / (speed * meant or 1), 1)))
        figure = f"{speed:.3f} a second for {meant:.3f}, {degrees:.1f} degrees off"
        checks.append(holds(label, figure, abs(speed / meant - 1) <= SPEED and degrees <= DEGREES))
    return all(checks)


if __name__ == "__main__":
    sys.exit(not main(Path(sys.argv[1]), sys.argv[2]) if len(sys.argv) == 3 else __doc__)
