"""Showing a rig trial poses and whole clips, and reading what Blender makes of them."""

from dataclasses import dataclass, replace
from functools import cached_property

import bpy
import numpy as np

from ...core.arrays import Array, norm
from ...core.clip.clip import Clip
from ...core.clip.kinematics import rigging_from
from ...core.clip.rigging import Rigging
from ...core.clip.skeleton import Skeleton
from ...core.errors import InputError
from ...core.steps import Steps
from ..blender.dependencies import drivers_of, moves_bones
from ..blender.paths import Channel
from .channels import Rig
from .pose import Curves
from .seen import Binding, Seen
from .stand_in import StandIn

_TICK = 1 / 1024  # frames between trial poses, so that the rest of the scene keeps still
_MOST_PASSES = 4
_SETTLED = 2e-4  # of the rig's extent: all that single precision leaves


@dataclass(frozen=True)
class Played:
    """What the sources do to a rig."""

    curves: Curves  # a few of their frames; the first is typical
    changeable: Array  # (joints, ROW)
    varying: frozenset[Channel]
    spreads: dict[Channel, float]  # how far each other channel goes from its typical value
    others: list[Channel]  # the columns of a clip's `values`, and then of its `switches`

    @property
    def frames(self) -> int:
        return len(next(iter(self.curves.values()), [0]))


class UnevaluableError(InputError):
    """Blender gives no usable answer for the rig with its constraints and drivers."""


@dataclass(frozen=True)
class Probe:
    stand_in: StandIn
    rig: Rig
    binding: Binding
    played: Played

    @cached_property
    def shown(self) -> Array:
        """(joints, ROW, frames): the sources' poses, of which the first is typical."""
        return self.rig.table_of(self.played.curves, self.played.frames)

    @cached_property
    def at_rest(self) -> Array:
        """(joints, ROW, 1): the bones without their keys, and the object as it typically is."""
        return np.concatenate([self.shown[:1, :, :1], self.rig.unkeyed[1:, :, None]])

    def show(self, table: Array, frames: Array | int = 0) -> Steps[Seen]:
        """Poses (joints, ROW, n), with all else as at these `frames` of those that were played."""
        cells, count = self.rig.cells, table.shape[2]
        posed = (table != self.rig.unkeyed[..., None]).any(axis=2)
        curves = {c: table[cell] for c, cell in cells.items() if posed[cell] or not cell[0]}
        for channel in self.played.others:
            curves[channel] = np.broadcast_to(self.played.curves[channel][frames], count)
        return self._play(curves, _TICK * np.arange(count))

    def rigging_of(self, skeleton: Skeleton, clip: Clip) -> Steps[Rigging]:
        """`skeleton` is in Blender's own axes, which the clip's may have been turned from."""
        cells, table = self.rig.cells, self.rig.table(clip.wxyz, clip.shifts, self.shown[..., 0])
        curves = {
            c: table[cell] for c, cell in cells.items() if c in self.played.curves or not cell[0]
        }
        curves |= dict(zip(self.played.others, [*clip.values.T, *clip.switches.T], strict=True))
        seen = yield from self._play(curves, round(clip.first_frame) + np.arange(len(clip)))
        return rigging_from(replace(clip, skeleton=skeleton), seen.wxyz, seen.points)

    def _play(self, curves: Curves, frames: Array) -> Steps[Seen]:
        matrices = yield from self.stand_in.play(curves, frames, self.rig.names[1:])
        if not np.isfinite(matrices).all():
            raise UnevaluableError("its constraints or drivers give places that are not numbers")
        return self.binding.seen(matrices)


def settled(probe: Probe) -> Steps[Probe]:
    """With as many passes as a change of pose takes to get through any dependency cycle."""
    typical = probe.shown[..., :1]
    for repeats in (2, _MOST_PASSES + 1):  # most rigs have no cycle, and show that at once
        seen = yield from probe.show(np.dstack([probe.at_rest, *[typical] * repeats]))
        changes = norm(np.diff(seen.points[1:], axis=0)).max(axis=1)
        still = changes <= _SETTLED * norm(np.ptp(seen.points[-1], axis=0))
        if still.any():
            return replace(probe, stand_in=replace(probe.stand_in, passes=1 + int(still.argmax())))
    raise UnevaluableError("its constraints form a dependency cycle that never settles")


def check_drivers(armature: bpy.types.Object) -> None:
    """Call after an evaluation, which is when Blender finds that it may not run one."""
    if not bpy.app.autoexec_fail:
        return
    for curve in drivers_of(armature):
        driver = curve.driver
        if moves_bones(curve) and driver.type == "SCRIPTED" and not driver.is_simple_expression:
            raise UnevaluableError(
                f"the driver on {curve.data_path} needs Python, and this file may not run scripts"
            )
