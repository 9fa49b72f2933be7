"""Corrections are saved with the armature, and every command uses them."""

import json

import bpy
import numpy as np
import pytest
from creatures import biped, gait, shown
from stage import active, addon, armature_in_file, overridden, poses, reopened

LEFT_TOE = {"legs": [{"side": "left", "foot": "Toe.L"}]}
ALL = LEFT_TOE | {"up": "z", "hips": "Spine", "ground": 0.25}


def corrected(api, rig):
    report = api.inspect(rig, "Walk")
    return {part: report[part] for part in report["corrected"]}


def in_pose_mode(rig, bone):
    bpy.ops.object.mode_set(mode="POSE")
    rig.data.bones.active = rig.data.bones[bone]


def test_what_is_read_is_reported_and_agreeing_with_it_changes_nothing(api, rig):
    report = api.inspect(rig)
    assert (report["up"], report["hips"], report["notes"]) == ("z", "Hips", [])
    assert report["legs"] == [
        {"side": "left", "foot": "Foot.L"},
        {"side": "right", "foot": "Foot.R"},
    ]
    assert report["ground"] == pytest.approx(0, abs=0.02)
    api.plant(rig, "Walk")
    usual = poses(rig)
    api.correct(rig, {part: report[part] for part in ("up", "hips", "legs")})
    api.plant(rig, "Walk")
    assert (poses(rig) == usual).all()


def test_they_survive_saving_and_renaming(api, rig, tmp_path):
    api.correct(rig, ALL)
    rig.data.bones["Toe.L"].name, rig.data.bones["Spine"].name = "Claw", "Belly"
    rig.name = "Hero"
    renamed = ALL | {"hips": "Belly", "legs": [{"side": "left", "foot": "Claw"}]}
    assert corrected(api, reopened(tmp_path)) == renamed


def test_an_override_has_those_of_its_original_and_saves_its_own(api, rig, tmp_path):
    api.correct(rig, LEFT_TOE)
    rig = overridden(rig, tmp_path)
    with bpy.data.libraries.load(str(tmp_path / "library.blend")) as (_, wanted):
        wanted.actions = ["Walk"]
    assert corrected(api, rig) == LEFT_TOE
    own = ALL | {"legs": [{"side": "right", "foot": "Foot.R"}]}
    api.correct(rig, own)
    rig = reopened(tmp_path)
    assert rig.override_library and corrected(api, rig) == own
    api.correct(rig, {})
    assert corrected(api, reopened(tmp_path)) == {}


def test_each_button_corrects_and_is_undone(api, rig):
    ops, by_hand = bpy.ops.liesrv, ("EXEC_DEFAULT", True)
    in_pose_mode(rig, "Toe.R")
    bpy.ops.ed.undo_push()
    ops.use_selection(*by_hand, part="legs", leg="Foot.R")
    ops.set_side(*by_hand, leg="Toe.R", side="none")
    ops.pick_bone(*by_hand, part="hips", bone="Spine")
    ops.remove_leg(*by_hand, leg="Foot.L")
    assert corrected(api, rig) == {"hips": "Spine", "legs": [{"side": None, "foot": "Toe.R"}]}
    ops.reset_character(*by_hand, part="legs")
    assert corrected(api, rig) == {"hips": "Spine"}
    for _ in range(4):
        bpy.ops.ed.undo()
    legs = corrected(api, armature_in_file())["legs"]
    assert legs == [{"side": "left", "foot": "Foot.L"}, {"side": "right", "foot": "Toe.R"}]
    bpy.ops.ed.undo()
    assert corrected(api, armature_in_file()) == {}


def test_up_and_the_ground_come_from_the_selection(api, rig):
    with pytest.raises(RuntimeError, match="Select a bone in Pose Mode first, or select the floor"):
        bpy.ops.liesrv.use_selection(part="ground")
    bpy.ops.mesh.primitive_cube_add(size=1, location=(0, 0, -0.25))
    bpy.context.view_layer.objects.active = rig
    bpy.ops.liesrv.use_selection(part="ground")
    in_pose_mode(rig, "Spine")
    bpy.ops.liesrv.use_selection(part="up")
    assert corrected(api, rig) == {"ground": 0.25, "up": "z"}


@pytest.mark.parametrize(
    ("wrong", "cause"),
    [
        ({"hips": "Hand.L"}, "hips: Hand.L carries too little"),
        ({"hips": "Tail"}, "hips: no bone is called 'Tail'"),
        ({"legs": [{"foot": "Hips"}]}, r"legs\[0\].foot: Hips is no foot"),
        ({"legs": [{"foot": "Foot.L"}, {"foot": "Toe.L"}]}, "is on the same leg"),
        ({"hips": "Hips", "legs": [{"foot": "Hips"}]}, "Hips is named twice"),
    ],
)
def test_a_correction_that_cannot_be_is_refused_and_the_last_one_stays(api, rig, wrong, cause):
    api.correct(rig, LEFT_TOE)
    with pytest.raises(api.InputError, match=cause):
        api.correct(rig, wrong)
    assert corrected(api, rig) == LEFT_TOE


def test_every_command_the_slider_and_a_batch_use_them(api, rig, panel, tmp_path):
    panel.factor = 0.3
    api.correct(rig, LEFT_TOE)
    panel.factor = 0.4
    assert len(addon("preview.kept").now.alignment.aligned.sources.motions[0].contacts.feet) == 1
    bpy.ops.liesrv.cancel_blend()
    pair = ["Walk", "Run"]
    made = [api.plant(rig, "Walk"), api.make_cyclic(rig, "Walk"), api.blend(rig, pair)]
    made += [api.transition(rig, *pair), *api.sync(rig, pair)]
    assert {name for each in made for name in each.report["contact_bones"]} == {"Toe.L"}
    rig.animation_data.action = bpy.data.actions["Walk"]
    reopened(tmp_path)
    library = addon("api").__name__.replace("liesrv_addon.api", "library")
    batch = __import__(library, fromlist=[""]).make_cyclic(
        [tmp_path / "shot.blend"], tmp_path / "out"
    )
    assert batch["results"][0]["contact_bones"] == ["Toe.L"]


def test_a_character_file_overrules_them_for_one_command(api, rig, tmp_path):
    api.correct(rig, LEFT_TOE)
    (file := tmp_path / "hero.json").write_text(json.dumps({"legs": [{"foot": "Toe.R"}]}))
    assert api.plant(rig, "Walk", character=file).report["contact_bones"] == ["Toe.R"]
    assert api.refresh(rig).report["contact_bones"] == ["Toe.R"]
    assert corrected(api, rig) == LEFT_TOE


def test_a_control_stands_for_the_foot_that_it_carries_and_feet_come_down_on_the_ground(api):
    rig = biped([("paw", (0, 0, 2), (0, 0, 2.1), "root", 0)])
    source = gait(rig)
    with pytest.raises(api.InputError, match="paw is no foot, since it moves no part"):
        api.correct(rig, {"legs": [{"foot": "paw"}]})
    api.correct(rig, {"legs": [{"foot": "foot.L"}, {"foot": "foot.R"}], "ground": -0.3})
    api.plant(rig, source)
    assert np.median(shown(rig).points[..., 2].min(axis=1)) == pytest.approx(-0.3, abs=0.01)


@pytest.mark.parametrize("clicked", ["Sample Body", "Hat", "Import"])
def test_whatever_is_clicked_of_a_character_stands_for_its_armature(api, rig, clicked):
    hat, top = (bpy.data.objects.new(name, None) for name in ("Hat", "Import"))
    hat.parent, hat.parent_type, hat.parent_bone, rig.parent = rig, "BONE", "Head", top
    for each in (hat, top):
        bpy.context.collection.objects.link(each)
    bpy.context.view_layer.objects.active = own = bpy.data.objects[clicked]
    bpy.ops.liesrv.make_cyclic(root_bone="Root", add_root=True)
    assert (active(rig).name, bpy.context.object) == ("Walk Loop", own)
    assert api.mirror(own).action == active(rig)
    bpy.ops.liesrv.plant()
    bpy.ops.liesrv.toggle_contact_paths()
    assert rig.pose.bones["Toe.L"].motion_path
