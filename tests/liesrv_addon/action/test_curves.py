"""Make Cyclic on the kinds of curve that animators key."""

import bpy
import numpy as np
import pytest
from creatures import biped, gait, shown
from mathutils import Quaternion
from stage import (
    active,
    addon,
    assert_loops,
    curves,
    degrees_apart,
    edit,
    key,
    key_count,
    keys,
    new_action,
    play,
    poses,
)


def test_sparse_keys_stay_sparse_and_lose_their_jerk(rig, api):
    new_action(rig, "Wave")
    bone = rig.pose.bones["UpperArm.L"]
    bone.rotation_mode = "XYZ"
    for last in (0, 0.2):
        (curve, *_) = key(
            bone,
            "rotation_euler",
            [1, 11, 21, 31, 41],
            [(x, 0, 0) for x in (0, 0.8, 0.1, -0.6, last)],
        )
        first = curve.keyframe_points[0]
        first.handle_left_type = first.handle_right_type = "FREE"
        first.handle_right = (4.33, 0.5)
        made = api.make_cyclic(rig, "Wave")
        result = curves(rig)[curve.data_path, 0]
        assert len(result.keyframe_points) <= 10
        assert key_count(rig) <= 2 * key_count(rig, bpy.data.actions["Wave"])
        steps = np.diff([result.evaluate(frame) for frame in (39.9, 40, 40.1)]) / 0.1
        assert steps[0] == pytest.approx(steps[1], abs=0.005)
        assert result.evaluate(20) == pytest.approx(curve.evaluate(21), abs=0.02)
        assert made.report["key_error"] < 4
        play(rig, bpy.data.actions["Wave"])


def test_a_sparse_loop_comes_back_with_its_own_keys(rig, api):
    new_action(rig, "Nod")
    turns = [Quaternion((1, 0, 0), angle) for angle in (0, 0.5, -0.2, 0)]
    key(rig.pose.bones["Head"], "rotation_quaternion", [0, 7, 19, 30], turns)
    before, count = poses(rig), key_count(rig)
    api.make_cyclic(rig)
    assert key_count(rig) <= count
    assert degrees_apart(poses(rig), before) < 0.01


@pytest.mark.parametrize("mode", ["QUATERNION", "XYZ", "ZXY", "AXIS_ANGLE"])
@pytest.mark.parametrize("axis", range(3))
def test_a_spin_goes_all_the_way_round(rig, api, mode, axis):
    new_action(rig, "Spin")
    hips, angles, unit = (
        rig.pose.bones["Hips"],
        np.radians(np.linspace(0, 352, 25)),
        np.eye(3)[axis],
    )
    hips.rotation_mode = mode
    name = addon("rig.channels").rotation_property(mode)
    make = {"QUATERNION": lambda a: Quaternion(unit, a), "AXIS_ANGLE": lambda a: (a, *unit)}.get(
        mode, lambda a: a * unit
    )
    key(hips, name, range(25), map(make, angles))
    api.make_cyclic(rig)
    assert_loops(rig)
    turning = poses(rig, np.arange(0, 48.1, 0.5), ["Hips"])
    steps = [degrees_apart(a, b) for a, b in zip(turning[1:], turning[:-1], strict=True)]
    assert sum(steps) == pytest.approx(720, abs=8)
    assert max(steps) < 10


@pytest.mark.parametrize("sparse", [False, True])
def test_negated_and_scaled_quaternion_keys_change_nothing(rig, api, sparse):
    if sparse:
        new_action(rig, "Nod")
        key(
            rig.pose.bones["Head"],
            "rotation_quaternion",
            [0, 7, 19, 30],
            [Quaternion((1, 0, 0), a) for a in (0, 0.5, -0.2, 0.1)],
        )
    source = active(rig)
    api.make_cyclic(rig)
    clean, count = poses(rig), len(bpy.data.actions)
    for (path, _), curve in curves(rig, source).items():
        if path.endswith("quaternion"):
            factors = np.resize([1, -1.5], len(curve.keyframe_points))
            edit(
                curve,
                lambda points, factors=factors: (
                    points * np.stack([np.ones_like(factors), factors], axis=1)
                ),
            )
    api.make_cyclic(rig, source)
    assert degrees_apart(poses(rig), clean) < 0.05
    assert len(bpy.data.actions) == count + 1


def test_every_rotation_mode_is_processed_and_kept(rig, api):
    source = poses(rig)
    api.make_cyclic(rig)
    expected = poses(rig)
    play(rig, bpy.data.actions["Walk"])
    bases = [
        [(bpy.context.scene.frame_set(f), b.matrix_basis.copy())[1] for b in rig.pose.bones]
        for f in range(len(source))
    ]
    new_action(rig, "Mixed")
    modes = np.resize(
        ["XYZ", "AXIS_ANGLE", "QUATERNION", "ZXY", "YZX"], len(rig.pose.bones)
    ).tolist()
    for i, (bone, mode) in enumerate(zip(rig.pose.bones, modes, strict=True)):
        bone.rotation_mode = mode
        for frame, matrices in enumerate(bases):
            bone.matrix_basis = matrices[i]
            bone.keyframe_insert(addon("rig.channels").rotation_property(mode), frame=frame)
            bone.keyframe_insert("location", frame=frame)
    api.make_cyclic(rig)
    assert degrees_apart(poses(rig), expected) < 0.05
    assert [bone.rotation_mode for bone in rig.pose.bones] == modes


def test_an_arm_only_action_keys_only_the_arm(rig, api):
    new_action(rig, "Arm")
    key(
        rig.pose.bones["Forearm.L"],
        "rotation_quaternion",
        range(9),
        [Quaternion((1, 0, 0), a) for a in np.sin(np.arange(9) / 2)],
    )
    clean = keys(rig, api.make_cyclic(rig).action)
    play(rig, bpy.data.actions["Run"])
    bpy.context.scene.frame_set(7)
    api.make_cyclic(rig, "Arm")
    assert keys(rig) == clean
    assert {path for path, _ in clean} == {'pose.bones["Forearm.L"].rotation_quaternion'}


def test_selected_bones_only(rig):
    before = keys(rig)
    for bone in rig.pose.bones:
        addon("ui.choices").selector(bone).select = bone.name == "Head"
    bpy.ops.liesrv.make_cyclic(selected_only=True)
    changed = {
        path
        for (path, index), own in keys(rig).items()
        if not np.allclose(own, before[path, index], atol=1e-7)
    }
    assert changed == {'pose.bones["Head"].rotation_quaternion'}


def test_other_curves_loop_and_stepped_ones_stay_stepped(rig, api):
    head = rig.pose.bones["Head"]
    key(head, "scale", [0, 14, 27], [(1, 1, 1), (1.3, 1.3, 1.3), (1.1, 1.1, 1.1)])
    key(head, '["smile"]', [0, 27], [0.0, 1.0], "LINEAR")
    key(head, "bbone_curveinx", [0, 10, 27], [0, 0.5, 0.2])
    key(head, '["hat"]', [0, 9, 20], [2.5, 4.0, 1.0], "CONSTANT")
    key(head, '["count"]', [0, 27], [0, 3])
    key(rig.pose.bones["Neck"], "scale", [0, 27], [(2, 2, 2), (1, 1, 1)])[0].mute = True
    source = curves(rig)
    api.make_cyclic(rig)
    result = curves(rig)
    assert result.keys() == source.keys()
    assert [c for c, curve in result.items() if curve.mute] == [('pose.bones["Neck"].scale', 0)]
    for path in (".scale", '["smile"]', ".bbone_curveinx", '["hat"]', '["count"]'):
        own = result['pose.bones["Head"]' + path, 0].keyframe_points
        assert own[0].co.y == pytest.approx(own[-1].co.y, abs=1e-6)
        assert np.ptp([point.co.y for point in own]) > 0.1
    hat = result['pose.bones["Head"]["hat"]', 0]
    assert [hat.evaluate(frame) for frame in (0, 8.5, 9, 19.5, 26.5, 27)] == [
        2.5,
        2.5,
        4,
        4,
        1,
        2.5,
    ]


def test_stepped_blocking_stays_stepped(rig, api):
    new_action(rig, "Blocking")
    turns = [Quaternion((1, 0, 0), angle) for angle in (0, 0.5, 0.9, 0.1)]
    key(rig.pose.bones["Head"], "rotation_quaternion", [0, 8, 16, 24], turns, "CONSTANT")
    api.make_cyclic(rig)
    assert_loops(rig)
    for curve in curves(rig).values():
        assert [(point.co.x, point.interpolation) for point in curve.keyframe_points] == [
            (f, "CONSTANT") for f in (0, 8, 16, 24)
        ]


def test_curve_modifiers_are_baked_as_seen(rig, api):
    curve = curves(rig)['pose.bones["Head"].rotation_quaternion', 1]
    noise = curve.modifiers.new("NOISE")
    noise.strength, noise.scale = 0.4, 3
    seen = poses(rig, [13, 14], ["Head", "Neck"])
    api.make_cyclic(rig, contacts=False)
    assert degrees_apart(poses(rig, [13, 14], ["Head", "Neck"]), seen) < 0.2
    assert_loops(rig)


def test_limits_and_locks_are_respected(rig, api):
    for side in "LR":
        bone = rig.pose.bones[f"Shin.{side}"]
        limit = bone.constraints.new("LIMIT_ROTATION")
        limit.owner_space, limit.use_limit_x, limit.min_x, limit.max_x = "LOCAL", True, -0.9, 0.9
    sideways = curves(rig)['pose.bones["Hips"].location', 0]
    edit(sideways, lambda points: points * [1, 0])
    rig.pose.bones["Hips"].lock_location[0] = True
    api.make_cyclic(rig)
    assert_loops(rig)
    assert {value for _, value in keys(rig)['pose.bones["Hips"].location', 0]} == {0}
    thighs, shins = (poses(rig, bones=[f"{name}.L", f"{name}.R"]) for name in ("Thigh", "Shin"))
    assert np.radians(degrees_apart(thighs, shins)) == pytest.approx(0.9, abs=0.01)


def test_the_ends_of_an_ik_leg_are_keyed_closely_enough_for_its_knee(api, monkeypatch):
    def skin(share):
        monkeypatch.setattr(addon("action.keying"), "_UNDER_IK", share)
        api.blend(rig, sources)
        return shown(rig).points

    rig, usual = biped(), addon("action.keying")._UNDER_IK
    sources = [
        gait(rig, "Stroll", 64, travels="root", surge=0.03, drop=0.06),
        gait(rig, "Stride", 24, stride=0.4, travels="root", drop=0.15),
    ]
    closest = skin(1e-3)
    assert np.abs(skin(usual) - closest).max() < np.abs(skin(1) - closest).max() / 2
