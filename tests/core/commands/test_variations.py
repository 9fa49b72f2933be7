"""Loops and paths in which no two strides are alike."""

from itertools import combinations

import numpy as np
import pytest
from liesrv.core.errors import InputError
from motions import accelerations, degrees, followed, looped, path_of, skating, speed, turned, walk

STEPS = 33


@pytest.fixture(scope="module")
def take():
    """Five strides, in each of which the head and an arm are held in another way."""
    clip = walk(5.2, drift=0)
    strides = np.arange(len(clip)) / STEPS
    clip = turned(clip, "Head", np.outer(np.sin(2.1 * strides), [0, 0.15, 0]))
    return turned(clip, "UpperArm.L", np.outer(np.cos(1.7 * strides), [0.12, 0, 0]))


def strides_apart(clip, count):
    strides = clip.wxyz[: count * STEPS, 1:].reshape(count, STEPS, -1, 4)
    return [degrees(a, b) for a, b in combinations(strides, 2)]


def test_no_two_strides_are_alike_and_none_goes_beyond_the_performer(take):
    result = looped(take, repeat=8, vary=True)
    assert result.cyclic and len(result.clip) == 8 * STEPS + 1 == result.report.frames
    apart = strides_apart(result.clip, 8)
    assert min(apart) > 1 and max(apart) < max(strides_apart(take, 5)) + 0.5
    assert degrees(result.clip.wxyz[0], result.clip.wxyz[-1]) < 0.01
    assert accelerations(result.clip).max() < 1.2 * accelerations(take).max()


def test_it_keeps_the_take_s_speed_with_planted_feet(take):
    result = looped(take, repeat=8, vary=True)
    assert speed(result.clip) == pytest.approx(speed(take), rel=0.01)
    assert result.report.speed == pytest.approx(speed(result.clip), rel=0.001)
    assert skating(result.clip) < 0.02


def test_each_seed_gives_its_own_result_every_time(take):
    first, again, other = (looped(take, repeat=4, vary=True, seed=own).clip for own in (3, 3, 4))
    assert np.array_equal(first.wxyz, again.wxyz) and degrees(first.wxyz, other.wxyz) > 3


def test_it_goes_with_a_speed_and_in_place(take):
    brisk = looped(take, repeat=4, vary=True, speed=1.3).clip
    assert speed(brisk) == pytest.approx(1.3, rel=0.01) and skating(brisk) < 0.02
    assert speed(looped(take, repeat=4, vary=True, root="in-place").clip) < 1e-6


def test_a_path_is_walked_with_varied_strides(take):
    plain, result = (followed(take, [[0, 0, 0], [0, -9.6, 0]], vary=own) for own in (False, True))
    assert min(strides_apart(result.clip, 7)) > 1 > max(strides_apart(plain.clip, 7))
    assert path_of(result.clip, "Hips")[-1, :2] == pytest.approx([0, -9.6], abs=0.05)
    assert skating(result.clip) < 0.02


def test_bad_input_names_its_cause(take):
    with pytest.raises(InputError, match="only one steady stride"):
        looped(walk(), repeat=4, vary=True)
    with pytest.raises(InputError, match="Repeat"):
        looped(take, vary=True)
    with pytest.raises(InputError, match="choice of bones"):
        looped(take, repeat=4, vary=True, bones=("Head",))
