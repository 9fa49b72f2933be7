"""Make Cyclic on the kinds of action that animators bring."""

from dataclasses import replace

import bpy
import numpy as np
import pytest
from liesrv.core import bvh, sample
from liesrv.core.motion.kinematics import world_of
from mathutils import Euler, Quaternion
from motions import looped, run, saved, walk
from numpy.testing import assert_allclose
from stage import (
    active,
    addon,
    armature_in_file,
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
    take,
)


def test_one_click_gives_a_new_travelling_loop_and_keeps_the_source(rig, tmp_path):
    source, before = active(rig), keys(rig)
    source.use_fake_user = False
    source.pose_markers.new("step").frame, source.pose_markers.new("step").frame = 5, 18
    assert bpy.ops.liesrv.make_cyclic() == {"FINISHED"}
    loop = active(rig)
    assert (loop.name, loop.use_cyclic, tuple(loop.frame_range)) == ("Walk Loop", True, (0, 27))
    assert np.linalg.norm(assert_loops(rig)) > 1.1
    assert keys(rig, source) == before
    assert [(marker.name, marker.frame) for marker in loop.pose_markers] == [
        ("step", 5),
        ("step", 18),
    ]
    assert {c: v.group.name for c, v in curves(rig).items()} == {
        c: v.group.name for c, v in curves(rig, source).items()
    }
    assert all(len(own) == 28 for own in keys(rig).values())
    play(rig, None)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "saved.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "saved.blend"))
    assert {"Walk", "Walk Loop"} <= set(bpy.data.actions.keys())


def test_operator_and_api_agree(rig, api):
    bpy.ops.liesrv.make_cyclic(start=2, end=26, root="in-place", repeat=2)
    clicked = keys(rig)
    api.make_cyclic(rig, "Walk", start=2, end=26, root="in-place", repeat=2)
    assert keys(rig) == clicked
    assert active(rig).frame_range[1] == 48


def test_the_loop_repeats_in_the_viewport_with_its_travel(rig, api):
    api.make_cyclic(rig, "Run")
    travel, length = assert_loops(rig), int(active(rig).frame_range[1])
    early, late = poses(rig, [3, 3 + 2 * length])
    assert degrees_apart(early, late) < 0.01
    assert_allclose(
        late[:, :3, 3] - early[:, :3, 3], np.tile(2 * travel, (len(early), 1)), atol=1e-3
    )


def test_a_turn_baked_four_times_is_a_square(rig, api):
    api.make_cyclic(rig, take(rig, walk(2, drift=0.3, turn=np.pi / 2), "Turn"), repeat=4)
    corners = poses(rig, np.linspace(0, active(rig).frame_range[1], 5), ["Hips"])[:, 0, :3, 3]
    assert np.linalg.norm(corners[4] - corners[0]) < 0.05
    assert np.linalg.norm(corners[2] - corners[0]) > 2.5


@pytest.mark.parametrize("update_fps", [True, False])
def test_blender_and_the_command_line_make_the_same_loop(tmp_path, api, update_fps):
    path = saved(tmp_path / "walk.bvh", walk(fps=60))
    bpy.ops.import_anim.bvh(filepath=str(path), update_scene_fps=update_fps)
    rig = bpy.context.object
    api.make_cyclic(rig)
    ours = poses(rig)
    saved(path, looped(bvh.read(path).clip).clip)
    bpy.ops.import_anim.bvh(filepath=str(path))
    assert degrees_apart(ours, poses(bpy.context.object)) < 0.05


@pytest.mark.parametrize("offset", [5, -40])
def test_the_loop_starts_at_0_wherever_the_keys_were(rig, api, offset):
    expected = keys(rig, api.make_cyclic(rig, "Walk").action)
    source = bpy.data.actions["Walk"]
    source.use_frame_range = False
    for curve in curves(rig, source).values():
        edit(curve, lambda points: points + np.array([offset, 0]))
    made = api.make_cyclic(rig, source)
    assert made.report["start"] == offset
    assert keys(rig) == expected


def test_keys_between_frames_give_whole_frames_and_say_so(rig, api):
    active(rig).use_frame_range = False
    for curve in curves(rig).values():
        edit(curve, lambda points: points * [0.8, 1])
    made = api.make_cyclic(rig)
    assert tuple(made.action.frame_range) == (0, 22)
    assert "stretched by +1.9%" in made.report["notes"][0]
    assert_loops(rig)


def test_the_range_can_come_from_the_preview_range(rig):
    with pytest.raises(RuntimeError, match="no preview range"):
        bpy.ops.liesrv.make_cyclic(range="preview")
    scene = bpy.context.scene
    scene.use_preview_range, scene.frame_preview_start, scene.frame_preview_end = True, 1, 26
    bpy.ops.liesrv.make_cyclic(range="preview")
    assert active(rig).frame_range[1] == 25


def test_find_loop_steps_through_its_candidates(rig):
    take(rig, walk(4.3), "Long")
    bpy.ops.liesrv.make_cyclic(find=True)
    count, record = len(bpy.data.actions), addon("actions").record_of
    candidates = record(active(rig))["report"]["candidates"]
    bpy.ops.liesrv.step_candidate(step=1)
    assert record(active(rig))["report"]["start"] == candidates[1]["start"]
    assert (len(bpy.data.actions), active(rig).name) == (count, "Long Loop")
    next(iter(curves(rig).values())).keyframe_points[3].co.y += 1
    bpy.ops.liesrv.step_candidate(step=-1)
    assert record(active(rig))["report"]["start"] == candidates[0]["start"]
    assert len(bpy.data.actions) == count + 1, "an edited loop is kept"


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
    name = addon("rig").rotation_property(mode)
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
            bone.keyframe_insert(addon("rig").rotation_property(mode), frame=frame)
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
        addon("ui.properties").selector(bone).select = bone.name == "Head"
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
    for side in "LR":
        wxyz = np.array(
            [keys(rig)[f'pose.bones["Shin.{side}"].rotation_quaternion', i] for i in range(4)]
        )[..., 1]
        assert max(abs(Quaternion(each).to_euler().x) for each in wxyz.T) < 0.901


def test_bone_names_stay_text(rig, api):
    rig.data.bones["Head"].name = 'He said "hi" \\ é.]'
    made = api.make_cyclic(rig)
    assert_loops(rig)
    assert curves(rig, made.action).keys() == curves(rig, bpy.data.actions["Walk"]).keys()


@pytest.mark.parametrize(
    ("scale", "turn"), [(0.01, (np.pi / 2, 0, 0)), (100, (0, 0, 1)), (1, (-np.pi / 2, 0, 0))]
)
def test_the_objects_scale_and_turn_change_nothing(rig, api, scale, turn):
    plain = keys(rig, api.make_cyclic(rig, "Walk").action)
    rig.scale, rig.rotation_euler, rig.location = [scale] * 3, Euler(turn), (3, 4, 0)
    api.make_cyclic(rig, "Walk")
    assert_allclose(list(keys(rig).values()), list(plain.values()), atol=2e-4)


@pytest.mark.parametrize("carrier", ["Root", "object", "Hips"])
def test_travel_is_found_wherever_it_is_keyed(rig, api, carrier):
    bpy.ops.object.mode_set(mode="EDIT")
    root = rig.data.edit_bones.new("Root")
    root.tail, rig.data.edit_bones["Hips"].parent = (0, 0.3, 0), root
    bpy.ops.object.mode_set(mode="OBJECT")
    rig.data.bones["Hips"].name = "mixamorig1:Hips"
    before = poses(rig, bones=["mixamorig1:Hips", "Toe.L", "Toe.R"])[..., :3, 3]
    if carrier != "Hips":
        path = np.outer(np.linspace(0, 1, len(before)), [0, before[-1, 0, 1] - before[0, 0, 1], 0])
        key(
            rig if carrier == "object" else rig.pose.bones["Root"],
            "location",
            range(len(path)),
            path,
        )
        edit(
            curves(rig)['pose.bones["mixamorig1:Hips"].location', 2],
            lambda p: p + np.outer(path[:, 1], [0, 1]),
        )
        assert_allclose(poses(rig, bones=["mixamorig1:Hips"])[:, 0, :3, 3], before[:, 0], atol=1e-4)
    made = api.make_cyclic(rig)
    assert made.report["root"] == "travel"
    toes = poses(rig, range(3 * len(before)), ["Toe.L", "Toe.R"])[..., :3, 3]
    assert toes[-1, 0, 1] < -3
    down = toes[..., 2] < toes[..., 2].min() + 0.004
    assert np.linalg.norm(np.diff(toes, axis=0), axis=-1)[down[1:] & down[:-1]].mean() < 0.001


@pytest.mark.skipif(bpy.app.version < (4, 4), reason="actions have no slots before Blender 4.4")
def test_the_armatures_own_slot_is_read(rig, api):
    expected = keys(rig, api.make_cyclic(rig, "Walk").action)
    action = bpy.data.actions.new("Shared")
    strip = action.layers.new("Layer").strips.new(type="KEYFRAME")
    for name, source in (("Other", "Run"), (rig.name, "Walk")):
        bag = strip.channelbag(action.slots.new("OBJECT", name), ensure=True)
        for (path, index), own in keys(rig, bpy.data.actions[source]).items():
            curve = bag.fcurves.new(path, index=index)
            for frame, value in own:
                curve.keyframe_points.insert(frame - 50 * (name == "Other"), value)
    api.make_cyclic(rig, action)
    assert keys(rig) == expected
    assert rig.animation_data.action_slot is not None


def test_make_all_cyclic_goes_on_past_a_bad_action_and_resumes(rig, api):
    take(rig, run().cut(0, 1), "Pose")
    for curve in curves(rig).values():
        curve.keyframe_points.remove(curve.keyframe_points[1])
    assert bpy.ops.liesrv.make_all_cyclic() == {"FINISHED"}
    assert set(bpy.data.actions.keys()) == {"Pose", "Run", "Run Loop", "Walk", "Walk Loop"}
    assert active(rig).name == "Pose"
    assert api.make_all_cyclic(rig) == [
        {"source": "Pose", "error": "Pose has one frame; there is no motion to work on"}
    ]


@pytest.mark.parametrize("order", ["XYZ", "XZY", "YXZ", "YZX", "ZXY", "ZYX"])
def test_our_bvh_loads_in_blender_with_the_same_poses(tmp_path, order):
    source = sample.take(sample.RUN, 1, turn=5)
    turns = tuple(axis + "rotation" for axis in order)
    joints = tuple(replace(j, channels=j.channels[:-3] + turns) for j in source.layout.joints)
    bvh.write(tmp_path / "run.bvh", replace(source.layout, joints=joints), source.clip)
    bpy.ops.import_anim.bvh(filepath=str(tmp_path / "run.bvh"))
    names = source.clip.skeleton.names
    assert_allclose(
        poses(armature_in_file(), bones=names)[..., :3, 3],
        world_of(source.clip).points[:, : len(names)],
        atol=1e-4,
    )
