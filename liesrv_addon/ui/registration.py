"""Adds the interface to Blender and takes all of it away again. Nothing here loads NumPy."""

from typing import Any, cast

import bpy

from ..blender import corrections, stances
from ..preview import kept, restoring
from . import character_panel, live, menus, panels, settings, sub_panels
from .operators import (
    blend,
    character,
    clean,
    direct,
    export,
    library,
    loop,
    result,
    retarget,
    sync,
    takes,
)
from .showing import freshness, overlay, timeline, watching

_MODULES = (
    settings,
    takes,
    character,
    retarget,
    clean,
    loop,
    direct,
    blend,
    sync,
    export,
    library,
    result,
    menus,
)
_CLASSES = [each for module in _MODULES for each in module.CLASSES]
# Panels are shown in this order.
_CLASSES += [*panels.CLASSES, sub_panels.StepsPanel, *character_panel.CLASSES]
_CLASSES += [*sub_panels.CLASSES, *panels.LAST]
_HANDLERS = (
    ("load_post", stances.restore_properties),
    ("load_pre", watching.forget),
    *((name, watching.stop) for name in ("undo_pre", "redo_pre")),
    *((name, freshness.forget) for name in ("load_post", "undo_post", "redo_post")),
    *(("depsgraph_update_post", module.updated) for module in (watching, freshness)),
    *((name, live.stop) for name in ("load_pre", "undo_pre", "redo_pre")),
    *((name, live.doubt) for name in ("load_post", "undo_post", "redo_post")),
    *((name, live.resume) for name in ("undo_post", "redo_post")),
    *((name, live.updated) for name in ("depsgraph_update_post", "frame_change_post")),
)


def register() -> None:
    corrections.register()
    for each in _CLASSES:
        bpy.utils.register_class(each)
    cast(Any, bpy.types.Scene).liesrv = bpy.props.PointerProperty(type=settings.Settings)
    for name in menus.HOSTS:
        getattr(bpy.types, name).append(menus.draw_entry)
    for name, handler in _HANDLERS:
        getattr(bpy.app.handlers, name).append(handler)
    timeline.show()


def unregister() -> None:
    timeline.hide()
    overlay.hide()
    watching.forget()
    live.stop()
    kept.forget()
    if hasattr(bpy.data, "objects"):  # Blender withholds its data while it starts
        restoring.cancel_all()
    for name, handler in _HANDLERS:
        getattr(bpy.app.handlers, name).remove(handler)
    for name in menus.HOSTS:
        getattr(bpy.types, name).remove(menus.draw_entry)
    del cast(Any, bpy.types.Scene).liesrv
    for each in reversed(_CLASSES):
        bpy.utils.unregister_class(each)
    corrections.unregister()
