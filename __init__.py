"""LieSRV loops and blends character animation. This file is the Blender extension's entry point."""

_commands: list[object] = []


def _run_command(arguments: list[str]) -> int:
    from .cli import main

    return main(arguments)


def register() -> None:
    import bpy

    from .liesrv_addon.ui import registration

    registration.register()
    if hasattr(bpy.utils, "register_cli_command"):
        # The stubs miss that this gives a handle.
        handle = bpy.utils.register_cli_command("liesrv", _run_command)  # type: ignore[func-returns-value]
        _commands.append(handle)


def unregister() -> None:
    import bpy

    from .liesrv_addon.ui import registration

    while _commands:
        bpy.utils.unregister_cli_command(_commands.pop())
    registration.unregister()
