"""Files of every format, written and opened by Blender's own means."""

from pathlib import Path

import bpy
from liesrv.cli import main
from motions import saved, walk
from stage import (
    armature_in_file,
    poses,
)

SUFFIXES = [".bvh", ".blend", ".fbx", ".glb", ".gltf"]
BONES = ["Hips", "Head", "Hand.L", "Toe.R"]


def liesrv(*words):
    return main([str(word) for word in words])


def export(name, **more):
    """By Blender's own means."""
    path, scene = str(Path(name).absolute()), bpy.context.scene
    scene.name, scene.frame_start, scene.frame_end = "Walk", 0, 27
    if name.endswith(".blend"):
        bpy.ops.wm.save_as_mainfile(filepath=path)
    elif name.endswith(".fbx"):
        baked = {"bake_anim_use_all_actions": False, "bake_anim_use_nla_strips": False}
        bpy.ops.export_scene.fbx(
            filepath=path, add_leaf_bones=False, bake_anim_simplify_factor=0, **baked, **more
        )
    elif name.endswith(".bvh"):
        saved(Path(name), walk(fps=24))
    else:
        kind = "GLB" if name.endswith("glb") else "GLTF_SEPARATE"
        bpy.ops.export_scene.gltf(
            filepath=path, export_format=kind, export_animation_mode="ACTIVE_ACTIONS"
        )
    return name


def opened(name):
    path = str(Path(name).absolute())
    bpy.ops.wm.read_homefile(use_empty=True)
    importers = {
        ".blend": bpy.ops.wm.open_mainfile,
        ".fbx": bpy.ops.import_scene.fbx,
        ".bvh": bpy.ops.import_anim.bvh,
    }
    importers.get(Path(name).suffix, bpy.ops.import_scene.gltf)(filepath=path)
    return armature_in_file()


def places(rig):
    return poses(rig, bones=BONES)[..., :3, 3]


def textured(path):
    image = bpy.data.images.new("rough", 8, 8)
    image.pixels = [0.3, 0.3, 0.3, 1] * 64
    image.filepath_raw, image.file_format = str(Path(path).absolute()), "PNG"
    image.save()
    material = bpy.data.materials.new("Skin")
    material.use_nodes = True
    tree = material.node_tree
    node = tree.nodes.new("ShaderNodeTexImage")
    node.image = bpy.data.images.load(image.filepath_raw)
    tree.links.new(node.outputs["Color"], tree.nodes["Principled BSDF"].inputs["Roughness"])
    bpy.data.images.remove(image)
    body = bpy.data.objects["Sample Body"].data
    body.materials.append(material)
    body.uv_layers.new()
    return node.image


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}
