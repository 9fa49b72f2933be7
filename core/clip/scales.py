"""How large things are. Lengths are in sizes, about one leg's length, and so free of units."""

import numpy as np

from ..arrays import norm
from .kinematics import standing_points
from .skeleton import Skeleton

STILL = 1e-4  # in radians or sizes: less than this is rounding, not motion
UNSEEN = 1e-3  # in radians or sizes: less than this does not show
TOUCH = 0.02  # two places that are nearer than this look like one
STAIR = 0.1  # the least rise that is meant, and not the drift of a capture
RAMP = 0.06  # rise over run: the drift of a capture is gentler than this
SWAY = 0.25  # a body that goes further than this travels
BESIDE = 0.5  # what is nearer to the hips than this stands under the body
STRAIGHT = np.radians(20)  # a smaller turn is drift
FEW_FRAMES = 8  # too few to show how a take usually moves

# These are in a take's time units, which are about a tenth of a second in a walk.
STEP_BLUR = 3.0  # a Gaussian of this width evens out the sway of the steps
STRIDE_TIME = 10.0


def rest_size(skeleton: Skeleton) -> float:
    """Return how far the rest pose reaches from its middle."""
    points = standing_points(skeleton)[skeleton.skin.surface]
    return float(norm(points - points.mean(axis=0)).max()) or 1.0
