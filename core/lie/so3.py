"""SO(3) as matrices (..., 3, 3), with rotation vectors (..., 3) as its algebra."""

import numpy as np

from ..arrays import Array, norm, transposed
from . import quaternion

_TAYLOR_BELOW = 1e-2


def hat(vector: Array) -> Array:
    """Return the matrix of the cross product with `vector`."""
    x, y, z = np.moveaxis(vector, -1, 0)
    zero = np.zeros_like(x)
    return np.stack([zero, -z, y, z, zero, -x, -y, x, zero], axis=-1).reshape(*vector.shape, 3)


def exp(vector: Array) -> Array:
    return quaternion.to_matrix(quaternion.exp(np.asarray(vector)))


def log(matrix: Array) -> Array:
    """Return the rotation vector (..., 3). It is exact for all angles, pi included."""
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = np.moveaxis(matrix, (-2, -1), (0, 1))
    wxyz = np.stack([1 + xx + yy + zz, zy - yz, xz - zx, yx - xy], axis=-1)
    # Near pi the skew part vanishes and no longer tells the axis.
    wide = wxyz[..., 0] < 1
    if wide.any():
        wxyz[wide] = quaternion.from_matrix(matrix[wide])
    return quaternion.log(wxyz)


def compose(a: Array, b: Array) -> Array:
    return a @ b


def inverse(matrix: Array) -> Array:
    # Contiguous, because NumPy multiplies strided stacks of small matrices far more slowly.
    return np.ascontiguousarray(transposed(matrix))


def adjoint(matrix: Array) -> Array:
    return matrix


def dexp(vector: Array) -> Array:
    angle = norm(vector)[..., None, None]
    safe = np.maximum(angle, _TAYLOR_BELOW)
    first = 0.5 * np.sinc(angle / (2 * np.pi)) ** 2
    second = np.where(
        angle < _TAYLOR_BELOW, 1 / 6 - angle**2 / 120, (safe - np.sin(safe)) / safe**3
    )
    cross = hat(vector)
    return np.eye(3) + first * cross + second * cross @ cross
