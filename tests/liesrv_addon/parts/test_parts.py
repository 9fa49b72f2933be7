"""Only what belongs to a character's take goes along with it, whatever it is called by then."""

import bpy
import numpy as np
import pytest
from stage import (
    active,
    add_blink,
    added_object,
    curves,
    key,
    overridden,
    play,
    played,
    poses,
    reopened,
)

SHOT = (1, 60, 120, 180, 240)


def add_prop(rig, name="Prop", top=2):
    prop = added_object(name, parent=rig)
    key(prop, "location", [0, 13, 27], [(0, 0, 1), (0, 0, top), (0, 0, 1.2)])
    return prop


def heights(prop):
    return played(range(0, 54, 3), lambda: prop.location.z)


def loops(prop):
    return np.allclose(*heights(prop).reshape(2, -1), atol=1e-3) and np.ptp(heights(prop)) > 0.5


def duplicate(linked=False):
    bpy.ops.object.select_all(action="SELECT")
    bpy.ops.object.duplicate(linked=linked)
    return bpy.context.object


def prop_of(rig):
    return next(each for each in rig.children if each.type == "EMPTY")


def show(rig, source):
    bpy.context.view_layer.objects.active = rig
    bpy.ops.liesrv.show_source(source=source)


@pytest.mark.parametrize("linked", [False, True])
def test_a_duplicate_switches_its_own_parts_and_not_the_first_s(api, rig, linked):
    prop, face = add_prop(rig), add_blink().id_data
    api.make_cyclic(rig)
    before = active(prop), active(face)
    second = duplicate(linked)
    show(second, source=True)
    assert not loops(prop_of(second)) and (active(prop), active(face)) == before
    show(second, source=False)
    assert loops(prop_of(second))
    api.make_cyclic(second, "Run")
    assert not loops(prop_of(second)) and (active(prop), active(face)) == before


def test_shape_keys_that_two_characters_share_are_left_and_named(api, rig):
    face = add_blink().id_data
    before = active(face)
    assert face.name in " ".join(api.make_cyclic(duplicate(linked=True)).report["notes"])
    assert active(face) == before


@pytest.mark.parametrize("tie", ["rides", "looks"])
def test_another_character_s_prop_stays_its_own(api, rig, tie):
    bpy.ops.liesrv.add_sample_rig()
    other = bpy.context.object
    prop = add_prop(other)
    if tie == "rides":
        other.parent = rig
    else:
        rig.pose.bones["Head"].constraints.new("DAMPED_TRACK").target = prop
    before = active(prop)
    api.make_cyclic(rig)
    assert active(prop) == before
    api.make_cyclic(other)
    assert loops(prop)


def test_props_that_swap_names_keep_their_own_parts(api, rig):
    low, high = add_prop(rig, "A", top=2), add_prop(rig, "B", top=5)
    api.make_cyclic(rig)
    api.make_cyclic(rig, "Run")  # so that neither plays anything
    low.name, high.name, low.name = "C", "A", "B"
    play(rig, bpy.data.actions["Walk Loop"])
    for source in (True, False):
        show(rig, source)
        assert (heights(low).max(), heights(high).max()) == pytest.approx((2, 5), abs=0.2)
    assert loops(low) and loops(high)


def test_a_new_object_does_not_inherit_a_deleted_prop_s_part(api, rig):
    prop = add_prop(rig)
    api.make_cyclic(rig)
    bpy.data.objects.remove(prop)
    lantern = added_object("Lantern", parent=rig)
    show(rig, source=True)
    show(rig, source=False)
    assert lantern.animation_data is None


def test_a_prop_that_is_renamed_during_a_preview_is_put_back(rig, panel):
    prop = add_prop(rig)
    source, before = active(prop), heights(prop)
    panel.factor = 0.2
    prop.name = "Sword"
    panel.factor = 0.3
    assert active(prop) != source and np.ptp(heights(prop)) > 0.3
    bpy.ops.liesrv.cancel_blend()
    assert active(prop) == source and heights(prop) == pytest.approx(before)


def test_an_override_keeps_its_parts_and_contacts_when_reopened(api, rig, tmp_path):
    add_prop(rig)
    rig = overridden(rig, tmp_path)
    api.make_cyclic(rig)
    api.plant(rig)
    for point in curves(rig)['["Down: Foot.L"]', 0].keyframe_points:
        point.co.y = 0
    rig = reopened(tmp_path)
    shown = played(range(27), lambda: [rig["Down: Foot.L"], rig["Down: Foot.R"]])
    assert shown.max(axis=0).tolist() == [0, 1]
    assert {step["limb"] for step in api.plant(rig).report["footsteps"]} == {"Foot.R"}
    assert loops(prop_of(rig))


def _platform(rig):
    rig.parent = added_object("Platform")
    return rig.parent


def _bird(rig):
    look = rig.pose.bones["Head"].constraints.new("DAMPED_TRACK")
    look.target = added_object("Bird")
    return look.target


@pytest.mark.parametrize("in_strips", [False, True])
@pytest.mark.parametrize("build", [_platform, _bird, lambda rig: added_object("Lamp", parent=rig)])
def test_a_shot_s_long_animation_plays_on_and_is_named(api, rig, build, in_strips):
    owner, source = build(rig), active(rig)
    key(owner, "location", SHOT, [(x, 0, 0) for x in (0, 0.1, 1, 0.3, 0.8)])
    for each in (rig, owner) if in_strips else ():
        each.animation_data.nla_tracks.new().strips.new("Strip", 0, active(each))
        each.animation_data.action = None
    before = played(SHOT, lambda: owner.location.x)
    assert owner.name in " ".join(api.make_cyclic(rig, source).report["notes"])
    assert played(SHOT, lambda: owner.location.x) == pytest.approx(before)


@pytest.mark.parametrize("kind", ["later strip", "noise"])
def test_what_a_prop_does_after_the_take_plays_on(api, rig, kind):
    prop = add_prop(rig)
    if kind == "noise":
        key(prop, "rotation_euler", [0], [(0, 0, 0)])[0].modifiers.new("NOISE")
    else:
        strips = prop.animation_data.nla_tracks.new().strips
        strips.new("Now", 0, active(prop))
        strips.new("Later", 110, active(prop).copy())
        prop.animation_data.action = None
    before = played(SHOT, lambda: prop.matrix_basis)
    assert prop.name in " ".join(api.make_cyclic(rig).report["notes"])
    assert played(SHOT, lambda: prop.matrix_basis) == pytest.approx(before)


def test_a_part_that_only_holds_its_last_pose_for_long_goes_along(api, rig):
    prop = add_prop(rig)
    key(prop, "location", [240], [(0, 0, 1.2)])
    api.make_cyclic(rig)
    assert loops(prop)


@pytest.mark.parametrize(
    "then",
    [
        lambda api, rig: api.plant(rig),
        lambda api, rig: api.blend(rig, [active(rig), api.mirror(rig).action]),
        lambda api, rig: api.follow(rig, path=[(0, 0, 0), (2, 0, 0)]),
        lambda api, rig: (bpy.context.scene.frame_set(20), play(rig, bpy.data.actions["Run"])),
    ],
)
def test_a_root_bone_leaves_no_pose_behind(api, rig, then):
    api.make_cyclic(rig, root_bone="Root", add_root=True)
    then(api, rig)
    bpy.context.scene.frame_set(20)
    api.make_cyclic(rig, "Run")
    assert poses(rig, [0], ["Root"])[0, 0] == pytest.approx(np.eye(4), abs=1e-5)
