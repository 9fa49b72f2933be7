"""Feet are found on the skin and held by their controls, however a rig is built."""

import bpy
import numpy as np
import pytest
from creatures import (
    SIDES,
    biped,
    built,
    child_of,
    constrain,
    gait,
    idle,
    many_legged,
    move,
    shown,
    tail,
    turn,
)
from mathutils import Euler
from stage import active, degrees_apart, key, keys, new_action, play, poses

FEET = ["foot.L", "foot.R"]


def assert_cut_is_planted(api, rig, source, feet=FEET, end=28):
    """Looping a cycle that was cut short closes it, and adds little slide and no jolt."""
    play(rig, source)
    before = shown(rig, range(end + 1))
    api.make_cyclic(rig, source, start=0, end=end, contacts=False)
    free = shown(rig)
    report = api.make_cyclic(rig, source, start=0, end=end).report
    held = shown(rig)
    assert sorted(report["contact_bones"]) == sorted(feet)
    assert held.gap < 1e-3
    assert held.slide_added_to(before) < 0.5 * free.slide_added_to(before)
    assert held.jolt < 1.3 * max(before.jolt, free.jolt)
    assert (
        held.points[..., 2].min()
        > min(before.points[..., 2].min(), free.points[..., 2].min()) - 0.01
    )
    return report


def poles(height, deform):
    return [
        (f"pole.{s}", (0.12 * x, -0.6, height), (0.12 * x, -0.7, height), "root", 0.02 * deform)
        for s, x in SIDES
    ]


def wings():
    """They hang to the floor once they are lowered."""
    return [
        bone
        for s, x in SIDES
        for bone in (
            (f"wing.{s}", (0.2 * x, 0.1, 1.4), (1.0 * x, 0.1, 1.4), "chest", 0.02),
            (f"tip.{s}", (1.0 * x, 0.1, 1.4), (1.7 * x, 0.1, 1.4), f"wing.{s}", 0.02),
        )
    ]


@pytest.mark.parametrize("skinned", [True, False])
@pytest.mark.parametrize("travels", [None, "root", "hips"])
def test_ik_feet_are_held_by_their_controls(api, skinned, travels):
    rig = biped(skinned=skinned)
    report = assert_cut_is_planted(api, rig, gait(rig, travels=travels))
    assert report["root"] == ("travel" if travels else "closed")


@pytest.mark.parametrize("skinned", [True, False])
@pytest.mark.parametrize(
    "build",
    [
        {"more": tail([0.9] * 11, 0.8)},
        {"more": tail([0.9, 0.4, 0.03, 0.03, 0.03])},
        {"hips_head": (0, 0, 0)},
    ],
    ids=["long tail", "tail on the floor", "hips from the floor"],
)
def test_tails_and_trunks_are_no_feet(api, skinned, build):
    rig = biped(skinned=skinned, **build)
    assert api.make_cyclic(rig, idle(rig)).report["contact_bones"] == FEET
    assert api.make_cyclic(rig, gait(rig), start=0, end=28).report["contact_bones"] == FEET


@pytest.mark.parametrize("deform", [False, True])
def test_poles_under_the_floor_are_no_feet(api, deform):
    rig = biped(poles(0.5, deform), skinned=False)
    source = gait(rig)
    for s, _ in SIDES:
        ik = rig.pose.bones[f"shin.{s}"].constraints[0]
        ik.pole_target, ik.pole_subtarget, ik.pole_angle = rig, f"pole.{s}", -np.pi / 2
        move(rig, f"pole.{s}", [0], [(0, 0, -0.55)])
    assert api.make_cyclic(rig, source, start=0, end=28).report["contact_bones"] == FEET


def test_wings_on_the_floor_are_no_feet(api):
    rig = biped(wings())
    source = idle(rig)
    for s, x in SIDES:
        axis = np.array(rig.data.bones[f"wing.{s}"].matrix_local)[:3, :3].T @ [0, x, 0]
        turn(rig, f"wing.{s}", [0], [1.3], axis)
    assert shown(rig, [0]).points[0, -8:, 2].min() < 0.01
    assert api.make_cyclic(rig, source).report["contact_bones"] == FEET


@pytest.mark.parametrize(("pairs", "paws"), [(2, True), (2, False), (4, False)])
def test_four_and_eight_legs_are_held(api, pairs, paws):
    rig = many_legged(pairs, paws)
    feet = [bone.name for bone in rig.pose.bones if bone.name.startswith("foot")]
    assert_cut_is_planted(api, rig, gait(rig, stride=0.15), feet)


@pytest.mark.parametrize("height", [0.0, 1.5])
def test_a_flier_has_no_feet(api, height):
    rig = biped(wings(), feet_on="hips")
    new_action(rig, "Hover")
    time_unit = np.sin(np.linspace(0, 2 * np.pi, 9))
    move(rig, "hips", range(0, 33, 4), np.outer(height + 0.06 * time_unit, [0, 0, 1]))
    for s, _ in SIDES:
        turn(rig, f"wing.{s}", range(0, 33, 4), time_unit)
    assert api.make_cyclic(rig, start=0, end=28).report["contact_bones"] == []


def test_a_swimmer_has_no_feet(api):
    fins = [
        (f"fin.{s}", (0.2 * x, -0.5, -0.1), (0.7 * x, -0.2, -0.6), "hips", 0.03) for s, x in SIDES
    ]
    rig = built([("hips", (0, -1, 0), (0, 0.1, 0), None, 0.2), *tail([0, 0, 0]), *fins])
    new_action(rig, "Swim")
    for name in ("tail0", "tail1"):
        turn(rig, name, [0, 10, 20, 30], [0, 0.4, -0.4, 0.1], (0, 0, 1))
    assert api.make_cyclic(rig).report["contact_bones"] == []


def by_child_of(rig):
    for foot in FEET:
        child_of(rig, foot, "root")


def by_location_only(rig):
    for foot in FEET:
        constraint = child_of(rig, foot, "root")
        constraint.use_rotation_x = constraint.use_rotation_y = constraint.use_rotation_z = False


def by_a_switch(rig):
    rig.pose.bones["root"]["follow"] = 0.0
    for foot in FEET:
        driver = child_of(rig, foot, "root").driver_add("influence").driver
        target = driver.variables.new().targets[0]
        driver.type, target.id, target.data_path = "SUM", rig, 'pose.bones["root"]["follow"]'


def by_an_empty(rig):
    empty = bpy.data.objects.new("Between", None)
    bpy.context.collection.objects.link(empty)
    empty.parent, empty.parent_type, empty.parent_bone = rig, "BONE", "root"
    for foot in FEET:
        constrain(rig, foot, "CHILD_OF").target = empty
    bpy.context.view_layer.update()


@pytest.mark.parametrize("attach", [by_child_of, by_location_only, by_a_switch, by_an_empty])
def test_feet_may_follow_the_root_in_any_way(api, attach):
    rig = biped(feet_on=None)
    attach(rig)
    source = gait(rig, travels="root")
    if attach is by_a_switch:
        key(rig.pose.bones["root"], '["follow"]', [0], [1.0])
    assert_cut_is_planted(api, rig, source)
    assert shown(rig, [0, 84]).gap < 1e-3


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("delta_rotation_euler", (0, 0, 1.5)),
        ("delta_scale", (2, 2, 2)),
        ("scale", (1, -1, 1)),
        ("scale", (1, 1.5, 1)),
        ("bone scale", (2, 2, 2)),
    ],
)
def test_transforms_that_no_key_shows_change_nothing(api, name, value):
    rig = biped()
    source = gait(rig, travels="root")
    setattr(*((rig.pose.bones["root"], "scale") if name == "bone scale" else (rig, name)), value)
    assert_cut_is_planted(api, rig, source)


@pytest.mark.parametrize(
    ("order", "low", "high", "pose"),
    [
        ("YXZ", -47, 47, lambda s: Euler((0.8 * s, s, 0), "YXZ")),
        ("AUTO", 90, 270, lambda s: Euler((np.radians(200 + 20 * s), 0, 0))),
        ("AUTO", -10, 10, lambda s: Euler((0, np.radians(120 + 10 * s), 0))),
    ],
)
def test_a_pose_that_limit_rotation_lets_through_is_kept(rig, api, order, low, high, pose):
    limits = {"use_limit_x": True, "min_x": np.radians(low), "max_x": np.radians(high)}
    constrain(rig, "Hand.L", "LIMIT_ROTATION", owner_space="LOCAL", euler_order=order, **limits)
    swing = [pose(s).to_quaternion() for s in np.sin(np.linspace(0, 2 * np.pi, 28))]
    key(rig.pose.bones["Hand.L"], "rotation_quaternion", range(28), swing)

    def hand():
        forearm, own = np.swapaxes(poses(rig, bones=["Forearm.L", "Hand.L"]), 0, 1)
        return np.linalg.inv(forearm) @ own

    before = hand()
    api.make_cyclic(rig)
    assert degrees_apart(hand(), before) < 0.5


def test_a_foot_is_kept_within_reach(api):
    rig = biped()
    source = gait(rig, stride=0.36, drop=0.06)

    def overreach():
        shin, foot = np.swapaxes(poses(rig, bones=["shin.L", "foot.L"]), 0, 1)
        ankle = shin[:, :3, 3] + shin[:, :3, 1] * rig.data.bones["shin.L"].length
        return np.linalg.norm(ankle - foot[:, :3, 3], axis=1).max()

    before = overreach()
    for end in (26, 35):
        active(rig).use_frame_range, active(rig).frame_end = True, end
        api.make_cyclic(rig, source)
        assert overreach() < before + 0.005
        play(rig, source)


def test_only_a_chain_that_was_left_alone_is_said_to_be(api):
    rig = biped()
    source = gait(rig)
    for name in ("thigh.L", "thigh.R", "shin.L", "shin.R"):
        turn(rig, name, [0], [0])
    assert not any("alone" in note for note in assert_cut_is_planted(api, rig, source)["notes"])

    # With half of each foot's motion from its control, no control carries it.
    rig = many_legged(2, True)
    source = gait(rig, stride=0.15)
    for bone in rig.pose.bones:
        for constraint in bone.constraints:
            constraint.influence = 0.5
    (note,) = [n for n in api.make_cyclic(rig, source, end=28).report["notes"] if "alone" in n]
    assert "paw0.L" in note


def test_reported_slide_is_that_of_the_skin(api):
    rig = biped()
    source = gait(rig, travels="root")
    for contacts in (False, True):
        report = api.make_cyclic(rig, source, end=28, contacts=contacts).report
        skin = shown(rig)
        speeds = 24 * np.linalg.norm(np.diff(skin.points, axis=0)[..., :2], axis=-1)
        slowest = np.where(skin.soles, speeds, np.inf).min(axis=1)
        slide = slowest[np.isfinite(slowest)].mean()
        assert report["after"]["slide"] == pytest.approx(slide, abs=0.06)


@pytest.mark.parametrize("phase", [0, 4, 8, 16])
def test_a_finished_cycle_comes_back_as_it_was(api, phase):
    rig = biped()
    twice = api.make_cyclic(rig, gait(rig), repeat=2).action
    before = shown(rig, range(phase, phase + 33))
    api.make_cyclic(rig, twice, start=phase, end=phase + 32)
    assert np.abs(shown(rig).points - before.points).max() < 1e-4


def test_a_finished_cycle_keeps_its_very_keys(api):
    rig = biped()
    before = keys(rig, gait(rig))
    after = keys(rig, api.make_cyclic(rig).action)
    moving = [channel for channel, own in before.items() if np.ptp(own, axis=0)[1] > 1e-6]
    assert len(moving) > 5
    assert all(np.allclose(after[channel], before[channel], atol=1e-6) for channel in moving)


def test_a_cycle_on_the_spot_stays_there_however_its_hips_sway(api):
    rig = biped()
    report = api.make_cyclic(rig, gait(rig, surge=0.2, drop=0.2), start=4, end=28).report
    assert (report["root"], report["travel"]) == ("closed", pytest.approx(0, abs=1e-6))


def test_idle_and_walk_blend_to_a_loop_with_its_swing(api):
    rig = biped()
    sources = [idle(rig), gait(rig)]
    walking = shown(rig)
    for factor in (0.3, 0.5):
        assert api.blend(rig, sources, factor=factor).report["cyclic"]
        assert shown(rig).gap < 1e-3
        swing = np.ptp(poses(rig, bones=FEET)[..., 1, 3], axis=0)
        assert swing == pytest.approx([0.6 * factor] * 2, rel=0.1)
    api.blend(rig, sources[::-1], factor=0)
    assert np.abs(shown(rig, range(33)).points - walking.points).max() < 1e-4


@pytest.mark.parametrize("order", [1, -1])
def test_a_transition_starts_and_ends_in_its_sources_poses(api, order):
    rig = biped()
    sources = [idle(rig), gait(rig)][::order]
    first, second = (play(rig, source) and shown(rig) for source in sources)
    api.transition(rig, *sources)
    result = shown(rig)
    assert np.abs(result.points[0] - first.points[0]).max() < 1e-3
    assert np.abs(result.points[-1] - second.points[-1]).max() < 1e-3
    assert result.jolt < 1.3 * max(first.jolt, second.jolt)


def skirt():
    return [
        (f"skirt.{s}{y}", (0.2 * x, y, 0.9), (0.3 * x, 1.5 * y, 0.02), "hips", 0.02)
        for s, x in SIDES
        for y in (-0.15, 0.15)
    ]


@pytest.mark.parametrize(
    "extras",
    [
        skirt(),
        [("staff", (0.3, -0.1, 0.9), (0.3, -0.1, -0.15), "arm.L", 0.015)],
        [("holster", (0.2, 0, 0.85), (0.25, 0, 0.3), "thigh.L", 0.03)],
        [("loose", (0.5, 0.5, 0.5), (0.5, 0.5, 0.8), None, 0.03)],
    ],
    ids=["skirt", "staff", "holster", "loose bone"],
)
def test_what_is_worn_or_carried_hides_no_foot_and_is_none(api, extras):
    rig = biped(extras)
    report = api.make_cyclic(rig, gait(rig, travels="root"), end=28).report
    assert sorted(report["contact_bones"]) == FEET


def test_a_prop_that_is_scaled_to_nothing_does_no_harm(api):
    rig = biped([("cup", (0.3, -0.1, 0.9), (0.3, -0.1, 1.0), "arm.L", 0.03)])
    source = gait(rig, travels="root")
    key(rig.pose.bones["cup"], "scale", [0, 10, 20, 32], [[s] * 3 for s in (0, 1, 1, 0)])
    assert_cut_is_planted(api, rig, source)


def test_a_control_in_another_space_in_each_source_blends_in_the_world(api):
    rig = biped([("cup", (0.3, -0.1, 0.9), (0.3, -0.1, 1.0), None, 0.03)])
    follows, sources = child_of(rig, "cup", "hips"), []
    for name, influence in (("Held", 1), ("Free", 0)):
        sources.append(gait(rig, name, drop=0.2))
        key(follows, "influence", [0, 32], [influence] * 2, "CONSTANT")
        move(rig, "cup", [0, 32], [(0, 0, -0.2 * (1 - influence))] * 2)
    api.transition(rig, *sources)
    heights = poses(rig, bones=["cup"])[:, 0, 2, 3]
    assert heights == pytest.approx(0.7, abs=0.03)


@pytest.mark.parametrize("order", [1, -1])
def test_feet_that_follow_the_root_in_one_source_only_go_on_smoothly(api, order):
    rig, sources = biped(feet_on=None), []
    follow = [child_of(rig, foot, "root") for foot in FEET]
    for influence, travels in ((1, "root"), (0, "hips")):
        sources.append(gait(rig, travels=travels))
        for each in follow:
            key(each, "influence", [0, 32], [influence] * 2, "CONSTANT")
    usual = shown(rig).jolt
    api.transition(rig, *sources[::order])
    assert shown(rig).jolt < 1.3 * usual
