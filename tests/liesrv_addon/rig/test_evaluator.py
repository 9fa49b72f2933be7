"""Evaluating a rig leaves no trace, and a rig that cannot be evaluated still loops."""

import bpy
import numpy as np
import pytest
from creatures import biped, constrain, gait, idle, shown
from stage import addon, armature_in_file, in_fresh_blender, keys, snapshot

FEET = ["foot.L", "foot.R"]


def everything(rig):
    kinds = ("scenes", "objects", "armatures", "meshes", "collections")
    return snapshot(rig), [
        [(each.name, each.users) for each in getattr(bpy.data, k)] for k in kinds
    ]


@pytest.fixture
def posed():
    """In Pose Mode, off the first frame, with a mirrored mesh and a pose that is not keyed yet."""
    rig = biped()
    rig.children[0].modifiers.new("Mirror", "MIRROR")
    idle(rig).use_fake_user = gait(rig).use_fake_user = True
    bpy.ops.object.mode_set(mode="POSE")
    bpy.context.scene.frame_set(7)
    rig.pose.bones["foot.L"].location.z = 0.5
    return rig


def test_stopping_or_failing_at_any_step_leaves_no_trace(posed, api):
    jobs, before = addon("jobs"), everything(posed)
    pair = list(bpy.data.actions)
    for start in (
        lambda: jobs.make(posed, [None], jobs.LoopOptions(end=28)),
        lambda: jobs.make(posed, pair, addon("api").BlendOptions(), [1, 1]),
    ):
        for stop_at in (0.12, 0.19, 0.5, 0.7, 0.9):
            steps = start()
            next(done for done in steps if done > stop_at)
            steps.close()
            assert everything(posed) == before
    with pytest.raises(api.InputError, match="No bone is called"):
        api.make_cyclic(posed, contact_bones="Paw")
    assert everything(posed) == before


def test_success_adds_only_the_action_and_tells_no_frame_handler(posed, api):
    before, calls = everything(posed)[1], []
    bpy.app.handlers.frame_change_post.append(handler := lambda *_: calls.append(1))
    api.make_cyclic(posed, end=28)
    assert handler in bpy.app.handlers.frame_change_post
    assert not calls
    assert everything(posed)[1] == before
    assert (len(bpy.data.actions), bpy.context.scene.frame_current, posed.mode) == (3, 7, "POSE")


def test_one_undo_takes_it_all_back(posed):
    bpy.ops.ed.undo_push()
    bpy.ops.liesrv.make_cyclic("EXEC_DEFAULT", True, start=0, end=28)
    bpy.ops.ed.undo()
    assert (len(bpy.data.scenes), len(bpy.data.actions)) == (1, 2)


def test_work_goes_on_after_the_copy_was_dismissed(posed, api):
    expected, jobs = keys(posed, api.make_cyclic(posed, "Walk", end=28).action), addon("jobs")
    for _ in jobs.make(posed, [bpy.data.actions["Walk"]], jobs.LoopOptions(end=28)):
        addon("ui.working").pause_work()
        assert len(bpy.data.scenes) == 1
    assert keys(posed) == expected


@pytest.mark.parametrize("state", ["rest position", "hidden", "nla"])
def test_how_the_rig_is_shown_changes_nothing(api, state):
    rig = biped()
    other, source = idle(rig), gait(rig)
    expected = keys(rig, api.make_cyclic(rig, source, end=28).action)
    if state == "rest position":
        rig.data.pose_position = "REST"
    elif state == "hidden":
        rig.hide_viewport = True
    else:
        rig.animation_data.nla_tracks.new().strips.new("Idle", 0, other)
    assert keys(rig, api.make_cyclic(rig, source, end=28).action) == expected


def test_an_overridden_rig_is_planted_as_a_local_one(api, tmp_path):
    rig = biped()
    expected = keys(rig, api.make_cyclic(rig, gait(rig), end=28).action)
    group = bpy.data.collections.new("Character")
    for each in (rig, *rig.children):
        group.objects.link(each)
    bpy.data.libraries.write(path := str(tmp_path / "cast.blend"), {group, *bpy.data.actions})
    bpy.ops.wm.read_homefile(use_empty=True)
    with bpy.data.libraries.load(path, link=True) as (_, wanted):
        wanted.collections, wanted.actions = ["Character"], ["Walk"]
    context = bpy.context
    context.scene.collection.children.link(wanted.collections[0])
    wanted.collections[0].override_hierarchy_create(
        context.scene, context.view_layer, do_fully_editable=True
    )
    rig = next(each for each in context.scene.objects if each.pose and each.override_library)
    count = len(bpy.data.objects)
    assert keys(rig, api.make_cyclic(rig, wanted.actions[0], end=28).action) == expected
    assert len(bpy.data.objects) == count


def test_a_rig_that_never_settles_is_looped_unplanted_with_a_note(api):
    rig = biped()
    source = gait(rig)
    constrain(rig, "arm.L", "COPY_LOCATION", "arm.R", use_offset=True)
    constrain(rig, "arm.R", "COPY_LOCATION", "arm.L", use_offset=True)
    report = api.make_cyclic(rig, source, end=28).report
    assert report["contact_bones"] == []
    assert "dependency cycle" in report["notes"][0]
    assert all(np.isclose(own[0][1], own[-1][1], atol=1e-5) for own in keys(rig).values())


def test_a_driver_that_may_not_run_is_named(api, tmp_path):
    rig = biped()
    gait(rig)
    rig.pose.bones["chest"].driver_add("location", 2).driver.expression = "len(str(frame)) * 0"
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "scripted.blend"))
    done = in_fresh_blender(
        "bpy.ops.wm.open_mainfile(filepath=sys.argv[1], use_scripts=False)\n"
        "bpy.context.view_layer.objects.active = bpy.data.objects['Creature']\n"
        "bpy.ops.liesrv.make_cyclic(start=0, end=28)\n"
        "bpy.ops.wm.save_mainfile()",
        tmp_path / "scripted.blend",
    )
    assert "Feet were not planted" in done.stdout
    assert 'pose.bones["chest"].location needs Python' in done.stdout
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "scripted.blend"), use_scripts=False)
    assert shown(armature_in_file()).gap < 1e-3
