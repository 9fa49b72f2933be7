"""How the columns of a BVH file stand for a skeleton's joints."""

import numpy as np

from ..arrays import Array
from ..clip.skeleton import Skeleton
from ..clip.skin import bare_skin
from ..lie import quaternion
from .syntax import Layout

Y_TO_Z = quaternion.exp(np.array([np.pi / 2, 0, 0]))


def skeleton_of(layout: Layout) -> Skeleton:
    """Return the layout's skeleton, in the file's own axes."""
    joints = layout.joints

    def has(kind: str) -> Array:
        return np.array([[axis + kind in joint.channels for axis in "XYZ"] for joint in joints])

    parents = tuple(joint.parent for joint in joints)
    tips = np.array([joint.ends[0] if joint.ends else (0, 0, 0) for joint in joints], float)
    return Skeleton(
        names=tuple(joint.name for joint in joints),
        parents=parents,
        offsets=np.array([joint.offset for joint in joints], float),
        rest=np.tile(quaternion.IDENTITY, (len(joints), 1)),
        skin=bare_skin(parents, tips),
        can_turn=has("rotation"),
        can_shift=has("position"),
    )


def columns_of(layout: Layout, kind: str) -> Array:
    """Return the column, joint and axis (3, n) of each "rotation" or each "position" channel."""
    channels = [(j, name) for j, joint in enumerate(layout.joints) for name in joint.channels]
    found = [
        (c, j, "XYZ".index(name[0])) for c, (j, name) in enumerate(channels) if name[1:] == kind
    ]
    return np.array(found, int).reshape(-1, 3).T


def joints_by_order(layout: Layout) -> dict[str, list[int]]:
    """Group the joints by Euler order. The channel that is listed last is applied first."""
    groups: dict[str, list[int]] = {}
    for index, joint in enumerate(layout.joints):
        listed = "".join(name[0] for name in joint.channels if name.endswith("rotation"))
        missing = "".join(axis for axis in "XYZ" if axis not in listed)
        # An axis that is always 0 goes in the middle, where it rules out gimbal lock.
        groups.setdefault((listed[:1] + missing + listed[1:])[::-1], []).append(index)
    return groups
