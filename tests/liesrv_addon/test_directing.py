import bpy
import numpy as np
import pytest
from creatures import biped, gait, idle, many_legged, move, shown, turn
from stage import (
    active,
    added_object,
    assert_loops,
    curves,
    degrees_apart,
    key,
    key_count,
    keys,
    new_action,
    played,
    poses,
    snapshot,
)

CREATURES = pytest.mark.parametrize(
    "build",
    [biped, lambda: many_legged(2, True), lambda: many_legged(4, False)],
    ids=["biped", "quadruped", "spider"],
)


def even_gait(rig, *given, **more):
    """With feet that keep to one speed while they are down."""
    gait(rig, *given, **more)
    for curve in curves(rig).values():
        for point in curve.keyframe_points if "foot" in curve.data_path else ():
            point.interpolation = "LINEAR"
    return active(rig)


def slide(skin):
    return np.linalg.norm(np.diff(skin.points, axis=0)[..., :2], axis=-1)[skin.soles].mean()


def off_the_image(skin, source):
    apart = np.linalg.norm(skin.points[:, :, None] - source.points[:, None] * [-1, 1, 1], axis=-1)
    return apart.min(axis=2).max()


def arc(radius=3.0):
    curve = bpy.data.curves.new("Arc", "CURVE")
    curve.bevel_depth, spline = 0.05, curve.splines.new("BEZIER")
    spline.bezier_points.add(2)
    for point, place in zip(spline.bezier_points, [(0, 0), (0.4, -1), (1.4, -1.4)], strict=True):
        point.co, point.handle_left_type, point.handle_right_type = (*place, 0), "AUTO", "AUTO"
    path = added_object("Arc", curve)
    path.scale = [radius] * 3
    bpy.context.view_layer.update()
    return path


@CREATURES
def test_the_skin_of_a_mirrored_action_is_the_image_and_its_keys_cross_over(api, build):
    rig = build()
    source = gait(rig, travels="root")
    turn(rig, "hips", [0, 10, 32], [0, 0.3, 0], (0.6, 0, 0.8))
    before, count = shown(rig), key_count(rig)
    assert bpy.ops.liesrv.mirror() == {"FINISHED"}
    assert off_the_image(shown(rig), before) < 1e-4
    assert key_count(rig) <= count
    api.mirror(rig)
    assert np.abs(shown(rig).points - before.points).max() < 1e-5
    assert key_count(rig, source) == count


def test_mirror_is_right_whatever_the_rolls_and_modes_and_takes_properties_along(api):
    rig = biped(more=[("wand", (0.5, 0, 1.4), (0.9, 0, 1.4), "chest", 0)])
    bpy.ops.object.mode_set(mode="EDIT")
    rig.data.edit_bones["arm.R"].roll = 0.7
    bpy.ops.object.mode_set(mode="OBJECT")
    left, right = (rig.pose.bones[f"arm.{side}"] for side in "LR")
    right.rotation_mode, left["grip"], right["grip"] = "ZXY", 0.0, 0.0
    rig["blink_L"] = rig["blink_R"] = 0.0
    new_action(rig, "Wave")
    turn(rig, "arm.L", [0, 10, 20], [0, 1.2, 0.3], (0.6, 0, 0.8))
    turn(rig, "wand", [0, 20], [0, 1])
    move(rig, "arm.L", [0, 20], [(0, 0, 0), (0.1, 0.05, 0)])
    key(left, '["grip"]', [0, 20], [0.0, 0.8])
    key(rig, '["blink_L"]', [0, 20], [0.0, 0.5])
    source, tail = poses(rig), played(range(21), lambda: left.tail)
    made = api.mirror(rig)
    assert played(range(21), lambda: right.tail) == pytest.approx(tail * [-1, 1, 1], abs=1e-4)
    assert (left["grip"], right["grip"], rig["blink_R"]) == pytest.approx((0, 0.8, 0.5))
    assert made.report["unpaired"] == ["wand"]
    assert "wand" in made.report["notes"][0]
    bpy.ops.liesrv.show_source(source=True)
    assert (right["grip"], rig["blink_R"]) == (0, 0)
    bpy.ops.liesrv.show_source(source=False)
    api.mirror(rig)
    assert degrees_apart(poses(rig), source) < 0.01


def test_mirror_takes_along_what_is_posed_and_never_keyed(api):
    rig = biped()
    gait(rig)
    rig.pose.bones["arm.L"].rotation_quaternion = 0.8, 0.6, 0, 0
    before = shown(rig)
    api.mirror(rig)
    assert off_the_image(shown(rig), before) < 1e-4


@CREATURES
def test_symmetric_speed_and_follow_keep_the_feet_planted(api, build):
    rig = build()
    source = even_gait(rig)
    step = 1.2 / 32
    made = api.make_cyclic(rig, source, speed=1.1, symmetric=True)
    skin = shown(rig)
    way = np.linalg.norm((skin.points[-1] - skin.points[0]).mean(axis=0))
    assert way / made.report["seconds"] == pytest.approx(1.1, rel=1e-3)
    assert skin.gap < 1e-3
    assert slide(skin) < step / 8
    bpy.context.scene.liesrv.follow.path = arc()
    rig.animation_data.action = source
    assert bpy.ops.liesrv.follow() == {"FINISHED"}
    skin = shown(rig)
    assert slide(skin) < step / 6
    assert poses(rig, bones=["hips"])[-1, 0, :2, 3] == pytest.approx([4.2, -4.2], abs=0.65)
    assert skin.points[..., 2].min() > -0.03


@pytest.mark.parametrize("kind", ["bezier_curve", "nurbs_path"])
def test_a_curve_from_the_add_menu_is_walked_from_end_to_end(rig, api, kind):
    getattr(bpy.ops.curve, f"primitive_{kind}_add")(radius=2, location=(1, 2, 0))
    half = 2 if kind == "bezier_curve" else 4
    api.follow(rig, path=bpy.context.object)
    ends = poses(rig, bones=["Hips"])[[0, -1], 0, :2, 3]
    assert ends == pytest.approx(np.array([[1 - half, 2], [1 + half, 2]]), abs=0.05)


def test_a_path_that_is_no_single_curve_changes_nothing(rig, api):
    path, before = arc(), snapshot(rig)
    path.data.splines.new("POLY")
    for given, cause in ((path, "has 2 splines"), (rig, "is no curve"), ("Nope", "No object")):
        with pytest.raises(api.InputError, match=cause):
            api.follow(rig, path=given)
    assert snapshot(rig) == before


@CREATURES
def test_sync_brings_hand_keyed_cycles_and_an_idle_into_one_phase(api, build):
    rig = build()
    resting, slow = idle(rig), even_gait(rig, stride=0.2)
    fast = even_gait(rig, "Fast", frames=24)
    for curve in curves(rig).values():  # the other foot leads
        values = [point.co.y for point in curve.keyframe_points]
        for point, value in zip(curve.keyframe_points, values[4:] + values[1:5], strict=True):
            point.co.y = value
        curve.update()
    made = api.sync(rig, [resting, slow, fast], names=("Stand", "Stroll", "Stride"))
    assert [each.action.name for each in made] == ["Stand", "Stroll", "Stride"]
    foot = sorted(bone.name for bone in rig.pose.bones if bone.name.startswith("foot"))[0]
    swings = []
    for each in made[1:]:
        rig.animation_data.action = each.action
        assert_loops(rig, [foot, "hips"])
        frames = np.linspace(0, each.report["frames"] - 1, 17)
        swings.append(poses(rig, frames, [foot])[:, 0, 1, 3])
        assert key_count(rig) <= 2 * key_count(rig, slow)
    assert np.corrcoef(swings)[0, 1] > 0.97
    assert [each.report["speed"] for each in made] == pytest.approx(
        [0, 0.6, 1.2], rel=0.3, abs=0.01
    )


def test_the_sync_button_takes_the_sidebar_s_list(rig):
    for name in ("Walk", "Run"):
        rig.animation_data.action = bpy.data.actions[name]
        bpy.ops.liesrv.add_sync_take()
    assert bpy.ops.liesrv.sync(between=1) == {"FINISHED"}
    assert {"Walk Loop", "Walk+Run 50 Loop", "Run Loop"} <= set(bpy.data.actions.keys())
    assert active(rig).name == "Walk Loop"


def test_a_root_bone_is_added_only_when_asked_and_changes_no_other_action(rig, api):
    walk, bones = active(rig), ["Hips", "Toe.L", "Hand.R"]
    source, before, keyed = poses(rig, bones=bones), snapshot(rig), keys(rig)
    with pytest.raises(api.InputError, match="Add It If Missing"):
        api.make_cyclic(rig, root_bone="Root")
    with pytest.raises(api.InputError, match="outside"):
        api.make_cyclic(rig, root_bone="Root", add_root=True, end=900)
    assert snapshot(rig) == before
    api.make_cyclic(rig, walk)
    plain = poses(rig, range(60), bones)
    api.make_cyclic(rig, walk, root_bone="Root", add_root=True)
    assert np.abs(poses(rig, range(60), bones) - plain).max() < 1e-3
    assert np.abs(np.diff(poses(rig, range(60), ["Root"])[:, 0, :3, 3], 2, axis=0)).max() < 1e-5
    bpy.ops.liesrv.show_source(source=True)
    assert np.abs(poses(rig, bones=bones) - source).max() < 1e-5
    assert keys(rig) == keyed


def test_an_existing_root_takes_the_travel_of_ik_controls(api):
    rig = biped()
    source = gait(rig, travels="hips")
    before = shown(rig).points
    api.make_cyclic(rig, source, root_bone="root")
    assert np.abs(shown(rig).points - before).max() < 3e-3
    root = poses(rig, bones=["root"])[:, 0, :3, 3]
    assert root == pytest.approx(np.linspace((0, 0, 0), (0, -1.2, 0), 33), abs=1e-4)
