"""Real clips and rigs. These tests skip where the data is absent."""

import bpy
import numpy as np
import pytest
from liesrv.core import bvh
from motions import looped
from stage import (
    active,
    addon,
    armature_in_file,
    assert_loops,
    curves,
    degrees_apart,
    edit,
    play,
    poses,
)

PAWS = ["b_RightHand_08", "b_LeftHand_011", "b_LeftFoot02_018", "b_RightFoot02_022"]


def opened(path):
    if path.suffix == ".blend":
        bpy.ops.wm.open_mainfile(filepath=str(path))
    else:
        bpy.ops.import_scene.gltf(filepath=str(path))
    return armature_in_file()


@pytest.fixture
def fox(mocap):
    rig = opened(mocap / "rigs" / "Fox.glb")
    for action in bpy.data.actions:
        action.name = action.name.removesuffix("_root")
    return rig


@pytest.mark.parametrize(
    ("name", "limits"),
    [
        ("07_01", {}),
        ("07_01", {"find": True}),
        ("16_17", {"start": 150, "end": 450}),
        ("49_06", {}),
    ],
)
def test_a_real_take_loops_as_on_the_command_line(mocap, tmp_path, name, limits):
    path = mocap / "cmu" / f"{name}.bvh"
    bpy.ops.import_anim.bvh(filepath=str(path), update_scene_fps=True)
    rig = bpy.context.object
    bpy.ops.liesrv.make_cyclic(**limits)
    if name == "07_01":
        assert np.linalg.norm(assert_loops(rig)) > 20
    take = bvh.read(path)
    bvh.write(tmp_path / "loop.bvh", take.layout, looped(take.clip, **limits).clip)
    bpy.ops.import_anim.bvh(filepath=str(tmp_path / "loop.bvh"))
    assert degrees_apart(poses(rig), poses(bpy.context.object)) < 0.05


def test_the_foxs_walk_and_run_blend_into_a_loop_that_plays(fox):
    bpy.ops.liesrv.blend(action_a="Walk", action_b="Run", factor=0.5)
    assert active(fox).use_cyclic
    assert_loops(fox)
    assert np.ptp(poses(fox, bones=PAWS)[..., 1, 3], axis=0).min() > 25


def test_a_damaged_fox_walk_keeps_its_four_paws_planted(fox, api):
    source = play(fox, bpy.data.actions["Walk"])
    clean = poses(fox, bones=PAWS)[..., :3, 3]
    down = clean[..., 2] < clean[..., 2].min(axis=0) + 1
    down = down[1:] & down[:-1]
    for (path, index), curve in curves(fox).items():
        if (
            index == 3
            and path.endswith("quaternion")
            and any(part in path for part in ("Leg01", "UpperArm", "Spine01"))
        ):
            edit(
                curve,
                lambda points: (
                    points + np.outer(np.clip(points[:, 0] / 17 * 3 - 2, 0, 1), [0, 0.06])
                ),
            )
    damaged, added = poses(fox, bones=PAWS)[..., :3, 3], {}
    for contacts in (False, True):
        made = api.make_cyclic(fox, source, contacts=contacts)
        change = np.diff(poses(fox, bones=PAWS)[..., :3, 3] - damaged, axis=0)
        added[contacts] = (np.linalg.norm(change, axis=-1) * down).sum(axis=0) / down.sum(axis=0)
    assert_loops(fox)
    assert set(PAWS) <= set(made.report["contact_bones"])
    assert added[True].mean() < 0.3 * added[False].mean(), added


@pytest.mark.parametrize(
    "name", ["Fox.glb", "Knight.glb", "RiggedFigure.glb", "RobotExpressive.glb", "robot.blend"]
)
def test_every_action_of_a_rig_loops(mocap, api, name):
    rig = opened(mocap / "rigs" / name)
    for track in rig.animation_data.nla_tracks:
        track.mute = True
    sources = addon("blender.actions").actions_of(rig)
    results = api.make_all_cyclic(rig)
    assert len(results) == len(sources) > 0
    for result in results:
        if "error" in result:
            assert np.ptp(bpy.data.actions[result["source"]].frame_range) <= 1, result
            assert "one frame" in result["error"]
            continue
        play(rig, bpy.data.actions[result["action"]])
        assert np.isfinite(poses(rig)).all()
        assert result["after"]["gap_degrees"] < 0.01, result
        if result["root"] != "turn":
            assert degrees_apart(*poses(rig, active(rig).frame_range)) < 0.1, result
