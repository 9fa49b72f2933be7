import bpy
import pytest
from liesrv.core.steps import finish
from mathutils import Quaternion
from numpy.testing import assert_allclose
from stage import (
    active,
    add_blink,
    addon,
    armature_in_file,
    curves,
    key,
    keys,
    new_action,
    play,
    poses,
    snapshot,
    speed,
)


def test_the_slider_reuses_one_action_and_aligns_once(rig, panel, monkeypatch):
    blend = addon("preview.alignment").blend
    alignments, original = [], blend.align
    addon("preview.kept").forget()
    monkeypatch.setattr(blend, "align", lambda *a: alignments.append(a) or original(*a))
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
    finish(addon("preview.showing").settle(*addon("ui.live").request(rig, panel)))
    shown = poses(rig)
    bpy.ops.liesrv.apply_blend()
    assert "Blend Preview" not in bpy.data.actions
    assert (active(rig).name, active(rig).use_fake_user) == ("Walk+Run Blend", True)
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


def test_a_step_reads_no_keys_unless_a_source_was_edited(rig, panel, monkeypatch):
    def head():
        return curves(rig)['pose.bones["Head"].rotation_quaternion', 1].evaluate(5)

    panel.factor = 0.3
    panel.factor = 0.2
    before, checked, alignment = head(), [], addon("preview.alignment")
    state_of = alignment.state_of
    monkeypatch.setattr(alignment, "state_of", lambda own: checked.append(1) or state_of(own))
    panel.factor = 0.2
    assert not checked
    source = curves(rig, panel.action_a)['pose.bones["Head"].rotation_quaternion', 1]
    for point in source.keyframe_points:
        point.co.y += 0.2
    panel.factor = 0.2
    assert head() > before + 0.1
    source.modifiers.new("GENERATOR").coefficients = 0, 0
    panel.factor = 0.2
    assert head() < before + 0.1


def test_the_action_from_before_outlives_a_preview_that_is_just_dropped(rig, panel, tmp_path):
    new_action(rig, "Mine")
    key(rig.pose.bones["Head"], "scale", [0], [(1, 1, 2)])
    panel.factor = 0.4
    bpy.ops.liesrv.cancel_blend()
    assert not bpy.data.actions["Mine"].use_fake_user
    panel.factor = 0.5
    play(rig, bpy.data.actions["Run"])
    for _ in range(2):
        bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "again.blend"))
        bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "again.blend"))
    assert "Mine" in bpy.data.actions


def test_a_preview_does_not_keep_the_root_of_the_result_before_it(rig, panel, api):
    api.make_cyclic(rig, root_bone="Root", add_root=True)
    bpy.context.scene.frame_set(15)
    assert rig.pose.bones["Root"].location.length > 0.3
    panel.factor = 0.4
    assert rig.pose.bones["Root"].location.length == 0


def test_cancel_restores_each_rig_that_shares_the_preview(rig, panel):
    panel.factor = 0.4
    bpy.context.collection.objects.link(twin := rig.copy())
    bpy.ops.liesrv.cancel_blend()
    assert active(rig).name == active(twin).name == "Walk"


def test_neither_a_preview_nor_a_muted_action_is_a_match(rig, panel, api):
    panel.factor = 0.4
    for group in addon("blender.actions").holders_in(bpy.data.actions["Run"].copy())[0].groups:
        group.mute = True
    assert [match["name"] for match in api.find_similar(rig, "Walk")["matches"]] == ["Run"]


def test_cancel_leaves_no_fake_user_on_what_played_along(rig, panel):
    face = add_blink().id_data
    blinking = active(face)
    had_one = blinking.use_fake_user
    panel.factor = 0.4
    assert active(face) != blinking
    bpy.ops.liesrv.cancel_blend()
    assert (active(face), blinking.use_fake_user) == (blinking, had_one)
