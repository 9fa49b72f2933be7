"""A file that goes through keeps what it had, or a note says what is gone."""

import json
import math
import re
from pathlib import Path

import bpy
import numpy as np
import pytest
from exchange import SUFFIXES, export, liesrv, opened, places
from liesrv.batch.gltf import container
from liesrv.batch.scene import loading
from mathutils import Matrix
from stage import (
    active,
    add_blink,
    added_object,
    curves,
    edit,
    key,
    new_action,
    overridden,
    play,
    poses,
)

pytestmark = pytest.mark.usefixtures("in_scratch")


def report(capfd, *words):
    capfd.readouterr()
    liesrv(*words, "--json")
    return json.loads(capfd.readouterr().out)


def document(name):
    return container.parse(Path(name).read_bytes()).document


@pytest.fixture
def furnished(walker):
    """With custom properties, six weights on a vertex, a camera and a light."""
    walker["team"], walker.pose.bones["Head"]["socket"] = "red", "hat"
    for group in walker.children[0].vertex_groups[:6]:
        group.add([0], 1 / 6, "REPLACE")
    added_object("Eye", bpy.data.cameras.new("Eye"))
    added_object("Lamp", bpy.data.lights.new("Lamp", "POINT"))
    add_blink()
    return walker


def as_avatar(name):
    """A glTF with a notice and an extension that Blender does not know."""
    kept = {f"export_{own}": True for own in ("extras", "cameras", "lights", "all_influences")}
    bpy.ops.export_scene.gltf(
        filepath=str(Path(name).absolute()),
        export_format="GLTF_SEPARATE",
        export_copyright="CC0 Someone",
        **kept,
    )
    file = document(name)
    file["extensionsUsed"].append("VRMC_vrm")
    file["extensions"]["VRMC_vrm"] = {"humanoid": {"hips": {"node": 3}}}
    Path(name).write_text(json.dumps(file))
    return name


def test_a_gltf_is_the_user_s_own_with_our_animation_and_does_not_grow(furnished):
    source = document(as_avatar("0.gltf"))
    for turn, name in enumerate(["0.gltf", "1.glb", "2.glb"], 1):
        assert liesrv("cyclic", name, "-o", f"{turn}.glb") == 0
    written = document("3.glb")
    for part in source.keys() - {"accessors", "bufferViews", "buffers", "animations"}:
        assert written[part] == source[part], part
    assert Path("3.glb").stat().st_size < 1.01 * Path("2.glb").stat().st_size


@pytest.mark.parametrize("output", ["out.blend", "out.fbx"])
def test_a_note_names_what_another_format_lacks(furnished, output, capfd):
    notes = " ".join(report(capfd, "cyclic", as_avatar("in.gltf"), "-o", output)["notes"])
    assert "VRMC_vrm" in notes and "CC0 Someone" in notes and "KHR_lights" not in notes
    assert not [name for each in opened(output).pose.bones for name in dict(each) if "lie" in name]


def test_a_scene_is_exported_with_all_that_it_has_and_nothing_of_ours(furnished):
    assert liesrv("plant", export("in.blend"), "-o", "out.glb") == 0
    text = json.dumps(document("out.glb"))
    for kept in ('"team": "red"', '"socket": "hat"', '"camera"', '"light"', "WEIGHTS_1"):
        assert kept in text
    assert "liesrv" not in text and "Down: " not in text


def test_an_fbx_keeps_its_user_properties(furnished):
    assert liesrv("plant", export("in.fbx", use_custom_props=True), "-o", "out.fbx") == 0
    rig = opened("out.fbx")
    assert (dict(rig), rig.pose.bones["Head"]["socket"]) == ({"team": "red"}, "hat")


@pytest.mark.parametrize("output", ["out.glb", "out.fbx"])
def test_a_skin_that_the_file_cannot_play_gets_a_note_with_its_figure(walker, output, capfd):
    assert not report(capfd, "cyclic", export("in.blend"), "-o", output)["notes"]
    opened("in.blend")
    body = bpy.data.objects["Sample Body"]
    push = body.modifiers.new("Push", "DISPLACE")
    push.direction, push.strength, push.mid_level, push.vertex_group = "Z", 0, 0, "Head"
    push.driver_add("strength").driver.expression = "0.4 * sin(frame / 27 * pi)"
    (note,) = report(capfd, "cyclic", export("pushed.blend"), "-o", output)["notes"]
    assert "near Head" in note
    # The head is 0.4 from its place at the most, and a part of that is bridged by its own height.
    assert 12 < float(re.search(r"([\d.]+)%", note)[1]) < 100 * 0.4 / 1.6


def test_shear_is_not_passed_down_a_limb_in_a_gltf(api, walker):
    key(walker.pose.bones["UpperArm.L"], "scale", [0, 27], [(0.8, 1.5, 0.8)] * 2)
    walker.data.bones["Forearm.L"].inherit_scale = "NONE"
    export("in.blend")
    api.make_cyclic(walker)
    meant = places(walker)
    assert liesrv("cyclic", "in.blend", "-o", "out.glb") == 0
    assert places(opened("out.glb")) == pytest.approx(meant, abs=1e-3)


def turned_and_scaled(rig):
    """As Mixamo stores a character: in centimetres with Y up, under an object that undoes both."""
    place = Matrix.Rotation(math.pi / 2, 4, "X") @ Matrix.Scale(0.01, 4)
    for each in (rig, *rig.children):
        each.data.transform(place.inverted())
    rig.matrix_world = place
    for action in bpy.data.actions:
        for (path, _), curve in curves(rig, action).items():
            if path.endswith("location"):
                edit(curve, lambda points: points * [1, 100])


@pytest.mark.parametrize("command", ["blend", "transition", "sync"])
@pytest.mark.parametrize("suffix", [".fbx", ".glb", ".blend"])
def test_takes_from_files_of_a_turned_character_stay_upright(rig, command, suffix):
    turned_and_scaled(rig)
    files = []
    for name in ("Walk", "Run"):
        play(rig, bpy.data.actions[name])
        files.append(export(f"{name}{suffix}"))
    assert liesrv(command, *files, "-o", "out.blend") == 0
    rig = opened("out.blend")
    play(rig, bpy.data.actions["Run Loop"] if command == "sync" else active(rig))
    hips, neck = np.moveaxis(poses(rig, bones=["Hips", "Neck"])[..., 2, 3], 1, 0)
    assert hips.min() > 0.8 and (neck - hips).min() > 0.45


def test_an_object_on_a_bone_of_a_scaled_armature_is_read_in_its_place(walker):
    walker.scale = (3, 3, 3)
    hat = added_object("Hat", parent=walker)
    hat.parent_type, hat.parent_bone = "BONE", "Head"
    bpy.context.scene.frame_set(0)
    meant = np.array(hat.matrix_world)
    loading.load(Path(export("in.glb")))
    bpy.context.scene.frame_set(0)
    assert np.array(bpy.data.objects["Hat"].matrix_world) == pytest.approx(meant, abs=1e-3)


@pytest.mark.parametrize("output", ["set.fbx", "set.glb"])
def test_long_names_go_through_files(rig, output, capfd):
    rig.name, stem = "SK_Hero_Knight_Heavy_Armour_Skeleton", "Locomotion_Unarmed_Forward_"
    words = ["--action", "Walk", "--action", "Run", "--names", f"{stem}Walk,{stem}Run"]
    assert liesrv("sync", export("in.blend"), *words, "-o", output) == 0
    run = report(capfd, "cyclic", output, "--action", f"{stem}Run", "-o", "run.blend")
    assert (run["action"], run["speed"] > 2) == (f"{stem}Run Loop", True)
    words[-1] = ",".join("N" * 70 + name for name in "AB")
    assert liesrv("sync", "in.blend", *words, "-o", output) == 0


@pytest.mark.parametrize("frames", [[1], [1, 11]])
def test_a_held_pose_goes_through_every_format(walker, frames):
    bpy.data.actions.remove(active(walker))
    new_action(walker, "Pose")
    key(
        walker.pose.bones["Hand.R"], "rotation_quaternion", frames, [(0.8, 0.6, 0, 0)] * len(frames)
    )
    export("in.blend")
    for output in SUFFIXES:
        assert liesrv("mirror", "in.blend", "-o", f"out{output}") == 0
        assert liesrv("mirror", f"out{output}", "-o", "back.blend") == 0
        turn = opened("back.blend").pose.bones["Hand.R"].matrix_basis.to_quaternion()
        assert abs(turn.w) == pytest.approx(0.8, abs=1e-3), output


def test_an_override_is_chosen_before_its_original(walker, tmp_path):
    overridden(walker, tmp_path)
    assert liesrv("cyclic", export("in.blend"), "--armature", "Sample Rig", "-o", "out.blend") == 0
    assert active(opened("out.blend")).use_cyclic


def test_each_bad_gltf_of_a_batch_gets_one_line_with_its_cause(walker, capfd):
    Path("takes").mkdir()
    whole, text = Path(export("takes/good.glb")).read_bytes(), Path(export("a.gltf")).read_text()
    Path("takes/a.bin").write_bytes(Path("a.bin").read_bytes())
    bad = {
        "cut.glb": (whole[: len(whole) // 2], "cut short"),
        "gone.gltf": (text.replace("a.bin", "b.bin").encode(), "its buffer b.bin cannot be read"),
        "index.gltf": (text.replace('"output":', '"output":99').encode(), "use number 99"),
        "joints.gltf": (text.replace('"joints"', '"bones"').encode(), "a skin has no joints"),
        "kind.gltf": (text.replace("VEC4", "VEC5").encode(), "Blender cannot read it"),
        "old.gltf": (b'{"asset": {"version": "1.0"}}', "only version 2"),
    }
    for name, (content, _) in bad.items():
        Path("takes", name).write_bytes(content)
    capfd.readouterr()
    assert liesrv("cyclic", "takes", "-o", "loops") == 1
    lines = capfd.readouterr().err.splitlines()
    for line, (name, (_, cause)) in zip(lines, bad.items(), strict=True):
        assert name in line and cause in line
    assert Path("loops/good.glb").exists()


@pytest.mark.parametrize("shared", ["duplicate", "override"])
def test_a_rig_that_shares_its_bones_goes_into_a_gltf(api, walker, shared, tmp_path):
    if shared == "override":
        walker = overridden(walker, tmp_path)
    else:
        added_object("Twin", walker.data)
    export("in.blend")
    api.make_cyclic(walker)
    meant = places(walker)
    assert liesrv("cyclic", "in.blend", "-o", "out.glb") == 0
    opened("out.glb")
    assert places(bpy.data.objects["Sample Rig"]) == pytest.approx(meant, abs=2e-3)


def test_a_rig_in_a_gltf_s_second_scene_goes_through(walker):
    file = document(export("in.gltf"))
    file["scenes"].insert(0, {"nodes": [len(file["nodes"])]})
    file["nodes"].append({"name": "Title"})
    Path("in.gltf").write_text(json.dumps(file))
    assert liesrv("cyclic", "in.gltf", "-o", "out.glb") == 0
