"""Loops and blends of objects that have no armature."""

import bpy
import numpy as np
import pytest
from stage import active, added_object, addon, key, played, reopened

FRAMES = np.arange(41)
SWING = np.sin(FRAMES / 40 * 2 * np.pi * 0.93)  # it ends a little short of where it began


def clicked(*objects):
    for each in bpy.context.scene.objects:
        each.select_set(each in objects)
    bpy.context.view_layer.objects.active = objects[0]


def swaying(name="Prop", data=None, reach=1.0):
    each = added_object(name, data)
    key(each, "location", FRAMES, np.outer(SWING, [reach, 0, 0.2]))
    key(each, "rotation_euler", FRAMES, np.outer(SWING, [0.1, 0, 0.5]))
    return each


def smiling():
    bpy.ops.mesh.primitive_cube_add()
    face = bpy.context.object
    face.shape_key_add(name="Basis")
    for frame, value in zip(FRAMES, SWING, strict=True):
        smile = face.data.shape_keys.key_blocks.get("Smile") or face.shape_key_add(name="Smile")
        smile.value = 0.5 + 0.4 * value
        smile.keyframe_insert("value", frame=frame)
    return face, smile


def assert_seamless(read, last=40):
    """Over the seam it accelerates no more than elsewhere, and it still moves."""
    values = played(range(last + 3), read)
    jolts = np.abs(np.diff(values, 2, axis=0)).reshape(last + 1, -1).max(axis=1)
    assert values[last] == pytest.approx(values[0], abs=1e-4)
    assert jolts[last - 1] < 1.5 * jolts[1 : last - 2].max() and np.ptp(values, axis=0).max() > 0.5


def test_a_camera_loops_with_its_lens(api):
    camera = swaying("Camera", bpy.data.cameras.new("Camera"))
    for frame, value in zip(FRAMES, SWING, strict=True):
        camera.data.lens = 50 + 10 * value
        camera.data.keyframe_insert("lens", frame=frame)
    report = api.make_cyclic(camera).report
    assert report["root"] == "closed" and report["after"]["gap_distance"] < 1e-4
    assert (
        report["before"]["gap_distance"] > abs(SWING[-1]) and report["before"]["gap_degrees"] > 10
    )
    assert_seamless(lambda: camera.matrix_world)
    assert_seamless(lambda: camera.data.lens)


def test_a_light_that_only_flickers_loops():
    light = added_object("Lamp", bpy.data.lights.new("Lamp", "POINT"))
    for frame, value in zip(FRAMES, SWING, strict=True):
        light.data.energy = 20 + 10 * value
        light.data.keyframe_insert("energy", frame=frame)
    clicked(light)
    bpy.ops.liesrv.make_cyclic()
    assert_seamless(lambda: light.data.energy)


def test_shape_keys_loop_and_source_and_result_switch_them(api, tmp_path):
    face, smile = smiling()
    source = played(FRAMES, lambda: smile.value)
    bpy.ops.liesrv.make_cyclic()
    assert_seamless(lambda: smile.value)
    bpy.ops.liesrv.fit_preview_range()
    bpy.ops.liesrv.show_source(source=True)
    assert np.array_equal(played(FRAMES, lambda: smile.value), source)
    bpy.ops.liesrv.show_source(source=False)
    assert_seamless(lambda: smile.value)
    api.refresh(face)
    assert_seamless(lambda: smile.value)
    added_object("Rig", bpy.data.armatures.new("Rig"))
    reopened(tmp_path)
    assert_seamless(lambda: bpy.data.shape_keys[0].key_blocks["Smile"].value)


def test_a_wheel_that_rolls_on_keeps_its_travel_and_its_spin(api):
    wheel = added_object("Wheel")
    key(wheel, "location", FRAMES, np.outer(FRAMES / 40, [0, 6, 0]))
    key(wheel, "rotation_euler", FRAMES, np.outer(FRAMES / 40, [-2 * np.pi + 0.2, 0, 0]))
    assert api.make_cyclic(wheel).report["root"] == "travel"
    places = played(range(60), lambda: wheel.matrix_world @ wheel.location.__class__((0, 0, 1)))
    steps = np.diff(places, axis=0)
    assert steps[40:55] == pytest.approx(steps[:15], abs=1e-3)
    assert places[40] - places[0] == pytest.approx([0, 6, 0], abs=0.01)
    assert np.ptp(places[:, 2]) > 1.9


def test_a_drone_that_weaves_on_its_way_keeps_its_travel_and_can_be_brought_back(api):
    drone = added_object("Drone")
    key(drone, "location", FRAMES, np.stack([SWING, FRAMES / 12, 0 * SWING], axis=1))
    source = active(drone)
    assert api.make_cyclic(drone).report["root"] == "travel"
    closed = api.make_cyclic(drone, source, root="closed").report
    assert closed["travel"] < 1e-4 and "too-far-to-close" not in closed["note_codes"]


def test_selected_objects_loop_over_the_same_frames_and_are_left_alone_if_one_fails():
    first, second, bystander = swaying("First"), swaying("Second", reach=2), swaying("Bystander")
    key(second, "location", [44], [(-0.3, 0, 0)])
    own = active(bystander)
    clicked(first, second)
    bpy.ops.liesrv.make_cyclic()
    for each in (first, second):
        assert_seamless(lambda each=each: each.matrix_world, last=44)
    assert active(bystander) == own

    broken, before = swaying("Broken"), len(bpy.data.actions)
    for curve in addon("blender.actions").curves_of(broken, active(broken)):
        curve.mute = True
    clicked(bystander, broken)
    with pytest.raises(RuntimeError, match="all muted"):
        bpy.ops.liesrv.make_cyclic()
    assert (active(bystander), len(bpy.data.actions)) == (own, before)


def test_two_moves_of_a_prop_blend_on_the_slider():
    prop = swaying()
    narrow, prop.animation_data.action = active(prop), None
    narrow.name = "Narrow"
    key(prop, "location", FRAMES, np.outer(SWING, [3, 0, 0.2]))
    clicked(prop)
    settings = bpy.context.scene.liesrv.blend
    settings.action_a, settings.action_b, settings.factor = narrow, active(prop), 0.5
    assert played(FRAMES, lambda: prop.location.x).max() == pytest.approx(2, abs=0.05)
    bpy.ops.liesrv.apply_blend()
    assert played(FRAMES, lambda: prop.location.x).max() == pytest.approx(2, abs=0.05)
    assert played(FRAMES, lambda: prop.rotation_euler.z).max() == pytest.approx(0.25, abs=0.02)


def test_two_expressions_blend(api):
    face, smile = smiling()
    first, face.data.shape_keys.animation_data.action = active(face.data.shape_keys), None
    for frame, value in zip(FRAMES, SWING, strict=True):
        smile.value = 0.2 + 0.1 * value
        smile.keyframe_insert("value", frame=frame)
    api.blend(face, [first, active(face.data.shape_keys)], factor=0.5)
    assert played(FRAMES, lambda: smile.value).max() == pytest.approx(0.6, abs=0.02)


@pytest.mark.parametrize(
    "options", [{"symmetric": True}, {"root_bone": "Root", "add_root": True}, {"bones": ("Lid",)}]
)
def test_options_for_bones_are_refused(api, options):
    with pytest.raises(api.InputError, match="Prop has no bones"):
        api.make_cyclic(swaying(), **options)


def test_an_object_that_keeps_still_is_told_so(api):
    with pytest.raises(api.InputError, match="an animated object"):
        api.make_cyclic(added_object("Still"))
