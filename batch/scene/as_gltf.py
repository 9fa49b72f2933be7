"""glTF in and out of Blender. Results are put into the user's own file, if that was a glTF.

Nodes are tagged with a custom property on import and export, since names may repeat or be cut.
"""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from textwrap import shorten
from typing import Any

import bpy
import numpy as np

from ...core.json_data import Json
from ...core.notes import Note, note
from ...liesrv_addon.blender.armatures import data_of, frame_time
from ...liesrv_addon.blender.scenes import set_frame
from ...liesrv_addon.parts.owners import belongings
from ..gltf import container
from ..gltf.animating import Animation, add_animations
from ..gltf.container import Gltf, values_at
from ..gltf.editing import Draft
from ..gltf.rooting import straighten
from .staging import Span, Stage, matrices_now

_NUMBER, _GAUGE = "liesrv_number", "liesrv_gauge"
_ROUNDING = 1e-4
_TO_Y_UP = np.array([[1.0, 0, 0, 0], [0, 0, 1, 0], [0, -1, 0, 0], [0, 0, 0, 1]])
_READ_BY_BLENDER = (
    "KHR_materials_",
    "KHR_lights_punctual",
    "KHR_texture_transform",
    "KHR_mesh_quantization",
    "KHR_draco_",
    "KHR_animation_pointer",
    "EXT_texture_webp",
    "EXT_mesh_gpu_instancing",
)

_Name = tuple[str, str]  # an object's full name, and a bone's name or ""


@dataclass(frozen=True)
class Original:
    """A glTF file, with the node or mesh that each Blender object and bone corresponds to."""

    file: Gltf
    nodes: dict[_Name, int]
    meshes: dict[str, int]  # by the full name of an object that shows each


def imported(file: Gltf) -> Original:
    """Adds the file to the scene."""
    draft = Draft(file)
    for kind in ("nodes", "meshes"):
        for number, each in enumerate(draft.document.get(kind, ())):
            extras = each.get("extras")
            each["extras"] = (extras if isinstance(extras, dict) else {}) | {_NUMBER: number}
    for joint in {skin["joints"][0] for skin in draft.document.get("skins", ())}:
        draft.nodes[joint].setdefault("children", []).append(len(draft.nodes))
        draft.nodes.append({"name": _GAUGE, "extras": {_GAUGE: 1}})
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        (path := Path(folder) / "numbered.glb").write_bytes(container.to_glb(draft.finished()))
        bpy.ops.import_scene.gltf(filepath=str(path))
    _put_back_on_bones()
    nodes = {name: own[_NUMBER] for name, own in _holders() if own.get(_NUMBER) is not None}
    meshes = {each.name_full: each.data.get(_NUMBER) for each in _meshes()}
    for holder in (*(own for _, own in _holders()), *bpy.data.meshes):
        holder.pop(_NUMBER, None)
    return Original(file, nodes, {name: own for name, own in meshes.items() if own is not None})


def _put_back_on_bones() -> None:
    """Correct objects parented to bones, which some importers misplace on a scaled armature.

    The offset is a share of the bone's length. A gauge node, added at a joint's head, measures it.
    """
    gauges = [each for each in bpy.data.objects if each.get(_GAUGE)]
    for rig, gauge in {each.parent: each for each in gauges if each.parent_bone}.items():
        bones = data_of(rig).bones
        error = -gauge.location.y / bones[gauge.parent_bone].length - 1
        for child in rig.children if abs(error) > _ROUNDING else ():
            if child.parent_type == "BONE":
                child.matrix_parent_inverse.translation.y += error * bones[child.parent_bone].length
    bpy.data.batch_remove(gauges)
    bpy.context.view_layer.update()


def lost_notes(original: Original, suffix: str) -> list[Note]:
    """Return a note on what the glTF file has that a file of another format will lack."""
    document = original.file.document
    lost = [
        own for own in document.get("extensionsUsed", ()) if not own.startswith(_READ_BY_BLENDER)
    ]
    if notice := document["asset"].get("copyright"):
        lost.append(f"the copyright notice {shorten(str(notice), 80)!r}")
    return [note("format-lacks", suffix=suffix, lost=lost)] if lost else []


def exported() -> Original:
    """Export the scene to glTF without animation, and match its nodes to objects and bones."""
    names = [each.name_full for each in bpy.data.objects]
    numbers = {name: number for number, name in enumerate(names)}
    for (owner, bone), holder in _holders():
        holder[_NUMBER] = bone or numbers[owner]  # several objects may share a bone
        for key, value in holder.items() if isinstance(holder, bpy.types.PoseBone) else ():
            holder.bone[key] = value
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        bpy.ops.export_scene.gltf(
            filepath=str(path := Path(folder) / "scene.glb"),
            export_format="GLB",
            use_active_scene=True,
            export_animations=False,
            export_extras=True,
            export_cameras=True,
            export_lights=True,
            export_all_influences=True,
        )
        file = container.read(path)
    nodes, parents = dict[_Name, int](), container.parents_in(file.document)
    owners: dict[int, str] = {}  # the object of each node, or else of the one above it
    for number in container.top_down(file.document):
        node, owner = file.document["nodes"][number], owners.get(parents.get(number, -1), "")
        if (tag := node.get("extras", {}).pop(_NUMBER, None)) is not None:
            owner, bone = (owner, tag) if isinstance(tag, str) else (names[tag], "")
            nodes.setdefault((owner, bone), number)
            if not node["extras"]:
                del node["extras"]
        owners[number] = owner
    return Original(file, nodes, {})


def _holders() -> Iterator[tuple[_Name, Any]]:
    """Yield every object, pose bone and bone, with its name.

    Blender versions differ in whether a node's extras belong to its bone or its pose bone.
    """
    for each in bpy.data.objects:
        yield (each.name_full, ""), each
        for bone in each.pose.bones if each.pose else ():
            yield from (((each.name_full, bone.name), own) for own in (bone, bone.bone))


def _meshes() -> list[Any]:
    return [each for each in bpy.data.objects if each.type == "MESH"]


def with_results(original: Original, stage: Stage, upright: str = "") -> Gltf:
    """Return the file with the staged results as its only animations.

    The top bone named by `upright` gets the axes and the scale of the scene.
    """
    draft, armature = Draft(original.file), stage.armature
    draft.remove_animations()
    nodes, added = dict(original.nodes), []
    for bone in data_of(armature).bones:
        if (armature.name_full, bone.name) not in nodes:  # a root that was added
            tops = [nodes[armature.name_full, child.name] for child in bone.children]
            rests = _TO_Y_UP @ np.array([child.matrix_local for child in bone.children])
            added.append(draft.add_root_joint(bone.name, tops, rests))
            nodes[armature.name_full, bone.name] = added[-1]
    objects = [
        armature,
        *(each for each in belongings(armature) if isinstance(each, bpy.types.Object)),
    ]
    objects = [each for each in objects if each.name in bpy.context.scene.objects]
    morphs = dict(morph for each in objects for morph in _morphs(original, each))
    animations = [
        _animation(span, draft.nodes, objects, nodes, added, morphs, frame_time(armature))
        for span in stage.spans
    ]
    if (root := nodes.get((armature.name_full, upright))) is not None and upright:
        above, changes = straighten(draft, root)
        for places in (animation.places for animation in animations):
            places |= {node: places[node] @ changes[node] for node in places.keys() & changes}
            for node in above:
                places.pop(node, None)
    joints = {node for (name, bone), node in nodes.items() if bone and name == armature.name_full}
    add_animations(draft, animations, joints)
    return draft.finished()


def _morphs(original: Original, each: Any) -> Iterator[tuple[int, list[Any]]]:
    """Yield each node that shows the object's mesh, with each morph target's shape key or None."""
    if each.type != "MESH" or not each.data.shape_keys:
        return
    document, blocks = original.file.document, each.data.shape_keys.key_blocks
    nodes, own = document["nodes"], original.nodes.get((each.name_full, ""))
    showing = [own] if own is not None and "mesh" in nodes[own] else []
    # The importer moves a mesh to an object of its own, if its node is anything else as well.
    mesh = original.meshes.get(each.name_full, -1)
    for number in showing or [i for i, node in enumerate(nodes) if node.get("mesh") == mesh]:
        if found := _shape_keys(document["meshes"][nodes[number]["mesh"]], blocks):
            yield number, found


def _shape_keys(mesh: Json, blocks: Any) -> list[Any]:
    """Return the shape key of each morph target, or None where it has none.

    The importer leaves out targets that move no vertex, and the exporter skips muted shape keys.
    """
    targets = list(zip(*values_at(mesh, "primitives/*/targets"), strict=False))
    moving = [any("POSITION" in target for target in own) for own in targets]
    if sum(moving) == len(blocks) - 1:
        rest = iter(blocks[1:])
        return [next(rest) if own else None for own in moving]
    return [blocks.get(name) for name in values_at(mesh, "extras/targetNames/*")][: len(targets)]


def _animation(
    span: Span,
    file_nodes: list[Json],
    objects: list[bpy.types.Object],
    nodes: dict[_Name, int],
    added: list[int],
    morphs: dict[int, list[Any]],
    step: float,
) -> Animation:
    matrices = {each: np.empty((span.frames, *matrices_now(each).shape)) for each in objects}
    weights = {node: np.empty((span.frames, len(blocks))) for node, blocks in morphs.items()}
    for frame in range(span.frames):
        set_frame(bpy.context.scene, span.first + frame)
        for each, own in matrices.items():
            own[frame] = matrices_now(each)
        for node, blocks in morphs.items():
            weights[node][frame] = [block.value if block else 0 for block in blocks]
    places = {}
    for each, own in matrices.items():
        for i, bone in enumerate(["", *(each.pose.bones.keys() if each.pose else ())]):
            node = nodes.get((each.name_full, bone))
            # glTF ignores a skinned mesh's transform, and gives cameras and lights other axes.
            if node is not None and (bone or _is_placed(each, file_nodes[node])):
                # Bones have the axes of their nodes; an object's are turned as the world is.
                axes = np.eye(4) if bone and node not in added else _TO_Y_UP.T
                places[node] = _TO_Y_UP @ own[:, i] @ axes
    return Animation(span.name, step * np.arange(span.frames), places, weights, span.extras)


def _is_placed(each: bpy.types.Object, node: Json) -> bool:
    return each.type not in ("CAMERA", "LIGHT") and not (each.type == "MESH" and "skin" in node)
