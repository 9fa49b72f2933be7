"""Blend, Transition and Find Similar, and the live preview."""

import bpy
import numpy as np
import pytest
from liesrv.core.steps import finish
from mathutils import Quaternion
from motions import run, saved, walk
from numpy.testing import assert_allclose
from stage import (
    active,
    addon,
    armature_in_file,
    assert_loops,
    curves,
    degrees_apart,
    key,
    key_count,
    keys,
    new_action,
    play,
    poses,
    snapshot,
    take,
)


@pytest.fixture
def panel(rig):
    settings = bpy.context.scene.liesrv.blend
    settings.action_a, settings.action_b = bpy.data.actions["Walk"], bpy.data.actions["Run"]
    return settings


def speed(rig):
    first, last = poses(rig, active(rig).frame_range, ["Hips"])[:, 0, :3, 3]
    return np.linalg.norm(last - first) / np.ptp(active(rig).frame_range)


def test_operator_and_api_agree(rig, api):
    bpy.ops.liesrv.blend(action_a="Walk", action_b="Run", factor=0.25)
    clicked = keys(rig)
    assert active(rig).name == "Walk+Run Blend"
    api.blend(rig, ["Walk", "Run"], factor=0.25)
    assert keys(rig) == clicked


def test_the_operator_takes_the_sidebars_settings(rig, panel, api):
    panel.cyclic = True
    assert "Blend Preview" not in bpy.data.actions
    bpy.ops.liesrv.blend()
    assert active(rig).use_cyclic
    assert_loops(rig)


@pytest.mark.parametrize("method", ["aligned", "elastic"])
def test_factors_0_and_1_give_the_sources(rig, api, method):
    for factor, name in enumerate(["Walk", "Run"]):
        play(rig, bpy.data.actions[name])
        source = poses(rig)
        api.blend(rig, ["Walk", "Run"], factor=factor, method=method, span="whole")
        assert degrees_apart(poses(rig), source) < 0.01


def test_three_actions_and_weights(rig, api):
    take(rig, walk(turn=0.6), "Bend")
    bpy.ops.liesrv.blend(
        action_a="Walk",
        action_b="Run",
        factor=0.4,
        more=[{"name": "", "action": "Bend", "weight": 1}],
    )
    clicked = poses(rig)
    api.blend(rig, ["Bend", "Run", "Walk"], weights=[5, 2, 3])
    assert degrees_apart(poses(rig), clicked) < 0.01


def test_a_bone_keyed_in_one_action_blends_with_its_rest_pose(rig, api):
    for name, bone in (("Nod", "Head"), ("Bend", "Forearm.L")):
        new_action(rig, name)
        key(rig.pose.bones[bone], "rotation_quaternion", [0, 10], [Quaternion((1, 0, 0), 0.8)] * 2)
        key(rig.pose.bones[bone], "scale", [0, 10], [(2, 2, 2)] * 2)
    api.blend(rig, ["Nod", "Bend"], factor=0.25)
    bpy.context.scene.frame_set(5)
    assert rig.pose.bones["Head"].rotation_quaternion.angle == pytest.approx(0.6, abs=1e-4)
    assert rig.pose.bones["Forearm.L"].rotation_quaternion.angle == pytest.approx(0.2, abs=1e-4)
    assert rig.pose.bones["Forearm.L"].scale.x == pytest.approx(1.25)


def test_a_property_keyed_in_one_action_blends_with_its_default(rig, api):
    head = rig.pose.bones["Head"]
    key(head, '["smile"]', [0, 27], [0.3, 0.9])
    head.id_properties_ui("smile").update(default=0.2)
    bpy.context.scene.frame_set(20)
    api.blend(rig, ["Walk", "Run"], factor=1)
    assert curves(rig)['pose.bones["Head"]["smile"]', 0].evaluate(5) == pytest.approx(0.2)


def test_hand_keyed_one_shots_blend_whole_and_sparse(rig, api):
    for name, frames in (("Quick", [0, 6, 30]), ("Slow", [0, 40, 50])):
        new_action(rig, name)
        key(
            rig.pose.bones["UpperArm.L"],
            "rotation_quaternion",
            frames,
            [Quaternion((1, 0, 0), a) for a in (0, 2, 0.3)],
        )
    made = api.blend(rig, ["Quick", "Slow"])
    assert (made.report["span"], made.report["frames"]) == ("whole", 41)
    assert key_count(rig) <= 24
    assert api.transition(rig, "Quick", "Slow", seconds=0.25).report["key_error"] < 4


def test_a_transition_starts_as_one_and_ends_as_the_other(rig, api):
    take(rig, walk(3), "Long Walk"), take(rig, run(3), "Long Run")
    bpy.ops.liesrv.transition(action_a="Long Walk", action_b="Long Run")
    steps = np.linalg.norm(np.diff(poses(rig, bones=["Hips"])[:, 0, :2, 3], axis=0), axis=1) * 24
    assert steps[:10].mean() == pytest.approx(1.1, rel=0.1)
    assert steps[-10:].mean() == pytest.approx(3, rel=0.1)
    assert steps.max() < 3.3


def test_the_slider_reuses_one_action_and_aligns_once(rig, panel, monkeypatch):
    alignments, original = [], addon("jobs").prepared
    addon("preview").forget()
    monkeypatch.setattr(addon("jobs"), "prepared", lambda *a: alignments.append(a) or original(*a))
    speeds, previews = [], set()
    for factor in (0.1, 0.5, 0.9):
        panel.factor = factor
        speeds.append(speed(rig))
        previews.add(active(rig).as_pointer())
    assert speeds == sorted(set(speeds))
    assert (len(previews), len(bpy.data.actions), len(alignments)) == (1, 3, 1)
    panel.span = "whole"
    assert len(alignments) == 2
    curves(rig, panel.action_a)['pose.bones["Head"].rotation_quaternion', 1].keyframe_points[
        4
    ].co.y += 0.1
    panel.factor = 0.5
    assert len(alignments) == 3


def test_the_pose_follows_the_slider_without_a_frame_change(rig, panel):
    bpy.context.scene.frame_set(5)
    elbows = []
    for factor in (0, 0.5, 1):
        panel.factor = factor
        bpy.context.view_layer.update()
        elbows.append(rig.pose.bones["Forearm.L"].rotation_quaternion.angle)
    assert elbows[0] + 0.3 < elbows[1] < elbows[2] - 0.3


@pytest.mark.parametrize("cyclic", [False, True])
def test_the_settled_preview_is_what_apply_keeps(rig, panel, api, cyclic):
    panel.cyclic = cyclic
    panel.factor, panel.factor = 0.9, 0.3
    finish(addon("preview").settle(*addon("ui.live").request(rig, panel)))
    shown, preview = poses(rig), active(rig)
    bpy.ops.liesrv.apply_blend()
    assert active(rig) == preview
    assert (preview.name, preview.use_fake_user) == ("Walk+Run Blend", True)
    assert_allclose(poses(rig), shown, atol=1e-4)
    applied = keys(rig)
    assert applied == keys(
        rig, api.blend(rig, ["Walk", "Run"], factor=panel.factor, cyclic=cyclic).action
    )


@pytest.mark.parametrize("animated", [True, False])
def test_cancel_restores_action_and_pose(rig, panel, animated):
    new_action(rig, "Nod")
    key(rig.pose.bones["Head"], "rotation_quaternion", [0, 10], [Quaternion((1, 0, 0), 0.8)] * 2)
    rig.pose.bones["Spine"].rotation_quaternion = Quaternion((0, 1, 0), 0.3)
    if not animated:
        rig.animation_data_clear()
    before = snapshot(rig)
    panel.factor = 0.7
    bpy.context.view_layer.update()
    assert active(rig).name == "Blend Preview"
    bpy.ops.liesrv.cancel_blend()
    assert snapshot(rig) == before


def test_undo_leaves_no_stray_action_and_the_slider_goes_on(rig, panel):
    bpy.ops.ed.undo_push()
    panel.factor = 0.2
    bpy.ops.ed.undo_push()
    bpy.ops.liesrv.apply_blend("EXEC_DEFAULT", True)
    bpy.ops.ed.undo()
    assert set(bpy.data.actions.keys()) == {"Blend Preview", "Run", "Walk"}
    bpy.context.scene.liesrv.blend.factor = 1
    assert speed(armature_in_file()) == pytest.approx(3 / 24, rel=0.05)
    bpy.ops.ed.undo()
    assert set(bpy.data.actions.keys()) == {"Run", "Walk"}
    bpy.context.scene.liesrv.blend.factor = 0
    assert speed(armature_in_file()) == pytest.approx(1.1 / 24, rel=0.05)


def test_a_deleted_source_ends_the_preview(rig, panel):
    panel.factor = 0.2
    bpy.data.actions.remove(bpy.data.actions["Run"])
    panel.factor = 0.4
    assert bpy.data.actions.keys() == ["Walk"]
    assert active(rig).name == "Walk"


def test_a_preview_that_was_switched_away_from_is_dropped(rig, panel):
    panel.factor = 0.2
    play(rig, bpy.data.actions["Run"])
    panel.factor = 0.4
    bpy.ops.liesrv.cancel_blend()
    assert (set(bpy.data.actions.keys()), active(rig).name) == ({"Run", "Walk"}, "Run")


def test_a_file_saved_in_a_preview_can_cancel_it(rig, panel, tmp_path):
    new_action(rig, "Unsaved")
    key(rig.pose.bones["Head"], "scale", [0], [(1, 1, 1)])
    panel.factor = 0.2
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "preview.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "preview.blend"))
    bpy.context.scene.liesrv.blend.factor = 0.8
    bpy.ops.liesrv.cancel_blend()
    assert set(bpy.data.actions.keys()) == {"Run", "Unsaved", "Walk"}
    assert active(armature_in_file()).name == "Unsaved"


def test_find_similar_ranks_actions_and_hands_them_on(rig):
    take(rig, walk(2, phase=0.4), "Stroll")
    bpy.ops.liesrv.find_similar()
    settings = bpy.context.scene.liesrv
    assert [match.name for match in settings.search.matches] == ["Walk", "Run"]
    bpy.ops.liesrv.use_match(index=1, use="play")
    assert active(rig).name == "Run"
    bpy.ops.liesrv.use_match(index=0, use="blend")
    assert (settings.blend.action_a.name, settings.blend.action_b.name) == ("Stroll", "Walk")


def test_find_similar_loads_a_match_from_a_folder_once(rig, tmp_path):
    saved(tmp_path / "jog.bvh", run(2, fps=60)), saved(tmp_path / "stroll.bvh", walk(2, fps=60))
    bpy.ops.liesrv.find_similar(folder=str(tmp_path))
    assert [match.name for match in bpy.context.scene.liesrv.search.matches] == ["stroll", "jog"]
    for _ in range(2):
        bpy.ops.liesrv.use_match(index=1, use="play")
    assert set(bpy.data.actions.keys()) == {"Run", "Walk", "jog"}
    assert speed(rig) == pytest.approx(3 / 24, rel=0.05)
