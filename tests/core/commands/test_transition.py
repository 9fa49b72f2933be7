from dataclasses import replace

import numpy as np
import pytest
from liesrv.core.clip.root import RootTransform, with_root_moved
from motions import (
    accelerations,
    captured,
    changed,
    degrees,
    gesture,
    looped,
    path_of,
    run,
    skating,
    turned,
    walk,
)


@pytest.mark.parametrize("strides", [1, 3.2])
def test_a_transition_keeps_both_ends_and_carries_the_root(strides):
    a = walk(strides, drift=0, fps=60)
    b = with_root_moved(
        run(strides, drift=0, phase=0.5, fps=60),
        [0],
        RootTransform(np.array(2.0), np.array([9.0, 9, 0])),
    )
    result = changed(a, b).clip
    assert degrees(result.wxyz[0], a.wxyz[0]) < 0.01
    assert degrees(result.wxyz[:20], a.wxyz[:20]) < 0.5
    assert degrees(result.wxyz[-15:, 1:], b.wxyz[-15:, 1:]) < 0.5
    assert accelerations(result).max() < 1.2 * accelerations(b).max()
    assert skating(result, within=0.01) < 0.05
    assert np.abs(path_of(result, "Hips")[:, 0]).max() < 0.3


def test_a_real_walk_goes_into_a_run(mocap):
    sources = captured(mocap, "16_15", "16_35")
    result = changed(*sources).clip
    assert accelerations(result).max() < 1.2 * max(
        accelerations(clip)[1:].max() for clip in sources
    )
    sides = path_of(result, "LeftUpLeg") - path_of(result, "RightUpLeg")
    feet = path_of(result, "LeftFoot") - path_of(result, "RightFoot")
    forward = path_of(result, "Hips")[-1] - path_of(result, "Hips")[0]
    left = np.cross([0, 0, 1], forward)
    assert (sides @ left > 0).all()
    assert (feet @ left > 0).all()
    toes = ("LeftToeBase", "RightToeBase")
    assert skating(result, toes, 0.3) < max(
        skating(clip.cut(1, len(clip) - 1), toes, 0.3) for clip in sources
    )


def test_a_transition_between_one_shots_shows_both():
    wave, bow = gesture(41, 0.5), gesture(41, 0.5)
    bow = replace(bow, wxyz=wave.wxyz[[0] * 41])
    bow = turned(bow, "Spine", np.outer(np.sin(np.linspace(0, np.pi, 41)) ** 2, [1, 0, 0]))
    result = changed(wave, bow)
    assert 0 < result.report.change[0] < result.report.change[1] < len(result.clip) - 1
    assert degrees(result.clip.wxyz[20], wave.wxyz[20]) < 1
    assert degrees(result.clip.wxyz[-21], bow.wxyz[20]) < 1


def test_long_takes_change_only_near_the_handover():
    a, b = walk(80, drift=0, turn=2.0), run(120, drift=0)
    result = changed(a, b)
    first, last = result.report.change
    assert len(a) - 100 < first < last < len(a) + 100
    assert degrees(result.clip.wxyz[: first - 60], a.wxyz[: first - 60]) < 0.01
    assert degrees(result.clip.wxyz[-2000:, 1:], b.wxyz[-2000:, 1:]) < 0.01
    assert accelerations(result.clip).max() < 1.1 * accelerations(b).max()
    assert result.source_frames[[0, -1], [0, 1]].tolist() == [1, len(b)]


def test_the_cut_end_of_a_long_loop_is_not_taken_for_a_loop():
    long = run(1, drift=0, fps=40 / 0.7)
    long = replace(looped(long, repeat=60).clip, frame_time=1 / 30)
    result = changed(walk(2), long)
    assert len(long) - 60 < len(result.clip) < len(long) + 67
    assert result.report.notes == ()


def test_markers_of_one_name_are_kept_from_both_takes():
    a, b = walk(3.2), run(5.2)
    a, b = replace(a, markers={"hit": 3.0}), replace(b, markers={"hit": len(b) - 4.0})
    clip = changed(a, b).clip
    assert sorted(clip.markers.values()) == pytest.approx([3, len(clip) - 4], abs=0.5)
