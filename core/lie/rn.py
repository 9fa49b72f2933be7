"""R^n under addition. Elements and algebra vectors are both (..., n)."""

import numpy as np

from ..arrays import Array


def exp(vector: Array) -> Array:
    return vector


def compose(a: Array, b: Array) -> Array:
    return a + b


def inverse(element: Array) -> Array:
    return -element


def adjoint(element: Array) -> Array:
    size = element.shape[-1]
    return np.broadcast_to(np.eye(size), (*element.shape, size))


log = exp
dexp = adjoint
