"""A source's own keys, for whatever a result shows just as that source did."""

from collections.abc import Mapping

import bpy
import numpy as np

from ...core.arrays import Array, norm
from ...core.clip.splicing import BEZIER, Bezier, spliced
from ...core.lie import quaternion
from ..blender import curves
from ..blender.curves import Keys
from ..blender.paths import Channel
from ..rig.pose import Curves
from . import one_curve
from .sampling import Source

_SAME = 2e-5
_KINK = 0.05  # of a curve's typical slope


def reused_keys(
    source: Source,
    originals: Mapping[Channel, bpy.types.FCurve],
    frames: Array,
    values: dict[Channel, Array],
    smooth_seam: bool,
) -> dict[Channel, Keys]:
    """Return the source's own keys for all the channels of one property, or none if they differ.

    The result shows the source at `frames`.
    """
    if not all(c in source.keyed and source.keyed[c].sparse for c in values):
        return {}
    # Keys that were repaired for reading, or that modifiers change, are not what was seen.
    if not source.repaired.isdisjoint(values) or any(source.keyed[c].modified for c in values):
        return {}
    shown = np.array([source.at(channel, frames) for channel in values])
    wanted = np.array(list(values.values()), float)
    if next(iter(values))[0].endswith("rotation_quaternion"):
        if (
            len(values) < 4
            or quaternion.angle(quaternion.normalised(shown.T), wanted.T).max() > 5 * _SAME
        ):
            return {}
        wanted = np.array(list(as_long_as_keyed(source, frames, values).values()))
    rises = np.diff(wanted - shown)[:, np.diff(frames) > 0]
    if np.abs(rises).max(initial=0) > _SAME * (1 + np.abs(wanted).max()):
        return {}
    reused = {}
    for channel, own in zip(values, wanted, strict=True):
        if not np.ptp(source.samples[channel]):
            reused[channel] = Keys(np.array([[0, own[0]], [len(own) - 1, own[0]]]))
            continue
        origin, factor = source.aliases.get(channel, (channel, 1))
        keyed = one_curve.bezier_over(originals[origin], frames)
        keyed.points[..., 1] *= factor
        curve = spliced(keyed, frames)
        if curve is None or (smooth_seam and _kinked(curve)):
            return {}
        curve.points[..., 1] += own[0] - curve.points[0, 1, 1]
        if abs(curve.points[-1, 1, 1] - own[-1]) > 5 * _SAME * (1 + np.abs(own).max()):
            return {}
        reused[channel] = curves.keys_of(curve)
    return reused


def as_long_as_keyed(source: Source, frames: Array, values: Curves) -> Curves:
    """Return the `values` with each quaternion given the length and sign that the source shows.

    Between its keys a quaternion curve is not of unit length, and its sign is free.
    """
    scaled = dict(values)
    for path in {path for path, _ in values if path.endswith("rotation_quaternion")}:
        channels = [channel for channel in values if channel[0] == path]
        shown = np.array([source.at(channel, frames) for channel in channels])
        sign = np.sign(shown[:, 0] @ [values[channel][0] for channel in channels])
        scaled |= {channel: values[channel] * norm(shown.T) * sign for channel in channels}
    return scaled


def _kinked(curve: Bezier) -> bool:
    """Whether a curve leaves its last key at another slope than it enters its first."""
    if (curve.kinds[[0, -2]] != BEZIER).any():
        return False
    (out_x, out_y), (in_x, in_y) = np.diff([curve.points[0, 1:], curve.points[-1, :2]], axis=1)[
        :, 0
    ]
    typical = np.ptp(curve.points[:, 1, 1]) / np.ptp(curve.frames)
    return bool(abs(out_y * in_x - in_y * out_x) > (_KINK * typical + 1e-7) * out_x * in_x)
