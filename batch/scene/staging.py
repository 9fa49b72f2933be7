"""The state that files are exported from: the character in plain view, and the results end to end.

Exporters bake whatever the scene shows. This rebuilds the open file's scene, so it is never saved.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, cast

import bpy
import numpy as np

from ...core.arrays import Array, transposed
from ...core.json_data import Json
from ...core.notes import Note, note
from ...liesrv_addon.blender import actions, corrections, nla, stances
from ...liesrv_addon.blender.armatures import data_of, layer_of, scene_of
from ...liesrv_addon.blender.paths import Channel, current_value, owner_of, set_to_first_keys
from ...liesrv_addon.blender.records import RECORD
from ...liesrv_addon.blender.scenes import set_frame
from ...liesrv_addon.parts.listing import Part, own_parts
from ...liesrv_addon.parts.owners import belongings
from ...liesrv_addon.rig.pose import AT_REST, fixed_pose

_GAP = 2  # frames between results


@dataclass(frozen=True)
class Span:
    """A named stretch of the timeline."""

    name: str
    first: int
    frames: int
    extras: Json | None = None

    @property
    def last(self) -> int:
        return self.first + self.frames - 1


@dataclass(frozen=True)
class Stage:
    armature: bpy.types.Object
    spans: list[Span]


def staged(armature: bpy.types.Object, clips: Sequence[tuple[bpy.types.Action, Json]]) -> Stage:
    """Lay the `clips` end to end in the NLA. Each is an action with its facts for an engine."""
    results = [action for action, _ in clips]
    set_scene(armature)
    _pose_for_good(armature)
    spans: list[Span] = []
    for action, facts in clips:
        first, steps = spans[-1].last + _GAP if spans else 0, action.frame_end - action.frame_start
        spans.append(Span(action.name, first, round(steps) + 1, facts))
    every = [own_parts(armature, action) for action in results]
    starts = [action.frame_start for action in results]
    _stop_all()
    for tag in dict.fromkeys(tag for parts in every for tag in parts):
        owner = owner_of(armature, tag)
        own = [parts.get(tag) or _blank_part(owner) for parts in every]
        _key_alike(owner, own)
        lay_out(owner, own, spans, starts, is_take=not tag)
    scene = bpy.context.scene
    scene.frame_start, scene.frame_end = 0, spans[-1].last
    set_frame(scene, 0)
    return Stage(armature, spans)


def poses_at(armature: bpy.types.Object, frames: Sequence[float]) -> Array:
    """Return the bones' world matrices (frames, bones, 4, 4)."""
    return matrices_at(armature, frames)[:, 1:]


def matrices_at(each: bpy.types.Object, frames: Sequence[float]) -> Array:
    """Return the matrices (frames, 1 + bones, 4, 4) that `matrices_now` gives at each frame."""
    matrices = np.empty((len(frames), *matrices_now(each).shape))
    for i, frame in enumerate(frames):
        set_frame(bpy.context.scene, float(frame))
        matrices[i] = matrices_now(each)
    return matrices


def matrices_now(each: bpy.types.Object) -> Array:
    """Return the world matrices (1 + bones, 4, 4) of the object and then of any bones."""
    local = np.tile(np.eye(4, dtype=np.float32), (1 + len(getattr(each.pose, "bones", ())), 1, 1))
    if each.pose:
        each.pose.bones.foreach_get("matrix", local[1:].ravel())
    return np.array(each.matrix_world) @ transposed(local)


def _bone_shapes(objects: Iterable[bpy.types.Object]) -> set[bpy.types.Object]:
    return {bone.custom_shape for each in objects if each.pose for bone in each.pose.bones}


def strays_around(armature: bpy.types.Object) -> list[bpy.types.Object]:
    """Return what a game has no use for: hidden objects of no character, rigs that move nothing."""
    layer, own = layer_of(armature), {armature, *belongings(armature)}
    layer.update()
    shapes = _bone_shapes(layer.objects)
    moving = {each.find_armature() for each in layer.objects if each.type == "MESH"}
    return [
        each
        for each in layer.objects
        if each not in own | shapes | moving
        and (
            not each.visible_get(view_layer=layer)
            or (each.type == "ARMATURE" and not each.children)
        )
    ]


def show_rest(stage: Stage) -> None:
    """Show the rest pose, since an FBX without a mesh takes its rest pose from the pose shown."""
    armature, action = stage.armature, bpy.data.actions.new("Rest")
    set_frame(bpy.context.scene, 0)
    part = Part(action, actions.new_slot(action, armature))
    takes = [
        Part(strip.action, actions.slot_of(strip)).holder for _, strip in nla.strips_of(armature)
    ]
    for bone, (name, values) in product(armature.pose.bones, AT_REST.items()):
        path = bone.path_from_id(name)
        for index, (value, now) in enumerate(zip(values, getattr(bone, name), strict=True)):
            part.holder.fcurves.new(path, index=index).keyframe_points.insert(0, value)
            # What is posed and never keyed would otherwise be at rest in the takes too.
            for take in takes if now != value else ():
                if not take.fcurves.find(path, index=index):
                    take.fcurves.new(path, index=index).keyframe_points.insert(0, now)
    actions.assign(armature, action, part.slot)
    set_frame(bpy.context.scene, 0)


def set_scene(armature: bpy.types.Object) -> None:
    """Give the context's scene, which exporters use, the objects and units of the rig's scene."""
    scene, home = bpy.context.scene, scene_of(armature)
    layer = layer_of(armature)
    layer.update()
    objects = dict.fromkeys(layer.objects)
    if armature not in objects:  # in a collection that is switched off
        own = [each for each in belongings(armature) if isinstance(each, bpy.types.Object)]
        objects |= dict.fromkeys([armature, *own])
    shapes = _bone_shapes(objects)
    for collection in list(scene.collection.children):
        scene.collection.children.unlink(collection)
    for each in list(scene.collection.objects):
        scene.collection.objects.unlink(each)
    for each in (each for each in objects if each not in shapes):
        scene.collection.objects.link(each)
        each.hide_viewport = False
    data_of(armature).pose_position = "POSE"
    render, units = scene.render, scene.unit_settings
    render.fps, render.fps_base = home.render.fps, home.render.fps_base
    units.system, units.scale_length = home.unit_settings.system, home.unit_settings.scale_length
    render.frame_map_old = render.frame_map_new = 100
    render.use_simplify, scene.frame_step, scene.use_preview_range = False, 1, False
    bpy.context.view_layer.update()
    bpy.context.view_layer.objects.active = armature


def _pose_for_good(armature: bpy.types.Object) -> None:
    """Clears what other actions have left in the pose."""
    for name, values in fixed_pose(armature, ()).items():
        armature.pose.bones.foreach_set(name, values.ravel())


def _stop_all() -> None:
    data = bpy.data
    for owner in (*data.objects, *data.shape_keys, *data.curves, *data.armatures):
        if playing := owner.animation_data:
            playing.use_tweak_mode, playing.use_nla = False, True
            playing.action = None
            for track in list(playing.nla_tracks):
                playing.nla_tracks.remove(track)


def _blank_part(owner: Any) -> Part:
    action = bpy.data.actions.new("Still")
    return Part(action, actions.new_slot(action, owner))


def _key_alike(owner: Any, parts: list[Part]) -> None:
    """Key the same channels in all `parts`, or the NLA would reset those that a strip lacks."""
    keyed: list[set[Channel]] = [
        {(c.data_path, c.array_index) for c in part.holder.fcurves if not actions.is_muted(c)}
        for part in parts
    ]
    for part in reversed(parts):
        off_bones = (c for c in part.holder.fcurves if not c.data_path.startswith("pose."))
        set_to_first_keys(owner, off_bones)
    for part, own in zip(parts, keyed, strict=True):
        for path, index in set().union(*keyed) - own:
            if isinstance(value := current_value(owner, (path, index)), int | float):
                if muted := part.holder.fcurves.find(path, index=index):
                    part.holder.fcurves.remove(muted)
                part.holder.fcurves.new(path, index=index).keyframe_points.insert(0, value)


def lay_out(
    owner: Any, parts: list[Part], spans: list[Span], starts: list[float], is_take: bool
) -> None:
    track = (owner.animation_data or owner.animation_data_create()).nla_tracks.new()
    for part, span, start in zip(parts, spans, starts, strict=True):
        part.action.use_frame_range, part.action.use_cyclic = True, False
        part.action.frame_end, part.action.frame_start = start + span.frames - 1, start
        strip = track.strips.new(span.name, span.first, part.action)
        strip.name = span.name
        if part.slot:
            strip.action_slot = part.action.slots[part.slot]
    # The FBX exporter makes a take of each strip on a track that is not muted. Solo overrides mute.
    track.is_solo = track.mute = not is_take


def remove_our_properties() -> None:
    """Remove our custom properties: exporters write them, but they mean nothing outside Blender."""
    for armature in (each for each in bpy.data.objects if each.pose):
        corrections.remove_from(armature)
    for owner in (*bpy.data.objects, *bpy.data.shape_keys, *bpy.data.armatures, *bpy.data.scenes):
        for name in [
            name for name, _ in owner.items() if name.startswith((RECORD, stances.PREFIX))
        ]:
            del owner[name]


def settle_modifiers(apply: bool) -> list[Note]:
    """Switch off modifiers on meshes with shape keys, and with `apply`, apply those of the rest.

    Exporters keep modifiers or shape keys, never both. Return notes on what is left out.
    """
    notes, scene = [], bpy.context.scene
    for each in (each for each in scene.objects if each.type == "MESH" and not each.library):
        shaping = [m for m in each.modifiers if m.type != "ARMATURE" and m.show_viewport]
        if shaping and cast(bpy.types.Mesh, each.data).shape_keys:
            names = ", ".join(modifier.name for modifier in shaping)
            notes.append(note("modifiers-left", mesh=each.name, modifiers=names))
        elif shaping and apply:
            each.data = _with_modifiers(each)
        else:
            continue
        for modifier in shaping:
            modifier.show_viewport = modifier.show_render = False
    return notes


def _with_modifiers(each: bpy.types.Object) -> bpy.types.Mesh:
    """Return a copy of the object's mesh in the rest pose, with its other modifiers applied."""
    posing = [m for m in each.modifiers if m.type == "ARMATURE" and m.show_viewport]
    for modifier in posing:
        modifier.show_viewport = False
    graph = bpy.context.evaluated_depsgraph_get()
    mesh = bpy.data.meshes.new_from_object(
        each.evaluated_get(graph), preserve_all_data_layers=True, depsgraph=graph
    )
    for modifier in posing:
        modifier.show_viewport = True
    return mesh
