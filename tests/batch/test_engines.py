"""What each engine needs of a file."""

import json
from pathlib import Path

import bpy
import numpy as np
import pytest
from creatures import biped, constrain
from exchange import BONES, export, liesrv, opened
from liesrv.batch.gltf import container
from liesrv.batch.gltf.animating import matrix_of
from mathutils import Matrix
from stage import addon, poses

pytestmark = pytest.mark.usefixtures("in_scratch")
ROOTED = ["--root-bone", "Root", "--engine"]


def as_from_a_store(rig):
    """The same character under an object that is turned and scaled."""
    placed = Matrix.Rotation(np.pi / 2, 4, "X") @ Matrix.Scale(0.01, 4)
    for each in (rig, *rig.children):
        each.data.transform(placed.inverted())
    rig.matrix_world = placed
    for curve in addon("blender.actions").curves_of(rig, bpy.data.actions["Walk"]):
        for key in curve.keyframe_points if curve.data_path.endswith("location") else ():
            key.co.y *= 100
        curve.update()


def nodes_in(fbx):
    """The file's unit, and the parent and the scale of each node that is no mesh."""
    from io_scene_fbx import parse_fbx

    def values(element):
        (rows,) = (own for own in element.elems if own.id == b"Properties70")
        return {row.props[0]: row.props[4:] for row in rows.elems}

    parts = {own.id: own for own in parse_fbx.parse(fbx)[0].elems}
    models = [own for own in parts[b"Objects"].elems if own.id == b"Model"]
    names = {own.props[0]: own.props[1].split(b"\0")[0].decode() for own in models}
    links = (own.props[1:3] for own in parts[b"Connections"].elems)
    parents = {names[a]: names[b] for a, b in links if a in names and b in names}
    return values(parts[b"GlobalSettings"])[b"UnitScaleFactor"][0], {
        (name := names[own.props[0]]): (parents.get(name), values(own).get(b"Lcl Scaling", [1])[0])
        for own in models
        if own.props[2] != b"Mesh"
    }


def with_bones(rig, *bones):
    with addon("blender.armatures").editing(rig) as edited:
        for name, head, tail, parent in bones:
            bone = edited.new(name)
            bone.head, bone.tail, bone.parent = head, tail, edited.get(parent)


@pytest.mark.parametrize("source", ["in.blend", "in.glb"])
def test_godot_s_root_rests_along_the_scene_s_axes_and_at_its_scale(walker, source):
    as_from_a_store(walker)
    assert liesrv("cyclic", export(source), "-o", "plain.glb") == 0
    assert liesrv("cyclic", source, *ROOTED, "godot", "-o", "out.glb") == 0
    document = container.read(Path("out.glb")).document
    node, parents = (
        [own["name"] for own in document["nodes"]].index("Root"),
        container.parents_in(document),
    )
    while node is not None:
        assert matrix_of(document["nodes"][node]) == pytest.approx(np.eye(4), abs=1e-5)
        node = parents.get(node)
    assert all(
        own.get("scale", [1])[0] == pytest.approx(1)
        for own in document["nodes"]
        if "mesh" not in own
    )
    plain, rooted = (poses(opened(own), bones=BONES)[..., 3] for own in ("plain.glb", "out.glb"))
    assert np.abs(plain - rooted).max() < 1e-3


def test_godot_gets_names_that_it_keeps_apart(rig):
    words = ["--action", "Walk", "--action", "Run", "--names", "Go 1.5,Go 1:5"]
    assert liesrv("sync", export("in.blend"), *words, "--engine", "godot", "-o", "set.glb") == 0
    clips = json.loads(Path("set.clips.json").read_text())["clips"]
    assert [(own["name"], own["engine_name"]) for own in clips] == [
        ("Go 1_5-loop", "Go 1_5"),
        ("Go 1_5 2-loop", "Go 1_5 2"),
    ]


@pytest.mark.parametrize("from_a_store", [False, True])
def test_unreal_gets_centimetres_no_scale_and_one_top_bone(walker, from_a_store):
    with_bones(walker, ("Pole", (0, -0.6, 0.5), (0, -0.7, 0.5), ""))
    constrain(walker, "Pole", "CHILD_OF", "Hips")
    if from_a_store:
        as_from_a_store(walker)
    before = poses(walker, bones=["Hips", "Head"])[0, :, :3, 3]
    assert liesrv("cyclic", export("in.blend"), *ROOTED, "unreal", "-o", "out.fbx") == 0
    unit, nodes = nodes_in("out.fbx")
    assert [unit, *(scale for _, scale in nodes.values())] == pytest.approx(
        [1] * (len(nodes) + 1), abs=1e-4
    )
    assert [name for name, (parent, _) in nodes.items() if parent == "Armature"] == ["Root"]
    after = poses(opened("out.fbx"), bones=["Hips", "Head"])[0, :, :3, 3]
    assert np.abs(after - before).max() < 0.03


def test_unreal_keeps_a_root_joint_that_blender_reads_as_the_object(walker):
    walker.name = "root"
    source = export("in.fbx", armature_nodetype="ROOT")
    assert liesrv("mirror", source, "--engine", "unreal", "-o", "out.fbx") == 0
    assert nodes_in("out.fbx")[1]["Hips"][0] == "root"


def test_an_fbx_without_a_mesh_keeps_its_rest_pose(walker):
    bpy.data.objects.remove(walker.children[0])
    rests = {bone.name: np.array(bone.matrix_local) for bone in walker.data.bones}
    assert liesrv("cyclic", export("in.blend"), "-o", "out.fbx") == 0
    for bone in opened("out.fbx").data.bones:
        assert np.array(bone.matrix_local) == pytest.approx(rests[bone.name], abs=1e-3)


def test_an_fbx_keeps_a_bone_that_is_posed_and_never_keyed(walker):
    holder = addon("blender.actions").holders_in(bpy.data.actions["Walk"])[0]
    for curve in [own for own in holder.fcurves if '"Head"' in own.data_path]:
        holder.fcurves.remove(curve)
    walker.pose.bones["Head"].rotation_quaternion = 0.8, 0.6, 0, 0
    assert liesrv("cyclic", export("in.blend"), "-o", "out.fbx") == 0
    head = opened("out.fbx").pose.bones["Head"]
    bpy.context.scene.frame_set(5)
    assert head.matrix_basis.to_quaternion().angle == pytest.approx(2 * np.arccos(0.8), abs=0.01)


@pytest.mark.parametrize("output", ["out.fbx", "out.glb"])
def test_hidden_objects_and_idle_rigs_stay_behind(walker, output, capfd):
    bpy.context.collection.objects.link(bpy.data.objects.new("metarig", walker.data.copy()))
    for name in ("Shown", "Hidden"):
        bpy.ops.mesh.primitive_cube_add()
        bpy.context.object.name = name
    bpy.context.object.hide_set(True)
    assert liesrv("cyclic", export("in.blend"), "-o", output) == 0
    assert "were left out: " in capfd.readouterr().out
    opened(output)
    assert {"Shown", "Sample Body", "Hidden", "metarig"} & {*bpy.data.objects.keys()} == {
        "Shown",
        "Sample Body",
    }


@pytest.mark.parametrize("output", ["out.fbx", "out.glb", "out.bvh"])
def test_a_control_rig_loses_its_controls_only_if_asked(api, rig, output, capfd):
    import bmesh  # which exists only once bpy is loaded

    hero = biped([("pole", (0, -1, 0.5), (0, -1.1, 0.5), "root", 0)])
    skin = bmesh.new()  # exporters leave out a mesh without faces
    skin.from_mesh(hero.children[0].data)
    for first in range(0, len(skin.verts), 4):
        skin.faces.new(skin.verts[first : first + 4])
    skin.to_mesh(hero.children[0].data)
    api.retarget(hero, rig)
    bpy.data.batch_remove([*rig.children, rig, *(bpy.data.actions[n] for n in ("Walk", "Run"))])
    meant = poses(hero, bones=["shin.L", "foot.R", "head"])[..., 3]
    assert liesrv("export", export("in.blend"), "-o", f"all_{output}") == 0
    assert "pole" in opened(f"all_{output}").pose.bones
    assert liesrv("export", "in.blend", "--deform-only", "-o", output) == 0
    assert "Note" not in capfd.readouterr().out
    lean = opened(output)
    assert {"pole", "root"}.isdisjoint(lean.pose.bones.keys())
    assert np.abs(poses(lean, bones=["shin.L", "foot.R", "head"])[..., 3] - meant).max() < 1e-3


def test_an_added_root_joins_no_ik_chain(api, walker):
    with_bones(
        walker,
        ("Tail 1", (0, 0.1, 1), (0, 0.4, 1.1), ""),
        ("Tail 2", (0, 0.4, 1.1), (0, 0.7, 1), "Tail 1"),
        ("Target", (0.3, 0.4, 1.3), (0.3, 0.5, 1.3), "Hips"),
    )
    constrain(walker, "Tail 1", "COPY_LOCATION", "Hips")
    constrain(walker, "Tail 2", "IK", "Target", chain_count=0)
    api.make_cyclic(walker, "Walk", root="travel", contacts=False)
    plain = poses(walker, bones=["Hips", "Tail 2"])[..., 3]
    api.make_cyclic(walker, "Walk", root="travel", contacts=False, root_bone="Root", add_root=True)
    assert np.abs(poses(walker, bones=["Hips", "Tail 2"])[..., 3] - plain).max() < 5e-3
