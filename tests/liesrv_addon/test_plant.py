import bpy
import numpy as np
import pytest
from creatures import biped, gait, many_legged, shown
from motions import walk, with_travel
from stage import (
    active,
    addon,
    armature_in_file,
    assert_loops,
    curves,
    edit,
    key_count,
    keys,
    play,
    poses,
    snapshot,
    take,
)

LEFT = ('["Down: Foot.L"]', 0)


@pytest.fixture
def sliding(rig):
    action = take(rig, with_travel(walk(3.1, fps=24), 1.2), "Take")
    for curve in curves(rig).values():
        edit(curve, lambda points: points + np.array([100, 0]))
    return action


def toe_speed(rig, frames):
    return np.linalg.norm(
        np.diff(poses(rig, frames, ["Toe.L"])[:, 0, :2, 3], axis=0), axis=1
    ).mean()


def slide(skin):
    return np.linalg.norm(np.diff(skin.points, axis=0)[..., :2], axis=-1)[skin.soles].mean()


def test_the_button_plants_on_the_same_frames_and_keeps_the_source(rig, sliding, api):
    before, stance = keys(rig), range(126, 135)
    was = toe_speed(rig, stance)
    assert bpy.ops.liesrv.plant(markers=True) == {"FINISHED"}
    made = active(rig)
    assert (made.name, made.frame_range[:]) == ("Take Planted", sliding.frame_range[:])
    assert toe_speed(rig, stance) < was / 10
    assert keys(rig, sliding) == before
    scripted = api.plant(rig, sliding)
    assert keys(rig, scripted.action) == keys(rig, made)
    downs = [s["touch_down"] for s in scripted.report["footsteps"] if s["limb"] == "Foot.L"]
    assert [m.frame for m in made.pose_markers if m.name == "Step: Foot.L down"] == downs[1:]
    assert [a for a, _ in addon("ui.showing.timeline").bars_of(curves(rig)[LEFT])] == downs


def test_an_edited_contact_is_saved_and_respected(rig, sliding, api, tmp_path):
    stance = range(126, 135)
    was = toe_speed(rig, stance)
    api.plant(rig)
    points = curves(rig)[LEFT].keyframe_points
    points.remove(next(key for key in points if 120 < key.co.x < 128))
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "edited.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "edited.blend"))
    rig = armature_in_file()
    again = api.plant(rig)
    assert again.action["liesrv_source"].name == "Take"
    assert toe_speed(rig, stance) > was / 2
    assert toe_speed(rig, range(152, 161)) < was / 10
    loop = api.make_cyclic(rig, start=110, end=163).action
    assert [curves(rig, loop)[LEFT].evaluate(frame) for frame in (20, 45)] == [0, 1]
    moved = api.transition(rig, again.action, again.action).action
    assert curves(rig, moved)[LEFT].evaluate(30) == 0


def test_planting_again_finds_unedited_contacts_anew_and_keeps_markers(rig, sliding, api):
    kept = api.plant(rig, max_slide=0.01)
    assert "Max Slide" in kept.report["notes"][0]
    kept.action.pose_markers.new("Shout").frame = 120
    again = api.plant(rig)
    assert toe_speed(rig, range(126, 135)) < 0.002
    assert again.action.pose_markers["Shout"].frame == 120


def test_edited_motion_is_planted_as_it_is(rig, sliding, api):
    first = api.plant(rig).action
    edit(curves(rig)['pose.bones["Head"].rotation_quaternion', 1], lambda p: p + np.array([0, 0.2]))
    assert api.plant(rig).action["liesrv_source"] == first


def scaled_travel(rig, times):
    gait(rig, travels="root")
    edit(curves(rig)['pose.bones["root"].location', 1], lambda points: points * [1, times])
    for curve in curves(rig).values():
        for point in curve.keyframe_points if "foot" in curve.data_path else ():
            point.interpolation = "LINEAR"
    return active(rig)


@pytest.mark.parametrize("build", [biped, lambda: many_legged(2, False)], ids=["biped", "crab"])
@pytest.mark.parametrize("keep", ["path", "steps"])
@pytest.mark.parametrize("times", [0.8, 1.25])
def test_a_control_rig_stops_sliding_and_stays_a_sparse_loop(api, build, keep, times):
    rig = build()
    source = scaled_travel(rig, times)
    before = shown(rig)
    made = api.plant(rig, keep=keep)
    after = shown(rig)
    assert slide(after) < slide(before) / 4
    assert after.jolt < 1.3 * before.jolt
    assert after.gap < 1e-3
    assert made.action.use_cyclic
    assert key_count(rig) < 2.5 * key_count(rig, source)


@pytest.mark.parametrize("feet_on", ["root", None])
def test_a_walk_on_the_spot_gets_root_motion_and_the_source_gets_its_place_back(api, feet_on):
    rig = biped(feet_on=feet_on)
    source = scaled_travel(rig, 0)
    for index in range(3):
        addon("blender.actions").holder_of(
            source, addon("blender.actions").active_slot(rig)
        ).fcurves.remove(curves(rig)['pose.bones["root"].location', index])
    before = shown(rig).points
    api.plant(rig, keep="steps")
    assert assert_loops(rig, ["hips", "foot.L", "foot.R"]) == pytest.approx([0, -1.2, 0], abs=0.04)
    moved = {path for path, _ in curves(rig)} & {"location", 'pose.bones["root"].location'}
    assert moved == {'pose.bones["root"].location' if feet_on else "location"}
    bpy.context.scene.frame_set(20)
    bpy.ops.liesrv.show_source(source=True)
    assert np.abs(shown(rig).points - before).max() < 1e-4


def test_sparse_keys_outside_the_range_are_the_source_s(api):
    rig = biped()
    source = scaled_travel(rig, 1.25)
    before = shown(rig).points
    api.plant(rig, start=6, end=26)
    changed = np.abs(shown(rig).points - before).max(axis=(1, 2))
    assert changed[8:25].max() > 0.01
    assert max(changed[:7].max(), changed[26:].max()) < 1e-4
    assert key_count(rig) < 2.5 * key_count(rig, source)


def test_a_bad_range_changes_nothing(rig, sliding):
    play(rig, sliding)
    before = snapshot(rig), list(rig.keys())
    with pytest.raises(RuntimeError, match="Frame 20 is outside Take, which runs from 100"):
        bpy.ops.liesrv.plant(start=20, end=120)
    assert (snapshot(rig), list(rig.keys())) == before


def test_planting_again_keeps_to_a_range_that_was_trimmed(rig, sliding, api):
    api.plant(rig).action.frame_end = 150
    assert api.plant(rig).report["frames"] == 51
