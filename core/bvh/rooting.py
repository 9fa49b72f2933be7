"""A root joint on the floor, above a BVH file's own."""

from dataclasses import replace

import numpy as np

from ..clip.skeleton import turned_skeleton
from ..errors import InputError
from ..lie import quaternion
from .channels import skeleton_of
from .reading import Bvh
from .syntax import Joint, is_usable_name

_POSITIONS = ("Xposition", "Yposition", "Zposition")
_TURNS = ("Yrotation", "Xrotation", "Zrotation")  # the vertical first, so that it never locks


def with_root_joint(take: Bvh, name: str) -> Bvh:
    """Add a still root joint called `name` to the take, unless it has a joint of that name."""
    if not name or name in take.clip.skeleton.names:
        return take
    if not is_usable_name(name):
        raise InputError(f"A BVH file cannot hold a joint called {name!r}")
    clip, joints = take.clip, [replace(j, parent=j.parent + 1) for j in take.layout.joints]
    joints = [
        replace(j, channels=(*_POSITIONS, *(c for c in j.channels if c not in _POSITIONS)))
        if j.parent == 0 and not set(_POSITIONS) <= set(j.channels)
        else j
        for j in joints
    ]
    layout = replace(take.layout, joints=(Joint(name, -1, (0, 0, 0), _POSITIONS + _TURNS), *joints))
    rooted = replace(
        clip,
        skeleton=turned_skeleton(skeleton_of(layout), clip.skeleton.rest[0]),
        wxyz=np.insert(clip.wxyz, 0, quaternion.IDENTITY, axis=1),
        translations=np.insert(clip.translations, 0, 0, axis=1),
    )
    return Bvh(layout, rooted)
