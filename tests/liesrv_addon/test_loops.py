"""Make Cyclic: its ranges, options and results."""

import ctypes
from dataclasses import replace
from importlib import import_module

import bpy
import numpy as np
import pytest
from liesrv.core import bvh, sample
from liesrv.core.clip.kinematics import world_of
from mathutils import Euler
from motions import looped, run, saved, walk
from numpy.testing import assert_allclose
from stage import (
    PACKAGE,
    active,
    addon,
    armature_in_file,
    assert_loops,
    curves,
    degrees_apart,
    edit,
    keys,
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
    count, record = len(bpy.data.actions), addon("blender.records").record_of
    candidates = record(active(rig))["report"]["candidates"]
    bpy.ops.liesrv.step_candidate(step=1)
    assert record(active(rig))["report"]["start"] == candidates[1]["start"]
    assert (len(bpy.data.actions), active(rig).name) == (count, "Long Loop")
    next(iter(curves(rig).values())).keyframe_points[3].co.y += 1
    bpy.ops.liesrv.step_candidate(step=-1)
    assert record(active(rig))["report"]["start"] == candidates[0]["start"]
    assert len(bpy.data.actions) == count + 1, "an edited loop is kept"


def test_find_loop_after_a_poor_loop_searches_the_take(rig, api):
    source = take(rig, walk(2.5), "Long")
    assert "too far apart" in api.make_cyclic(rig).report["notes"][0]
    bpy.ops.liesrv.make_cyclic(find=True)
    assert active(rig)["liesrv_source"] == source
    edited = active(rig)
    next(iter(curves(rig).values())).keyframe_points[3].co.y += 0.01
    bpy.ops.liesrv.make_cyclic(find=True)
    assert active(rig)["liesrv_source"] == edited


def test_a_finished_cycle_says_why_nothing_changed(rig, api):
    assert not api.make_cyclic(rig).report["notes"]
    assert "Walk Loop loops already" in api.make_cyclic(rig).report["notes"][0]


def test_an_added_root_bone_is_told_of_once(rig, api):
    first, second = (
        api.make_cyclic(rig, n, root_bone="Root", add_root=True) for n in ("Walk", "Run")
    )
    assert "Root was added" in first.report["notes"][0]
    assert not second.report["notes"]


def test_a_fitted_timeline_follows_the_action_shown(rig):
    take(rig, walk(4.3), "Long")
    scene = bpy.context.scene
    bpy.ops.liesrv.make_cyclic(find=True)
    bpy.ops.liesrv.fit_preview_range()
    ends = set()
    for _ in range(5):
        bpy.ops.liesrv.step_candidate()
        ends.add(scene.frame_preview_end)
        assert scene.frame_preview_end == active(rig).frame_range[1]
    assert len(ends) > 1
    scene.frame_preview_end = 5
    bpy.ops.liesrv.show_source()
    assert scene.frame_preview_end == 5, "a range of the animator's own stays"


def test_foot_paths_go_back_to_the_mode_from_before(rig):
    bpy.ops.liesrv.make_cyclic()
    for mode in ("POSE", "OBJECT"):
        bpy.ops.liesrv.toggle_contact_paths()
        assert rig.mode == mode


def test_make_all_cyclic_names_the_poor_loops(rig, capfd):
    take(rig, walk(2.5), "Long")
    bpy.ops.liesrv.make_all_cyclic()
    ctypes.CDLL(None).fflush(None)  # Blender prints its reports from C
    assert "Made 3 loops; try Find Loop on Long" in capfd.readouterr().out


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


def test_make_all_cyclic_takes_planted_takes_and_leaves_a_set_s(rig, api):
    api.sync(rig, ["Walk", "Run"])
    api.plant(rig, "Walk")
    api.mirror(rig, "Run Loop")
    assert [report["source"] for report in api.make_all_cyclic(rig)] == ["Walk Planted"]


def test_make_all_cyclic_leaves_the_rig_where_it_was(rig, api):
    before = poses(rig, [15], ["Hips"])
    options = import_module(f"{PACKAGE}.core.options").LoopOptions(root_bone="Root", add_root=True)
    for _ in (job := addon("jobs").make_all_cyclic(rig, options, made := [])):
        if made:
            bpy.context.scene.frame_set(10)
            job.close()
    assert np.abs(poses(rig, [15], ["Hips"]) - before).max() < 1e-5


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
