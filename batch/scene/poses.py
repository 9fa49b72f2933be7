"""Comparing the poses that a file plays with those that were meant."""

from dataclasses import dataclass, field, replace

import numpy as np

from ...core.arrays import Array, norm, transposed
from ...core.lie import quaternion
from ..transforms import rotations_of

# These tolerances allow for single precision down a chain of bones, and for Euler angles.
_PLACES = 2e-3  # of the rig's extent
_TURNS = np.radians(0.5)
_FRAMES = 0.02

Leeway = tuple[Array | float, Array | float]  # extra tolerances for places and turns, or per bone


@dataclass(frozen=True)
class Poses:
    """A few frames of an action, from its first to its last."""

    bones: tuple[str, ...]
    matrices: Array  # (frames, bones, 4, 4), in the world
    length: float  # in frames
    skins: dict[int, Array] = field(default_factory=dict)  # (vertices, 3) at some of those frames

    def of_bones(self, names: tuple[str, ...]) -> "Poses":
        index = {name: bone for bone, name in enumerate(self.bones)}
        return replace(self, bones=names, matrices=self.matrices[:, [index[n] for n in names]])

    @property
    def places(self) -> Array:
        return self.matrices[..., :3, 3]

    @property
    def extent(self) -> float:
        return float(norm(np.ptp(self.places, axis=1)).max()) or 1.0

    @property
    def turns(self) -> Array:
        """Each bone's rotation since the first frame, as formats differ in how a bone rests."""
        rotations = rotations_of(self.matrices)
        return quaternion.from_matrix(rotations @ transposed(rotations[0]))


def without_shear(poses: Poses, parents: list[int]) -> Poses:
    """Return the nearest poses for a file that holds only local translation, rotation and scale."""
    kept = poses.matrices.copy()
    local = np.linalg.pinv(kept[:, parents]) @ kept
    local[..., :3, :3] = rotations_of(local) * norm(transposed(local[..., :3, :3]))[..., None, :]
    done = {bone for bone, parent in enumerate(parents) if parent < 0}
    while ready := [b for b, parent in enumerate(parents) if parent in done and b not in done]:
        kept[:, ready] = kept[:, [parents[bone] for bone in ready]] @ local[:, ready]
        done.update(ready)
    return Poses(poses.bones, kept, poses.length)


def errors_between(meant: Poses, other: Poses) -> tuple[Array, Array]:
    """Return each bone's worst errors (bones,) of place and of turn, as shares of the tolerance."""
    limit = _PLACES * meant.extent + 1e-5 * np.abs(meant.places).max()
    # A bone that is scaled to nothing has no turn.
    sizes = norm(transposed(meant.matrices[..., :3, :3])).min(axis=(0, 2))
    turned = quaternion.angle(meant.turns, other.turns).max(axis=0) * (sizes > 1e-3 * sizes.max())
    return norm(meant.places - other.places).max(axis=0) / limit, turned / _TURNS


def difference(meant: Poses, read: Poses | None, leeway: Leeway) -> str:
    """Describe what is wrong with the poses that were `read` back, or return an empty string."""
    if read is None:
        return "it is missing"
    spare = 0 if meant.length else 1  # an FBX take has two frames at least
    if abs(read.length - meant.length) > spare + _FRAMES + 1e-5 * meant.length:
        return f"it lasts {read.length:.2f} frames, not {meant.length:g}"
    if missing := sorted(set(meant.bones) - set(read.bones)):
        return f"the bone {missing[0]} is missing"
    read = read.of_bones(meant.bones)
    moved, turned = errors_between(meant, read)
    moved, turned = moved * ~(moved <= 1 + leeway[0]), turned * ~(turned <= 1 + leeway[1])
    if moved.any():
        travels = [norm((own.places[-1] - own.places[0]).mean(axis=0)) for own in (read, meant)]
        if abs(travels[0] - travels[1]) > _PLACES * meant.extent * (1 + np.max(leeway[0])):
            return f"it travels {travels[0]:.3g}, not {travels[1]:.3g}"
        off = norm(meant.places - read.places).max()
        return f"the bone {meant.bones[moved.argmax()]} is {off:.3g} from its place"
    if turned.any():
        off = np.degrees(turned.max() * _TURNS)
        return f"the bone {meant.bones[turned.argmax()]} is turned by {off:.1f} degrees"
    return ""
