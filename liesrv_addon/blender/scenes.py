"""Evaluating a scene of our own."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy

from ...core.errors import InputError


def object_called(name: str) -> bpy.types.Object:
    """A linked object goes by its full name."""
    linked = (each for each in bpy.data.objects if each.name_full == name)
    if (found := next(linked, None) or bpy.data.objects.get(name)) is None:
        raise InputError(f"No object is called {name!r}")
    return found


def set_frame(scene: bpy.types.Scene, frame: float) -> None:
    """Scripts that follow the frame are not told: they would take it for the user's."""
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
    """An object of our own as Blender evaluates it on the user's frame, with all that it reads."""
    scene = bpy.data.scenes.new("LieSRV")
    try:
        scene.collection.objects.link(each)
        set_frame(scene, bpy.context.scene.frame_float)
        yield each.evaluated_get(scene.view_layers[0].depsgraph)
    finally:
        bpy.data.scenes.remove(scene)


def world_matrix(each: bpy.types.Object) -> Any:
    """(4, 4). An object's own is out of date while it is hidden, excluded or just moved."""
    child = bpy.data.objects.new("LieSRV", None)
    try:
        child.parent = each
        with evaluated_alone(child) as shown:
            return shown.matrix_world.copy()
    finally:
        bpy.data.objects.remove(child)
