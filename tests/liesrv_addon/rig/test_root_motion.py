"""Travel that is keyed on a root bone, on the object, on the hips, or on more than one."""

import bpy
import numpy as np
import pytest
from motions import run, walk
from numpy.testing import assert_allclose
from stage import active, curves, edit, key, poses, take

HIPS = "mixamorig1:Hips"


@pytest.fixture
def rooted(rig):
    bpy.ops.object.mode_set(mode="EDIT")
    root = rig.data.edit_bones.new("Root")
    root.tail, rig.data.edit_bones["Hips"].parent = (0, 0.3, 0), root
    bpy.ops.object.mode_set(mode="OBJECT")
    rig.data.bones["Hips"].name = HIPS
    return rig


def hand_over(rig, holder, share=1):
    """Moves a share of the active action's travel from the hips to `holder`."""
    before = poses(rig, bones=[HIPS])[:, 0, :3, 3]
    path = np.outer(np.linspace(0, share, len(before)), [0, before[-1, 1] - before[0, 1], 0])
    key(rig if holder == "object" else rig.pose.bones["Root"], "location", range(len(path)), path)
    forward = curves(rig)[f'pose.bones["{HIPS}"].location', 2]
    edit(forward, lambda points: points + np.outer(path[:, 1], [0, 1]))
    assert_allclose(poses(rig, bones=[HIPS])[:, 0, :3, 3], before, atol=1e-4)
    bpy.context.scene.frame_set(0)


def three_cycles(rig):
    """How far a cycle goes, and how much planted toes move in a frame."""
    toes = poses(rig, range(3 * round(active(rig).frame_range[1]) + 1), ["Toe.L", "Toe.R"])[
        ..., :3, 3
    ]
    down = toes[..., 2] < toes[..., 2].min() + 0.004
    steps = np.linalg.norm(np.diff(toes, axis=0), axis=-1)
    return (toes[0, 0, 1] - toes[-1, 0, 1]) / 3, steps[down[1:] & down[:-1]].mean()


@pytest.mark.parametrize(
    ("holder", "share"), [("Root", 1), ("object", 1), ("Root", 0), ("Root", 0.7)]
)
def test_travel_is_found_wherever_it_is_keyed(rooted, api, holder, share):
    hand_over(rooted, holder, share)
    assert api.make_cyclic(rooted).report["root"] == "travel"
    travel, slide = three_cycles(rooted)
    assert travel == pytest.approx(1.25, abs=0.02)
    assert slide < 0.001


@pytest.mark.parametrize("holder", ["Root", "object"])
def test_loops_that_travel_on_different_joints_blend(rooted, api, holder):
    take(rooted, walk(1, drift=0), "On Hips")
    take(rooted, run(1, drift=0), "Above")
    hand_over(rooted, holder)
    for factor, expected in ((0, 1.2), (0.5, 1.65), (1, 2.1)):
        api.blend(rooted, ["On Hips", "Above"], factor=factor)
        travel, slide = three_cycles(rooted)
        assert travel == pytest.approx(expected, abs=0.02)
        assert slide < 0.003
