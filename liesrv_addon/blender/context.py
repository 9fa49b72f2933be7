"""A cure for a fault in Blender 4.2's `bpy.context`."""

import bpy


def renew_context() -> None:
    """Give `bpy.context` a live owner again. Call this after loading a file.

    Once `context.layer_collection` has been read, Blender 4.2 takes that scene for the owner of
    `bpy.context`. The next load frees it, and setting `window.scene`, as the glTF add-on does, may
    then crash. Reading `tool_settings` replaces that owner.
    """
    _ = bpy.context.tool_settings
