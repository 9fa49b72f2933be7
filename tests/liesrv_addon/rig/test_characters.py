"""Characters as Blender holds them: drawn bones, drivers, other takes and second imports."""

import bpy
import numpy as np
import pytest
from creatures import SIDES, biped, built, constrain, gait, many_legged, move, shown, turn
from liesrv.core.motion.body import body_of
from liesrv.core.steps import finish
from mathutils import Matrix
from numpy.testing import assert_allclose
from stage import active, addon, curves, edit, key, new_action, play, poses


def creeping(rig):
    """A walk whose hips and feet go further than its steps do."""
    source = gait(rig, travels="root")
    edit(curves(rig)['pose.bones["root"].location', 1], lambda points: points * [1, 1.25])
    return source


def slide(rig):
    skin = shown(rig)
    return np.median(np.linalg.norm(np.diff(skin.points, axis=0)[..., :2], axis=-1)[skin.soles])


def in_edit_mode(rig, change):
    bpy.context.view_layer.objects.active = rig
    bpy.ops.object.mode_set(mode="EDIT")
    for bone in rig.data.edit_bones:
        bone.use_connect = False
    for bone in rig.data.edit_bones:
        change(bone)
    bpy.ops.object.mode_set(mode="OBJECT")


@pytest.mark.parametrize("times", [100, 0.01])
def test_how_long_bones_are_drawn_changes_nothing(rig, api, times):
    plain, usual = api.make_cyclic(rig, "Walk").report, poses(rig)
    in_edit_mode(rig, lambda bone: setattr(bone, "length", times * bone.length))
    report = api.make_cyclic(rig, "Walk").report
    assert report["contact_bones"] == plain["contact_bones"]
    assert report["before"] == pytest.approx(plain["before"], rel=0.01)
    assert_allclose(poses(rig), usual, atol=2e-3)


def test_a_driver_may_read_the_active_scene(api):
    rig = biped()
    creeping(rig)
    bpy.context.scene["legs"] = 1.0
    for side, _ in SIDES:
        driver = rig.pose.bones[f"shin.{side}"].constraints[0].driver_add("influence").driver
        driver.type, variable = "AVERAGE", driver.variables.new()
        variable.type = "CONTEXT_PROP"
        variable.targets[0].data_path = '["legs"]'
    reading, source = addon("action.reading"), addon("action.takes").take_of(rig, active(rig))
    clip = finish(reading.read(rig, [source])).clips[0]
    addon("rig.evaluator").dismiss()
    knee = body_of(clip).world.points[:, clip.skeleton.names.index("shin.L")]
    assert_allclose(knee, poses(rig, bones=["shin.L"])[:, 0, :3, 3], atol=1e-3)


def test_an_ik_leg_that_is_straight_at_rest_is_planted(api):
    bones = [
        ("root", (0, 0, 0), (0, 0.3, 0), None, 0),
        ("hips", (0, 0, 0.9), (0, 0, 1.3), "root", 0.1),
    ]
    bones.append(("head", (0, 0, 1.3), (0, 0, 1.7), "hips", 0.1))
    for s, x in SIDES:
        hip, knee, ankle = ((0.12 * x, 0, z) for z in (0.9, 0.48, 0.04))
        bones += [
            (f"thigh.{s}", hip, knee, "hips", 0.05),
            (f"shin.{s}", knee, ankle, f"thigh.{s}", 0.03),
            (f"sole.{s}", ankle, (0.12 * x, -0.2, 0.04), f"shin.{s}", 0.04),
            (f"foot.{s}", ankle, (0.12 * x, -0.2, 0.04), "root", 0),
        ]
    rig = built(bones)
    creeping(rig)
    for s, _ in SIDES:
        constrain(rig, f"shin.{s}", "IK", f"foot.{s}", chain_count=2)
        constrain(rig, f"sole.{s}", "COPY_ROTATION", f"foot.{s}")
        turn(rig, f"shin.{s}", [0, 32], [0.4, 0.4])
    before = slide(rig)
    assert api.plant(rig).report["contact_bones"] == ["foot.L", "foot.R"]
    assert slide(rig) < before / 2


def test_a_foot_is_part_of_a_leg_whose_skin_stops_short_of_it(api):
    rig = biped()
    skin = rig.children[0]
    for side, _ in SIDES:
        group = skin.vertex_groups[f"shin.{side}"]
        for vertex in skin.data.vertices:
            if vertex.groups[0].group == group.index and vertex.co.z < 0.2:
                vertex.co.z, vertex.co.y = 0.35, vertex.co.y - 0.1
    gait(rig)
    report = api.plant(rig, keep="steps").report
    assert report["contact_bones"] == ["foot.L", "foot.R"]
    assert report["travel"] == pytest.approx(1.2, rel=0.15)


def test_a_robe_that_drags_is_no_foot(api):
    robe = [(f"robe.{s}", (0.2 * x, 0.1, 0.9), (0.3 * x, 0.4, 0.1), "hips", 0.03) for s, x in SIDES]
    rig = biped(more=robe)
    gait(rig, travels="root")
    assert api.plant(rig).report["contact_bones"] == ["foot.L", "foot.R"]


def test_a_rig_with_no_constraints_needs_no_copy(rig, api, monkeypatch):
    made = []
    copy = addon("rig.copying").Copy
    build = copy.build
    monkeypatch.setattr(copy, "build", lambda *a: made.append(a) or build(*a))
    api.make_cyclic(rig, "Walk")
    assert not made
    constrain(rig, "Head", "COPY_ROTATION", "Hips")
    api.make_cyclic(rig, "Walk")
    assert made


def test_the_character_is_kept_until_the_rig_or_a_take_changes(rig, api):
    def known():
        api.make_cyclic(rig, "Walk")
        return addon("rig.other_takes")._kept[rig.name_full][1]

    first = known()
    assert known() is first
    edit(
        curves(rig, bpy.data.actions["Run"])['pose.bones["Hips"].location', 1],
        lambda p: np.add(p, [0, 0.1]),
    )
    second = known()
    assert second is not first
    in_edit_mode(rig, lambda bone: setattr(bone, "roll", bone.roll + 0.1 * (bone.name == "Head")))
    assert known() is not second


def test_takes_in_another_posture_do_not_choose_the_legs(rig, api):
    plain = api.make_cyclic(rig, "Walk").report["contact_bones"]
    for number in range(4):
        new_action(rig, f"Swim {number}")
        turn(rig, "Hips", [0, 30], [np.pi / 2] * 2)
        for side, _ in SIDES:
            turn(rig, f"UpperArm.{side}", [0, 15, 30], [-1.2, -1.8, -1.2])
    assert api.make_cyclic(rig, "Walk").report["contact_bones"] == plain


@pytest.mark.parametrize("kept", [True, False])
def test_an_action_of_a_second_import_blends(rig, api, kept):
    api.blend(rig, ["Walk", "Run"], factor=0.5)
    usual = poses(rig)
    other = rig.copy()
    other.data = rig.data.copy()
    bpy.context.collection.objects.link(other)
    run = play(other, bpy.data.actions["Run"].copy())
    for bone in other.data.bones[:]:
        bone.name = f"mixamorig1:{bone.name}"
    for (path, _), curve in curves(other, run).items():
        curve.data_path = path if "mixamorig" in path else path.replace('["', '["mixamorig1:')
    for (path, _), curve in [*curves(rig, bpy.data.actions["Walk"]).items()]:
        curve.data_path = path.replace("mixamorig1:", "")
    if not kept:
        bpy.data.objects.remove(other)
    api.blend(rig, ["Walk", run], factor=0.5)
    assert_allclose(poses(rig), usual, atol=5e-3)


def test_a_pose_that_no_take_keys_outlasts_a_result_that_does(api):
    rig = biped()
    walks = [gait(rig, name) for name in ("Walk", "Stroll")]
    rig.pose.bones["root"].matrix_basis = Matrix.Translation((0, 0, 0.5))
    for source in walks:
        api.plant(rig, source, keep="steps")
        assert shown(rig).points[..., 2].min() == pytest.approx(0.5, abs=0.03)


def test_a_still_curve_with_constant_keys_can_take_travel(api):
    rig = biped()
    source = gait(rig)
    key(rig.pose.bones["root"], "location", [0, 32], np.zeros((2, 3)), "CONSTANT")
    move(rig, "chest", [0, 32], np.zeros((2, 3)))
    api.plant(rig, source, keep="steps")
    steps = np.diff(poses(rig, bones=["hips"])[:, 0, 1, 3])
    assert steps == pytest.approx(-1.2 / 32, rel=0.3)


def test_stubby_legs_on_a_bare_root_do_not_hang_from_the_arms(api):
    bones = [
        ("root", (0, 0, 0), (0, 0, 0.1), None, 0.001),
        ("torso", (0, 0, 0.3), (0, 0, 0.6), "root", 0.15),
    ]
    bones.append(("head", (0, 0, 0.6), (0, 0, 1), "torso", 0.2))
    for s, x in SIDES:
        bones += [
            (f"leg.{s}", (0.1 * x, 0, 0.3), (0.1 * x, 0, 0), "root", 0.07),
            (f"arm.{s}", (0.2 * x, 0, 0.55), (0.25 * x, 0, 0.4), "torso", 0.05),
        ]
    rig = built(bones)
    skin = rig.children[0]
    skin.vertex_groups.remove(skin.vertex_groups["root"])
    new_action(rig, "Walk")
    for side, sign in SIDES:
        turn(rig, f"leg.{side}", range(25), 0.6 * sign * np.sin(np.arange(25) * np.pi / 12))
    report = api.plant(rig, keep="steps").report
    assert report["contact_bones"] == ["leg.L", "leg.R"]
    assert report["travel"] > 0.3


def test_poses_of_a_library_do_not_take_legs_away(api):
    rig = many_legged(2, paws=True)
    source = gait(rig, travels="root")
    for _ in range(3):
        new_action(rig, "Paw")
        move(rig, "foot0.L", [1], [(0, 0, 0.4)])
    assert len({step["limb"] for step in api.plant(rig, source).report["footsteps"]}) == 4
