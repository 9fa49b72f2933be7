"""How large a skeleton is. Thresholds are in sizes, which frees them from units."""

import numpy as np

from ..arrays import Array, norm
from .kinematics import rest_world
from .skeleton import Skeleton

STILL = 1e-4  # in radians or sizes: less than this is rounding, not motion


def shape_points(skeleton: Skeleton) -> Array:
    """(points,): all but the markers at the top that only lead down to the body."""
    counted = np.ones(len(skeleton), bool)
    for joint, parent in enumerate(skeleton.parents):
        if parent < 0 or not counted[parent]:
            counted[joint] = len(skeleton.children[joint]) != 1
    if not counted[:-1].any():  # a single chain
        counted = np.array([bool(name) or len(skeleton) == 1 for name in skeleton.names])
    return counted[skeleton.point_joints]


def size_of(skeleton: Skeleton, rest_points: Array) -> float:
    """How far the rest pose reaches from its middle."""
    points = rest_points[shape_points(skeleton)]
    return float(norm(points - points.mean(axis=0)).max()) or 1.0


def rest_size(skeleton: Skeleton) -> float:
    return size_of(skeleton, rest_world(skeleton).points[0])
