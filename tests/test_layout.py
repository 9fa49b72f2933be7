"""The shape of the tree, and what the extensions platform asks of it."""

import ast
import tomllib

import liesrv.core
import pytest
from motions import ROOT

# Imports point down this list, never up.
LAYERS = [
    "cli",
    "liesrv_addon.ui",
    "liesrv_addon",
    "core.library",
    "core.bvh",
    "core.motion",
    "core.shape",
    "core.lie",
]
SOURCES = [
    path for folder in ("cli", "core", "liesrv_addon") for path in (ROOT / folder).rglob("*.py")
]


def imports_of(path):
    """Project modules without the package's name, and other packages with a leading "!"."""
    package = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from ("!" + alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield "!" + node.module.split(".")[0]
        elif isinstance(node, ast.ImportFrom):
            base = [*package[: len(package) - node.level + 1], *filter(None, [node.module])]
            yield from (".".join([*base, alias.name]) for alias in node.names)


def layer(module):
    return next((i for i, name in enumerate(LAYERS) if f"{module}.".startswith(f"{name}.")), None)


def test_imports_point_down():
    for path in SOURCES:
        module = ".".join(path.relative_to(ROOT).with_suffix("").parts)
        if module == "liesrv_addon.registration":
            continue
        own = LAYERS.index("core.library") if layer(module) is None else layer(module)
        upward = [
            name for name in imports_of(path) if layer(name) is not None and layer(name) < own
        ]
        assert not upward, module


@pytest.mark.parametrize(
    ("folder", "banned"),
    [
        ("core", {"bpy", "mathutils", "scipy", "matplotlib", "tqdm", "threading", "liesrv"}),
        ("liesrv_addon", {"scipy", "matplotlib", "tqdm", "threading", "liesrv"}),
        ("cli", {"threading", "liesrv"}),
    ],
)
def test_banned_packages_are_not_imported(folder, banned):
    used = {name[1:] for path in (ROOT / folder).rglob("*.py") for name in imports_of(path)}
    assert "numpy" in used
    assert not used & banned


def test_package_and_manifest_agree():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    manifest = tomllib.loads((ROOT / "blender_manifest.toml").read_text())
    assert project["project"]["version"] == manifest["version"]
    folders = {".".join(("liesrv", *path.relative_to(ROOT).parts[:-1])) for path in SOURCES}
    assert folders | {"liesrv"} == set(project["tool"]["setuptools"]["packages"])


def test_every_public_name_loads():
    assert all(getattr(liesrv.core, name) for name in liesrv.core.__all__)
