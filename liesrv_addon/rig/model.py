"""An armature as a Skeleton, from what Blender makes of a few poses.

Nothing here knows what a constraint does. A rig that plain forward kinematics explains is left at
that. Any other is nudged to find what its controls carry, and is asked again about every clip.
"""

from dataclasses import dataclass, replace
from functools import partial

import bpy
import numpy as np

from ...core.arrays import Array, norm
from ...core.clip.clip import Clip, rest_clip
from ...core.clip.kinematics import rigging_from, world_of
from ...core.clip.rigging import Evaluation, Rigging
from ...core.clip.skeleton import Skeleton
from ...core.clip.skin import CONTROL, Skin, children_of, descendants_of
from ...core.errors import InputError
from ...core.lie import quaternion
from ...core.steps import Stages, Steps
from ..blender.armatures import data_of
from ..blender.dependencies import constraints_of, drivers_of, moves_bones
from ..blender.paths import Channel, split_path
from .anatomy import Anatomy, anatomy_of
from .channels import Rig
from .meshes import vertices_of
from .nudges import Findings, Nudges, findings_from, holds, nudged_poses
from .pose import Curves, Pose
from .seen import Binding, Seen, binding_of
from .stand_in import StandIn

_TICK = 1 / 1024  # frames between trial poses, so that the rest of the scene keeps still
_MOST_PASSES = 4
_EXACT = 2e-4  # in sizes or radians: all that single precision leaves
_AS_GUESSED = 0.01
_STEADY = 1e-3  # of a scale, which importers leave noisy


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


@dataclass(frozen=True)
class Model:
    rig: Rig
    skeleton: Skeleton


class UnevaluableError(InputError):
    """Blender gives no usable answer for the rig with its constraints and drivers."""


@dataclass(frozen=True)
class _Probe:
    """Plays trial poses on a stand-in."""

    stand_in: StandIn
    rig: Rig
    binding: Binding
    typical: dict[Channel, float]

    @property
    def table(self) -> Array:
        """(joints, ROW, 1): the typical pose."""
        return self.rig.table_of({c: np.array([value]) for c, value in self.typical.items()}, 1)

    def play(self, curves: Curves, frames: Array) -> Steps[Seen]:
        matrices = yield from self.stand_in.play(curves, frames, self.rig.names[1:])
        if not np.isfinite(matrices).all():
            raise UnevaluableError("its constraints or drivers give places that are not numbers")
        return self.binding.seen(matrices)

    def show(self, table: Array, more: Curves | None = None) -> Steps[Seen]:
        """Poses (joints, ROW, n), with the other channels as in `more` or else typical."""
        count = table.shape[2]
        curves = {c: np.full(count, v) for c, v in self.typical.items() if c not in self.rig.cells}
        posed = (table != self.rig.unkeyed[..., None]).any(axis=2)
        curves |= {
            c: table[cell] for c, cell in self.rig.cells.items() if posed[cell] or not cell[0]
        }
        return self.play(curves | (more or {}), _TICK * np.arange(count))


def model_of(
    armature: bpy.types.Object, stand_in: StandIn, rig: Rig, played: Played
) -> Steps[Model]:
    stage = Stages(1, 1, 4, 1)
    typical = {channel: float(values[0]) for channel, values in played.curves.items()}
    anatomy, binding = _skin_of(armature, stand_in.pose, rig, typical)
    probe = _Probe(stand_in, rig, binding, typical)
    plain = stand_in.bare or not _may_be_rigged(armature, played)
    if not plain:
        probe = yield from stage(_settled(probe))
    count = played.frames
    others = {
        c: values[[0, *range(count)]] for c, values in played.curves.items() if c not in rig.cells
    }
    shown = rig.table_of(played.curves, count)
    seen = yield from stage(probe.show(np.dstack([_at_rest(probe), shown]), others))
    _check_drivers(armature, stand_in)
    rest = seen.at(0)
    size = _size(rest, anatomy)
    probe = replace(probe, rig=replace(rig, location_axes=_guessed_axes(armature, rig, rest)))
    if plain:
        model = _model(probe, played, rest, _skin(anatomy, rig, rest))
        if stand_in.bare or _explains(model, shown, seen.at(slice(1, None)), size):
            return model
    return (yield from stage(_nudged_model(probe, played, anatomy, rest, size)))


def _skin_of(
    armature: bpy.types.Object, pose: Pose, rig: Rig, typical: dict[Channel, float]
) -> tuple[Anatomy, Binding]:
    bones = [armature.pose.bones[name] for name in rig.names[1:]]
    rest = np.array([np.eye(4), *(bone.bone.matrix_local for bone in bones)])
    lengths = np.array([0, *(bone.bone.length for bone in bones)])
    deforms = np.array([False, *(bone.bone.use_deform for bone in bones)])
    heads, up = rest[:, :3, 3], np.array(armature.matrix_world)[2, :3]
    tails = heads + rest[:, :3, 1] * lengths[:, None]
    anatomy = anatomy_of(
        rig.parents, heads, tails, deforms, vertices_of(armature, rig.names, up), up
    )
    index = {bone.name: i for i, bone in enumerate(armature.pose.bones)}
    scales = np.array([armature.scale, *(pose["scale"][index[bone.name]] for bone in bones)], float)
    for row, path in zip(scales, ["scale", *(b.path_from_id("scale") for b in bones)], strict=True):
        row[:] = [typical.get((path, i), row[i]) for i in range(3)]
    scales[0] *= armature.delta_scale
    if not scales[0].all():
        raise InputError(f"{armature.name} is scaled to nothing")
    return anatomy, binding_of(anatomy.points, rest, lengths, scales)


def _may_be_rigged(armature: bpy.types.Object, played: Played) -> bool:
    """Whether anything could move a bone on frames that are not tried."""
    for (path, _), spread in played.spreads.items():
        name = split_path(path)[1]
        if name.startswith("delta_") or (name == "scale" and spread > _STEADY):
            return True
    drivers = [driver for driver in drivers_of(armature) if moves_bones(driver)]
    return bool(constraints_of(armature) or drivers)


def _check_drivers(armature: bpy.types.Object, stand_in: StandIn) -> None:
    if stand_in.bare or not bpy.app.autoexec_fail:
        return
    for curve in drivers_of(armature):
        driver = curve.driver
        if moves_bones(curve) and driver.type == "SCRIPTED" and not driver.is_simple_expression:
            raise UnevaluableError(
                f"the driver on {curve.data_path} needs Python, and this file may not run scripts"
            )


def _settled(probe: _Probe) -> Steps[_Probe]:
    """With as many passes as a change of pose takes to get through any dependency cycle."""
    moved = probe.table.copy()
    moved[1:, :3] += (
        probe.binding.lengths[1:, None, None]
        * (probe.table != probe.rig.unkeyed[..., None]).any(axis=1)[1:, None]
    )
    seen = yield from probe.show(np.dstack([moved, *[probe.table] * 3]))
    for more in range(2):
        changes = norm(np.diff(seen.points[1:], axis=0)).max(axis=1)
        settled = changes < _EXACT * norm(np.ptp(seen.points[-1], axis=0))
        if settled.any():
            passes = 1 + int(settled.argmax())
            return replace(probe, stand_in=replace(probe.stand_in, passes=passes))
        if not more:
            seen = yield from probe.show(np.dstack([moved, *[probe.table] * (_MOST_PASSES + 1)]))
    raise UnevaluableError("its constraints form a dependency cycle that never settles")


def _at_rest(probe: _Probe) -> Array:
    """(joints, ROW, 1): the bones without their keys, and the object as it typically is."""
    table = probe.rig.unkeyed[..., None].copy()
    table[0] = probe.table[0]
    return table


def _size(rest: Seen, anatomy: Anatomy) -> float:
    body = np.append(anatomy.above != CONTROL, np.ones(len(anatomy.points.places), bool))
    if not body.any():
        return 1.0
    radius = norm(rest.points[body] - rest.points[body].mean(axis=0)).max()
    return float(np.clip(np.ptp(rest.points[body, 2]), radius / 4, radius)) or 1.0


def _guessed_axes(armature: bpy.types.Object, rig: Rig, rest: Seen) -> Array:
    """Where location channels usually point. On any but a plain rig, this is then measured."""
    axes = np.tile(np.eye(3), (len(rig.names), 1, 1))
    for joint, name in enumerate(rig.names[1:], 1):
        if not (bone := data_of(armature).bones[name]).use_local_location:
            space = np.array(bone.parent.matrix_local)[:3, :3] if bone.parent else np.eye(3)
            axes[joint] = np.array(bone.matrix_local)[:3, :3].T @ space
    return axes * np.where(np.abs(rest.scales) > 1e-9, rest.scales, 1)[:, None, None]


def _skin(anatomy: Anatomy, rig: Rig, rest: Seen, carriers: Array | None = None) -> Skin:
    owners, count = anatomy.points.joints[:, 0], len(rig.names)
    joints = owners if carriers is None else carriers
    away = rest.points[count:] - rest.points[joints]
    offsets = quaternion.rotated(quaternion.inverse(rest.wxyz[joints]), away)
    vertices = np.arange(count + len(owners)) >= count + anatomy.tips
    return Skin(joints, offsets, np.concatenate([anatomy.above, owners]), vertices)


def _model(probe: _Probe, played: Played, rest: Seen, skin: Skin) -> Model:
    """Each joint's rest is whatever puts it where Blender showed it."""
    rig, count = probe.rig, len(probe.rig.names)
    unturned = np.tile(quaternion.IDENTITY, (count, 1))
    can_turn, can_shift = rig.freedom(played.changeable)
    blank = Skeleton(
        rig.names, rig.parents, np.zeros((count, 3)), unturned, skin, can_turn, can_shift
    )
    wxyz, shifts = rig.poses(_at_rest(probe))
    posed = replace(rest_clip(blank), wxyz=wxyz, shifts=shifts)
    found = rigging_from(posed, rest.wxyz[None], rest.points[None])
    return Model(rig, replace(blank, rest=found.wxyz[0], offsets=found.shifts[0]))


def _explains(model: Model, table: Array, seen: Seen, size: float) -> bool:
    """Whether forward kinematics puts every joint where Blender does."""
    wxyz, shifts = model.rig.poses(table)
    world = world_of(replace(rest_clip(model.skeleton, len(wxyz)), wxyz=wxyz, shifts=shifts))
    joints = slice(len(model.skeleton))
    rounding = _EXACT * (size + np.abs(seen.points).max() / 100)
    return bool(
        norm(world.points[:, joints] - seen.points[:, joints]).max() < rounding
        and quaternion.angle(quaternion.from_matrix(world.rotations), seen.wxyz).max() < 5 * _EXACT
    )


def _nudged_model(
    probe: _Probe, played: Played, anatomy: Anatomy, rest: Seen, size: float
) -> Steps[Model]:
    stage, rig, count = Stages(5, 1), probe.rig, len(probe.rig.names)
    nudges = _nudges(rig, played)
    wxyz, shifts = rig.poses(at_rest := _at_rest(probe))
    shown = rig.poses(rig.table_of(played.curves, played.frames))[0]
    table = rig.table(*nudged_poses(nudges, wxyz[0], shifts[0], shown, rest, size), at_rest[..., 0])
    others = np.arange(count)[:, None, None] != nudges.joints
    nudged = yield from stage(probe.show(np.where(others, at_rest, table)))
    found = findings_from(nudges, rest, nudged, rig.parents, size)
    axes = yield from stage(_measured_axes(probe, played, found, rest, size))

    owners = anatomy.points.joints[:, 0]
    at_tail = norm(rest.points[count:] - rest.tails[owners]) < norm(
        rest.points[count:] - rest.points[owners]
    )
    at_tail &= ~np.isin(owners, anatomy.above) & (found.tail_carriers[owners] != owners)
    carriers = np.where(at_tail, found.tail_carriers[owners], owners)
    sites = np.concatenate([np.arange(count), owners + at_tail * len(rest.points)])
    carries = descendants_of(np.array(found.parents))[
        :, np.concatenate([np.arange(count), carriers])
    ]
    turn_holds, shift_holds = holds(nudges, found, carries, sites)

    order = _top_down(found.parents)
    points = [*order, *range(count, len(rest.points))]
    rig = replace(rig, location_axes=axes).reordered(order, found.parents)
    probe = replace(probe, rig=rig, binding=probe.binding.reordered(order))
    rest_now = Seen(rest.wxyz[order], rest.points[points], rest.tails[order], rest.scales[order])
    skin = _renumbered(_skin(anatomy, rig, rest, carriers), order)
    model = _model(probe, replace(played, changeable=played.changeable[order]), rest_now, skin)
    evaluation = Evaluation(
        partial(_rigging_of, probe, model.skeleton, played),
        turn_holds[order][:, points],
        shift_holds[order][:, points],
        found.driven[order],
    )
    return Model(rig, replace(model.skeleton, evaluation=evaluation))


def _nudges(rig: Rig, played: Played) -> Nudges:
    """A shift of each control that has one. A turn, if it has no shift or is ever seen to turn."""
    can_turn, can_shift = (own.any(axis=1) for own in rig.freedom(played.changeable))
    cells = [rig.cells[channel] for channel in played.varying if channel in rig.cells]
    turns = np.isin(np.arange(len(rig.names)), [joint for joint, place in cells if place > 2])
    shifted, turned = np.flatnonzero(can_shift), np.flatnonzero(can_turn & (turns | ~can_shift))
    return Nudges(
        np.concatenate([shifted, turned]), np.arange(len(shifted) + len(turned)) < len(shifted)
    )


def _measured_axes(
    probe: _Probe, played: Played, found: Findings, rest: Seen, size: float
) -> Steps[Array]:
    """Where location channels point, from three poses in which all of them step at once."""
    rig, count = probe.rig, len(probe.rig.names)
    stepping = played.changeable[:, :3].any(axis=1) & ~found.driven
    steps = 0.02 * size / rig.scales * stepping
    table = np.repeat(_at_rest(probe), 3, axis=2)
    table[:, :3] += steps[:, None, None] * np.eye(3)
    moved = (yield from probe.show(table)).points[:, :count] - rest.points[:count]
    moved[:, 1:] -= moved[:, found.parents[1:]]
    back = quaternion.multiply(rig.poses(_at_rest(probe))[0][0], quaternion.inverse(rest.wxyz))
    axes = (
        np.moveaxis(quaternion.rotated(back, moved), 0, 2)
        / np.where(steps, steps, 1)[:, None, None]
    )
    sizes = np.linalg.svd(axes, compute_uv=False) / rig.scales[:, None]
    differs = np.abs(axes - rig.location_axes).max(axis=(1, 2)) > _AS_GUESSED * rig.scales
    # A constraint that overrules a location leaves nothing to measure.
    sound = stepping & (sizes.min(axis=1) > 0.2) & (sizes.max(axis=1) < 5)
    return np.where((differs & sound)[:, None, None], axes, rig.location_axes)


def _top_down(parents: list[int]) -> list[int]:
    children, order, waiting = children_of(parents), [], [0]
    while waiting:
        order.append(waiting.pop())
        waiting += children[order[-1]][::-1]
    return order


def _renumbered(skin: Skin, order: list[int]) -> Skin:
    new, count = np.argsort(order), len(order)
    above = np.concatenate([skin.above[order], skin.above[count:]])
    return replace(skin, joints=new[skin.joints], above=np.where(above >= 0, new[above], above))


def _rigging_of(probe: _Probe, skeleton: Skeleton, played: Played, clip: Clip) -> Steps[Rigging]:
    """`skeleton` is the rig's in Blender's own axes, which the clip's may have been turned from."""
    rig = probe.rig
    table = rig.table(clip.wxyz, clip.shifts, probe.table[..., 0])
    curves = {c: table[rig.cells[c]] for c in played.curves if c in rig.cells}
    curves |= dict(zip(played.others, [*clip.values.T, *clip.switches.T], strict=True))
    seen = yield from probe.play(curves, round(clip.first_frame) + np.arange(len(clip)))
    return rigging_from(replace(clip, skeleton=skeleton), seen.wxyz, seen.points)
