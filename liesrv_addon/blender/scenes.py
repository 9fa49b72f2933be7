"""Evaluating objects in a temporary scene, which leaves the user's scene as it is."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy

from ...core.errors import InputError


def object_called(name: str) -> bpy.types.Object:
    """Return the object of this name. A linked object may be given by its `name_full`."""
    linked = (each for each in bpy.data.objects if each.name_full == name)
    if (found := next(linked, None) or bpy.data.objects.get(name)) is None:
        raise InputError(f"No object is called {name!r}")
    return found


def set_frame(scene: bpy.types.Scene, frame: float) -> None:
    """Set the frame without calling frame handlers, which would take it for the user's frame."""
    lists = [bpy.app.handlers.frame_change_pre, bpy.app.handlers.frame_change_post]
    saved = [list(own) for own in lists]
    for own in lists:
        own.clear()
    try:
        scene.frame_set(math.floor(frame), subframe=frame % 1)
    finally:
        for own, handlers in zip(lists, saved, strict=True):
            own.extend(handlers)


@contextmanager
def evaluated_alone(each: bpy.types.Object) -> Iterator[Any]:
    """Yield a temporary object as evaluated at the user's frame, in a scene of its own."""
    scene = bpy.data.scenes.new("LieSRV")
    try:
        scene.collection.objects.link(each)
        set_frame(scene, bpy.context.scene.frame_float)
        yield each.evaluated_get(scene.view_layers[0].depsgraph)
    finally:
        bpy.data.scenes.remove(scene)


def world_matrix(each: bpy.types.Object) -> Any:
    """Return the world matrix (4, 4), evaluated afresh.

    An object's own `matrix_world` is out of date while it is hidden, excluded or just moved.
    """
    child = bpy.data.objects.new("LieSRV", None)
    try:
        child.parent = each
        with evaluated_alone(child) as shown:
            return shown.parent.matrix_world.copy()  # the child of a curve would follow its path
    finally:
        bpy.data.objects.remove(child)
