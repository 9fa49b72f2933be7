"""Chains, layers, variations and uneven ground in Blender, on capture and on a control rig."""

import bpy
import numpy as np
import pytest
from creatures import biped, gait, idle, move, shown, turn
from motions import gesture, run, turned, walk
from stage import active, added_object, addon, key, keys, new_action, poses, snapshot, take


def select(rig, *names):
    for bone in rig.pose.bones:
        addon("ui.choices").selector(bone).select = bone.name in names


def slope(rise=0.2):
    """A plane that rises towards -Y, by its object's transform."""
    bpy.ops.mesh.primitive_grid_add(size=24, rotation=(-np.arctan(rise), 0, 0))
    bpy.context.object.name = "Hill"
    return bpy.context.object


def foot_slide(rig):
    """How far the slower foot goes in a frame, at most in seven frames of ten."""
    feet = poses(rig, bones=[b.name for b in rig.pose.bones if b.name.startswith(("foot", "Toe"))])
    return np.percentile(np.linalg.norm(np.diff(feet[..., :3, 3], axis=0), axis=-1).min(axis=1), 70)


def test_a_chain_on_a_control_rig_keys_its_controls_and_keeps_its_feet(api):
    rig = biped()
    takes = idle(rig), gait(rig, travels="root"), gait(rig, "Trot", 24, 0.35, travels="root")
    own_slide = foot_slide(rig)
    made = api.transition(rig, *takes, takes[0])
    assert [part["name"] for part in made.report["parts"]] == ["Idle", "Walk", "Trot", "Idle"]
    assert set(keys(rig)) <= {channel for own in takes for channel in keys(rig, own)}
    hips = poses(rig, bones=["hips"])[:, 0, 1, 3]
    assert hips[0] - hips[-1] > 2 and np.diff(hips).max() < 0.005
    assert foot_slide(rig) < own_slide


def test_the_list_is_filled_from_the_selected_strips_in_their_order(rig):
    take(rig, walk(3, fps=24), "Stroll"), take(rig, run(4, fps=24), "Dash")
    rig.animation_data.action = None
    for name, start in (("Dash", 100), ("Walk", 300), ("Stroll", 0), ("Stroll", 200)):
        strip = rig.animation_data.nla_tracks.new().strips.new(name, start, bpy.data.actions[name])
        strip.select = name != "Walk"
    bpy.ops.liesrv.chain_from_strips()
    bpy.context.scene.liesrv.transition.cyclic = True
    bpy.ops.liesrv.transition()
    report = addon("blender.records").record_of(active(rig))["report"]
    assert [part["name"] for part in report["parts"]] == ["Stroll", "Dash", "Stroll"]
    assert report["cyclic"]


def test_the_slider_lays_the_selected_bones_over_the_base_and_leaves_its_keys(rig, panel):
    panel.action_a = base = take(rig, walk(3, fps=24), "Stroll")
    panel.action_b = take(rig, gesture(30, 0.5), "Wave")
    rig.animation_data.action = base
    before = poses(rig, range(80), ["Hand.L", "Hand.R", "Toe.L"])
    select(rig, "UpperArm.L")
    panel.selected_only, panel.at, panel.factor = True, 20, 1.0
    previewed = poses(rig, range(80), ["Hand.L", "Hand.R", "Toe.L"])
    assert previewed[:, 1:] == pytest.approx(before[:, 1:], abs=1e-5)
    assert abs(previewed[:, 0, 2, 3].argmax() - 32) <= 2  # the wave peaks after half a second
    bpy.ops.liesrv.apply_blend()
    assert poses(rig, range(80), ["Hand.L", "Hand.R", "Toe.L"]) == pytest.approx(
        previewed, abs=1e-3
    )
    outside = [own for own in keys(rig, base) if not own[0].split('"')[1].endswith(("m.L", "d.L"))]
    assert all(keys(rig)[own] == keys(rig, base)[own] for own in outside[::7])


def test_a_layer_on_a_control_rig_moves_only_its_own_control(api):
    rig = biped()
    base = gait(rig, travels="root")
    before = poses(rig, bones=["hips", "shin.L", "foot.R"])
    nod = new_action(rig, "Nod")
    turn(rig, "head", [0, 8, 16], [0, 0.8, 0])
    move(rig, "hips", [0, 16], np.zeros((2, 3)))
    api.blend(rig, [base, nod], factor=1, bones=("head",), at=8)
    assert poses(rig, bones=["hips", "shin.L", "foot.R"]) == pytest.approx(before, abs=1e-6)
    bpy.context.scene.frame_set(16)
    assert rig.pose.bones["head"].rotation_quaternion.angle == pytest.approx(0.8, abs=0.02)


def test_a_varied_loop_repeats_and_is_refreshed_with_its_seed(api, rig):
    clip = walk(5.2, drift=0, fps=24)
    take(
        rig, turned(clip, "Head", np.outer(np.sin(np.arange(len(clip)) / 12), [0, 0.2, 0])), "Take"
    )
    bpy.ops.liesrv.make_cyclic(vary=True, repeat=4, seed=5)
    last = active(rig).frame_range[1]
    heads = poses(rig, np.linspace(0, last, 5), ["Head"])[:, 0, :3, :3]
    assert heads[0] == pytest.approx(heads[4], abs=1e-4) and np.ptp(heads, axis=0).max() > 0.03
    before = keys(rig)
    assert keys(rig, api.refresh(rig).action) == before


@pytest.mark.parametrize("kind", ["capture", "controls"])
def test_a_path_is_walked_on_a_mesh(api, rig, kind):
    rig = rig if kind == "capture" else biped()
    source = "Walk" if kind == "capture" else gait(rig, travels="root")
    path = [(0, 0, 0), (0, -5, 0)]
    api.follow(rig, source, path=path)
    on_the_flat = foot_slide(rig)
    api.follow(rig, source, path=path, ground=slope())
    skin = shown(rig).points
    lowest = (skin[..., 2] + 0.2 * skin[..., 1]).min(axis=1)
    assert np.abs(lowest).max() < 0.03 and skin[-1, :, 2].min() > 0.85
    assert foot_slide(rig) < on_the_flat + 0.002


def test_plant_feet_takes_the_sidebar_s_ground_and_goes_out_of_date_with_it(api, rig):
    take(rig, walk(3, drift=0, fps=24), "Stroll")
    bpy.context.scene.liesrv.plant.ground = hill = slope()
    bpy.context.view_layer.objects.active = rig
    bpy.ops.liesrv.plant()
    high, result = shown(rig).points[-1, :, 2].min(), active(rig)
    assert high > 0.55 and not addon("origins").is_out_of_date(rig, result)
    hill.location.z += 0.3
    assert addon("origins").is_out_of_date(rig, result)
    api.refresh(rig)
    assert shown(rig).points[-1, :, 2].min() == pytest.approx(high + 0.3, abs=0.01)


def test_bad_input_names_its_cause_and_changes_nothing(api, rig):
    empty, bare = added_object("Empty"), added_object("Bare", bpy.data.meshes.new("Bare"))
    key(empty, "location", [0, 9], [(0, 0, 0), (1, 0, 0)])
    slope()
    before = snapshot(rig)
    for cause, work in {
        "Empty is no mesh": lambda: api.plant(rig, ground=empty),
        "Bare has no faces": lambda: api.plant(rig, ground=bare),
        "No object is called 'Moon'": lambda: api.plant(rig, ground="Moon"),
        "leaves Hill at": lambda: api.follow(rig, path=[(0, 0, 0), (0, -20, 0)], ground="Hill"),
        "No bone is called 'Tail'": lambda: api.blend(rig, ["Walk", "Run"], bones=("Tail",)),
        "only one steady stride": lambda: api.make_cyclic(rig, vary=True, repeat=3),
        "Select an armature": lambda: api.plant(empty),
    }.items():
        with pytest.raises(api.InputError, match=cause):
            work()
    assert snapshot(rig) == before
