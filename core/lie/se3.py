"""SE(3) as matrices (..., 4, 4). Algebra vectors (..., 6) hold rotation, then translation."""

import numpy as np

from ..arrays import Array, apply
from . import so3


def _matrix(rotation: Array, translation: Array) -> Array:
    matrix = np.zeros((*translation.shape[:-1], 4, 4))
    matrix[..., :3, :3], matrix[..., :3, 3], matrix[..., 3, 3] = rotation, translation, 1
    return matrix


def exp(vector: Array) -> Array:
    turn, shift = vector[..., :3], vector[..., 3:]
    return _matrix(so3.exp(turn), apply(so3.dexp(turn), shift))


def log(matrix: Array) -> Array:
    turn = so3.log(matrix[..., :3, :3])
    shift = np.linalg.solve(so3.dexp(turn), matrix[..., :3, 3:])[..., 0]
    return np.concatenate([turn, shift], axis=-1)


def inverse(matrix: Array) -> Array:
    back = so3.inverse(matrix[..., :3, :3])
    return _matrix(back, -apply(back, matrix[..., :3, 3]))


def adjoint(matrix: Array) -> Array:
    rotation = matrix[..., :3, :3]
    result = np.zeros((*matrix.shape[:-2], 6, 6))
    result[..., :3, :3] = result[..., 3:, 3:] = rotation
    result[..., 3:, :3] = so3.hat(matrix[..., :3, 3]) @ rotation
    return result


def dexp(vector: Array) -> Array:
    """Integrate Ad(exp(s u)) over [0, 1]. 14 Gauss nodes are exact to rounding up to 2 pi."""
    nodes, weights = np.polynomial.legendre.leggauss(14)
    along = adjoint(exp(np.multiply.outer((nodes + 1) / 2, vector)))
    return np.tensordot(weights / 2, along, axes=1)


compose = so3.compose
