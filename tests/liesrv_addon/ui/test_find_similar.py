import bpy
import pytest
from motions import run, saved, walk
from stage import (
    active,
    speed,
    take,
)


def test_find_similar_ranks_actions_and_hands_them_on(rig):
    take(rig, walk(2, phase=0.4), "Stroll")
    bpy.ops.liesrv.find_similar()
    settings = bpy.context.scene.liesrv
    assert [match.name for match in settings.search.matches] == ["Walk", "Run"]
    bpy.ops.liesrv.use_match(index=1, use="play")
    assert active(rig).name == "Run"
    bpy.ops.liesrv.use_match(index=0, use="blend")
    assert (settings.blend.action_a.name, settings.blend.action_b.name) == ("Stroll", "Walk")


def test_find_similar_loads_a_match_from_a_folder_once(rig, tmp_path):
    saved(tmp_path / "jog.bvh", run(2, fps=60)), saved(tmp_path / "stroll.bvh", walk(2, fps=60))
    bpy.ops.liesrv.find_similar(folder=str(tmp_path))
    assert [match.name for match in bpy.context.scene.liesrv.search.matches] == ["stroll", "jog"]
    for _ in range(2):
        bpy.ops.liesrv.use_match(index=1, use="play")
    assert set(bpy.data.actions.keys()) == {"Run", "Walk", "jog"}
    assert speed(rig) == pytest.approx(3 / 24, rel=0.05)
