"""The joint that a body hangs from."""

import numpy as np

from ..arrays import Array, norm
from ..clip.scales import STILL
from ..clip.skeleton import Skeleton
from ..clip.skin import TOP, Skin

TURNS = 10 * STILL  # a rotation matrix that changes by more is in motion
_STUB = 0.02  # a side branch with less of all bone length is a control, and no limb
TRUNK = 0.3  # the least share of the body that hangs from the hips


def bone_lengths(skin: Skin, points: Array) -> Array:
    """Return the length (..., points) of the bone that leads to each joint or tip."""
    above = points[..., np.maximum(skin.above, 0), :]
    return norm(points - above) * ((skin.above >= 0) & ~skin.vertices)


def top_of_body(skeleton: Skeleton, lengths: Array, tilting: Array, shifting: Array) -> int:
    """Return the joint that the body hangs from, below any floor markers and the stubs on them.

    `tilting` and `shifting` (joints,) say whether each joint tilts or shifts in any take.
    """
    skin = skeleton.skin
    bulk: Array = skin.below @ lengths - lengths
    top = joint = int(max(np.flatnonzero(skin.above == TOP), key=lambda each: bulk[each]))
    while children := [child for child in skin.children[joint] if child < len(skeleton)]:
        heaviest = max(children, key=lambda child: bulk[child])
        if skin.vertices.any():
            branches = len(children) > 1
        else:
            chains = [c for c in children if min(skin.children[c], default=np.inf) < len(skeleton)]
            branches = sum(bulk[chain] > _STUB * bulk[top] for chain in chains) > 1
        leads = len(children) > 1 or (shifting[joint] and not shifting[heaviest])
        if branches or (tilting[joint] and leads) or bulk[heaviest] < TRUNK * bulk[top]:
            break
        joint = heaviest
    return joint


def hips_of(skeleton: Skeleton, top: int) -> int:
    """Return the control that steers `top`, or `top` itself if that is the whole object or none."""
    control = skeleton.control_of(top)
    return control if skeleton.evaluation and skeleton.names[control] else top
