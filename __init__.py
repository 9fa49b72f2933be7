"""LieSRV loops and blends character animation. This file is the Blender extension's entry point."""

from pathlib import Path

_commands: list[object] = []


def __getattr__(name: str) -> str:
    if name != "__version__":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from .version import VERSION

    return VERSION


def _run_command(arguments: list[str]) -> int:
    from .cli import main

    return main(arguments)


def register() -> None:
    import bpy

    from .core.library.location import keep_cache_in
    from .liesrv_addon.ui import registration

    registration.register()
    is_installed = __name__.startswith("bl_ext.")
    if is_installed and (folder := bpy.utils.extension_path_user(__name__, path="cache")):
        keep_cache_in(Path(folder))  # Blender removes it with the extension
    # The stubs miss that this gives a handle.
    handle = bpy.utils.register_cli_command("liesrv", _run_command)  # type: ignore[func-returns-value]
    _commands.append(handle)


def unregister() -> None:
    import bpy

    from .liesrv_addon.ui import registration

    while _commands:
        bpy.utils.unregister_cli_command(_commands.pop())
    registration.unregister()
