from dataclasses import replace

import numpy as np
import pytest
from liesrv.core.clip.kinematics import world_of
from liesrv.core.errors import InputError
from liesrv.core.lie import quaternion
from motions import (
    accelerations,
    aligned,
    blended,
    codes,
    degrees,
    looped,
    path_of,
    planted,
    run,
    skating,
    speed,
    turned,
    walk,
    with_travel,
)
from numpy.testing import assert_allclose, assert_array_equal


def raised(clip, heights):
    translations = clip.translations.copy()
    translations[:, 0, 1] += heights
    return replace(clip, translations=translations)


def stance_heights(result):
    """Of the toe in the middle of each footstep."""
    return np.array(
        [
            path_of(result.clip, step.limb.replace("Foot", "Toe"))[
                int(step.touch_down + step.lift_off) // 2 - 1, 2
            ]
            for step in result.report.footsteps
        ]
    )


@pytest.mark.parametrize("gait", [walk, run])
@pytest.mark.parametrize("times", [0.8, 1.25])
def test_keeping_the_path_fits_the_steps_to_it(gait, times):
    take = with_travel(gait(3.2, fps=60), times)
    result = planted(take)
    assert skating(result.clip, within=0.01) < skating(take, within=0.01) / 5
    assert speed(result.clip) == pytest.approx(speed(take), rel=0.002)
    assert accelerations(result.clip).max() < 1.3 * accelerations(take).max()
    assert result.report.after.slide < result.report.before.slide / 10
    assert result.report.notes == ()


@pytest.mark.parametrize("gait", [walk, run])
@pytest.mark.parametrize("times", [0, 0.8, 1.25])
def test_keeping_the_steps_finds_their_travel(gait, times):
    clean = gait(3.2, fps=60)
    result = planted(with_travel(clean, times), keep="steps")
    assert speed(result.clip) == pytest.approx(speed(clean), rel=0.03)
    assert degrees(result.clip.wxyz, clean.wxyz) < 8


def test_a_walk_on_the_spot_stays_there_unless_its_steps_are_kept():
    result = planted(with_travel(walk(3), 0))
    assert result.report.travel < 0.01
    assert codes(result) == ["treadmill"]


def test_heels_roll_as_they_did_and_long_steps_lower_the_hips():
    clean = walk(3, fps=60)
    result = planted(with_travel(clean, 1.25)).clip
    heels = [path_of(c, "Foot.L")[:, 2] - path_of(c, "Toe.L")[:, 2] for c in (clean, result)]
    assert np.ptp(heels[0]) > 0.06
    assert np.abs(heels[1] - heels[0]).max() < 0.02
    assert path_of(result, "Hips")[:, 2].min() < path_of(clean, "Hips")[:, 2].min() - 0.01
    knees = [
        quaternion.log(c.wxyz[:, c.skeleton.names.index("Shin.L")])[:, 0] for c in (clean, result)
    ]
    assert knees[1].min() > knees[0].min() - 1e-3
    assert np.abs(np.diff(knees[1], 2)).max() < 1.3 * np.abs(np.diff(knees[0], 2)).max()


def test_height_that_drifts_is_levelled():
    take = walk(6, drift=0)
    result = planted(raised(take, np.linspace(0, 0.15, len(take))))
    assert np.ptp(stance_heights(result)) < 0.015
    assert stance_heights(result).mean() < 0.06


@pytest.mark.parametrize("rise", [0.17, 0.07], ids=["stairs", "ramp"])
def test_a_climb_stays_a_climb(rise):
    take = walk(5.1, drift=0)
    take = raised(take, np.linspace(0, 10.2 * rise, len(take)))
    heights = stance_heights(planted(take))
    assert_allclose(np.diff(heights)[2:-2], rise, atol=0.035)


def test_a_skid_is_kept_unless_it_is_asked_for():
    standing = walk(1, drift=0, phase=0.05).at_frames(np.zeros(40, int))
    take = turned(standing, "UpperArm.L", np.outer(np.sin(np.arange(40) / 3), [1, 0, 0]))
    take.translations[:, 0, 2] += np.linspace(0, 0.3, 40)
    kept, held = planted(take, max_slide=0.2), planted(take, keep="steps")
    assert codes(kept) == ["skid"]
    assert_array_equal(kept.clip.translations, take.translations)
    assert held.report.travel < 0.02


def test_footsteps_are_reported_and_marked_but_pin_no_blend():
    result = planted(walk(2, drift=0, phase=0.25), markers=True)
    left = [step for step in result.report.footsteps if step.limb == "Foot.L"]
    # The gait lands at whole cycles, and lifts 0.6 of one later; a cycle is 33 frames.
    assert (left[0].touch_down, left[0].lift_off) == pytest.approx((25.75, 45.5), abs=3)
    assert result.clip.markers["Step: Foot.L down"] == left[0].touch_down - 1
    other = planted(walk(2, drift=0, phase=0.75), markers=True).clip
    assert aligned(result.clip, other).span == "cycle"
    assert planted(result.clip).clip.markers == {}


def test_a_range_leaves_the_rest_untouched_and_joins_it_smoothly():
    take = with_travel(walk(5), 1.2)
    result = planted(take, start=40, end=120).clip
    outside = np.r_[0:40, 119 : len(take)]
    assert_allclose(result.translations[outside], take.translations[outside], atol=1e-5)
    assert degrees(result.wxyz[outside], take.wxyz[outside]) < 0.01
    assert skating(result.cut(50, 110)) < skating(take.cut(50, 110)) / 4
    assert accelerations(result).max() < 1.5 * accelerations(take).max()


@pytest.mark.parametrize("keep", ["path", "steps"])
@pytest.mark.parametrize("turn", [0, 0.6])
def test_a_loop_stays_a_loop(keep, turn):
    take = walk(1, drift=0, turn=turn)
    result = planted(with_travel(take, 1.2), keep=keep)
    assert result.cyclic
    assert len(result.report.footsteps) == 2
    again = looped(result.clip).report
    assert again.before.gap_degrees < 0.01
    assert again.before.gap_distance < 1e-4
    assert result.report.after.slide < result.report.before.slide / 5


def test_a_t_pose_in_front_is_left_alone():
    take = with_travel(walk(2), 1.2)
    take.wxyz[0] = 1, 0, 0, 0
    result = planted(take)
    assert (len(result.clip), result.report.start) == (len(take), 2)
    assert_array_equal(result.clip.wxyz[0], take.wxyz[0])


def test_given_stances_overrule_found_ones_in_every_method():
    take = with_travel(walk(2.1), 1.2)
    up = replace(take, stances={"Foot.L": np.zeros(len(take), bool)})
    result = planted(up)
    assert {step.limb for step in result.report.footsteps} == {"Foot.R"}
    assert skating(result.clip, ["Toe.L"]) > 5 * skating(result.clip, ["Toe.R"])
    for made in (looped(up), blended(up, up)):
        assert {name[-1] for name in made.report.contact_bones} == {"R"}
        assert not made.clip.stances["Foot.L"].any()


def test_only_the_named_limbs_count():
    result = planted(with_travel(walk(2.1), 1.2), contact_bones="Foot.R")
    assert {step.limb for step in result.report.footsteps} == {"Foot.R"}
    again = planted(planted(walk(2.1)).clip, contact_bones="Foot.R")
    assert {step.limb for step in again.report.footsteps} == {"Foot.R"}


def test_a_clip_with_no_contacts_comes_back_as_it_was():
    hanging = walk(1).at_frames(np.zeros(30, int))
    take = raised(hanging, 3 + 0.3 * np.sin(np.arange(30) / 3))
    result = planted(take)
    assert_array_equal(world_of(result.clip).points, world_of(take).points)
    assert result.report.footsteps == ()
    assert codes(result) == ["no-feet"]


@pytest.mark.parametrize("frames", [2, 3, 5])
def test_a_few_frames_are_no_trouble(frames):
    assert np.isfinite(planted(with_travel(walk(), 1.2).cut(0, frames - 1)).clip.wxyz).all()


@pytest.mark.parametrize(
    ("start", "end", "cause"), [(20, 10, "must end after"), (1, 500, "Frame 500 is outside")]
)
def test_a_bad_range_is_refused(start, end, cause):
    with pytest.raises(InputError, match=cause):
        planted(walk(), start=start, end=end)
