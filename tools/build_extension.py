"""Build the extension's zip with Blender's own builder, and have Blender validate it.

    python tools/build_extension.py [FOLDER]

Needs the `bpy` wheel, which carries the builder. Prints the zip's path.
"""

import subprocess
import sys
import tomllib
from importlib.metadata import distribution
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def build(folder: Path) -> Path:
    package = Path(str(distribution("bpy").locate_file("bpy")))
    builder = next(package.glob("*/scripts/addons_core/bl_pkg/cli/blender_ext.py"))
    manifest = tomllib.loads((ROOT / "blender_manifest.toml").read_text())
    folder.mkdir(parents=True, exist_ok=True)
    target = folder / f"{manifest['id']}-{manifest['version']}.zip"
    for words in (
        ["build", "--source-dir", str(ROOT), "--output-filepath", str(target)],
        ["validate", str(target)],
    ):
        subprocess.run([sys.executable, builder, *words], check=True, stdout=sys.stderr)
    return target


if __name__ == "__main__":
    print(build(Path(sys.argv[1]) if sys.argv[1:] else ROOT / "dist"))
