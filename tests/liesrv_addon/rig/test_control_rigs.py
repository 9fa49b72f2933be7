"""Rigs whose bones are placed by constraints."""

import bpy
import numpy as np
import pytest
from mathutils import Quaternion
from motions import path_of, walk
from stage import assert_loops, curves, in_fresh_blender, key, key_count, new_action, play, poses

_GENERATE = """
import addon_utils
addon_utils.enable("rigify", default_set=True)
bpy.ops.object.armature_human_metarig_add()
bpy.ops.pose.rigify_generate()
bpy.ops.object.mode_set(mode="OBJECT")
bpy.ops.wm.save_as_mainfile(filepath=sys.argv[1])
"""


@pytest.fixture(scope="module")
def rigify_file(api, tmp_path_factory):
    path = str(tmp_path_factory.mktemp("rigify") / "rig.blend")
    in_fresh_blender(_GENERATE, path).check_returncode()
    return path


@pytest.fixture
def rigify(rigify_file):
    bpy.ops.wm.open_mainfile(filepath=rigify_file, use_scripts=False)
    return bpy.data.objects["rig"]


def key_ik_walk(rig, name, stride=1.0, on_root=False):
    """The sample walk's hips and feet, on the IK controls."""
    take, bones = walk(1.06), rig.pose.bones
    new_action(rig, name)
    frames = range(len(take))
    travel = np.outer(np.linspace(0, -1.2 * stride, len(take)), [0, 1, 0]) * on_root
    if on_root:
        key(bones["root"], "location", frames, travel)
    for control, joint, rest in (
        ("torso", "Hips", 1.05),
        ("foot_ik.L", "Toe.L", 0.02),
        ("foot_ik.R", "Toe.R", 0.02),
    ):
        path = path_of(take, joint) * [0, stride, 1] - [0, 0, rest] - travel
        axes = (
            np.array(bones[control].bone.matrix_local)[:3, :3]
            if bones[control].bone.use_local_location
            else np.eye(3)
        )
        key(bones[control], "location", frames, path @ axes)
    key(
        bones["chest"],
        "rotation_quaternion",
        [0, len(take) - 1],
        [Quaternion(), Quaternion((1, 0, 0), 0.2)],
    )
    for side in "LR":
        key(bones[f"upper_arm_parent.{side}"], '["IK_FK"]', [0], [1.0])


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


def test_rigify_switches_are_not_smeared(rigify, api):
    for name, value in (("Short", 0.0), ("Long", 1.0)):
        key_ik_walk(rigify, name, stride=0.6 + 0.4 * value)
        key(rigify.pose.bones["upper_arm_parent.L"], '["IK_FK"]', [0], [value])
    channel = 'pose.bones["upper_arm_parent.L"]["IK_FK"]', 0
    for factor in (0.3, 0.7):
        api.blend(rigify, ["Short", "Long"], factor=factor)
        assert {point.co.y for point in curves(rigify)[channel].keyframe_points} == {round(factor)}
        assert sliding(rigify, None) < 0.0005


def test_chains_beyond_the_solver_are_named(rigify, api):
    key_ik_walk(rigify, "FK")
    for name in ("thigh_fk.L", "shin_fk.L", "foot_fk.L"):
        key(
            rigify.pose.bones[name],
            "rotation_quaternion",
            [0, 20, 35],
            [Quaternion((1, 0, 0), a) for a in (0, 0.3, 0.1)],
        )
    (note,) = [note for note in api.make_cyclic(rigify).report["notes"] if "Constraints" in note]
    assert "foot_fk.L" in note
    assert "left those chains alone" in note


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
