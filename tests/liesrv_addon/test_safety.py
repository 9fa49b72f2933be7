"""Nothing is lost: on errors, on Esc, on undo, on export and without the extension."""

import json

import bpy
import numpy as np
import pytest
from numpy.testing import assert_allclose
from stage import (
    PACKAGE,
    active,
    added_object,
    addon,
    armature_in_file,
    assert_loops,
    curves,
    degrees_apart,
    in_fresh_blender,
    key,
    keys,
    play,
    poses,
    snapshot,
)


def test_undo_takes_the_loop_away(rig):
    bpy.ops.ed.undo_push()
    bpy.ops.liesrv.make_cyclic("EXEC_DEFAULT", True)
    assert "Walk Loop" in bpy.data.actions
    bpy.ops.ed.undo()
    assert "Walk Loop" not in bpy.data.actions
    assert active(armature_in_file()).name == "Walk"


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda ops: ops.make_cyclic(start=900), "Frame 900 is outside Walk"),
        (lambda ops: ops.make_cyclic(start=9, end=3), "must end after it starts"),
        (lambda ops: ops.make_cyclic(contact_bones="Paw"), "No bone is called 'Paw'"),
        (lambda ops: ops.blend(action_a="Walk", action_b="Nothing"), "no action called 'Nothing'"),
        (lambda ops: ops.blend(action_a="Walk", action_b="Empty"), "Empty has no keys"),
        (lambda ops: ops.transition(), "Pick an action for To"),
        (lambda ops: ops.find_similar(folder="no such folder"), "is not a folder"),
    ],
)
def test_an_error_names_its_cause_and_changes_nothing(rig, call, cause):
    bpy.data.actions.new("Empty")
    bpy.ops.object.mode_set(mode="POSE")
    bpy.context.scene.frame_set(7)
    before = snapshot(rig)
    with pytest.raises(RuntimeError, match=cause):
        call(bpy.ops.liesrv)
    assert snapshot(rig) == before


def test_another_object_s_action_is_refused(rig, api):
    clock = added_object("Clock")
    key(clock, "location", [0, 20], [(0, 0, 0), (0, 0, 1)])
    with pytest.raises(ValueError, match="it belongs to Clock"):
        api.blend(rig, ["Walk", active(clock)])
    play(rig, active(clock))
    assert api.make_cyclic(rig).report["frames"] == 21


def test_stopping_at_any_step_changes_nothing(rig):
    active(rig).use_fake_user = False
    jobs, before = addon("jobs"), snapshot(rig)
    pair = list(bpy.data.actions)
    for start in (
        lambda: jobs.make(rig, [None], jobs.LoopOptions()),
        lambda: jobs.make(rig, pair, addon("api").BlendOptions(), [1, 1]),
    ):
        for stop_at in (0.01, 0.3, 0.6, 0.85, 0.98):
            steps = start()
            next(done for done in steps if done > stop_at)
            steps.close()
            assert snapshot(rig) == before


def test_edit_mode_and_tweak_mode_say_what_to_do(rig, api):
    bpy.ops.object.mode_set(mode="EDIT")
    with pytest.raises(RuntimeError, match="Leave Edit Mode"):
        bpy.ops.liesrv.make_cyclic()
    bpy.ops.object.mode_set(mode="OBJECT")
    track = rig.animation_data.nla_tracks.new()
    track.strips.new("Run", 1, bpy.data.actions["Run"]).select = True
    rig.animation_data.use_tweak_mode = True
    with pytest.raises(api.InputError, match="Leave NLA tweak mode"):
        api.make_cyclic(rig)


def test_linked_and_overridden_data(rig, api, tmp_path):
    bpy.data.objects.remove(rig.children[0])  # only the armature is linked below
    expected = keys(rig, api.make_cyclic(rig, "Walk").action)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "library.blend"))
    bpy.ops.wm.read_homefile(use_empty=True)
    with bpy.data.libraries.load(str(tmp_path / "library.blend"), link=True) as (_, wanted):
        wanted.objects, wanted.actions = ["Sample Rig"], ["Walk"]
    bpy.context.collection.objects.link(linked := wanted.objects[0])
    with pytest.raises(api.InputError, match="library override"):
        api.make_cyclic(linked, wanted.actions[0])
    override = linked.override_create(remap_local_usages=True)
    api.make_cyclic(override, wanted.actions[0])
    assert keys(override) == expected


def test_an_action_for_another_rig_or_with_nan_is_refused(rig, api):
    for curve in curves(rig, bpy.data.actions["Run"]).values():
        curve.data_path = curve.data_path.replace('"]', ' of another rig"]')
    with pytest.raises(api.InputError, match="Run animates no bone of Sample Rig"):
        api.make_cyclic(rig, "Run")
    curve = next(iter(curves(rig).values()))
    addon("blender.curves").put(
        curve, "co", addon("blender.curves").get(curve, "co", 2) * [1, np.nan]
    )
    with pytest.raises(api.InputError, match="not a number"):
        api.make_cyclic(rig)


def test_too_many_frames_are_refused_at_once(rig, api):
    active(rig).frame_end = 1_040_000
    with pytest.raises(api.InputError, match="over the limit"):
        api.make_cyclic(rig)


def test_disabling_leaves_nothing_and_the_file_plays_without_us(rig, tmp_path):
    def hooks():
        handlers = [
            h
            for name in dir(bpy.app.handlers)
            if isinstance(own := getattr(bpy.app.handlers, name), list)
            for h in own
        ]
        ours = [name for name in dir(bpy.types) if name.startswith("LIESRV_")]
        return (
            [h for h in handlers if h.__module__.startswith(PACKAGE)],
            ours,
            hasattr(bpy.types.Scene, "liesrv"),
        )

    bpy.ops.liesrv.make_cyclic()
    expected, settings = poses(rig, range(60)), bpy.context.scene.liesrv.blend
    settings.action_a, settings.action_b, settings.factor = (
        bpy.data.actions["Walk"],
        bpy.data.actions["Run"],
        0.3,
    )
    assert all(hooks())
    bpy.ops.preferences.addon_disable(module=PACKAGE)
    try:
        assert not any(hooks())
        assert not bpy.app.timers.is_registered(addon("ui.live")._settle)
        assert "Blend Preview" not in bpy.data.actions
        bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "plain.blend"))
        bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "plain.blend"))
        assert_allclose(poses(armature_in_file(), range(60)), expected, atol=1e-6)
    finally:
        bpy.ops.preferences.addon_enable(module=PACKAGE)
    assert bpy.context.scene.liesrv.blend.factor == pytest.approx(0.3)
    assert json.loads(active(armature_in_file())["liesrv"])["format"] == 1


@pytest.mark.parametrize("kind", ["gltf", "fbx"])
def test_an_exported_loop_still_loops_at_the_same_length(rig, api, tmp_path, kind):
    api.make_cyclic(rig, start=1, end=27)
    for name in ("Walk", "Run"):
        bpy.data.actions.remove(bpy.data.actions[name])
    path = str(tmp_path / ("loop.glb" if kind == "gltf" else "loop.fbx"))
    bpy.ops.wm.save_as_mainfile(filepath=f"{path}.blend")
    export = "bpy.ops.wm.open_mainfile(filepath=sys.argv[1] + '.blend')\n"
    export += f"bpy.ops.export_scene.{kind}(filepath=sys.argv[1])"
    in_fresh_blender(export, path).check_returncode()
    bpy.ops.wm.read_homefile(use_empty=True)
    getattr(bpy.ops.import_scene, kind)(filepath=path)
    imported = armature_in_file()
    assert np.ptp(active(imported).frame_range) == pytest.approx(26, abs=1e-3)
    assert np.linalg.norm(assert_loops(imported, degrees=0.1)) > 1
    first = active(imported).frame_range[0]
    assert degrees_apart(*poses(imported, [first, first + 1])) > 1, "no pause at the start"


def test_source_and_result_can_be_compared_with_foot_paths(rig):
    bpy.ops.liesrv.make_cyclic()
    before = snapshot(rig)
    bpy.ops.liesrv.toggle_contact_paths()
    assert rig.mode == "POSE", "Blender draws the paths in no other mode"
    with_paths = {bone.name for bone in rig.pose.bones if bone.motion_path}
    assert {"Toe.L", "Toe.R"} <= with_paths <= {"Toe.L", "Toe.R", "Foot.L", "Foot.R"}
    bpy.ops.liesrv.show_source(source=True)
    assert active(rig).name == "Walk"
    bpy.ops.liesrv.show_source(source=False)
    bpy.ops.liesrv.toggle_contact_paths()
    assert not any(bone.motion_path for bone in rig.pose.bones)
    bpy.ops.object.mode_set(mode="OBJECT")
    assert snapshot(rig) == before
    bpy.ops.liesrv.fit_preview_range()
    assert (bpy.context.scene.frame_preview_start, bpy.context.scene.frame_preview_end) == (1, 27)


def test_every_control_has_a_tooltip():
    types = [getattr(bpy.ops.liesrv, name).get_rna_type() for name in dir(bpy.ops.liesrv)]
    settings = bpy.context.scene.liesrv
    groups = [
        group.bl_rna
        for group in (settings.loop, settings.blend, settings.search, settings.transition)
    ]
    assert len(types) > 10
    assert all(each.description for each in types)
    for prop in (
        p
        for each in types + groups
        for p in each.properties
        if p.identifier not in ("rna_type", "name")
    ):
        assert prop.description or prop.type == "COLLECTION", prop.identifier
        assert all(item.description for item in getattr(prop, "enum_items", []))
