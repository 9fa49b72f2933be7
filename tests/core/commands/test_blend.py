from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from liesrv.core import InputError
from liesrv.core.clip.kinematics import world_of
from liesrv.core.clip.root import RootTransform, with_root_moved
from liesrv.core.commands import blend
from liesrv.core.steps import finish
from motions import (
    accelerations,
    aligned,
    blended,
    captured,
    changed,
    degrees,
    gesture,
    looped,
    path_of,
    run,
    skating,
    speed,
    turned,
    walk,
)
from numpy.testing import assert_allclose


def at(ready, factor):
    return finish(blend.finished(ready, [1 - factor, factor]))


def swing(clip):
    return np.linalg.norm(path_of(clip, "Foot.L") - path_of(clip, "Foot.R"), axis=1).max()


@pytest.mark.parametrize(
    ("method", "span"),
    [("aligned", "whole"), ("aligned", "overlap"), ("elastic", "whole"), ("elastic", "overlap")],
)
def test_factors_0_and_1_give_the_sources(method, span):
    sources = (
        walk(3),
        with_root_moved(
            run(2.5, phase=0.6), [0], RootTransform(np.array(2.0), np.array([3.0, 1, 0]))
        ),
    )
    ready = aligned(*sources, method=method, span=span)
    for factor, source in enumerate(sources):
        result = at(ready, factor)
        used = result.report.sources[factor]
        expected = source.cut(used.start - 1, used.end - 1)
        assert span != "whole" or len(expected) == len(source)
        assert degrees(result.clip.wxyz, expected.wxyz) < 0.01
        assert_allclose(result.clip.translations, expected.translations, atol=1e-4)


def test_takes_on_different_feet_blend_in_step_with_planted_feet():
    a, b = walk(3.2, drift=0, fps=60), run(2.2, drift=0, phase=0.6, fps=60)
    result = blended(a, b)
    assert result.report.span == "overlap"
    assert swing(result.clip) > 0.9 * min(swing(a), swing(b))
    assert skating(result.clip, within=0.01) < 0.05
    assert accelerations(result.clip).max() < 1.1 * accelerations(b).max()


def test_speed_and_pose_change_steadily_with_the_factor():
    ready = aligned(walk(3), run(2.5, phase=0.6))
    clips = [at(ready, factor).clip for factor in np.linspace(0, 1, 11)]
    assert (np.diff([speed(clip) for clip in clips]) > 0.05).all()
    for factor in (0, 0.5, 0.999):
        near = at(ready, factor).clip, at(ready, factor + 0.001).clip
        assert degrees(*(clip.wxyz[[0, -1]] for clip in near)) < 1


def test_each_take_blends_in_its_own_heading():
    straight, bend = walk(3, drift=0), walk(3, drift=0, turn=np.pi / 2)
    result = blended(
        straight, with_root_moved(bend, [0], RootTransform(np.array(3.0), np.array([5.0, 5, 0])))
    ).clip
    assert degrees(result.wxyz[-1, 0], result.wxyz[0, 0]) == pytest.approx(45, abs=3)
    assert speed(bend) < speed(result) < speed(straight)


@pytest.mark.parametrize("gait", [walk, run])
@pytest.mark.parametrize("fps", [30, 120])
def test_a_cycle_with_itself_shifted_by_half_gives_it_back(gait, fps):
    cycle = gait(1, drift=0, fps=fps)
    steps = len(cycle) - 1
    result = blended(cycle, gait(1, drift=0, fps=fps, phase=0.1 + steps // 2 / steps))
    assert result.report.span == "cycle"
    assert degrees(result.clip.wxyz, cycle.wxyz) < 1


def test_loops_of_one_and_two_strides_blend():
    result = blended(walk(1, drift=0), run(2, drift=0, phase=0.4)).clip
    assert result.seconds == pytest.approx(1.8, abs=0.05)
    assert swing(result) > 0.55
    assert degrees(result.wxyz[0], result.wxyz[-1]) < 0.5


def test_raw_takes_give_a_looping_jog_in_one_go():
    result = blended(walk(3.3), run(3.4, phase=0.6), cyclic=True)
    assert result.cyclic
    assert result.clip.seconds == pytest.approx(0.9, abs=0.05)
    assert degrees(result.clip.wxyz[0], result.clip.wxyz[-1]) < 0.01
    assert speed(walk()) < speed(result.clip) < speed(run())


def test_cyclic_over_the_whole_span_closes_too():
    loop = blended(walk(), run(), cyclic=True, span="whole").clip
    assert degrees(loop.wxyz[0], loop.wxyz[-1]) < 0.01


def test_one_shots_are_aligned_and_not_trimmed():
    result = blended(gesture(31, 0.3), gesture(51, 0.7))
    assert result.report.span == "whole"
    assert len(result.clip) == 41
    highest = path_of(gesture(31, 0.3), "Hand.L")[:, 2].max()
    assert path_of(result.clip, "Hand.L")[:, 2].max() > highest - 0.01
    plain = blended(gesture(31, 0.3), gesture(51, 0.7), align=False).clip
    assert path_of(plain, "Hand.L")[:, 2].max() < highest - 0.1


@pytest.mark.parametrize(
    "options",
    [{"span": "whole"}, {"span": "overlap"}, {"span": "cycle"}, {"method": "elastic"}],
    ids=str,
)
def test_markers_pin_moments(options):
    a, b = (replace(walk(1, drift=0), markers={"hit": frame}) for frame in (10, 17))
    result = blended(a, b, **options)
    pinned = result.clip.markers["hit"]
    frames = [np.interp(pinned, np.arange(len(own)), own) for own in result.source_frames.T]
    assert_allclose(frames, [11, 18], atol=0.6)


def test_crossed_markers_are_refused():
    with pytest.raises(InputError, match="different order"):
        blended(replace(walk(), markers={"a": 5, "b": 9}), replace(run(), markers={"a": 9, "b": 5}))


@pytest.mark.parametrize("options", [{}, {"cyclic": True}, {"method": "elastic"}], ids=str)
def test_three_takes_blend_alike_in_any_order(options):
    sources = [(walk(3), 0.2), (run(2.5, phase=0.6), 0.3), (walk(2.4, turn=0.5, phase=0.3), 0.5)]
    results = []
    for order in permutations(sources):
        clips, weights = zip(*order, strict=True)
        results.append(world_of(blended(*clips, weights=weights, **options).clip).points)
    for points in results[1:]:
        assert_allclose(points, results[0], atol=1e-4)


def test_weights_can_change_over_time():
    hips = path_of(
        blended(walk(4, drift=0), run(4, drift=0), weights=[[1, 0], [0, 1]], span="whole").clip,
        "Hips",
    )
    speeds = np.linalg.norm(np.diff(hips[:, :2], axis=0), axis=1) * 30
    assert speeds[:5].mean() == pytest.approx(1.2 / 1.1, rel=0.1)
    assert speeds[-5:].mean() == pytest.approx(3, rel=0.1)


def test_other_rates_poses_and_tiny_clips_blend():
    assert blended(walk(2), walk(2, fps=120)).clip.seconds == pytest.approx(2.2, abs=0.04)
    for other in (
        run().cut(0, 0),
        run().cut(0, 1),
        run().cut(0, 3),
        run().at_frames(np.zeros(9, int)),
    ):
        for options in ({}, {"span": "overlap"}, {"span": "cycle"}, {"method": "elastic"}):
            assert np.isfinite(blended(walk(), other, **options).clip.wxyz).all()
        for pair in ([walk(), other], [other, walk()]):
            assert np.isfinite(changed(*pair).clip.wxyz).all()


def clearance(clip):
    feet = np.array(
        [
            path_of(clip, side + part)[:, 2]
            for side in ("Left", "Right")
            for part in ("Foot", "ToeBase")
        ]
    )
    return (feet - np.percentile(feet, 5, axis=1, keepdims=True)).min(axis=0).max()


@pytest.mark.parametrize(
    ("names", "figure"), [(("127_34", "127_26"), clearance), (("16_15", "16_35"), speed)]
)
def test_real_blends_move_steadily_from_one_source_to_the_other(mocap, names, figure):
    ready = aligned(*captured(mocap, *names))
    values = np.array([figure(at(ready, factor).clip) for factor in np.linspace(0, 1, 11)])
    shares = np.diff(values) / (values[-1] - values[0])
    assert shares.min() > 0.03
    assert shares.max() < 0.2


def test_a_real_cycle_with_itself_shifted_by_half_gives_it_back(mocap):
    twice = looped(*captured(mocap, "07_01"), find=True, repeat=2).clip
    steps = len(twice) // 2
    cycle = twice.cut(0, steps)
    assert (
        degrees(blended(cycle, twice.cut(steps // 2, steps // 2 + steps)).clip.wxyz, cycle.wxyz) < 1
    )


@pytest.mark.parametrize("factor", [0.1, 0.5, 0.8])
def test_a_flip_against_none_does_not_pop(factor):
    plain = walk(1)
    flip = turned(plain, "Hips", np.outer(np.linspace(0, 2 * np.pi, len(plain)), [1, 0, 0]))
    result = blended(flip, plain, weights=[1 - factor, factor], span="whole")
    assert degrees(result.clip.wxyz[1:, 0], result.clip.wxyz[:-1, 0]) < 25
    assert "The actions turn Hips too differently" in str(result.report.notes[0])


def test_changing_weights_loop_only_when_asked_to():
    pair, weights = (walk(1, drift=0), run(1, drift=0)), [[1, 0], [0, 1]]
    assert not blended(*pair, weights=weights).cyclic
    loop = blended(*pair, weights=weights, cyclic=True).clip
    assert degrees(loop.wxyz[0, 1:], loop.wxyz[-1, 1:]) < 0.01
