import bpy
import numpy as np
import pytest
from motions import trembling, turned, walk
from numpy.testing import assert_allclose
from stage import (
    active,
    add_blink,
    addon,
    curves,
    degrees_apart,
    key,
    keys,
    new_action,
    poses,
    reopened,
    snapshot,
    take,
)


@pytest.fixture
def noisy(rig):
    return take(rig, trembling(walk(3.2, fps=24), 2), "Take")


def shake(rig):
    return np.abs(np.diff(poses(rig)[..., :3, 3], 2, axis=0)).mean()


@pytest.mark.parametrize("mode", ["QUATERNION", "XYZ", "ZXY", "AXIS_ANGLE"])
def test_bones_of_any_rotation_mode_are_smoothed_as_rotations(rig, api, mode):
    for bone in rig.pose.bones:
        bone.rotation_mode = mode
    clean = walk(3.2, fps=24)
    # The hand spins through every gimbal lock and change of sign, and flips for two frames.
    clean = turned(clean, "Hand.L", np.outer(np.linspace(0, 9, len(clean)), [0.6, 0.8, 0]))
    flip = np.outer(np.isin(np.arange(len(clean)), [30, 31]), [0, np.pi, 0])
    take(rig, clean, "Clean")
    true = poses(rig)
    source = take(rig, turned(trembling(clean, 1), "Hand.L", flip), "Take")
    before, was = keys(rig), shake(rig)
    report = api.smooth(rig).report
    assert report["jumps"] == [{"bone": "Hand.L", "start": 30, "end": 31}]
    assert degrees_apart(poses(rig), true) < 12
    assert shake(rig) < 0.45 * was
    assert keys(rig, source) == before
    assert keys(rig).keys() == before.keys()
    assert {bone.rotation_mode for bone in rig.pose.bones} == {mode}


def test_the_button_takes_a_range_and_the_selected_bones(rig, noisy):
    for bone in rig.pose.bones:
        addon("ui.choices").selector(bone).select = bone.name == "Head"
    assert bpy.ops.liesrv.smooth(start=20, end=60, selected_only=True) == {"FINISHED"}
    assert (active(rig).name, active(rig).frame_range[:]) == ("Take Smoothed", noisy.frame_range[:])
    new, old = curves(rig), curves(rig, noisy)
    changed = {
        (channel[0], frame)
        for channel in old
        for frame in range(85)
        if abs(new[channel].evaluate(frame) - old[channel].evaluate(frame)) > 1e-5
    }
    assert changed == {('pose.bones["Head"].rotation_quaternion', f) for f in range(21, 60)}


def test_smoothing_again_starts_from_the_source_and_refreshes(rig, noisy, api):
    light = keys(rig, api.smooth(rig, strength=0.5).action)
    api.smooth(rig, noisy, strength=3)
    assert keys(rig, api.smooth(rig, strength=0.5).action) == light
    assert keys(rig, api.refresh(rig).action) == light


def test_keys_set_by_hand_are_left_as_they_are(rig, api):
    new_action(rig, "Nod")
    rig.pose.bones["Head"].rotation_mode = "XYZ"
    nods = [(0.5 * (i % 2), 0, 0) for i in range(6)]
    key(rig.pose.bones["Head"], "rotation_euler", [0, 10, 11, 12, 20, 40], nods)
    before = poses(rig)
    assert api.smooth(rig).report["note_codes"] == ["keyed-by-hand"]
    assert_allclose(poses(rig), before, atol=1e-5)


def test_an_action_of_one_frame_comes_back(rig, api):
    new_action(rig, "Pose")
    key(rig.pose.bones["Head"], "rotation_quaternion", [5], [(0.8, 0.6, 0, 0)])
    before = poses(rig, [5])
    assert api.smooth(rig).report["note_codes"] == ["too-short"]
    assert_allclose(poses(rig, [5]), before, atol=1e-5)


def test_strength_is_previewed_and_apply_keeps_what_is_shown(rig, noisy):
    settings, shakes = bpy.context.scene.liesrv.smooth, [shake(rig)]
    for strength in (0.5, 2):
        settings.strength = strength
        shakes.append(shake(rig))
    assert shakes == sorted(set(shakes), reverse=True)
    assert sorted(bpy.data.actions.keys()) == ["Run", "Smooth Preview", "Take", "Walk"]
    assert not bpy.ops.liesrv.plant.poll()
    shown = poses(rig)
    bpy.ops.liesrv.smooth(strength=2)
    assert sorted(bpy.data.actions.keys()) == ["Run", "Take", "Take Smoothed", "Walk"]
    assert_allclose(poses(rig), shown, atol=1e-5)


def test_a_script_works_on_the_source_of_a_preview(rig, noisy, api):
    bpy.context.scene.liesrv.smooth.strength = 3
    assert api.smooth(rig).action.name == "Take Smoothed"


def test_cancel_puts_all_back_also_after_saving(rig, noisy, tmp_path):
    add_blink()
    bpy.context.scene.frame_set(7)
    before = snapshot(rig)
    bpy.context.scene.liesrv.smooth.strength = 2
    bpy.context.scene.liesrv.smooth.range = "frames"
    assert addon("blender.records").record_of(active(rig))["report"]["end"] == 25
    rig = reopened(tmp_path)
    bpy.ops.liesrv.cancel_blend()
    assert snapshot(rig)[1:] == before[1:]
    assert [each[::3] for each in snapshot(rig)[0]] == [each[::3] for each in before[0]]


def test_the_two_previews_take_each_other_s_place(rig, noisy, panel):
    panel.factor = 0.3
    bpy.context.scene.liesrv.smooth.strength = 2
    panel.span = "whole"
    assert (active(rig).name, len(bpy.data.actions)) == ("Smooth Preview", 4)
    panel.factor = 0.4
    assert (active(rig).name, len(bpy.data.actions)) == ("Blend Preview", 4)
    bpy.ops.liesrv.cancel_blend()
    assert active(rig) == noisy
