import pytest
from liesrv.core.lie import quaternion
from motions import accelerations, degrees, looped, path_of, run, skating, walk


@pytest.mark.parametrize(
    "take", [walk(fps=60), run(fps=60), walk(2.05, fps=24)], ids=["walk", "run", "slow rate"]
)
def test_pose_and_velocity_meet_and_feet_stay(take):
    result = looped(take, repeat=3)
    loop, steps = result.clip, len(take) - 1
    assert len(loop) == 3 * steps + 1
    assert degrees(loop.wxyz[0], loop.wxyz[steps]) < 1e-6
    assert accelerations(loop).max() < 1.2 * accelerations(take).max()
    assert skating(loop) < 0.02
    assert skating(loop) < 0.35 * skating(looped(take, repeat=3, contacts=False).clip)
    assert path_of(loop, "Toe.L")[:, 2].min() > path_of(take, "Toe.L")[:, 2].min() - 0.003
    assert result.report.root == "travel"
    assert result.report.before.gap_degrees > 10
    assert {"Toe.L", "Toe.R"} <= set(result.report.contact_bones)


def test_a_t_pose_is_left_out_unless_asked_for():
    take = run(fps=120)
    take.wxyz[0] = quaternion.IDENTITY
    report = looped(take).report
    assert report.start == 2
    assert report.says("t-pose")
    assert looped(take, start=1).report.start == 1
