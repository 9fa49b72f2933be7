"""Edits on rigs, judged by the skin and the bones as Blender shows them."""

import bpy
import numpy as np
import pytest
from creatures import SIDES, biped, gait, many_legged, shown, turn
from motions import standing, turned
from stage import active, played, take


def test_bones_that_lie_on_the_feet_stay_on_them(api, rig):
    bpy.ops.object.mode_set(mode="EDIT")
    for side in "LR":
        marker, foot = rig.data.edit_bones.new(f"ik_{side}"), rig.data.edit_bones[f"Foot.{side}"]
        marker.head, marker.tail, marker.roll = foot.head, foot.tail, foot.roll
    bpy.ops.object.mode_set(mode="OBJECT")
    pairs = [(rig.pose.bones[f"ik_{side}"], rig.pose.bones[f"Foot.{side}"]) for side in "LR"]
    source = active(rig)
    for frame in frames_of(source):
        bpy.context.scene.frame_set(frame)
        for marker, foot in pairs:
            marker.matrix = foot.matrix
            marker.keyframe_insert("location", frame=frame)
            marker.keyframe_insert("rotation_quaternion", frame=frame)
    for command in (api.plant, api.make_cyclic):
        made = command(rig, source)
        apart = played(frames_of(made.action), lambda: [a.matrix - b.matrix for a, b in pairs])
        assert np.abs(apart).max() < 2e-3
        assert not any(name.startswith("ik_") for name in made.report["contact_bones"])


def frames_of(action):
    return range(round(action.frame_range[0]), round(action.frame_range[1]) + 1)


@pytest.mark.parametrize("askew", [0, 1.0])
def test_a_mirror_names_a_leg_that_the_rig_bends_another_way(api, askew):
    rig = biped(
        [(f"pole.{s}", (0.12 * x, -1, 0.5), (0.12 * x, -1.1, 0.5), "root", 0) for s, x in SIDES]
    )
    for side, x in SIDES:
        ik = rig.pose.bones[f"shin.{side}"].constraints[0]
        ik.pole_target, ik.pole_subtarget = rig, f"pole.{side}"
        ik.pole_angle = -np.pi / 2 + askew * (x > 0)
    report = api.mirror(rig, gait(rig)).report
    assert report["note_codes"] == ["rig-lopsided"] * bool(askew)
    assert all("shin" in text for text in report["notes"])


def test_planting_pushes_no_paw_through_the_floor(api):
    rig = many_legged(2, paws=True)
    source = gait(rig, surge=0.06, drop=0.05)
    for bone in (each.name for each in rig.pose.bones if each.name.startswith("paw")):
        turn(rig, bone, [0, 8, 16, 24, 32], [0, 0.3, 0, -0.3, 0])
    before = shown(rig).points[..., 2]
    report = api.plant(rig, source, keep="steps").report
    assert shown(rig).points[..., 2].min() > before.min() - 0.005 * np.ptp(before)
    assert report["after"]["slide"] < report["before"]["slide"] / 2


@pytest.mark.parametrize("lean", [1.35, 1.55])
def test_a_swimmer_follows_a_curve_head_first_at_the_speed_given(api, rig, lean):
    wave = np.sin(np.linspace(0, 2 * np.pi, 34))
    swimmer = standing()
    for side, sign in SIDES:
        swimmer = turned(swimmer, f"Thigh.{side}", np.outer(wave, [0.25 * sign, 0, 0]))
    angles = np.linspace(0, np.pi / 2, 30)
    arc = 6 * np.stack([1 - np.cos(angles), -np.sin(angles), 0 * angles], axis=1)
    take(rig, swimmer, "Swim")
    # Laid down here, since a file's take would be set on its feet as it is imported.
    turn(rig, "Hips", range(34), lean + 0.05 * wave)
    made = api.follow(rig, "Swim", path=arc, speed=2)
    bpy.context.scene.frame_set(round(made.action.frame_range[1]))
    hips, head = (
        np.array(rig.matrix_world @ rig.pose.bones[name].head)[:2] for name in ("Hips", "Head")
    )
    assert made.report["seconds"] == pytest.approx(3 * np.pi / 2, abs=0.05)
    assert hips == pytest.approx(arc[-1, :2], abs=0.1)
    assert (head - hips)[0] > 0.95 * np.linalg.norm(head - hips)
