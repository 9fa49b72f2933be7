"""Showing a rig trial poses and whole clips, and reading what Blender makes of them."""

from dataclasses import dataclass, replace
from functools import cached_property

import bpy
import numpy as np

from ...core.arrays import Array, norm
from ...core.clip.clip import Clip
from ...core.clip.constraints import ConstraintOffsets
from ...core.clip.kinematics import constraints_from
from ...core.clip.root import LEVEL
from ...core.clip.skeleton import Skeleton
from ...core.errors import InputError
from ...core.lie import quaternion
from ...core.steps import Steps, part
from ..blender.dependencies import drivers_of, moves_bones
from ..blender.paths import Channel, split_path
from ..skin.posed import Binding, Posed
from .channels import ROW, Rig
from .evaluator import Evaluator
from .pose import Curves

_TICK = 1 / 1024  # frames between trial poses, so that the rest of the scene keeps still
_MOST_PASSES = 4
_HINT = 0.1  # the share of a bone's keyed turn that shows IK which way to fold
_TRIAL = 0.1  # the share of a value's spread by which it is pushed as a trial
_SETTLED = 2e-4  # of the rig's extent: all that single precision leaves


@dataclass(frozen=True)
class Played:
    """What the sources do to a rig."""

    curves: Curves  # a few frames of the sources, of which the first is typical
    changeable: Array  # (joints, ROW)
    varying: frozenset[Channel]
    spreads: dict[Channel, float]  # how far each other channel goes from its typical value
    rising: tuple[Channel, ...]  # values that end far from where they begin
    others: list[Channel]  # the columns of a clip's `values`, and then of its `switches`
    on_the_spot: bool = True  # whether values that carry the body along are held still

    @property
    def frames(self) -> int:
        return len(next(iter(self.curves.values()), [0]))


class UnevaluableError(InputError):
    """Blender gives no usable answer for the rig with its constraints and drivers."""


@dataclass(frozen=True)
class Probe:
    evaluator: Evaluator
    rig: Rig
    binding: Binding
    played: Played
    path_channels: tuple[Channel, ...] = ()  # held still, so that the body stays on the spot
    switched: tuple[int, ...] = ()  # controls with a space switch, which clips hold in one space

    @cached_property
    def shown(self) -> Array:
        """The sources' poses (joints, ROW, frames), of which the first is typical."""
        return self.rig.table_from_curves(self.played.curves, self.played.frames)

    @cached_property
    def at_rest(self) -> Array:
        """The pose (joints, ROW, 1) with bones unkeyed, and objects where they typically are."""
        if (self.rig.objects & (np.array(self.rig.parents) < 0)).sum() > 1:
            return self.shown[..., :1]  # limbs on targets of their own are in reach only there
        at_rest = np.where(
            self.rig.objects[:, None, None], self.shown[..., :1], self.rig.unkeyed[..., None]
        )
        if self.evaluator.moving:  # a straight IK leg knows only from its keys which way to fold
            bends = np.arange(ROW)[:, None] >= 3
            at_rest += (
                _HINT * (self.shown[..., :1] - at_rest) * bends * self._is_hinted[:, None, None]
            )
        return at_rest

    @property
    def _is_hinted(self) -> Array:
        """Whether each joint (joints,) is keyed near enough to rest to take part of that turn."""
        apart = norm((self.shown[..., 0] - self.rig.unkeyed)[:, 3:])
        return apart < np.pi / 2

    @cached_property
    def _others(self) -> Array:
        """The sources' values (channels, frames) in the channels that move no joint."""
        values = [self.played.curves[channel] for channel in self.played.others]
        return np.reshape(values, (len(values), self.played.frames))

    def show(
        self, table: Array, frames: Array | int = 0, more: Curves | None = None
    ) -> Steps[Posed]:
        """Evaluate poses (joints, ROW, n), with other channels as at these played `frames`."""
        cells, count = self.rig.cells, table.shape[2]
        posed = (table != self.rig.unkeyed[..., None]).any(axis=2) | self.rig.objects[:, None]
        is_posed = posed.tolist()
        curves = {c: table[j, place] for c, (j, place) in cells.items() if is_posed[j][place]}
        others = self._others[:, np.broadcast_to(frames, count)]
        curves |= dict(zip(self.played.others, others, strict=True))
        return self._play(curves | (more or {}), _TICK * np.arange(count))

    def constraints_in(self, skeleton: Skeleton, clip: Clip) -> Steps[ConstraintOffsets]:
        """Return what the rig's constraints add to the clip.

        `skeleton` is in Blender's own axes, which the clip's may have been turned from.
        """
        seen = yield from self._seen((yield from part(self.as_keyed(skeleton, clip), 0, 0)))
        return constraints_from(replace(clip, skeleton=skeleton), seen.wxyz, seen.points)

    def as_keyed(self, skeleton: Skeleton, clip: Clip) -> Steps[Clip]:
        """Return the clip with each `switched` control in the space that its switch gives it."""
        keyed, joints = replace(clip, skeleton=skeleton), list(self.switched)
        for _ in range(skeleton.below[np.ix_(joints, joints)].sum(axis=0).max(initial=0)):
            seen = yield from part(self._seen(keyed), 0, 0)
            added = constraints_from(keyed, seen.wxyz, seen.points)
            back = quaternion.inverse(added.wxyz[:, joints])
            wxyz, translations = clip.wxyz.copy(), clip.translations.copy()
            wxyz[:, joints] = quaternion.multiply(back, wxyz[:, joints])
            translations[:, joints] = quaternion.rotated(
                back, (translations - added.translations)[:, joints]
            )
            keyed = replace(keyed, wxyz=wxyz, translations=translations)
        return replace(keyed, skeleton=clip.skeleton)

    def _seen(self, clip: Clip) -> Steps[Posed]:
        rig, played = self.rig, self.played
        table = rig.table_from_poses(clip.wxyz, clip.translations, self.shown[..., 0])
        curves = {
            c: table[cell]
            for c, cell in rig.cells.items()
            if c in played.curves or rig.objects[cell[0]]
        }
        curves |= dict(zip(played.others, [*clip.values.T, *clip.switches.T], strict=True))
        curves |= {
            c: np.full(len(clip), played.curves[c][0])
            for c in self.path_channels
            if played.on_the_spot
        }
        return self._play(curves, round(clip.first_frame) + np.arange(len(clip)))

    def _play(self, curves: Curves, frames: Array) -> Steps[Posed]:
        matrices = yield from self.evaluator.play(curves, frames, self.rig)
        if not np.isfinite(matrices).all():
            raise UnevaluableError("its constraints or drivers give places that are not numbers")
        return self.binding.seen(matrices)


def settled(probe: Probe) -> Steps[Probe]:
    """Return the probe with as many passes as a pose takes to get through any dependency cycle."""
    typical = probe.shown[..., :1]
    for repeats in (2, _MOST_PASSES + 1):  # most rigs have no cycle, and show that at once
        seen = yield from probe.show(np.dstack([probe.at_rest, *[typical] * repeats]))
        changes = norm(np.diff(seen.points[1:], axis=0)).max(axis=1)
        still = changes <= _SETTLED * norm(np.ptp(seen.points[-1], axis=0))
        if still.any():
            return replace(
                probe, evaluator=replace(probe.evaluator, passes=1 + int(still.argmax()))
            )
    raise UnevaluableError("its constraints form a dependency cycle that never settles")


def check_drivers(armature: bpy.types.Object) -> None:
    """Raise if a driver needs Python that may not run. Blender knows only after an evaluation."""
    if not bpy.app.autoexec_fail:
        return
    for curve in drivers_of(armature):
        driver = curve.driver
        if moves_bones(curve) and driver.type == "SCRIPTED" and not driver.is_simple_expression:
            raise UnevaluableError(
                f"the driver on {curve.data_path} needs Python, and this file may not run scripts"
            )


def path_rates(probe: Probe, rest: Posed, body: Array, size: float) -> Steps[dict[Channel, float]]:
    """Return the channels that carry the whole `body` (joints,) along, with distance per unit."""
    tried = [
        c for c in probe.played.rising if not split_path(c[0])[1].startswith(("bbone_", "scale"))
    ]
    if not tried or not body.any():
        return {}
    steps = [_TRIAL * probe.played.spreads[channel] for channel in tried]
    # Each value is pushed both ways, since it may be at the end of its range.
    pushes = np.kron(np.diag(steps), [1, -1])
    more = {c: probe.played.curves[c][0] + own for c, own in zip(tried, pushes, strict=True)}
    seen = yield from probe.show(np.repeat(probe.at_rest, 2 * len(tried), axis=2), 0, more)
    before, after = rest.points[: len(body)][body], seen.points[:, : len(body)][:, body]
    moved = norm(after - before).mean(axis=1)
    bent = np.abs(norm(after - after[:, :1]) - norm(before - before[:1])).max(axis=1)
    level = norm((after - before) * LEVEL).mean(axis=1) > moved / 2
    rates = (moved * (level & (bent < _SETTLED * size + moved / 50))).reshape(-1, 2).max(axis=1)
    return {
        c: rate / step
        for c, rate, step in zip(tried, rates, steps, strict=True)
        if rate > _TRIAL * size / 10
    }
