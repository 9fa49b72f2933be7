"""What comes out of a file is what was made."""

import json
from dataclasses import replace
from itertools import product
from pathlib import Path

import bpy
import numpy as np
import pytest
from exchange import BONES, SUFFIXES, export, liesrv, opened, places, textured
from liesrv.batch.gltf import container
from liesrv.core import bvh
from motions import run, saved, walk
from stage import (
    active,
    add_blink,
    added_object,
    along_y,
    armature_in_file,
    curves,
    edit,
    hand_over_travel,
    in_fresh_blender,
    key,
    played,
    poses,
)

pytestmark = pytest.mark.usefixtures("in_scratch")


@pytest.mark.parametrize(
    ("source", "holder"),
    [pair for pair in product(SUFFIXES, ["bone", "object"]) if pair != (".bvh", "object")],
)
def test_every_pair_of_formats_plays_the_loop(api, walker, source, holder):
    if holder == "object":
        hand_over_travel(walker, along_y(walker))
    export(f"in{source}")
    api.make_cyclic(walker, contacts=False)  # importers key more channels for planting to use
    meant = places(walker)
    assert np.linalg.norm(meant[-1, 0] - meant[0, 0]) > 1
    for output in SUFFIXES:
        assert liesrv("cyclic", f"in{source}", "--no-contacts", "-o", f"out{output}") == 0
        assert places(opened(f"out{output}")) == pytest.approx(meant, abs=2e-3), output


@pytest.mark.parametrize("output", [".fbx", ".glb", ".bvh"])
@pytest.mark.parametrize("state", ["rest", "hidden", "other scene", "excluded", "stretched"])
def test_the_files_own_state_does_not_spoil_an_export(api, walker, state, output):
    api.make_cyclic(walker)
    meant, scene, both = places(walker), bpy.context.scene, list(bpy.data.objects)
    if state == "rest":
        walker.data.pose_position = "REST"
    elif state == "hidden":
        walker.hide_viewport = True
    elif state == "stretched":
        scene.render.frame_map_new, scene.frame_step = 200, 3
    else:
        home = bpy.data.scenes.new("Rigs").collection
        if state == "excluded":
            scene.collection.children.link(home := bpy.data.collections.new("Rigs"))
            bpy.context.view_layer.layer_collection.children["Rigs"].exclude = True
        for each in both:
            home.objects.link(each)
            scene.collection.objects.unlink(each)
    assert liesrv("cyclic", export("in.blend"), "--action", "Walk", "-o", f"out{output}") == 0
    assert places(opened(f"out{output}")) == pytest.approx(meant, abs=2e-3)


@pytest.mark.parametrize(
    ("output", "path"), [("out.blend", "//a.png"), ("sub/out.blend", "//../a.png")]
)
def test_relative_paths_stay_relative(walker, output, path):
    image = textured("a.png")
    export("in.blend")
    image.filepath = "//a.png"
    assert liesrv("cyclic", export("in.blend"), "-o", output) == 0
    opened(output)
    assert [image.filepath.replace("\\", "/") for image in bpy.data.images] == [path]


def test_embedded_textures_stay(walker):
    textured("rough.png")
    export("in.fbx", path_mode="COPY", embed_textures=True)
    Path("rough.png").unlink()
    assert liesrv("cyclic", "in.fbx", "-o", "out.fbx") == 0
    opened("out.fbx")
    assert [image.size[0] for image in bpy.data.images] == [8]


@pytest.mark.parametrize("suffix", [".fbx", ".glb"])
def test_names_do_not_grow_and_no_mesh_is_added(walker, capsys, suffix):
    export("0.glb")
    for turn, source in enumerate(["0.glb", f"1{suffix}", f"2{suffix}"], 1):
        capsys.readouterr()
        assert liesrv("cyclic", source, "-o", f"{turn}{suffix}", "--json") == 0
        name = json.loads(capsys.readouterr().out)["action"]
        assert name.endswith(" Loop") and name.count("Loop") == 1 and "Rig" not in name
    rig = opened(f"3{suffix}")
    assert name in active(rig).name and active(rig).name.count("Rig") <= 1
    shapes = {bone.custom_shape for bone in rig.pose.bones}
    assert [o.name for o in bpy.data.objects if o.type == "MESH" and o not in shapes] == [
        "Sample Body"
    ]


def test_every_loop_is_in_a_gltf_with_two_armatures(rig):
    added_object("Prop", rig.data.copy())
    assert liesrv("cyclic", export("in.blend"), "--all-actions", "-o", "out.gltf") == 0
    names = [each["name"] for each in json.loads(Path("out.gltf").read_text())["animations"]]
    assert names == ["Run Loop", "Walk Loop"]


@pytest.mark.parametrize(
    ("source", "output"), [(".glb", ".fbx"), (".fbx", ".glb"), (".blend", ".gltf")]
)
def test_the_whole_character_goes_through_files(walker, source, output):
    add_blink()
    walker.parent = added_object("Platform")
    hand_over_travel(walker, along_y(walker.parent))
    prop = added_object("Ball", parent=walker)
    key(prop, "location", [0, 13, 27], [(0, 0, 1), (0, 0, 2), (0, 0, 1.2)])
    assert liesrv("cyclic", export(f"in{source}"), "-o", f"out{output}") == 0
    rig = opened(f"out{output}")
    first = round(active(rig).frame_range[0])
    frames = range(first, first + 28)
    blink = played(frames, lambda: bpy.data.shape_keys[0].key_blocks["Blink"].value)
    ball = played(frames, lambda: bpy.data.objects["Ball"].matrix_world.translation)
    assert blink.max() > 0.8 and blink[0] == pytest.approx(blink[-1], abs=1e-3)
    assert np.ptp(ball[:, 2]) > 0.7 and ball[-1] - ball[0] == pytest.approx([0, -1.24, 0], abs=0.02)


@pytest.mark.parametrize("frame_time", [1 / 29.97, 0.08])
@pytest.mark.parametrize("output", ["out.gltf", "out.fbx"])
def test_odd_frame_rates_keep_their_length(capsys, frame_time, output):
    saved(Path("in.bvh"), replace(walk(), frame_time=frame_time))
    assert liesrv("cyclic", "in.bvh", "-o", output, "--json") == 0
    seconds = json.loads(capsys.readouterr().out)["seconds"]
    rig, render = opened(output), bpy.context.scene.render  # importers ignore `fps_base`
    assert np.ptp(active(rig).frame_range) / render.fps == pytest.approx(seconds, rel=1e-4)


def test_a_bvh_keeps_its_hierarchy_through_blender(rig):
    for name, clip in (("walk.bvh", walk(fps=24)), ("run.bvh", run(fps=24))):
        text = saved(Path(name), clip).read_text()
        Path(name).write_text(
            text.replace("ROOT ", "ROOT Bip 1 ").replace("JOINT ", "JOINT Bip 1 ")
        )
    assert liesrv("cyclic", "run.bvh", "-o", "run.blend") == 0
    assert "Bip 1 Hips" in opened("run.blend").pose.bones
    assert liesrv("blend", "walk.bvh", "run.blend", "-o", "out.bvh") == 0
    assert bvh.read(Path("out.bvh")).layout == bvh.read(Path("walk.bvh")).layout


def test_travel_on_the_object_comes_from_another_file(rig):
    rig.animation_data.action = bpy.data.actions["Run"]
    way = np.ptp(places(rig)[:, 0, 1])
    hand_over_travel(rig, along_y(rig))
    export("run.blend")
    assert liesrv("blend", export("walk.bvh"), "run.blend", "--factor", 1, "-o", "out.blend") == 0
    assert np.ptp(places(opened("out.blend"))[:, 0, 1]) == pytest.approx(way, rel=0.05)


def test_preferences_and_the_startup_file_do_not_matter(api, walker, tmp_path):
    api.make_cyclic(imported := opened(export("in.glb")))
    meant = places(imported)
    code = """
bpy.context.scene.unit_settings.scale_length = 0.01
bpy.ops.wm.save_homefile()
bpy.ops.preferences.addon_disable(module="io_scene_fbx")
status = sys.modules[sys.argv[1]]._run_command(["cyclic", "in.glb", "-o", "out.fbx"])
os.remove(os.path.join(bpy.utils.user_resource("CONFIG"), "startup.blend"))
"""
    assert in_fresh_blender(code, api.__name__.partition(".liesrv_addon")[0]).returncode == 0
    assert places(opened("out.fbx")) == pytest.approx(meant, abs=2e-3)


@pytest.mark.parametrize("output", ["out.glb", "out.fbx"])
def test_a_mesh_keeps_its_modifiers_or_else_its_shape_keys(walker, output, capfd):
    body = bpy.data.objects["Sample Body"]
    body.modifiers.new("Twice", "ARRAY")
    faces = len(body.data.polygons)
    assert liesrv("cyclic", export("plain.blend"), "-o", output) == 0
    opened(output)
    assert (
        sum(len(p.vertices) - 2 for p in bpy.data.objects["Sample Body"].data.polygons) == 4 * faces
    )
    opened("plain.blend")
    add_blink()
    assert liesrv("cyclic", export("blinking.blend"), "-o", output) == 0
    assert "written without Twice" in capfd.readouterr().out
    opened(output)
    assert "Blink" in bpy.data.shape_keys[0].key_blocks


def test_the_frame_that_a_file_was_saved_on_leaks_into_no_clip(rig):
    add_blink(values=(0, 0, 1, 0, 0))
    bpy.context.scene.frame_set(12)
    assert liesrv("cyclic", export("in.blend"), "--all-actions", "-o", "out.glb") == 0
    file = container.parse(Path("out.glb").read_bytes())
    run = next(clip for clip in file.document["animations"] if clip["name"] == "Run Loop")
    blink = next(c for c in run["channels"] if c["target"]["path"] == "weights")
    values = file.document["accessors"][run["samplers"][blink["sampler"]]["output"]]
    start = file.document["bufferViews"][values["bufferView"]]["byteOffset"]
    assert not np.frombuffer(file.buffer, "<f4", values["count"], start).any()


@pytest.mark.parametrize("output", ["out.bvh", "out.blend", "out.fbx", "out.glb"])
def test_plant_writes_a_take_that_starts_late(walker, output):
    for curve in curves(walker).values():
        edit(curve, lambda points: points + np.array([40, 0]))
    active(walker).use_frame_range = False
    first = poses(walker, [40], BONES)[0, :, :3, 3]
    assert liesrv("plant", export("in.blend"), "-o", output) == 0
    opened(output)
    rig = armature_in_file()
    start = active(rig).frame_range[0]
    assert poses(rig, [start], BONES)[0, :, :3, 3] == pytest.approx(first, abs=0.06)


def test_a_bone_that_slides_off_its_parent_s_tail_goes_through_fbx(walker):
    key(walker.pose.bones["Head"], "location", [0, 13, 27], [(0, 0, 0), (0, 0.1, 0), (0, 0, 0)])
    assert liesrv("cyclic", export("in.blend"), "-o", "once.fbx") == 0
    assert liesrv("cyclic", "once.fbx", "-o", "twice.blend") == 0
    opened("twice.blend")
    neck, head = np.moveaxis(poses(armature_in_file(), bones=["Neck", "Head"])[..., :3, 3], 1, 0)
    assert np.ptp(np.linalg.norm(head - neck, axis=1)) == pytest.approx(0.1, abs=0.01)
