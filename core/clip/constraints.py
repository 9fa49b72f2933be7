"""What a control rig does beyond plain forward kinematics, as arrays that Blender has evaluated.

The core never models a constraint. It is told what they did to a clip, takes that as given while
it changes the clip a little, and then asks again.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array, lerp_at
from ..lie import quaternion
from ..steps import Steps


@dataclass(frozen=True, eq=False)
class ConstraintOffsets:
    """The offsets with which forward kinematics gives the poses that Blender shows."""

    wxyz: Array  # (frames, joints, 4): a turn between each joint's rest and its keyed pose
    translations: Array  # (frames, joints, 3): a shift there, in its rest axes
    offsets: Array  # (frames, further points, 3): in place of `Skin.offsets`
    keys: Array  # (frames,): a checksum of the keys that they were found for, or NaN

    def at_frames(self, frames: Array | slice) -> "ConstraintOffsets":
        return ConstraintOffsets(*(own[frames] for own in vars(self).values()))

    def with_frames(self, frames: Array, other: "ConstraintOffsets") -> "ConstraintOffsets":
        """Return these offsets with those of `other` put in at `frames`."""
        arrays = [own.copy() for own in vars(self).values()]
        for own, new in zip(arrays, vars(other).values(), strict=True):
            own[frames] = new
        return ConstraintOffsets(*arrays)

    def sampled(self, before: Array, past: Array) -> "ConstraintOffsets":
        others = self.translations, self.offsets, self.keys
        translations, offsets, keys = (lerp_at(own, before, past) for own in others)
        keys[np.abs(past - past.round()) > 1e-6] = np.nan
        wxyz = quaternion.sampled(self.wxyz, before, past)
        return ConstraintOffsets(wxyz, translations, offsets, keys)


@dataclass(frozen=True, eq=False)
class Evaluation:
    """The function that asks Blender about a control rig, and what nudging each control showed."""

    constraints_in: Callable[[Any], Steps[ConstraintOffsets]]  # takes a clip
    # (joints, points): whether turning or shifting the joint moves the point as plain FK would.
    turn_holds: Array
    shift_holds: Array
    driven: Array  # (joints,): placed between controls and carried by none, as a knee under IK
