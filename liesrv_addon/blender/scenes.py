"""Evaluating a scene of our own."""

import math

import bpy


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
