"""Blend with a choice of bones."""

from dataclasses import replace

import numpy as np
import pytest
from liesrv.core.errors import InputError
from motions import (
    blended,
    codes,
    degrees,
    gesture,
    path_of,
    run,
    skating,
    standing,
    turned,
    walk,
    with_travel,
)

ARM, ARMS, LEGS = ("UpperArm.L",), ("UpperArm.L", "UpperArm.R"), ("Thigh.L", "Thigh.R")


def layered(base, over, bones, factor=1.0, **options):
    return blended(base, over, weights=[1 - factor, factor], bones=bones, **options)


def joints(clip, *names):
    return [clip.skeleton.names.index(name) for name in names]


def ahead(clip, name):
    return (path_of(clip, "Hips") - path_of(clip, name))[:, 1]


def test_only_the_chosen_bones_and_those_below_them_change():
    base = walk(3)
    result = layered(base, run(3), ARM).clip
    changed = np.flatnonzero((np.abs(result.wxyz - base.wxyz) > 1e-12).any(axis=(0, 2)))
    assert changed.tolist() == joints(base, "UpperArm.L", "Forearm.L")
    assert np.array_equal(result.translations, base.translations)
    assert result.first_frame == base.first_frame


def test_the_factor_goes_from_the_base_to_the_layer():
    base = walk(3)
    none, half, full = (layered(base, run(3), ARMS, factor).clip for factor in (0, 0.5, 1))
    assert degrees(none.wxyz, base.wxyz) < 1e-4
    assert degrees(half.wxyz, base.wxyz) == pytest.approx(degrees(full.wxyz, base.wxyz) / 2)


@pytest.mark.parametrize("phase", [0.1, 0.35, 0.6])
def test_a_run_s_arms_keep_step_with_a_walk_s_legs(phase):
    result = layered(walk(5), run(3, phase=phase), ARMS)
    assert result.report.layer == "in step"
    assert np.corrcoef(ahead(result.clip, "Hand.L"), ahead(result.clip, "Foot.R"))[0, 1] > 0.8


def test_one_roughly_cut_stride_keeps_step_too():
    assert layered(walk(1.04), run(1.08), ARMS).report.layer == "in step"


def test_a_slow_step_with_a_quick_gesture_is_no_gait():
    slow = walk(1.06, fps=120)
    jab = np.exp(-(((np.arange(len(slow)) - 60) / 5) ** 2))
    over = turned(replace(slow, frame_time=1 / 30), "UpperArm.L", np.outer(jab, [-2, 0, 0]))
    assert layered(walk(6), over, ARMS).report.layer != "in step"


def test_a_loop_repeats_and_keeps_the_base_a_loop():
    base = walk(4, drift=0)
    wave = np.outer(np.sin(np.linspace(0, 2 * np.pi, 31)), [0, 0, 0.6])
    waving = replace(turned(standing(31), "UpperArm.L", wave), meant_to_loop=True)
    result = layered(base, waving, ARM)
    arm = result.clip.wxyz[:, joints(base, *ARM)]
    assert (result.report.layer, result.cyclic) == ("repeated", True)
    assert degrees(arm[33:], arm[:-33]) < 0.5 < 30 < degrees(arm[8], arm[25])


def test_a_one_shot_plays_once_from_the_chosen_frame_and_eases_in_and_out():
    base, wave = walk(5), gesture(41, 0.5)
    result = layered(base, wave, ARM, at=51)
    hand = path_of(result.clip, "Hand.L")
    assert result.report.layer == "once" and abs(hand[:, 2].argmax() - 70) <= 2
    outside = np.r_[:40, 100 : len(base)]
    assert degrees(result.clip.wxyz[outside], base.wxyz[outside]) < 1e-4
    jolts = [np.abs(np.diff(own, 2, axis=0)).max() for own in (hand, path_of(wave, "Hand.L"))]
    assert jolts[0] < 3 * jolts[1]  # the arm has to leave its swing as well


def test_a_one_shot_that_outlasts_the_base_gets_a_note():
    assert "layer-cut" in codes(layered(walk(), gesture(90, 0.5), ARM))


def test_a_chosen_frame_makes_even_a_loop_play_once():
    assert layered(walk(5), standing(31), ARM).report.layer == "repeated"
    assert layered(walk(5), standing(31), ARM, at=20).report.layer == "once"


def test_a_long_loop_that_is_squeezed_into_one_stride_gets_a_note():
    assert "layer-hurried" in codes(layered(walk(1, drift=0), standing(90), ARM))


def test_legs_as_the_layer_are_planted_under_the_base_s_hips():
    base, over = walk(4), with_travel(run(3, phase=0.4), 1.1)
    result, free = (layered(base, over, LEGS, contacts=own).clip for own in (True, False))
    assert np.array_equal(path_of(result, "Head"), path_of(base, "Head"))
    assert skating(result) < skating(free) / 3


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"bones": ("Hips",)}, "Hips moves the whole body"),
        ({"bones": ("Tail",)}, "Tail"),
        ({"bones": ()}, "No bone is chosen"),
        ({"bones": ARM, "cyclic": True}, "cannot make the result a loop"),
        ({"bones": ARM, "at": 500}, "cannot start at frame 500"),
    ],
)
def test_bad_input_names_its_cause(options, cause):
    with pytest.raises(InputError, match=cause):
        layered(walk(3), gesture(30, 0.5), **options)


def test_a_layer_needs_exactly_two_takes():
    with pytest.raises(InputError, match="exactly two"):
        blended(walk(), run(), walk(), bones=ARM)
