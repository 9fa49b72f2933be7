from dataclasses import replace

import numpy as np
import pytest
from liesrv.core.clip.kinematics import world_of
from liesrv.core.clip.root import move_per_cycle, unrolled
from liesrv.core.clip.trimming import usable_range
from liesrv.core.errors import InputError
from liesrv.core.lie import quaternion
from liesrv.core.options import MirrorOptions, SmoothOptions
from motions import (
    accelerations,
    captured,
    codes,
    degrees,
    looped,
    path_of,
    planted,
    results,
    run,
    skating,
    standing,
    trembling,
    turned,
    walk,
)
from numpy.testing import assert_allclose, assert_array_equal


def smoothed(clip, **options):
    return results([clip], SmoothOptions(**options))[0]


def error(clip, clean, order=0):
    """Of the joints' places, or for an order of 2, of their accelerations."""
    return np.sqrt((np.diff(world_of(clip).points - world_of(clean).points, order, 0) ** 2).mean())


def jumps(result):
    return [(jump.bone, jump.start, jump.end) for jump in result.report.jumps]


def with_turn(clip, name, frames, vector):
    return turned(clip, name, np.outer(np.isin(np.arange(len(clip)), frames), vector))


@pytest.mark.parametrize("fps", [24, 30, 60, 120])
@pytest.mark.parametrize("noise", [0.8, 3])
def test_jitter_goes_at_any_rate_and_level(fps, noise):
    clean = walk(4.3, fps=fps)
    noisy = trembling(clean, noise * (fps / 30) ** 0.5)
    result = smoothed(noisy)
    assert error(result.clip, clean) < 0.55 * error(noisy, clean)
    assert error(result.clip, clean, 2) < 0.25 * error(noisy, clean, 2)
    assert not result.report.jumps
    assert result.report.before.jitter_degrees == pytest.approx(noise, rel=0.2)
    assert result.report.after.jitter_degrees < noise / 4
    assert result.report.after.slide < result.report.before.slide


@pytest.mark.parametrize(
    "clean", [walk(4.3), run(3.2), walk(6.3, fps=10), walk(2, drift=0, turn=1, fps=60)]
)
def test_a_clean_take_comes_back_as_it_was(clean):
    result = smoothed(clean)
    assert_array_equal(result.clip.wxyz, clean.wxyz)
    assert_array_equal(result.clip.translations, clean.translations)
    assert codes(result) == ["no-jitter"]


def test_one_trembling_joint_is_found_and_the_others_are_left():
    clean = walk(4.3)
    noisy = turned(clean, "Head", np.random.default_rng(1).normal(0, 0.04, (len(clean), 3)))
    clip, head = smoothed(noisy).clip, np.array(clean.skeleton.names) == "Head"
    assert error(clip, clean) < 0.5 * error(noisy, clean)
    assert_array_equal(clip.wxyz[:, ~head], clean.wxyz[:, ~head])


def test_frames_that_are_held_do_not_hide_the_noise_of_the_rest():
    frames = np.minimum(np.arange(200), 70)
    noisy = trembling(clean := walk(2.2), 2).at_frames(frames)
    clean = clean.at_frames(frames)
    assert error(smoothed(noisy).clip, clean, 2) < 0.4 * error(noisy, clean, 2)


def test_a_punch_keeps_its_sharp_stop():
    reach = np.clip((np.arange(120) - 56) / 4, 0, 1) ** 2 * np.clip(
        (110 - np.arange(120)) / 30, 0, 1
    )
    clean = turned(standing(120), "UpperArm.L", np.outer(reach, [-1.5, 0, 0]))
    result = smoothed(trembling(clean, 1))
    speeds, true = (
        np.linalg.norm(np.diff(path_of(own, "Hand.L"), axis=0), axis=1)
        for own in (result.clip, clean)
    )
    assert speeds[59] > 0.9 * true[59]
    assert speeds[60:64].max() < 0.1 * true[59]
    assert not result.report.jumps


@pytest.mark.parametrize("turn", [0, 0.8])
def test_a_loop_stays_a_loop_and_passes_its_seam(turn):
    loop = looped(trembling(walk(2, drift=0, turn=turn), 2), contacts=False).clip
    result = smoothed(loop)
    clip, steps = result.clip, len(loop) - 1
    before, after = (move_per_cycle(own, [0]) for own in (loop, clip))
    assert result.cyclic
    assert degrees(clip.wxyz[0, 1:], clip.wxyz[-1, 1:]) < 1e-4
    assert_allclose([after.turn, *after.shift], [before.turn, *before.shift], atol=1e-6)
    twice = accelerations(unrolled(clip, [0], after, np.arange(2 * steps + 1)))
    assert twice[steps - 2 : steps + 1].max() < 1.5 * np.percentile(twice, 90)
    assert twice.mean() < 0.3 * accelerations(loop).mean()


def test_a_range_leaves_the_rest_and_eases_in():
    noisy = trembling(walk(4.3), 2)
    result = smoothed(noisy, start=41, end=100)
    change = quaternion.angle(result.clip.wxyz, noisy.wxyz).mean(axis=1)
    assert not change[:41].any()
    assert not change[99:].any()
    assert change[[41, 98]].max() < 0.2 * change[50:90].mean()
    assert accelerations(result.clip)[50:90].mean() < 0.25 * accelerations(noisy).mean()
    assert (result.report.start, result.report.end) == (41, 100)


def test_a_range_at_the_start_of_a_loop_leaves_its_seam():
    loop = looped(trembling(walk(2, drift=0), 2), contacts=False).clip
    clip = smoothed(loop, end=30).clip
    assert_array_equal(clip.wxyz[[0, -1]], loop.wxyz[[0, -1]])
    assert degrees(clip.wxyz[15], loop.wxyz[15]) > 2


def test_only_the_chosen_bones_change():
    noisy, arm = trembling(walk(4.3), 2), ("UpperArm.L", "Hand.L")
    changed = (smoothed(noisy, bones=arm).clip.wxyz != noisy.wxyz).any(axis=(0, 2))
    assert tuple(np.array(noisy.skeleton.names)[changed]) == arm
    head = smoothed(noisy, bones=("Head",)).report
    assert head.after.jitter_degrees < head.before.jitter_degrees / 3
    with pytest.raises(InputError, match="No bone is chosen"):
        smoothed(noisy, bones=())
    with pytest.raises(InputError, match="No bone is called 'Tail'"):
        smoothed(noisy, bones=("Tail",))


@pytest.mark.parametrize("noise", [0, 1])
@pytest.mark.parametrize(("fps", "length"), [(30, 1), (30, 5), (120, 16)])
def test_a_flip_is_bridged_and_listed(noise, fps, length):
    clean, frames = walk(3.2, fps=fps), np.arange(50, 50 + length)
    result = smoothed(with_turn(trembling(clean, noise), "Forearm.R", frames, [0, np.pi, 0]))
    assert jumps(result) == [("Forearm.R", 51, 50 + length)]
    assert degrees(result.clip.wxyz[frames], clean.wxyz[frames]) < 1 + 3 * noise


def test_a_jump_of_the_hips_and_one_in_the_last_frame_are_bridged():
    noisy = with_turn(trembling(clean := walk(3.2), 1), "Head", [len(clean) - 1], [1, 0, 0])
    noisy.translations[30:32, 0, 0] += 0.4
    result = smoothed(noisy)
    assert jumps(result) == [("Hips", 31, 32), ("Head", len(clean), len(clean))]
    assert np.abs(result.clip.translations - clean.translations).max() < 0.02


def test_a_jab_that_is_over_in_a_moment_is_no_jump():
    reach = np.interp(np.arange(90), [40, 42, 44], [0, 1, 0])
    jab = turned(standing(90), "Forearm.L", np.outer(reach, [-1, 0, 0]))
    assert_array_equal(smoothed(jab).clip.wxyz, jab.wxyz)


def test_strength_scales_the_work():
    noisy = with_turn(trembling(walk(4.3), 1), "Head", [40], [1, 0, 0])
    clips = [smoothed(noisy, strength=strength).clip for strength in (0, 0.5, 1, 4)]
    assert_array_equal(clips[0].wxyz, noisy.wxyz)
    assert (np.diff([accelerations(clip).mean() for clip in clips]) < 0).all()


def test_feet_that_were_planted_under_a_trembling_body_stay_planted():
    clean = walk(4.3)
    rough = replace(clean, translations=trembling(clean, 1).translations)
    firm = planted(
        turned(rough, "Hips", np.random.default_rng(2).normal(0, 0.004, (len(clean), 3)))
    )
    result = smoothed(firm.clip, strength=4)
    assert skating(result.clip) < 1.1 * skating(firm.clip) + 0.002
    heads = [np.abs(np.diff(path_of(own.clip, "Head"), 2, axis=0)).mean() for own in (result, firm)]
    assert heads[0] < 0.7 * heads[1]


@pytest.mark.parametrize("frames", [1, 2, 3, 4])
def test_a_take_of_a_few_frames_is_given_back_with_a_note(frames):
    noisy = trembling(walk(), 2).cut(0, frames - 1)
    result = smoothed(noisy)
    assert_array_equal(result.clip.wxyz, noisy.wxyz)
    assert (codes(result), result.report.frames) == (["too-short"], frames)


def test_other_commands_say_when_a_take_is_noisy():
    noisy = trembling(clean := walk(3.2), 1)
    for command in (planted, looped, lambda clip: results([clip], MirrorOptions())[0]):
        assert "noisy" in codes(command(noisy))
        assert "noisy" not in codes(command(clean))
        assert "noisy" not in codes(command(smoothed(noisy).clip))


def test_studio_capture_hardly_changes_and_loses_added_noise(mocap):
    for take in captured(mocap, "06_01", "26_01", "135_09"):
        clean = usable_range(take)[0].cut(24, 330).retimed(1 / 30)
        size = (result := smoothed(clean)).size
        assert error(result.clip, clean) < 0.003 * size
        noisy = trembling(clean, 2, size)
        assert error(smoothed(noisy).clip, clean) < 0.6 * error(noisy, clean)
