"""The shape of the tree, and what the extensions platform asks of it."""

import ast
import re
import tomllib
from collections import Counter
from graphlib import CycleError, TopologicalSorter

import liesrv.core
import pytest
from liesrv.cli import main
from motions import ROOT

# Imports point down this list, never up.
LAYERS = [
    "__main__",
    "",  # the extension's entry point
    "cli",
    "library",
    "batch",
    "liesrv_addon.ui",
    "liesrv_addon",
    "liesrv_addon.preview",
    "liesrv_addon.action",
    "liesrv_addon.rig",
    "liesrv_addon.skin",
    "liesrv_addon.scenery",
    "liesrv_addon.parts",
    "liesrv_addon.blender",
    "core.sample",
    "core.public",
    "core.commands",
    "core.library",
    "core.retargeting",
    "core.solver",
    "core.edits",
    "core.motion",
    "core.character",
    "core.matching",
    "core.bvh",
    "core.clip",
    "core.shape",
    "core.lie",
    "core",  # small helpers that all share
    "version",
]
MOST_MODULES = 14
FOLDERS = ("cli", "batch", "core", "liesrv_addon")
SOURCES = [*ROOT.glob("*.py"), *(path for name in FOLDERS for path in (ROOT / name).rglob("*.py"))]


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


def module_of(path):
    return (
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix("__init__").strip(".")
    )


def import_graph():
    """Each module's imports from the project, also those inside functions."""
    modules = {module_of(path): path for path in SOURCES}
    graph = {
        module: {
            name if name in modules else name.rpartition(".")[0]
            for name in imports_of(path)
            if not name.startswith("!")
        }
        for module, path in modules.items()
    }
    graph["core"].remove("core.public")  # its public names, which it loads on first use
    return graph


def layer(module):
    inside = [name for name in LAYERS if f"{module}.".startswith(f"{name}.")]
    return LAYERS.index(max(inside, key=len))


def test_imports_point_down():
    graph = import_graph()
    assert "core.commands" in graph["liesrv_addon.jobs"]
    assert not [(a, b) for a, imported in graph.items() for b in imported if layer(b) < layer(a)]


def test_imports_have_no_circle():
    graph = import_graph()
    assert len(list(TopologicalSorter(graph).static_order())) == len(graph)
    graph["core.edits.loop.seam"].add("core.commands.cyclic")
    with pytest.raises(CycleError):
        TopologicalSorter(graph).prepare()


def test_a_folder_can_be_taken_in_at_a_glance():
    assert max(Counter(path.parent for path in SOURCES).values()) <= MOST_MODULES


@pytest.mark.parametrize(
    ("folder", "banned"),
    [
        ("core", {"bpy", "mathutils", "scipy", "matplotlib", "tqdm", "threading", "liesrv"}),
        ("liesrv_addon", {"scipy", "matplotlib", "tqdm", "threading", "liesrv"}),
        ("batch", {"matplotlib", "tqdm", "threading", "liesrv"}),
        ("cli", {"threading", "liesrv"}),
    ],
)
def test_banned_packages_are_not_imported(folder, banned):
    used = {name[1:] for path in (ROOT / folder).rglob("*.py") for name in imports_of(path)}
    assert "numpy" in used
    assert not used & banned


def test_nothing_is_used_that_the_platform_rejects():
    rejected = re.compile(r"sys\.path|sys\.modules[.\[]|\b(eval|exec)\(|\bsocket\b")
    assert not [module_of(path) for path in SOURCES if rejected.search(path.read_text())]


def test_only_the_export_starts_a_process():
    starting = [module_of(path) for path in SOURCES if "!subprocess" in imports_of(path)]
    assert starting == ["liesrv_addon.exporting"]


def test_the_version_is_the_manifest_s(capsys):
    version = tomllib.loads((ROOT / "blender_manifest.toml").read_text())["version"]
    assert (main(["--version"]), capsys.readouterr().out) == (0, f"liesrv {version}\n")
    assert liesrv.__version__ == version


def test_the_package_lists_every_folder():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    folders = {".".join(("liesrv", *path.relative_to(ROOT).parts[:-1])) for path in SOURCES}
    assert folders == set(project["tool"]["setuptools"]["packages"])


def test_every_public_name_loads():
    assert all(getattr(liesrv.core, name) for name in liesrv.core.__all__)
