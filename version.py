"""The version, which the manifest alone declares. The build reads it from here."""

import tomllib
from pathlib import Path

_MANIFEST = Path(__file__).with_name("blender_manifest.toml")

VERSION: str = tomllib.loads(_MANIFEST.read_text(encoding="utf-8"))["version"]
