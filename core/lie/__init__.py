"""Lie groups: SO(3), SE(3) and R^n.

Every operation broadcasts over leading axes, so an array (d, 3, 3) is one element of SO(3)^d.
"""

from collections.abc import Callable
from dataclasses import dataclass
from types import ModuleType

import numpy as np

from ..arrays import Array, transposed
from . import quaternion, rn, se3, so3


@dataclass(frozen=True)
class Group:
    """What the shape code needs of a group. Algebra vectors are (..., dimension).

    `adjoint(g)` and `dexp(u)` give matrices; `dexp` is the right-trivialised tangent of `exp`.
    """

    exp: Callable[[Array], Array]
    log: Callable[[Array], Array]
    compose: Callable[[Array, Array], Array]
    inverse: Callable[[Array], Array]
    adjoint: Callable[[Array], Array]
    dexp: Callable[[Array], Array]

    def between(self, later: Array, earlier: Array) -> Array:
        """Return the vector u with exp(u) earlier = later."""
        return self.log(self.compose(later, self.inverse(earlier)))

    def moved(self, element: Array, vector: Array) -> Array:
        """Return the product exp(vector) element."""
        return self.compose(self.exp(vector), element)


def _group(module: ModuleType) -> Group:
    return Group(
        module.exp, module.log, module.compose, module.inverse, module.adjoint, module.dexp
    )


SO3, SE3, RN = _group(so3), _group(se3), _group(rn)
WXYZ = Group(
    quaternion.exp,
    quaternion.log,
    quaternion.multiply,
    quaternion.inverse,
    quaternion.to_matrix,
    so3.dexp,
)


def group_of(curve: Array) -> Group:
    """Return the group that a curve (frames, ...) lies in, told from its shape and first sample."""
    if curve.ndim >= 3 and curve.shape[-2:] in ((3, 3), (4, 4)):
        rotation = curve[0, ..., :3, :3]
        if np.allclose(rotation @ transposed(rotation), np.eye(3), atol=1e-3):
            return SO3 if curve.shape[-1] == 3 else SE3
    return RN
