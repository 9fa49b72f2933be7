"""Unit quaternions (..., 4) in wxyz order: the fast form of SO(3). q and -q are one rotation."""

import numpy as np

from ..arrays import FEW, Array, cross, dot, norm, scaled, unit

IDENTITY = np.array([1.0, 0.0, 0.0, 0.0])
_MEAN_ITERATIONS = 30

# The product a b is a matrix times b. These give the matrix from the components of a.
_PARTS = np.array([[0, 1, 2, 3], [1, 0, 3, 2], [2, 3, 0, 1], [3, 2, 1, 0]])
_SIGNS = np.array([[1, -1, -1, -1], [1, 1, -1, 1], [1, 1, 1, -1], [1, -1, 1, 1]], np.float32)

# A rotation matrix is the identity plus sums of the products xx, yy, zz, xy, xz, yz, wx, wy, wz.
_FIRST, _SECOND = np.array([[1, 2, 3, 1, 1, 2, 0, 0, 0], [1, 2, 3, 2, 3, 3, 1, 2, 3]])
_UNTURNED = np.eye(3).ravel()
_MATRIX = 2.0 * np.array(
    [
        [0, -1, -1, 0, 0, 0, 0, 0, 0],
        [0, 0, 0, 1, 0, 0, 0, 0, -1],
        [0, 0, 0, 0, 1, 0, 0, 1, 0],
        [0, 0, 0, 1, 0, 0, 0, 0, 1],
        [-1, 0, -1, 0, 0, 0, 0, 0, 0],
        [0, 0, 0, 0, 0, 1, -1, 0, 0],
        [0, 0, 0, 0, 1, 0, 0, -1, 0],
        [0, 0, 0, 0, 0, 1, 1, 0, 0],
        [-1, -1, 0, 0, 0, 0, 0, 0, 0],
    ]
)


def multiply(a: Array, b: Array) -> Array:
    if max(a.size, b.size) < FEW:
        product = a.take(_PARTS, -1) * _SIGNS @ b[..., None]
        return product[..., 0]
    aw, ax, ay, az = a[..., 0], a[..., 1], a[..., 2], a[..., 3]
    bw, bx, by, bz = b[..., 0], b[..., 1], b[..., 2], b[..., 3]
    w = aw * bw - ax * bx - ay * by - az * bz
    product = np.empty((*w.shape, 4), w.dtype)
    product[..., 0] = w
    product[..., 1] = aw * bx + ax * bw + ay * bz - az * by
    product[..., 2] = aw * by - ax * bz + ay * bw + az * bx
    product[..., 3] = aw * bz + ax * by - ay * bx + az * bw
    return product


def inverse(wxyz: Array) -> Array:
    return wxyz * np.array([1, -1, -1, -1], wxyz.dtype)


def normalised(wxyz: Array) -> Array:
    """Scale quaternions to unit length. A zero quaternion becomes the identity."""
    length = norm(wxyz)[..., None]
    if length.all():
        return wxyz / length
    return np.where(length > 0, wxyz / np.where(length > 0, length, 1), IDENTITY)


def exp(vector: Array) -> Array:
    half = np.maximum(norm(vector) / 2, 1e-20)
    wxyz = np.empty((*half.shape, 4), half.dtype)
    wxyz[..., 0] = np.cos(half)
    wxyz[..., 1:] = scaled(vector, np.sin(half) / (2 * half))
    return wxyz


def log(wxyz: Array) -> Array:
    """Return the rotation vector (..., 3), of length at most pi."""
    w, xyz = wxyz[..., 0], wxyz[..., 1:]
    sine = np.maximum(norm(xyz), 1e-20)
    return scaled(xyz, np.copysign(2 * np.arctan2(sine, np.abs(w)) / sine, w))


def between(later: Array, earlier: Array) -> Array:
    """Return the rotation vector u with exp(u) earlier = later."""
    return log(multiply(later, inverse(earlier)))


def angle(a: Array, b: Array) -> Array:
    """Return the angle between two rotations."""
    chord = np.minimum(norm(a - b), norm(a + b))
    return 4 * np.arcsin(np.minimum(chord / 2, 1))


def slerp(a: Array, b: Array, share: Array) -> Array:
    """Return the point at `share` (...,) of the shortest geodesic from a to b."""
    cosine = dot(a, b)
    arc = np.maximum(np.arccos(np.minimum(np.abs(cosine), 1)), 1e-6)
    share = share.astype(a.dtype)
    sine = np.sin(arc)
    of_a, of_b = np.sin((1 - share) * arc) / sine, np.copysign(np.sin(share * arc) / sine, cosine)
    return scaled(a, of_a) + scaled(b, of_b)


def mean(rotations: list[Array], weights: list[Array]) -> Array:
    """Return the Karcher mean of `rotations`. Weights broadcast against (...,) and sum to 1."""
    if len(rotations) == 2:
        return slerp(rotations[0], rotations[1], weights[1])
    # The principal eigenvector is a start that depends on neither order nor signs.
    pairs = list(zip(weights, rotations, strict=True))
    scatter = sum(w[..., None, None] * q[..., :, None] * q[..., None, :] for w, q in pairs)
    centre = np.linalg.eigh(scatter)[1][..., -1]
    for _ in range(_MEAN_ITERATIONS):
        step = np.sum([w[..., None] * between(q, centre) for w, q in pairs], axis=0)
        centre = multiply(exp(step), centre)
        if np.abs(step).max() < 1e-6:
            break
    return centre


def continuous(wxyz: Array) -> Array:
    """Choose the signs of a series (frames, ..., 4) so that no step takes the long way round."""
    flips = dot(wxyz[1:], wxyz[:-1]) < 0
    if not flips.any():
        return wxyz
    signs = np.ones(wxyz.shape[:-1], wxyz.dtype)
    signs[1:] -= 2 * np.logical_xor.accumulate(flips, axis=0)
    return wxyz * signs[..., None]


def to_matrix(wxyz: Array) -> Array:
    entries = _MATRIX @ _products(wxyz.reshape(-1, 4).T)
    return np.add(entries.T, _UNTURNED, order="C").reshape(*wxyz.shape[:-1], 3, 3)


def to_matrix_series(wxyz: Array) -> Array:
    """Turn (..., 4, frames) into matrices (..., 3, 3, frames). With time last, sums are quick."""
    entries = (_MATRIX @ _products(wxyz)).reshape(*wxyz.shape[:-2], 3, 3, -1)
    entries += np.eye(3)[..., None]
    return entries


def _products(wxyz: Array) -> Array:
    return wxyz.take(_FIRST, -2) * wxyz.take(_SECOND, -2)


def from_matrix(matrix: Array) -> Array:
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = np.moveaxis(matrix, (-2, -1), (0, 1))
    # Row k is the quaternion q times 4 q[k]; the longest row is the best conditioned.
    rows = np.array(
        [
            [1 + xx + yy + zz, zy - yz, xz - zx, yx - xy],
            [zy - yz, 1 + xx - yy - zz, xy + yx, xz + zx],
            [xz - zx, xy + yx, 1 - xx + yy - zz, yz + zy],
            [yx - xy, xz + zx, yz + zy, 1 - xx - yy + zz],
        ]
    )
    best = np.einsum("ii...->i...", rows).argmax(axis=0)
    chosen = np.take_along_axis(rows, np.asarray(best)[None, None], axis=0)[0]
    return normalised(np.moveaxis(chosen, 0, -1))


def from_axes(x: Array, y: Array) -> Array:
    """Return the rotation that takes the X axis along `x`, and the Y axis as near `y` as it can."""
    x, z = unit(x), unit(cross(x, y))
    return from_matrix(np.stack(np.broadcast_arrays(x, cross(z, x), z), axis=-1))


def arc(start: Array, end: Array) -> Array:
    """Return the shortest rotation from one direction (..., 3) to another that is not opposite."""
    start, end = unit(start), unit(end)
    return normalised(np.concatenate([1 + dot(start, end)[..., None], cross(start, end)], axis=-1))


def twist(wxyz: Array, axis: Array) -> Array:
    """Return the angle (...,) of the part of a rotation that is about a unit `axis`."""
    return 2 * np.arctan2(
        dot(wxyz[..., 1:], axis) * np.copysign(1, wxyz[..., 0]), abs(wxyz[..., 0])
    )


def sampled(wxyz: Array, before: Array, past: Array) -> Array:
    """Slerp a series (frames, n, 4) at fractional frames, given as `bracket` returns them."""
    later = wxyz.take(before + 1, axis=0, mode="clip")
    return slerp(wxyz.take(before, axis=0), later, past[:, None])


def rotated(wxyz: Array, vectors: Array) -> Array:
    twice = 2 * cross(wxyz[..., 1:], vectors)
    return vectors + wxyz[..., :1] * twice + cross(wxyz[..., 1:], twice)
