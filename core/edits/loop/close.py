"""Closing a motion into a loop: smoothly at its seam, or by the paper's gradient flow."""

from dataclasses import replace

import numpy as np

from ...arrays import Array, apply, bridged, envelope, per_frame
from ...clip.clip import Clip
from ...clip.root import RootTransform, path_trend, with_root_moved
from ...clip.scales import STILL
from ...lie import SO3, quaternion
from ...motion.feet import DOWN
from ...motion.motion import Motion
from ...shape.closing import closing_flow
from ...steps import Steps
from .seam import closed_seam, closed_switches

_ELASTIC_TOLERANCE = 1e-7  # radians: all that a key's single precision can hold
_EASE = 0.7  # time units in which a joint is eased back into its range; quicker would jolt


def closed(
    motion: Motion, cycle: RootTransform, smooth: bool = True, joints: Array | bool = True
) -> Motion:
    """Close the motion, so that it ends in its first pose moved by `cycle`.

    If `smooth`, it also ends at its first velocity. Only the `joints` change.
    """
    clip = closed_seam(motion.body, cycle, smooth)
    if _is_same(_only(joints, clip, motion.clip), motion.clip, motion.body.size):
        return replace(motion, root=motion.root.closed(cycle), cyclic=True)
    return _loop_of(motion, _only(joints, _within_limits(clip, motion), motion.clip), cycle)


def closed_elastically(
    motion: Motion, cycle: RootTransform, iterations: int | None, joints: Array | bool = True
) -> Steps[Motion]:
    """Close the rotations by the paper's gradient flow, with the root motion set aside."""
    progress, root_joints = np.linspace(0, 1, len(motion)), motion.body.root_joints
    clip = with_root_moved(motion.clip, root_joints, cycle.power(-progress))
    curve = yield from closing_flow(
        quaternion.to_matrix(clip.wxyz), SO3, None, iterations, _ELASTIC_TOLERANCE
    )
    translations, values = (
        v - per_frame(progress, v) * (v[-1] - v[0]) for v in (clip.translations, clip.values)
    )
    wxyz, values = quaternion.from_matrix(curve), values + path_trend(clip)
    clip = replace(clip, wxyz=wxyz, translations=translations, values=values)
    clip = closed_switches(with_root_moved(clip, root_joints, cycle.power(progress)))
    return _loop_of(motion, _only(joints, clip, motion.clip), cycle)


def _loop_of(motion: Motion, clip: Clip, cycle: RootTransform) -> Motion:
    """Return the motion as a loop that plays the closed `clip`.

    Planted points keep their heights, and those in the air go along with the new poses.
    """
    loop = motion.with_clip(clip, root=motion.root.closed(cycle), cyclic=True)
    contacts = motion.contacts
    before, after = (own.body.world.points[:, contacts.points, 2] for own in (motion, loop))
    firm = np.pad(contacts.firmness > DOWN, ((1, 1), (0, 0)))
    rises = after - before - bridged(after - before, firm[1:] | firm[:-1], periodic=True)
    return replace(loop, contacts=replace(contacts, heights=contacts.heights + rises))


def _is_same(loop: Clip, source: Clip, size: float) -> bool:
    """Whether closing found nothing to do, as in a cycle that is finished."""
    return bool(
        quaternion.angle(loop.wxyz, source.wxyz).max() < STILL
        and np.abs(loop.translations - source.translations).max() < STILL * size
        and np.allclose(loop.values, source.values, atol=STILL)
        and (loop.switches == source.switches).all()
    )


def _only(joints: Array | bool, loop: Clip, source: Clip) -> Clip:
    """Return `loop`, with all but these `joints` as they are in the source."""
    if np.all(joints):
        return loop
    wxyz = np.where(np.c_[joints], loop.wxyz, source.wxyz)
    translations = np.where(np.c_[joints], loop.translations, source.translations)
    return replace(loop, wxyz=wxyz, translations=translations)


def _within_limits(loop: Clip, motion: Motion) -> Clip:
    """Ease every knee and elbow of the loop back inside its range."""
    ranges = motion.limits.ranges
    joints = np.flatnonzero(np.isfinite(ranges.low).any(axis=1))
    x = ranges.coordinates(loop.wxyz[:, joints], joints)
    low = ranges.low[joints]
    high = ranges.high[joints]
    outside = ((x < low - STILL) | (x > high + STILL)).any(axis=(0, 2))
    if not outside.any():
        return loop
    reach = int(min(_EASE * motion.body.time_unit, len(loop) // 4))
    x = np.clip(x + envelope(low - x, reach, True) - envelope(x - high, reach, True), low, high)
    eased = quaternion.multiply(
        ranges.centre[joints], quaternion.exp(apply(ranges.axes[joints], x))
    )
    wxyz = loop.wxyz.copy()
    wxyz[:, joints[outside]] = eased[:, outside]
    return replace(loop, wxyz=wxyz)
