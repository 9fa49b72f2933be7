"""The whole character goes with its action, and nothing of the animator's is lost."""

import sys

import bpy
import numpy as np
import pytest
from motions import walk
from stage import (
    active,
    add_blink,
    added_object,
    along_y,
    assert_loops,
    curves,
    degrees_apart,
    hand_over_travel,
    in_fresh_blender,
    key,
    keys,
    new_action,
    play,
    played,
    poses,
    take,
)

CYCLE = 27  # frames of the sample's Walk


def hips(rig, frames):
    return poses(rig, frames, ["Hips"])[:, 0, :3, 3]


def as_strip(rig, name, start=0):
    strip = rig.animation_data.nla_tracks.new().strips.new(name, start, bpy.data.actions[name])
    rig.animation_data.action = None
    strip.select = True
    return strip


def on_a_path(rig):
    line = bpy.data.curves.new("Path", "CURVE")
    line.dimensions, line.use_path = "3D", True
    points = line.splines.new("POLY").points
    points.add(1)
    points[1].co = (0, -10, 0, 1)
    follow = rig.constraints.new("FOLLOW_PATH")
    follow.target, follow.use_fixed_location = added_object("Path", line), True

    def carry(frame, way):
        follow.offset_factor = -way / 10
        follow.keyframe_insert("offset_factor", frame=frame)

    return carry


def on_a_parent(rig):
    rig.parent = added_object("Platform")
    return along_y(rig.parent)


@pytest.mark.parametrize(
    "holder", [along_y, lambda rig: along_y(rig, "delta_location"), on_a_parent, on_a_path]
)
def test_travel_goes_on_whatever_carries_it(api, rig, holder):
    way = np.diff(hips(rig, [0, CYCLE]), axis=0)[0]
    hand_over_travel(rig, holder(rig))
    report = api.make_cyclic(rig).report
    assert (report["root"], report["travel"]) == ("travel", pytest.approx(-way[1], rel=0.05))
    for step in np.diff(hips(rig, [0, CYCLE, 2 * CYCLE]), axis=0):
        assert step == pytest.approx(way, abs=0.03)


def test_shape_keys_and_props_loop_along_and_their_sources_stay(api, rig):
    blink, source = add_blink(), active(rig)
    ball = added_object("Ball", parent=rig)
    key(ball, "location", [0, 13, CYCLE], [(0, 0, 1), (0, 0, 2), (0, 0, 1.2)])

    def seen():
        return played(range(2 * CYCLE + 1), lambda: [blink.value, ball.location.z])

    before = seen()
    assert not api.make_cyclic(rig).report["notes"]
    assert seen()[: CYCLE + 1] == pytest.approx(seen()[CYCLE:], abs=1e-4)
    assert (np.ptp(seen(), axis=0) > 0.7).all()
    bpy.ops.liesrv.show_source(source=True)
    assert active(rig) == source
    assert seen() == pytest.approx(before)


def test_shape_keys_blend_along(api, rig):
    blink = add_blink((0, CYCLE), (1, 1))
    api.blend(rig, ["Walk", "Run"], factor=0.25)
    assert played([5], lambda: blink.value) == pytest.approx(0.75, abs=0.01)


def test_ik_targets_that_are_empties_loop_along(api, rig):
    for side in "LR":
        target = added_object(f"Target.{side}")
        key(target, "location", range(CYCLE + 1), poses(rig, bones=[f"Foot.{side}"])[:, 0, :3, 3])
        reach = rig.pose.bones[f"Shin.{side}"].constraints.new("IK")
        reach.target, reach.chain_count = target, 2
    api.make_cyclic(rig)
    both = poses(rig, range(2 * CYCLE), ["Foot.L", "Hips"])[..., :3, 3]
    foot = both[:, 0] - both[:, 1]
    assert foot[:CYCLE] == pytest.approx(foot[CYCLE:], abs=2e-3)


def test_what_cannot_go_along_is_named(api, rig):
    camera = added_object("Chase", bpy.data.cameras.new("Chase"), rig)
    key(camera, "location", [0, 100], [(0, 0, 0), (0, 0, 5)])
    shot = active(camera)
    assert "Chase" in " ".join(api.make_cyclic(rig).report["notes"])
    assert active(camera) == shot


@pytest.mark.parametrize("job", ["loop", "blend"])
def test_whole_numbers_only_jump(api, rig, job):
    head = rig.pose.bones["Head"]
    key(head, '["mouth"]', [0, 8, 16, CYCLE], [0, 3, 5, 5], "CONSTANT")
    api.make_cyclic(rig) if job == "loop" else api.blend(rig, ["Walk", "Run"], factor=0.3)
    assert set(played(range(20), lambda: head["mouth"])) == {0, 3, 5}


def test_a_walk_on_twos_stays_on_twos(api, rig):
    for curve in curves(rig).values():
        curve.modifiers.new("STEPPED").frame_step = 2
    api.make_cyclic(rig, end=26, start=0)
    shown = poses(rig)
    assert shown[0:26:2] == pytest.approx(shown[1:26:2], abs=1e-5)
    assert_loops(rig)


def test_a_cycle_with_staggered_keys_stays_as_it_is(api, rig):
    new_action(rig, "Sway")
    for lag, name in enumerate(["Spine", "Chest", "Head"]):
        turns = [(1, 0.1, 0, 0), (1, -0.1, 0, 0), (1, 0.1, 0, 0)]
        for curve in key(
            rig.pose.bones[name], "rotation_quaternion", 3 * lag + 12 * np.arange(3), turns
        ):
            curve.modifiers.new("CYCLES")
            curve.update()
    before = poses(rig, range(25))
    assert api.make_cyclic(rig).report["frames"] == 25
    assert degrees_apart(poses(rig), before) < 0.3


def test_a_baked_cycle_without_its_closing_frame_stays_as_it_is(api, rig):
    whole = walk(1, drift=0)
    take(rig, whole.retimed(1 / 24).cut(0, round(24 * whole.seconds) - 1), "Baked")
    before = poses(rig)
    assert api.make_cyclic(rig).report["frames"] == len(before) + 1
    assert degrees_apart(poses(rig)[:-1], before) < 0.5


def test_in_place_stands_where_the_take_began(api, rig):
    take(rig, walk(4.2), "Long")
    began = hips(rig, [0])[0]
    api.make_cyclic(rig, start=54, end=80, root="in-place")
    assert hips(rig, [0])[0, :2] == pytest.approx(began[:2], abs=0.1)


def test_a_selected_strip_is_looped_over_its_own_frames(rig):
    take(rig, walk(3), "Long")
    strip = as_strip(rig, "Long", 10)
    strip.action_frame_start, strip.action_frame_end = 20, 46
    bpy.ops.liesrv.make_cyclic()
    assert tuple(active(rig).frame_range) == (0, 26)
    assert_loops(rig)


def test_two_selected_strips_blend(api, rig):
    meant = keys(rig, api.blend(rig, ["Walk", "Run"], factor=0.25).action)
    as_strip(rig, "Run", 50), as_strip(rig, "Walk", 0)
    bpy.ops.liesrv.blend(factor=0.25)
    assert keys(rig) == meant


@pytest.mark.parametrize("hindrance", ["solo", "influence", "add"])
def test_a_note_says_why_the_nla_hides_a_result(api, rig, hindrance):
    as_strip(rig, "Run")
    data = rig.animation_data
    assert not api.make_cyclic(rig, "Walk").report["notes"]
    if hindrance == "solo":
        data.nla_tracks[0].is_solo = True
    elif hindrance == "influence":
        data.action_influence = 0.5
    else:
        data.action_blend_type = "ADD"
    assert "NLA" in " ".join(api.make_cyclic(rig, "Walk").report["notes"])


def _set_constant(loop, curve):
    curve.keyframe_points[3].interpolation = "CONSTANT"


@pytest.mark.parametrize(
    "change",
    [
        None,
        _set_constant,
        lambda loop, curve: setattr(curve.keyframe_points[3].co, "y", 5),
        lambda loop, curve: setattr(curve, "mute", True),
        lambda loop, curve: curve.modifiers.new("NOISE"),
        lambda loop, curve: loop.pose_markers.new("step"),
    ],
)
def test_another_range_replaces_only_a_loop_that_nobody_edited(rig, change):
    take(rig, walk(5), "Long")
    bpy.ops.liesrv.make_cyclic(find=True)
    if change:
        change(active(rig), next(iter(curves(rig).values())))
    count = len(bpy.data.actions)
    bpy.ops.liesrv.step_candidate()
    assert len(bpy.data.actions) == count + bool(change)


def test_the_preview_follows_a_change_of_a_modifier(rig):
    settings = bpy.context.scene.liesrv.blend
    settings.action_a, settings.action_b = active(rig), bpy.data.actions["Run"]
    noise = curves(rig)['pose.bones["Head"].rotation_quaternion', 1].modifiers.new("NOISE")
    settings.factor = 0.2
    noisy = poses(rig, range(10), ["Head"])
    noise.mute = True
    settings.factor = 0.2
    assert degrees_apart(noisy, poses(rig, range(10), ["Head"])) > 5


def test_a_linked_action_is_not_taken_for_a_local_one_of_its_name(api, rig, tmp_path):
    local, run = bpy.data.actions["Walk"], bpy.data.actions["Run"]
    local.name, run.name = "Slow", "Walk"
    bpy.data.libraries.write(str(tmp_path / "lib.blend"), {run}, fake_user=True)
    run.name, local.name = "Run", "Walk"
    with bpy.data.libraries.load(str(tmp_path / "lib.blend"), link=True) as (_, taken):
        taken.actions = ["Walk"]
    settings = bpy.context.scene.liesrv.blend
    settings.action_a, settings.action_b = local, taken.actions[0]
    bpy.ops.liesrv.blend(factor=1)
    assert active(rig).frame_range[1] == run.frame_range[1]


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory as Linux does")
def test_two_far_keys_are_refused_under_a_cap(api):
    code = """
import resource
bpy.ops.liesrv.add_sample_rig()
head = bpy.context.object.pose.bones["Head"]
bpy.context.object.animation_data.action.use_frame_range = False
head.keyframe_insert("location", frame=900_000)
resource.setrlimit(resource.RLIMIT_DATA, (4 * 10**9, 4 * 10**9))
bpy.ops.liesrv.make_cyclic()
"""
    assert "Use a range of under" in in_fresh_blender(code).stderr


def pushed_down(owner, start, track):
    data = owner.animation_data
    own = data.nla_tracks.new()
    own.name, strip = track, own.strips.new(track, start, data.action)
    data.action = None
    return own, strip


def test_a_part_in_a_strip_goes_along_as_it_is_timed(rig, api):
    blink = add_blink((50, 60, 62, 64, 77), (0, 0, 1, 0, 0))
    pushed_down(blink.id_data, 100, "Face")
    api.make_cyclic(rig, pushed_down(rig, 100, "Body")[1])
    assert played([0, 12, 20], lambda: blink.value) == pytest.approx([0, 1, 0], abs=0.01)


def test_a_muted_strip_on_a_track_of_the_same_name_is_no_part(rig, api):
    blink, walk = add_blink(), active(rig)
    for owner in (rig, blink.id_data):
        pushed_down(owner, 0, "NlaTrack")[0].mute = True
    play(rig, walk)
    for frame, value in ((0, 0), (5, 0.5), (10, 0)):
        blink.value = value
        blink.keyframe_insert("value", frame=frame)
    api.make_cyclic(rig)
    assert played([5, 12], lambda: blink.value) == pytest.approx([0.5, 0], abs=0.01)


def test_one_loop_s_part_does_not_play_under_another(rig, api):
    blink = add_blink(values=(0, 0, 1, 0, 0))
    api.make_cyclic(rig)
    bpy.context.scene.frame_set(12)
    api.make_cyclic(rig, "Run")
    assert played([0, 12], lambda: blink.value) == pytest.approx([0, 0])
