"""Converts between matrices and the translation, rotation and scale that files hold."""

import numpy as np

from ..core.arrays import Array
from ..core.lie import quaternion


def rotations_of(matrices: Array) -> Array:
    """Return the rotation (..., 3, 3) nearest to each of the `matrices` (..., 4, 4).

    A mirroring counts as a half turn with a negative scale.
    """
    left, _, right = np.linalg.svd(matrices[..., :3, :3])
    nearest = left @ right
    return nearest * np.sign(np.linalg.det(nearest))[..., None, None]


def decomposed(matrices: Array) -> tuple[Array, Array, Array]:
    """Return translations (..., 3), quaternions (..., 4) and scales (..., 3). Shear is lost."""
    rotations = rotations_of(matrices)
    scales = (rotations * matrices[..., :3, :3]).sum(axis=-2)
    return matrices[..., :3, 3], quaternion.from_matrix(rotations), scales


def composed(places: Array, wxyz: Array, scales: Array) -> Array:
    """Return the matrices (..., 4, 4) with these translations, rotations and scales."""
    matrices = np.tile(np.eye(4), (*wxyz.shape[:-1], 1, 1))
    matrices[..., :3, :3] = quaternion.to_matrix(wxyz) * np.asarray(scales)[..., None, :]
    matrices[..., :3, 3] = places
    return matrices
