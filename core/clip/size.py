"""How large a skeleton is. Thresholds are in sizes, which frees them from units."""

from ..arrays import Array, norm
from .kinematics import standing_points
from .skeleton import Skeleton

STILL = 1e-4  # in radians or sizes: less than this is rounding, not motion


def size_of(skeleton: Skeleton, rest_points: Array) -> float:
    """How far the rest pose reaches from its middle."""
    points = rest_points[skeleton.skin.surface]
    return float(norm(points - points.mean(axis=0)).max()) or 1.0


def rest_size(skeleton: Skeleton) -> float:
    return size_of(skeleton, standing_points(skeleton))
