"""An armature as a Skeleton, from what Blender makes of a few poses.

Nothing here knows what a constraint does. A rig that plain forward kinematics explains is left at
that. Any other is nudged to find what its controls carry, and is asked again about every clip.
"""

from dataclasses import dataclass, field, replace
from functools import partial

import bpy
import numpy as np

from ...core.arrays import Array, norm, transposed
from ...core.clip.clip import rest_clip
from ...core.clip.constraints import Evaluation
from ...core.clip.kinematics import constraints_from, world_of
from ...core.clip.skeleton import Skeleton
from ...core.clip.skin import CONTROL, Skin, children_of, descendants_of
from ...core.lie import quaternion
from ...core.steps import Stages, Steps
from ..blender.armatures import data_of
from ..blender.dependencies import all_needed_by, constraints_of, drivers_of, moves_bones
from ..blender.paths import Channel, owner_of, split_path
from ..skin.anatomy import Anatomy
from ..skin.posed import Posed
from .channels import ROW, Rig, is_location
from .evaluator import Evaluator
from .nudges import Findings, Nudges, findings_from, holds, nudged_poses
from .probe import Played, Probe, check_drivers, path_rates, settled
from .skinning import skin_of

_EXACT = 2e-4  # in sizes or radians: all that single precision leaves
_AS_GUESSED = 0.01
_TRUNK = 0.2  # a control with over this share of the joints below it moves the trunk
_STEADY = 1e-3  # a scale that varies by less is constant; importers leave scales noisy


@dataclass(frozen=True)
class Model:
    probe: Probe
    skeleton: Skeleton
    path_channels: dict[Channel, float] = field(default_factory=dict)  # distance per unit of each

    @property
    def rig(self) -> Rig:
        return self.probe.rig

    def evaluating(
        self, turn_holds: Array, shift_holds: Array, driven: Array, switched: tuple[int, ...] = ()
    ) -> "Model":
        probe = replace(self.probe, path_channels=tuple(self.path_channels), switched=switched)
        asking = partial(probe.constraints_in, replace(self.skeleton, evaluation=None))
        evaluation = Evaluation(asking, turn_holds, shift_holds, driven)
        return replace(self, probe=probe, skeleton=replace(self.skeleton, evaluation=evaluation))


def model_of(
    armature: bpy.types.Object, evaluator: Evaluator, rig: Rig, played: Played, nudged: bool = True
) -> Steps[Model]:
    """Return the model of an armature, built from how Blender evaluates a few poses.

    A control rig that is not `nudged` keeps its own hierarchy, and cannot be solved.
    """
    stage = Stages(1, 1, 4)
    anatomy, binding, matrices = skin_of(armature, evaluator.pose, rig, played)
    nudges = _nudges(rig, played)
    probe = Probe(evaluator, rig, binding, played)
    is_plain = evaluator.bare or evaluator.plain is not None
    rigged = not is_plain and _may_be_rigged(armature, rig, played)
    if rigged:
        tried = np.zeros((len(rig.names), 2), bool)
        tried[nudges.joints, nudges.is_shift.astype(int)] = nudged
        moving = tuple(
            c
            for c, (j, place) in rig.cells.items()
            if not rig.objects[j] and tried[j, int(is_location(place))]
        )
        probe = yield from stage(
            settled(replace(probe, evaluator=replace(evaluator, moving=moving)))
        )
        check_drivers(armature)
    tried = np.arange(0 if rigged or evaluator.bare else played.frames)
    poses = np.dstack([probe.at_rest, probe.shown[..., tried]])
    seen = yield from stage(probe.show(poses, np.append(0, tried)))
    rest = seen.at(0)
    size = _size(rest, anatomy)
    probe = replace(probe, rig=replace(rig, location_axes=_guessed_axes(armature, rig, rest)))
    standing = _standing(probe, rest, matrices)
    if not nudged:
        model = _model(probe, rest, _skin(anatomy, rest), standing)
        holds = np.zeros((len(rig.names), len(rest.points)), bool)
        return model.evaluating(holds, holds, holds[:, 0]) if rigged else model
    if not rigged and rig.parents[0] < 0:
        model = _model(probe, rest, _skin(anatomy, rest), standing)
        steady = evaluator.bare or not _scales(played)
        if evaluator.bare or (
            steady and _explains(model, probe.shown, seen.at(slice(1, None)), size)
        ):
            return model
        if is_plain and _is_in_order(rig):  # only its scales are beyond forward kinematics
            holds = np.ones((len(rig.names), len(rest.points)), bool)
            return model.evaluating(holds, holds, np.zeros(len(rig.names), bool))
    return (yield from stage(_nudged_model(probe, nudges, anatomy, rest, standing, size)))


def _may_be_rigged(armature: bpy.types.Object, rig: Rig, played: Played) -> bool:
    """Return whether more than forward kinematics could move a bone, on frames not tried."""
    if _scales(played) or any("delta_" in split_path(path)[1] for path, _ in played.spreads):
        return True
    if constraints_of(armature):
        return True
    objects = all_needed_by(owner_of(armature, tag) for tag in rig.tags if tag is not None)
    drivers = [driver for each in objects for driver in drivers_of(each) if moves_bones(driver)]
    return bool(drivers or any(map(constraints_of, objects)) or not _is_in_order(rig))


def _scales(played: Played) -> bool:
    return any(
        path.endswith("scale") and own > _STEADY for (path, _), own in played.spreads.items()
    )


def _is_in_order(rig: Rig) -> bool:
    return all(parent < joint for joint, parent in enumerate(rig.parents))


def _standing(probe: Probe, rest: Posed, matrices: Array) -> Array:
    """Return the points (points, 3) of the Edit Mode pose, with the armature as it is placed."""
    placed = np.eye(4)
    placed[:3, 3] = rest.points[0]
    placed[:3, :3] = (
        quaternion.to_matrix(rest.wxyz[0]) * rest.scales[0] * probe.binding.own_scales[0]
    )
    points = probe.binding.seen((placed @ matrices)[None]).points[0]
    # A rig that is scaled in Pose Mode is measured as it is seen.
    bones = np.flatnonzero(~probe.rig.objects)
    if len(bones):
        sizes = np.abs(rest.scales[bones]) * np.abs(probe.binding.own_scales[bones]).mean(axis=1)
        grown = np.median(sizes) / norm(transposed(placed[:3, :3])).mean() or 1.0
        points = rest.points[0] + grown * (points - rest.points[0])
    points[: len(matrices)][probe.rig.objects] = rest.points[: len(matrices)][probe.rig.objects]
    return points


def _size(rest: Posed, anatomy: Anatomy) -> float:
    body = np.append(anatomy.above != CONTROL, np.ones(len(anatomy.points.places), bool))
    if not body.any():
        return 1.0
    # The height sets how far controls are nudged. A wingspan would pull legs out of reach.
    radius = norm(rest.points[body] - rest.points[body].mean(axis=0)).max()
    return float(np.clip(np.ptp(rest.points[body, 2]), radius / 4, radius)) or 1.0


def _guessed_axes(armature: bpy.types.Object, rig: Rig, rest: Posed) -> Array:
    """Guess the axes (joints, 3, 3) of the location channels. A control rig's get measured."""
    axes = np.tile(np.eye(3), (len(rig.names), 1, 1))
    for joint in np.flatnonzero(~rig.objects):
        if not (bone := data_of(armature).bones[rig.names[joint]]).use_local_location:
            space = np.array(bone.parent.matrix_local)[:3, :3] if bone.parent else np.eye(3)
            axes[joint] = np.array(bone.matrix_local)[:3, :3].T @ space
    return axes * np.where(np.abs(rest.scales) > 1e-9, rest.scales, 1)[:, None, None]


def _skin(anatomy: Anatomy, rest: Posed, point_parents: Array | None = None) -> Skin:
    owners, count = anatomy.points.joints[:, 0], len(anatomy.above)
    joints = owners if point_parents is None else point_parents
    away = rest.points[count:] - rest.points[joints]
    offsets = quaternion.rotated(quaternion.inverse(rest.wxyz[joints]), away)
    vertices = np.arange(count + len(owners)) >= count + anatomy.tips
    return Skin(joints, offsets, np.concatenate([anatomy.above, owners]), vertices)


def _model(probe: Probe, rest: Posed, skin: Skin, standing: Array) -> Model:
    """Build the model, with each joint's rest chosen to put it where Blender showed it."""
    rig, count = probe.rig, len(probe.rig.names)
    unturned = np.tile(quaternion.IDENTITY, (count, 1))
    can_turn, can_shift = rig.freedom(probe.played.changeable)
    blank = Skeleton(
        rig.names, rig.parents, np.zeros((count, 3)), unturned, skin, can_turn, can_shift
    )
    wxyz, translations = rig.poses(probe.at_rest)
    posed = replace(rest_clip(blank), wxyz=wxyz, translations=translations)
    found = constraints_from(posed, rest.wxyz[None], rest.points[None])
    return Model(
        probe, replace(blank, rest=found.wxyz[0], offsets=found.translations[0], standing=standing)
    )


def _explains(model: Model, table: Array, seen: Posed, size: float) -> bool:
    """Whether forward kinematics puts every joint where Blender does."""
    wxyz, translations = model.rig.poses(table)
    world = world_of(
        replace(rest_clip(model.skeleton, len(wxyz)), wxyz=wxyz, translations=translations)
    )
    joints = slice(len(model.skeleton))
    rounding = _EXACT * (size + np.abs(seen.points).max() / 100)
    return bool(
        norm(world.points[:, joints] - seen.points[:, joints]).max() < rounding
        and quaternion.angle(quaternion.from_matrix(world.rotations), seen.wxyz).max() < 5 * _EXACT
    )


def _nudged_model(
    probe: Probe, nudges: Nudges, anatomy: Anatomy, rest: Posed, standing: Array, size: float
) -> Steps[Model]:
    stage, rig, count = Stages(5, 1, 1), probe.rig, len(probe.rig.names)
    nudged = yield from stage(probe.show(_nudged_table(probe, nudges, rest, size)))
    found = findings_from(nudges, rest, nudged, rig.parents, rig.objects, size)
    axes = yield from stage(_measured_axes(probe, nudges, found, rest, size))
    path_channels = yield from stage(path_rates(probe, rest, anatomy.above != CONTROL, size))
    point_parents, sites = _parents_and_sites(anatomy, found, rest)
    carries = descendants_of(np.array(found.parents))[:, np.append(np.arange(count), point_parents)]
    turn_holds, shift_holds = holds(nudges, found, carries, sites)

    # From here on, joints are numbered by the tree that was found.
    order = _top_down(found.parents)
    points = [*order, *range(count, len(rest.points))]
    skin = _renumbered(_skin(anatomy, rest, point_parents), order)
    probe = Probe(
        probe.evaluator,
        replace(rig, location_axes=axes).reordered(order, found.parents),
        probe.binding.reordered(order),
        replace(probe.played, changeable=probe.played.changeable[order]),
    )
    rest = Posed(rest.wxyz[order], rest.points[points], rest.tails[order], rest.scales[order])
    model = replace(_model(probe, rest, skin, standing[points]), path_channels=path_channels)
    turn_holds, shift_holds = (own[order][:, points] for own in (turn_holds, shift_holds))
    return model.evaluating(turn_holds, shift_holds, found.driven[order])


def _nudged_table(probe: Probe, nudges: Nudges, rest: Posed, size: float) -> Array:
    """Return channel values (joints, ROW, nudges) that leave all but the nudged ones at rest."""
    rig = probe.rig
    (wxyz, translations), shown = rig.poses(probe.at_rest), rig.poses(probe.shown)[0]
    poses = nudged_poses(nudges, wxyz[0], translations[0], shown, rest, size)
    own = (np.arange(len(rig.names))[:, None, None] == nudges.joints) & (
        (np.arange(ROW)[:, None] < 3) == nudges.is_shift
    )
    return np.where(own, rig.table_from_poses(*poses, probe.at_rest[..., 0]), probe.at_rest)


def _parents_and_sites(anatomy: Anatomy, found: Findings, rest: Posed) -> tuple[Array, Array]:
    """Return the joint that carries each further point, and the head or tail that stands for each.

    A leg that ends in a claw has it at the tail of its last bone, which the IK control carries.
    """
    owners, count = anatomy.points.joints[:, 0], len(anatomy.above)
    places = rest.points[count:]
    at_tail = norm(places - rest.tails[owners]) < norm(places - rest.points[owners])
    at_tail &= ~np.isin(owners, anatomy.above) & (found.tail_parents[owners] != owners)
    sites = np.append(np.arange(count), owners + at_tail * len(rest.points))
    return np.where(at_tail, found.tail_parents[owners], owners), sites


def _nudges(rig: Rig, played: Played) -> Nudges:
    """Choose the nudges: a shift of each control that may matter, and a turn of each that turns."""
    can_turn, can_shift = (own.any(axis=1) for own in rig.freedom(played.changeable))
    varies = np.zeros_like(played.changeable)
    for channel in played.varying & rig.cells.keys():
        varies[rig.cells[channel]] = True
    # An idle's IK feet keep still, yet they carry something. Such controls hang from the root.
    above = descendants_of(np.array(rig.parents)) & ~np.eye(len(rig.names), dtype=bool)
    free_standing = ((above & ~rig.objects[:, None]).sum(axis=0) <= 1) | ~(
        varies.any(axis=1) @ above
    )
    shifted = np.flatnonzero(can_shift & (varies.any(axis=1) | free_standing))
    turned = np.flatnonzero(can_turn & varies[:, 3:].any(axis=1))
    if not len(shifted) + len(turned):  # a held pose, which has only its own bones to show
        turned = np.flatnonzero(can_turn) if can_turn.any() else np.zeros(1, int)
    joints = np.concatenate([shifted, turned])
    return Nudges(
        joints, np.arange(len(joints)) < len(shifted), above.mean(axis=1)[joints] > _TRUNK
    )


def _measured_axes(
    probe: Probe, nudges: Nudges, found: Findings, rest: Posed, size: float
) -> Steps[Array]:
    """Measure the axes (joints, 3, 3) of the location channels, stepping all joints at once."""
    rig, count = probe.rig, len(probe.rig.names)
    stepping = np.isin(np.arange(count), nudges.joints[nudges.is_shift]) & ~found.driven
    steps = 0.02 * size / rig.scales * stepping
    table = np.repeat(probe.at_rest, 3, axis=2)
    table[:, :3] += steps[:, None, None] * np.eye(3)
    moved = (yield from probe.show(table)).points[:, :count] - rest.points[:count]
    moved = moved - moved[:, found.parents] * (np.array(found.parents) >= 0)[:, None]
    back = quaternion.multiply(rig.poses(probe.at_rest)[0][0], quaternion.inverse(rest.wxyz))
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
    children, order = children_of(parents), []
    waiting = [joint for joint, parent in enumerate(parents) if parent < 0][::-1]
    while waiting:
        order.append(waiting.pop())
        waiting += children[order[-1]][::-1]
    return order


def _renumbered(skin: Skin, order: list[int]) -> Skin:
    new, count = np.argsort(order), len(order)
    above = np.concatenate([skin.above[order], skin.above[count:]])
    return replace(skin, joints=new[skin.joints], above=np.where(above >= 0, new[above], above))
