import bpy
import numpy as np
import pytest
from creatures import biped, gait, idle, many_legged, shown
from humanoids import LIMBS, degrees_off
from mathutils import Euler
from numpy.testing import assert_allclose
from rigify_human import GENERATE
from stage import (
    active,
    addon,
    curves,
    in_fresh_blender,
    key,
    keys,
    play,
    poses,
    reopened,
    snapshot,
)

RIGIFY = [
    [f"DEF-{part}.{side}" for part in parts]
    for parts in (("thigh", "shin", "foot"), ("upper_arm", "forearm", "hand"))
    for side in "LR"
]


@pytest.fixture(scope="module")
def rigify_file(api, tmp_path_factory):
    path = str(tmp_path_factory.mktemp("rigify") / "rig.blend")
    in_fresh_blender(GENERATE, path).check_returncode()
    return path


def limbs_of(rig, names):
    bones = [name for limb in names for name in limb]
    return poses(rig, range(16), bones)[..., :3, 3].reshape(16, len(names), 3, 3)


def keyed_bones(rig):
    return {path.split('"')[1] for path, _ in curves(rig)}


def sample_rig():
    bpy.ops.liesrv.add_sample_rig()
    return bpy.context.object


@pytest.mark.parametrize("switch", ["IK", "poles", "FK"])
def test_rigify_gets_keys_on_the_controls_that_it_is_switched_to(rigify_file, api, switch):
    bpy.ops.wm.open_mainfile(filepath=rigify_file, use_scripts=False)
    rig, source = bpy.data.objects["rig"], sample_rig()
    for name in (f"{limb}_parent.{side}" for limb in ("thigh", "upper_arm") for side in "LR"):
        rig.pose.bones[name]["IK_FK"] = float(switch == "FK")
        rig.pose.bones[name]["pole_vector"] = switch == "poles"
    rig.update_tag()
    play(source, bpy.data.actions["Run"])
    made = api.retarget(rig, source)
    wanted = {
        "IK": {"foot_ik.L", "hand_ik.L", "thigh_ik.L", "upper_arm_ik.L"},
        "poles": {"foot_ik.L", "hand_ik.L", "thigh_ik_target.L", "upper_arm_ik_target.L"},
        "FK": {f"{n}_fk.L" for n in ("thigh", "shin", "foot", "upper_arm", "forearm")},
    }[switch]
    left = {name for name in keyed_bones(rig) if ".L" in name and "toe" not in name}
    assert left - {"shoulder.L"} == wanted
    assert {"torso", "chest", "head"} <= keyed_bones(rig)
    assert all(rig.pose.bones[name].custom_shape for name in keyed_bones(rig))
    assert degrees_off(limbs_of(source, LIMBS), limbs_of(rig, RIGIFY)).mean(axis=0).max() < 5
    assert not made.report["notes"]


@pytest.mark.parametrize("skinned", [True, False])
def test_an_ik_character_with_no_animation_walks_on_its_floor(api, skinned):
    source, rig = sample_rig(), biped(skinned=skinned)
    rig.location, rig.rotation_euler.z, rig.scale = (3, 1, 2), 1.0, (2, 2, 2)
    place, before = np.array(rig.matrix_basis), keys(source)
    made = api.retarget(rig, source, "Walk")
    feet = poses(rig, bones=["foot.L", "foot.R"])[..., :3, 3]
    way = (feet[-1] - feet[0]).mean(axis=0)
    assert_allclose(way / np.linalg.norm(way), [np.sin(1), -np.cos(1), 0], atol=0.05)
    assert np.linalg.norm(feet[0].mean(axis=0)[:2] - [3, 1]) < 1
    if skinned:
        assert_allclose(shown(rig).points[..., 2].min(axis=1), 2, atol=0.07)
    assert made.report["after"]["slide"] < 0.1
    assert made.action.name == "Walk Retargeted"
    assert_allclose(rig.matrix_basis, place)
    assert not [*rig.keys()]
    assert keys(source) == before


def test_what_the_character_s_own_takes_left_in_its_pose_does_not_show(rig, api):
    hero = biped([("tail", (0, 0.1, 0.9), (0, 0.5, 0.9), "hips", 0.03)])
    idle(hero)
    key(hero.pose.bones["tail"], "scale", [0], [(3, 3, 3)])
    key(hero.pose.bones["root"], "location", [0], [(0, 0, 5)])
    bpy.context.scene.frame_set(1)
    api.retarget(hero, rig)
    assert shown(hero).points[..., 2].max() < 1.8
    assert hero.pose.bones["tail"].scale[:] == (1, 1, 1)


def test_a_character_that_is_posed_is_read_at_rest_and_gets_its_pose_back(rig, api):
    hero = biped()
    api.retarget(hero, rig)
    plain = poses(hero)
    bpy.data.actions.remove(active(hero))
    for bone in hero.pose.bones:
        bone.matrix_basis.identity()
    hero.pose.bones["root"].location.z = 0.5
    api.retarget(hero, rig)  # whose actions key a bone of that name too
    assert_allclose(poses(hero), plain, atol=1e-3)
    bpy.data.actions.remove(active(hero))
    for bone in hero.pose.bones:
        bone.matrix_basis.identity()
    hero.pose.bones["root"].name = "master"
    hero.pose.bones["master"].location.z = 0.5
    hero.pose.bones["hips"].rotation_quaternion = 0, 1, 0, 0
    api.retarget(hero, rig)
    assert_allclose(poses(hero), plain, atol=1e-3)
    addon("parts.playing").play(hero, None)
    assert hero.pose.bones["master"].location.z == 0.5


def test_a_character_whose_takes_are_turned_from_its_rest_pose_faces_as_they_do(rig, api):
    hero = biped()
    root = hero.pose.bones["root"]
    api.retarget(hero, rig)
    plain = poses(hero)
    bpy.data.actions.remove(active(hero))
    for bone in hero.pose.bones:
        bone.matrix_basis.identity()
    hero.rotation_euler.z = np.pi / 2
    root.rotation_quaternion = np.sqrt(0.5), 0, 0, -np.sqrt(0.5)
    for frame in (1, 10):
        root.keyframe_insert("rotation_quaternion", frame=frame)
    api.retarget(hero, rig)
    assert_allclose(poses(hero), plain, atol=0.01)


@pytest.mark.parametrize("placed", [0, 0.15, 0.6])
def test_a_rest_pose_that_is_askew_in_its_armature_walks_the_way_its_object_faces(rig, api, placed):
    hero = biped()
    hero.data.transform(Euler((0.05, 0.04, -0.24)).to_matrix().to_4x4())
    hero.rotation_euler.z = placed
    api.retarget(hero, rig)
    ends = [int(frame) for frame in active(hero).frame_range]
    first, last = poses(hero, ends, ["hips"])[:, 0, :3, 3]
    across, back, _ = last - first
    assert np.arctan2(across, -back) == pytest.approx(placed, abs=0.02)


def test_a_result_is_not_taken_for_a_few_keys_set_by_hand(rig, api):
    hero = biped(
        [(f"hair{i}", (0, i / 20, 1.7), (0.1, i / 20, 1.8), "head", 0.01) for i in range(9)]
    )
    for bone in hero.pose.bones:
        for frame in (1, 10):
            bone.keyframe_insert("rotation_quaternion", frame=frame)
            bone.keyframe_insert("location", frame=frame)
    held = [
        c
        for c in addon("blender.actions").curves_of(hero, api.retarget(hero, rig).action)
        if len(c.keyframe_points) < 3
    ]
    assert held
    assert all(len({key.co.y for key in curve.keyframe_points}) == 1 for curve in held)


def test_the_button_makes_a_result_that_can_be_refreshed_after_saving(rig, api, tmp_path):
    hero = biped()
    bpy.context.scene.liesrv.retarget.source = rig
    assert bpy.ops.liesrv.retarget() == {"FINISHED"}
    first = keys(hero)
    reopened(tmp_path)
    rig, hero = bpy.data.objects["Sample Rig"], bpy.data.objects["Creature"]
    assert not addon("origins").is_out_of_date(hero, active(hero))
    key(rig.pose.bones["Head"], "rotation_quaternion", [10], [(0.8, 0, 0.6, 0)])
    assert addon("origins").is_out_of_date(hero, active(hero))
    assert api.refresh(hero).action.name == "Walk Retargeted"
    changed = {path for (path, index), own in keys(hero).items() if own != first[path, index]}
    assert 'pose.bones["head"].rotation_quaternion' in changed


def test_a_blend_takes_a_clip_of_another_skeleton_with_a_note(rig, api):
    hero = biped()
    own = gait(hero, "Stroll", travels="root")
    made = api.blend(hero, [own, "Walk"], factor=0.5)
    assert "retargeted" in made.report["note_codes"]
    assert np.ptp(poses(hero, bones=["hips"])[:, 0, 1, 3]) > 0.8


def test_parts_are_shown_and_corrected_without_any_action(api, tmp_path):
    hero = biped()
    assert api.inspect(hero)["parts"]["head"] == "head"
    bpy.ops.liesrv.pick_bone(part="parts", leg="left_foot", bone="foot.R")
    hero.data.bones["foot.R"].name = "paw"
    report = api.inspect(reopened(tmp_path))
    assert (report["parts"]["left_foot"], report["parts"]["right_foot"]) == ("paw", "foot.L")
    assert report["corrected"] == ["parts"]


def test_bad_input_changes_nothing(rig, api):
    spider = many_legged(4, paws=False)
    before = snapshot(spider)
    for source, message in (
        (rig, "Walk has two legs and Creature has eight"),
        (spider, "is the character itself"),
        (None, "Select an armature"),
    ):
        with pytest.raises(api.InputError, match=message):
            api.retarget(spider, source)
    with pytest.raises(api.InputError, match="Creature has no active action"):
        api.retarget(rig, spider)
    assert snapshot(spider) == before
