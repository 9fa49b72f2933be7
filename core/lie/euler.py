"""Euler angles <-> quaternions.

Angles are (..., 3), stored as x, y, z whatever the order. An order such as "XYZ" names the axes
as Blender does: X is applied first, so the matrix is Rz Ry Rx.
"""

import numpy as np

from ..arrays import Array
from . import quaternion

_GIMBAL_LOCK = 1e-6
_SHORT = 0.7  # about half the greatest length of a vector in `_polar`


def _axes(order: str) -> tuple[int, int, int, int]:
    """Return the indices of the three axes, and 1 if they are in cyclic order, or else -1."""
    i, j, k = ("XYZ".index(axis) for axis in order)
    return i, j, k, 1 if (j - i) % 3 == 1 else -1


def to_quaternion(angles: Array, order: str) -> Array:
    i, j, k, sign = _axes(order)
    cos, sin = np.moveaxis(np.cos(angles / 2), -1, 0), np.moveaxis(np.sin(angles / 2), -1, 0)
    wxyz = np.empty((*angles.shape[:-1], 4))
    wxyz[..., 0] = cos[i] * cos[j] * cos[k] + sign * sin[i] * sin[j] * sin[k]
    wxyz[..., 1 + i] = sin[i] * cos[j] * cos[k] - sign * cos[i] * sin[j] * sin[k]
    wxyz[..., 1 + j] = cos[i] * sin[j] * cos[k] + sign * sin[i] * cos[j] * sin[k]
    wxyz[..., 1 + k] = cos[i] * cos[j] * sin[k] - sign * sin[i] * sin[j] * cos[k]
    return wxyz


def from_quaternion(wxyz: Array, order: str, near: Array | None = None) -> Array:
    """Return angles that never jump for a series (frames, ..., 4), starting by `near` (..., 3)."""
    i, j, k, sign = _axes(order)
    wxyz = quaternion.continuous(wxyz)
    w = wxyz[..., 0]
    first = wxyz[..., 1 + i]
    middle = wxyz[..., 1 + j]
    last = sign * wxyz[..., 1 + k]
    # Two plane vectors carry half the sum and half the difference of the outer angles.
    total, total_length = _polar(w - middle, last + first)
    spread, spread_length = _polar(w + middle, last - first)
    angles = np.empty((*w.shape, 3), wxyz.dtype)
    angles[..., i] = total - spread
    angles[..., j] = 2 * np.arctan2(spread_length, total_length) - np.pi / 2
    angles[..., k] = sign * (total + spread)
    if _jumps(angles[..., j]):
        angles[1:, ..., j] -= _whole_turns(np.diff(angles[..., j], axis=0)).cumsum(axis=0)

    if near is None:
        return angles - _whole_turns(angles[0])
    # Every rotation has a second set of angles: pi + signs * angles.
    signs = np.where(np.arange(3) == j, -1, 1)
    starts = np.array([angles[0], np.pi + signs * angles[0]])
    turns = _whole_turns(starts - near)
    own, twin = np.abs(starts - turns - near).sum(axis=-1, keepdims=True)
    if (closer := twin < own - 1e-6).any():
        return np.where(closer, np.pi + signs * angles - turns[1], angles - turns[0])
    return angles - turns[0] if turns[0].any() else angles


def _jumps(angles: Array) -> bool:
    """Whether a series has any step that may need unwrapping. Most have none."""
    return bool(np.abs(angles[1:] - angles[:-1]).max(initial=0) >= np.pi / 2)


def _whole_turns(angles: Array) -> Array:
    return 2 * np.pi * np.round(angles / (2 * np.pi))


def _polar(x: Array, y: Array) -> tuple[Array, Array]:
    """Return the angle and signed length of a series of vectors, unbroken as it passes zero."""
    angle, length = np.arctan2(y, x), np.sqrt(x * x + y * y)
    if length.min(initial=1) < _GIMBAL_LOCK:
        locked = length < _GIMBAL_LOCK
        # In gimbal lock any angle will do: take the last good one, or else the first.
        frames = np.arange(len(x)).reshape(-1, *[1] * (x.ndim - 1))
        good = np.maximum.accumulate(np.where(locked, locked.argmin(axis=0), frames), axis=0)
        angle = np.take_along_axis(angle, good, axis=0)
    if not _jumps(angle):
        return angle, length
    # Only a short vector can have gone through zero; a long one that swings round really did.
    unit = np.where(np.maximum(length[1:], length[:-1]) < _SHORT, 1, 2)
    half_turns = (unit * np.round(np.diff(angle, axis=0) / (unit * np.pi))).cumsum(axis=0)
    angle[1:] -= np.pi * half_turns
    length[1:] *= 1 - 2 * (half_turns.astype(int) & 1)
    return angle, length
