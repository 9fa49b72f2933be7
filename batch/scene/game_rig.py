"""A plain copy of the staged rig, as an engine wants it: one top bone, and perhaps fewer bones.

The rig itself goes on playing outside the scene, for whatever its bones drive.
"""

from typing import Any, cast

import bpy
import numpy as np
from mathutils import Matrix

from ...core.arrays import Array, norm
from ...core.clip.scales import UNSEEN
from ...core.lie import quaternion
from ...liesrv_addon.blender import actions, curves
from ...liesrv_addon.blender.armatures import data_of, editing
from ...liesrv_addon.parts.listing import Part
from ..transforms import composed, decomposed, rotations_of
from .staging import Span, Stage, lay_out, matrices_at

Parents = dict[str, str | None]  # each kept bone's parent; parents come before their children


def hierarchy_of(armature: bpy.types.Object, root: str, deform_only: bool) -> Parents:
    """Return the parent of each bone to keep. Given a `root`, all hang from one top bone.

    `deform_only` keeps the deforming bones, the root, and bones that hold an object.
    """
    bones, needed = data_of(armature).bones, {root, *(own.parent_bone for own in armature.children)}
    kept = [bone for bone in bones if not deform_only or bone.use_deform or bone.name in needed]
    parents: Parents = dict.fromkeys(bone.name for bone in kept)
    for bone in kept:
        above = (_stand_in(own, kept) for own in bone.parent_recursive)
        free = (own for own in above if own and bone.name not in _line_of(own, parents))
        parents[bone.name] = next(free, None)
    if root in parents:
        top = _line_of(root, parents)[-1]
        parents = {name: own or (top if name != top else None) for name, own in parents.items()}
    return dict(sorted(parents.items(), key=lambda each: len(_line_of(each[0], parents))))


def _line_of(name: str, parents: Parents) -> list[str]:
    """Return a bone's name, followed by those of its ancestors."""
    return [name, *(_line_of(above, parents) if (above := parents[name]) else ())]


def _stand_in(bone: bpy.types.Bone, kept: list[bpy.types.Bone]) -> str | None:
    """Return the bone's name if it is kept, or else that of a kept bone lying along it, or None.

    On a control rig, deforming bones lie along the bones that drive them.
    """
    if bone in kept:
        return bone.name
    head, way = bone.head_local, bone.matrix_local.col[1]
    along = (own for own in kept if own.matrix_local.col[1].dot(way) > 1 - UNSEEN)
    return next(
        (own.name for own in along if (own.head_local - head).length < UNSEEN * bone.length), None
    )


def rebuilt(stage: Stage, parents: Parents, scale: float | None, upright: str) -> Stage:
    """Bake the staged motion onto a new rig with these `parents`, and this object `scale` if any.

    The bone named by `upright` rests along the axes of the world.
    """
    old, rows = (
        stage.armature,
        {name: i + 1 for i, name in enumerate(stage.armature.pose.bones.keys())},
    )
    placed = np.array(old.matrix_world)
    factor = float(norm(placed[:3, :3]).mean()) / scale if scale else 1.0
    shrunk = np.diag([1 / factor] * 3 + [1])
    rests = {name: np.array(data_of(old).bones[name].matrix_local) for name in parents}
    axes = {name: np.eye(4) for name in parents}
    if upright in parents:
        axes[upright][:3, :3] = rotations_of(placed @ rests[upright]).T
    rests = {name: np.linalg.inv(shrunk) @ own @ axes[name] @ shrunk for name, own in rests.items()}
    new = _armature(old, parents, rests, factor)
    new.matrix_basis = Matrix((placed @ shrunk).tolist())
    parts = []
    for span in stage.spans:
        shown = matrices_at(old, range(span.first, span.last + 1))
        wanted = {name: shown[:, rows[name]] @ axes[name] @ shrunk for name in parents}
        parts.append(_keyed(new, span, shown[:, 0] @ shrunk, wanted, parents, rests))
    lay_out(new, parts, stage.spans, [0.0] * len(parts), is_take=True)
    _take_over(old, new, factor)
    return Stage(new, stage.spans)


def _armature(
    old: bpy.types.Object, parents: Parents, rests: dict[str, Array], factor: float
) -> bpy.types.Object:
    name, old.name = old.name, "Controls"
    new = bpy.data.objects.new(name, bpy.data.armatures.new(name))
    new.rotation_mode = "QUATERNION"
    bpy.context.scene.collection.objects.link(new)
    bpy.context.view_layer.update()
    with editing(new) as bones:
        for own, parent in parents.items():
            bone, was = bones.new(own), data_of(old).bones[own]
            bone.tail, bone.parent = (0, factor * was.length, 0), bones.get(parent or "")
            bone.matrix, bone.use_deform = Matrix(rests[own].tolist()), was.use_deform
    for holder, other in ((old, new), *((old.pose.bones[n], new.pose.bones[n]) for n in parents)):
        for key, value in holder.items():
            if isinstance(value, int | float | str):
                other[key] = value
    return new


def _keyed(
    rig: bpy.types.Object,
    span: Span,
    placed: Array,
    wanted: dict[str, Array],
    parents: Parents,
    rests: dict[str, Array],
) -> Part:
    """Key a `span` on the rig. Fitting each bone to its keyed parent stops lost shear adding up."""
    action = bpy.data.actions.new(span.name)
    part, played = Part(action, actions.new_slot(action, rig)), dict[str | None, Array]()
    played[None] = _key(part, "", placed)
    for name, parent in parents.items():
        rest = np.linalg.inv(rests[parent]) @ rests[name] if parent else rests[name]
        above, path = played[parent] @ rest, rig.pose.bones[name].path_from_id() + "."
        played[name] = above @ _key(part, path, np.linalg.pinv(above) @ wanted[name])
    return part


def _key(part: Part, path: str, matrices: Array) -> Array:
    """Key the `matrices` (frames, 4, 4), and return them as the keys play them, without shear."""
    places, wxyz, scales = decomposed(matrices)
    values = {
        "location": places,
        "rotation_quaternion": quaternion.continuous(wxyz),
        "scale": scales,
    }
    for name, columns in values.items():
        for index, column in enumerate(columns.T):
            points = np.column_stack([np.arange(len(column)), column])
            curves.fill(part.holder.fcurves.new(path + name, index=index), curves.Keys(points))
    return composed(places, wxyz, scales)


def _take_over(old: bpy.types.Object, new: bpy.types.Object, factor: float) -> None:
    scene = bpy.context.scene
    for each in scene.objects:
        for modifier in (cast(Any, own) for own in each.modifiers if own.type == "ARMATURE"):
            modifier.object = new if modifier.object == old else modifier.object
        if each.parent == old:
            inverse, kind, bone = (
                each.matrix_parent_inverse.copy(),
                each.parent_type,
                each.parent_bone,
            )
            each.parent, each.parent_type, each.parent_bone = new, kind, bone
            each.matrix_parent_inverse = Matrix.Scale(factor, 4) @ inverse
    scene.collection.objects.unlink(old)
    bpy.context.view_layer.update()
    bpy.context.view_layer.objects.active = new
