"""Blend, Transition and Find Similar, and the live preview."""

import bpy
import numpy as np
import pytest
from mathutils import Quaternion
from motions import run, walk
from stage import (
    active,
    assert_loops,
    curves,
    degrees_apart,
    key,
    key_count,
    keys,
    new_action,
    play,
    poses,
    take,
)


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
