"""Evaluated bone matrices as the rotations and points that `core` takes."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Array, apply, cross, dot, norm
from ...core.lie import quaternion
from .meshes import Vertices


@dataclass(frozen=True)
class Posed:
    wxyz: Array  # (frames, joints, 4), in the world
    points: Array  # (frames, joints + further points, 3)
    tails: Array  # (frames, joints, 3)
    scales: Array  # (frames, joints): of the space that each is keyed in; negative if mirrored

    def at(self, frames: slice | int) -> "Posed":
        return Posed(*(values[frames] for values in vars(self).values()))


@dataclass(frozen=True)
class Binding:
    """How points follow bones, as the Armature modifier has it."""

    joints: Array  # (further points, influences)
    local: Array  # (further points, influences, 4): in that bone's axes, times its weight
    lengths: Array  # (joints,)
    own_scales: Array  # (joints, 3)

    def reordered(self, order: list[int]) -> "Binding":
        new = np.argsort(order)
        return Binding(new[self.joints], self.local, self.lengths[order], self.own_scales[order])

    def seen(self, matrices: Array) -> Posed:
        """Return the `Posed` rotations and points for world `matrices` (frames, joints, 4, 4)."""
        matrices = matrices[..., :3, :].astype(float)
        further = np.zeros((len(matrices), len(self.joints), 3))
        for joints, local in zip(self.joints.T, np.swapaxes(self.local, 0, 1), strict=True):
            used = np.flatnonzero(local[:, 3])
            further[:, used] += apply(matrices[:, joints[used]], local[used])
        heads = matrices[..., 3]
        x, y, z = np.moveaxis(matrices[..., :3] / self.own_scales[:, None], -1, 0)
        # A mirror is a half turn and a negative scale, which commutes with everything.
        sign = np.where(dot(cross(x, y), z) < 0, -1.0, 1.0)
        scales = sign * (norm(x) + norm(y) + norm(z)) / 3
        y = _unit(y * sign[..., None])
        z = _unit(cross(x * sign[..., None], y))
        wxyz = quaternion.from_matrix(np.stack([cross(y, z), y, z], axis=-1))
        tails = heads + matrices[..., 1] * self.lengths[:, None]
        return Posed(wxyz, np.concatenate([heads, further], axis=1), tails, scales)


def binding_of(points: Vertices, rest: Array, lengths: Array, own_scales: Array) -> Binding:
    """Bind `points` to joints whose `rest` matrices (joints, 4, 4) are in the armature's axes."""
    places = np.pad(points.places, ((0, 0), (0, 1)), constant_values=1)
    local = apply(np.linalg.inv(rest)[points.joints], places[:, None]) * points.weights[..., None]
    return Binding(points.joints, local, lengths, np.where(own_scales, own_scales, 1))


def _unit(vectors: Array) -> Array:
    return vectors / (norm(vectors)[..., None] + 1e-30)
