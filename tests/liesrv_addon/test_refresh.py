"""A result knows when it is out of date, and is made again in its place."""

import bpy
import numpy as np
import pytest
from stage import (
    active,
    add_blink,
    added_object,
    addon,
    curves,
    edit,
    key,
    play,
    played,
    poses,
    reopened,
    snapshot,
)

PAIR = ["Walk", "Run"]
HEAD = 'pose.bones["Head"].rotation_quaternion'
COMMANDS = {
    "cyclic": lambda api, rig: api.make_cyclic(rig, "Walk", repeat=2, speed=1.2),
    "plant": lambda api, rig: api.plant(rig, "Walk", keep="steps"),
    "mirror": lambda api, rig: api.mirror(rig, "Walk"),
    "follow": lambda api, rig: api.follow(rig, "Walk", path=[(0, 0, 0), (1, -3, 0)]),
    "blend": lambda api, rig: api.blend(rig, PAIR[::-1], factor=[0.2, 0.9]),
    "transition": lambda api, rig: api.transition(rig, "Run", "Walk", seconds=0.3),
    "sync": lambda api, rig: api.sync(rig, PAIR, between=1)[1],
}


def nod(rig, action):
    edit(curves(rig, action)[HEAD, 1], lambda points: np.add(points, [0, 0.2]))


def is_out_of_date(rig, action):
    return addon("origins").is_out_of_date(rig, action)


@pytest.mark.parametrize("command", COMMANDS)
def test_a_refreshed_result_is_what_the_command_now_gives(api, rig, command, tmp_path):
    COMMANDS[command](api, rig).action.name = "Mine"
    rig = reopened(tmp_path)
    play(rig, bpy.data.actions["Mine"])
    names, before = bpy.data.actions.keys(), poses(rig)
    assert not is_out_of_date(rig, active(rig))
    nod(rig, bpy.data.actions["Walk"])
    assert is_out_of_date(rig, active(rig))
    made = api.refresh(rig)
    assert (made.action, made.action.name, made.report["action"]) == (active(rig), "Mine", "Mine")
    assert bpy.data.actions.keys() == names and not is_out_of_date(rig, made.action)
    refreshed = poses(rig)
    play(rig, COMMANDS[command](api, rig).action)
    assert np.allclose(refreshed, poses(rig), atol=1e-6)
    assert refreshed.shape != before.shape or not np.allclose(refreshed, before, atol=0.01)


def test_strips_keep_their_places_and_take_the_new_length_and_the_shot_plays_on(api, rig):
    loop, data = api.make_cyclic(rig, "Walk").action, rig.animation_data
    whole, part = (data.nla_tracks.new().strips.new("Shot", at, loop) for at in (5, 100))
    part.action_frame_end, whole.repeat, data.action = 10, 2, None
    part.extrapolation = "NOTHING"
    source = bpy.data.actions["Walk"]
    source.use_frame_range, source.frame_end, source.frame_start = True, 24, 0
    made = api.refresh(rig, "Walk Loop")
    assert (active(rig), whole.action, part.action) == (None, made.action, made.action)
    assert (whole.frame_start, whole.frame_end, part.action_frame_end) == (5, 53, 10)
    assert np.ptp(played(range(5, 30), lambda: rig.pose.bones["Foot.L"].head.z)) > 0.05


def test_hand_edits_are_kept_as_a_copy(api, rig, tmp_path):
    loop = api.make_cyclic(rig, "Walk").action
    nod(rig, loop)
    edited = poses(rig)
    made = api.refresh(rig)
    assert made.report["note_codes"] == ["edits-kept"]
    assert (active(rig).name, loop.name) == ("Walk Loop", "Walk Loop edited")
    rig = reopened(tmp_path)
    play(rig, bpy.data.actions["Walk Loop edited"])
    assert (poses(rig) == edited).all()


def test_edited_contacts_go_on_counting(api, rig):
    api.plant(rig, "Walk")
    edit(curves(rig)['["Down: Foot.L"]', 0], lambda points: points * [1, 0])
    for _ in range(2):
        assert {step["limb"] for step in api.refresh(rig).report["footsteps"]} == {"Foot.R"}


def test_what_was_made_from_it_follows_it_and_so_do_its_parts(api, rig):
    add_blink()
    shapes = bpy.data.shape_keys[0]
    planted = api.plant(rig, "Walk").action
    loop = api.make_cyclic(rig, planted).action
    nod(rig, bpy.data.actions["Walk"])
    count, planted = len(bpy.data.actions), api.refresh(rig, planted).action
    assert loop["liesrv_source"] == planted and is_out_of_date(rig, loop)
    assert active(rig) == loop
    api.refresh(rig)
    assert len(bpy.data.actions) == count
    assert max(played(range(28), lambda: shapes.key_blocks[1].value)) > 0.8


def test_a_path_or_a_correction_that_changes_puts_it_out_of_date(api, rig):
    bpy.ops.curve.primitive_bezier_circle_add(radius=2)
    circle = bpy.context.object
    made = api.follow(rig, "Walk", path=circle)
    circle.name = "Track"
    assert not is_out_of_date(rig, made.action)
    circle.scale *= 2
    assert is_out_of_date(rig, made.action)
    longer = api.refresh(rig)
    assert longer.report["travel"] == pytest.approx(2 * made.report["travel"], rel=0.01)
    api.correct(rig, {"ground": 0.1})
    assert is_out_of_date(rig, longer.action)


def test_the_sidebar_hears_of_an_edit(api, rig):
    loop, freshness = api.make_cyclic(rig, "Walk").action, addon("ui.showing.freshness")
    bpy.ops.liesrv.show_source(source=True)
    bpy.context.view_layer.update()
    assert not freshness.is_out_of_date(rig, loop)
    key(rig.pose.bones["Head"], "rotation_quaternion", [5], [(0.9, 0.4, 0, 0)])
    bpy.context.view_layer.update()
    assert freshness.is_out_of_date(rig, loop)
    bpy.ops.liesrv.refresh()
    assert active(rig).name == "Walk Loop" and not freshness.is_out_of_date(rig, active(rig))


def test_what_cannot_be_refreshed_says_why_and_stays(api, rig):
    with pytest.raises(api.InputError, match="Walk was not made by"):
        api.refresh(rig, "Walk")
    api.blend(rig, PAIR)
    bpy.data.actions.remove(bpy.data.actions["Run"])
    before = snapshot(rig)
    with pytest.raises(api.InputError, match=r"A source of Walk\+Run Blend was deleted"):
        api.refresh(rig)
    assert snapshot(rig) == before


@pytest.mark.skipif(bpy.app.version < (4, 4), reason="actions have no slots")
def test_a_slot_that_the_animator_added_plays_on_from_the_copy(api, rig):
    loop, camera = api.make_cyclic(rig, "Walk").action, added_object("Camera")
    camera.animation_data_create().action = loop
    camera.animation_data.action_slot = loop.slots.new("OBJECT", "Camera")
    key(camera, "location", [0, 10], [(0, 0, 0), (0, 0, 3)])
    assert api.refresh(rig).report["note_codes"] == ["edits-kept"]
    assert played([0, 10], lambda: camera.location.z) == pytest.approx([0, 3])


def test_markers_that_were_planted_along_stay(api, rig):
    api.plant(rig, "Walk").action.pose_markers.new("hit")
    api.plant(rig)
    assert api.refresh(rig).action.pose_markers.keys() == ["hit"]


def test_a_duplicate_keeps_its_keys_and_its_parts(api, rig):
    add_blink()
    walking, running = (own.action for own in api.sync(rig, PAIR))
    backup = walking.copy()
    backup.use_fake_user, walking.name = True, "Final"
    with pytest.raises(api.InputError, match="Give the one that counts its name back: Walk Loop"):
        api.refresh(rig, running)
    walking.name, before = "Walk Loop", addon("parts.listing").own_parts(rig, backup)
    api.refresh(rig, running)
    assert addon("parts.listing").own_parts(rig, backup) == before and len(before) == 2


def test_a_new_frame_rate_puts_it_out_of_date_and_a_new_name_does_not(api, rig):
    for name in ("Shield", "Sword"):
        key(added_object(name, parent=rig), "location", [0, 27], [(0, 0, 1), (0, len(name), 1)])
    loop = api.make_cyclic(rig).action
    bpy.data.objects["Sword"].name = "Axe"
    assert not is_out_of_date(rig, loop)
    bpy.context.scene.render.fps = 48
    assert is_out_of_date(rig, loop)
