"""Rigs whose bones are placed by constraints."""

import bpy
import numpy as np
import pytest
from mathutils import Quaternion
from motions import path_of, walk
from rigify_human import GENERATE, key_ik_walk
from stage import assert_loops, curves, in_fresh_blender, key, key_count, new_action, play, poses


@pytest.fixture(scope="module")
def rigify_file(api, tmp_path_factory):
    path = str(tmp_path_factory.mktemp("rigify") / "rig.blend")
    in_fresh_blender(GENERATE, path).check_returncode()
    return path


@pytest.fixture
def rigify(rigify_file):
    bpy.ops.wm.open_mainfile(filepath=rigify_file, use_scripts=False)
    return bpy.data.objects["rig"]


def deform(rig):
    return [bone.name for bone in rig.data.bones if bone.use_deform]


def sliding(rig, frames):
    toes = poses(rig, frames, ["DEF-toe.L", "DEF-toe.R"])[..., :3, 3]
    down = toes[..., 2] < np.percentile(toes[..., 2], 20) + 0.002
    return np.linalg.norm(np.diff(toes, axis=0), axis=-1)[down[1:] & down[:-1]].mean()


@pytest.mark.parametrize("on_root", [False, True])
def test_rigify_deform_bones_loop_and_ik_feet_stay(rigify, api, on_root):
    key_ik_walk(rigify, "Walk", on_root=on_root)
    api.make_cyclic(rigify, "Walk", contacts=False)
    loose = sliding(rigify, range(70))
    made = api.make_cyclic(rigify, "Walk")
    assert made.report["contact_bones"] == ["foot_ik.L", "foot_ik.R"]
    assert np.linalg.norm(assert_loops(rigify, deform(rigify), degrees=0.1)) > 1.1
    assert sliding(rigify, range(70)) < min(0.0005, 0.6 * loose)


def test_rigify_controls_are_smoothed_and_the_deform_bones_follow(rigify, api):
    key_ik_walk(rigify, "Walk")
    true, random = poses(rigify, bones=deform(rigify))[..., :3, 3], np.random.default_rng(0)
    for (path, _), curve in curves(rigify).items():
        for point in curve.keyframe_points if path.endswith("location") else ():
            point.co.y += random.normal(0, 0.015)
        curve.update()
    before, keyed = poses(rigify, bones=deform(rigify))[..., :3, 3], curves(rigify).keys()
    api.smooth(rigify)
    after = poses(rigify, bones=deform(rigify))[..., :3, 3]
    assert np.std(after - true) < 0.7 * np.std(before - true)
    assert curves(rigify).keys() == keyed


def test_rigify_switches_are_not_smeared(rigify, api):
    for name, value in (("Short", 0.0), ("Long", 1.0)):
        key_ik_walk(rigify, name, stride=0.6 + 0.4 * value)
        key(rigify.pose.bones["upper_arm_parent.L"], '["IK_FK"]', [0], [value])
    channel = 'pose.bones["upper_arm_parent.L"]["IK_FK"]', 0
    for factor in (0.3, 0.7):
        api.blend(rigify, ["Short", "Long"], factor=factor)
        assert {point.co.y for point in curves(rigify)[channel].keyframe_points} == {round(factor)}
        assert sliding(rigify, None) < 0.0005


@pytest.mark.parametrize("hinged", [0.0, 1.0])
def test_rigify_fk_legs_are_held(rigify, api, hinged):
    """The sample walk's joint angles, on the FK controls."""
    take, bones = walk(1.06), rigify.pose.bones
    new_action(rigify, "FK")
    frames = range(len(take))
    key(bones["torso"], "location", frames, path_of(take, "Hips") * [0, 1, 1] - [0, 0, 0.99])
    for side in "LR":
        for limb in ("thigh", "upper_arm"):
            key(bones[f"{limb}_parent.{side}"], '["IK_FK"]', [0], [1.0])
        key(bones[f"thigh_parent.{side}"], '["FK_limb_follow"]', [0], [hinged])
        for control, joint in (("thigh", "Thigh"), ("shin", "Shin"), ("foot", "Foot")):
            wxyz = take.wxyz[:, take.skeleton.names.index(f"{joint}.{side}")]
            turns = [Quaternion((1, 0, 0), 2 * np.arctan2(x, w)) for w, x, *_ in wxyz]
            key(bones[f"{control}_fk.{side}"], "rotation_quaternion", frames, turns)
    toes = ["DEF-toe.L", "DEF-toe.R"]
    source, added = poses(rigify, bones=toes)[..., :3, 3], []
    down = (source[..., 2] < source[..., 2].min(axis=0) + 0.03)[1:]
    for contacts in (False, True):
        made = api.make_cyclic(rigify, "FK", contacts=contacts)
        change = np.diff(poses(rigify, bones=toes)[..., :3, 3] - source, axis=0)
        added.append(np.linalg.norm(change, axis=-1)[down].mean())
    assert {"foot_fk.L", "foot_fk.R"} <= set(made.report["contact_bones"])
    assert not [note for note in made.report["notes"] if "alone" in note]
    assert added[1] < 0.4 * added[0]
    assert_loops(rigify, deform(rigify), degrees=0.1)


def test_the_robot_loops_a_cut_walk_on_its_ik_feet(mocap, api):
    bpy.ops.wm.open_mainfile(filepath=str(mocap / "rigs" / "robot.blend"))
    rig, source = bpy.data.objects["RobotArmature"], bpy.data.actions["Robot_Walking"]
    made = api.make_cyclic(rig, source, start=0, end=21)
    assert_loops(rig, degrees=0.1)
    assert {"Foot.L", "Foot.R"} <= set(made.report["contact_bones"])
    foot = poses(rig, range(11), ["Foot.L"])[:, 0, :3, 3]
    play(rig, source)
    added = np.diff(foot - poses(rig, range(11), ["Foot.L"])[:, 0, :3, 3], axis=0)
    assert np.linalg.norm(added, axis=1).mean() < 0.01, "the floor moves 0.18 a frame"
    assert key_count(rig, made.action) <= 2 * key_count(rig, source)
