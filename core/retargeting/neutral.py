"""A body's neutral pose, turned to face X with Z up. Motion is measured from this pose."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, cross, norm, unit
from ..character.sides import Plane, lies_along_one_axis
from ..clip.character import Limb
from ..clip.clip import Clip
from ..clip.kinematics import World, world_of
from ..clip.root import UP
from ..clip.scales import STRAIGHT, SWAY, UNSEEN
from ..lie import quaternion
from ..motion.body import Body
from ..motion.features import spine_twists

_POSES = 60  # of a take are enough to show how it usually is


@dataclass(frozen=True)
class Neutral:
    wxyz: Array  # (joints, 4)
    points: Array  # (points, 3), from the middle between the starts of the legs
    placed: Array  # (4,): from these axes to the world, as the rest pose lies there
    origin: Array  # (3,): where that middle then is
    is_rest: bool  # or else it is the mean pose of the take

    @property
    def stands(self) -> bool:
        """Whether the rest pose is upright in the world."""
        return self.is_rest and quaternion.rotated(self.placed, UP)[2] > np.cos(STRAIGHT)

    def turned_round(self) -> "Neutral":
        half = np.array([0.0, 0.0, 0.0, 1.0])
        wxyz, placed = quaternion.multiply(half, self.wxyz), quaternion.multiply(self.placed, half)
        return replace(self, wxyz=wxyz, points=self.points * [-1, -1, 1], placed=placed)

    def turns_in(self, world: World) -> Array:
        """Return the turns (frames, joints, 4) that take each joint from this pose to `world`."""
        wxyz = quaternion.from_matrix(world.rotations)
        return quaternion.multiply(wxyz, quaternion.inverse(self.wxyz))


def rest_heading(body: Body, neutral: Neutral) -> float:
    """Return the angle from X that the rest pose faces in the world.

    A character is modelled along an axis of its armature. An importer may leave the rest pose a
    little askew there, on hips that it took from a frame of some take.
    """
    ahead, names = quaternion.to_matrix(neutral.placed)[:, 0], body.clip.skeleton.names
    if "" in names:
        axes = body.world.rotations[0, names.index("")]
        ahead = axes @ _snapped(ahead @ axes, STRAIGHT)
    return float(np.arctan2(ahead[1], ahead[0]))


def some_frames(body: Body) -> slice:
    return slice(None, None, len(body.clip) // _POSES + 1)


def neutral_of(body: Body, legs: tuple[Limb, Limb]) -> Neutral:
    """Return the rest pose if it is a symmetric body on its legs, and else the take's mean pose.

    The pose may still face backwards.
    """
    world = world_of(_rest_pose(body))
    is_rest = len(body.clip) == 1 or _is_a_stance(body, world.points[0], legs)
    world = world if is_rest else world_of(_mean_pose(body))
    points, top = world.points[0], body.character.top
    starts, feet = (np.array([points[own].mean(axis=0) for own in each]) for each in _halves(legs))
    across = unit(starts[0] - starts[1] + feet[0] - feet[1])
    up = _snapped(unit((starts - feet).sum(axis=0)), 2 * STRAIGHT)
    if not is_rest:
        up = world.rotations[0, top] @ (UP @ body.world.rotations[:, top]).mean(axis=0)
    forward = unit(cross(across, up))
    placed = quaternion.from_axes(forward, cross(up, forward))
    back, origin = quaternion.inverse(placed), starts.mean(axis=0)
    wxyz = quaternion.multiply(back, quaternion.from_matrix(world.rotations[0]))
    return Neutral(wxyz, quaternion.rotated(back, points - origin), placed, origin, is_rest)


def _halves(legs: tuple[Limb, Limb]) -> tuple[list[Array], list[Array]]:
    """Return the first two points of each leg, and the point at which each one's foot starts."""
    lower = [leg.chain[:-1][leg.end[leg.chain[:-1]]][:1] for leg in legs]
    lower = [own if len(own) else leg.chain[-1:] for own, leg in zip(lower, legs, strict=True)]
    return [leg.chain[:2] for leg in legs], lower


def _snapped(way: Array, within: float) -> Array:
    """Snap a direction to an axis that is `within` this angle, as rest poses are modelled so."""
    return (
        np.sign(way) * (np.abs(way) == np.abs(way).max())
        if np.abs(way).max() > np.cos(within)
        else way
    )


def _rest_pose(body: Body) -> Clip:
    """Return the rest pose. Objects stay as placed, and so do joints that are shifted for good."""
    clip, first = body.clip, body.clip.at_frames(slice(1))
    is_object = np.array([not name for name in clip.skeleton.names])[:, None]
    is_still = np.ptp(clip.translations, axis=0).max(axis=1, keepdims=True) < UNSEEN * body.size
    return replace(
        first,
        wxyz=np.where(is_object, first.wxyz, quaternion.IDENTITY),
        translations=first.translations * (is_object | is_still),
        constraints=None,
    )


def _mean_pose(body: Body) -> Clip:
    """Return the take's mean pose or, where keys cannot be averaged, the frame nearest to it."""
    world, top, frames = body.world, body.character.top, some_frames(body)
    if body.clip.constraints is None and not _has_loose_joints(body):
        some = body.clip.at_frames(frames)
        wxyz = quaternion.normalised(quaternion.continuous(some.wxyz).sum(axis=0, keepdims=True))
        # One who walks sideways keeps the spine twisted, and must not come out looking along.
        spine, twists = spine_twists(body)
        wxyz[:, spine] = quaternion.multiply(wxyz[:, spine], quaternion.exp(-twists))
        translations = some.translations.mean(axis=0, keepdims=True)
        return replace(some.at_frames(slice(1)), wxyz=wxyz, translations=translations)
    poses = (world.points[frames] - world.points[frames, top, None]) @ world.rotations[frames, top]
    nearest = (norm(poses - poses.mean(axis=0)) @ body.mass).argmin()
    return body.clip.at_frames(frames).at_frames(np.array([nearest]))


def _has_loose_joints(body: Body) -> bool:
    """Whether a joint of the body, such as an IK foot, moves with another than it hangs from."""
    skeleton, top = body.clip.skeleton, body.character.top
    return bool((skeleton.skin.below[top, : len(skeleton)] & ~skeleton.below[top]).any())


def _is_a_stance(body: Body, points: Array, legs: tuple[Limb, Limb]) -> bool:
    """Whether the legs are mirror images, and do not lie along the spine."""
    starts, feet = (np.array([points[own].mean(axis=0) for own in each]) for each in _halves(legs))
    normal = unit(starts[0] - starts[1])
    mirrored = Plane(normal, normal @ starts.mean(axis=0)).mirrored(feet[0])
    trunk = body.mass * ~np.any([limb.points for limb in body.character.limbs], axis=0)
    along = unit(trunk @ points / trunk.sum() - starts.mean(axis=0)) @ unit(
        (feet - starts).sum(axis=0)
    )
    is_folded = along > np.cos(STRAIGHT) or lies_along_one_axis(body.clip.skeleton.skin, points)
    return bool(norm(mirrored - feet[1]) < SWAY * body.size and normal.any() and not is_folded)
