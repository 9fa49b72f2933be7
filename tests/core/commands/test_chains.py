"""Transition with more than two takes."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from liesrv.core.errors import InputError
from liesrv.core.options import TransitionOptions
from motions import (
    accelerations,
    codes,
    degrees,
    gesture,
    path_of,
    results,
    run,
    skating,
    speed,
    standing,
    turned,
    walk,
)


def chain(*clips, **options):
    named = [replace(clip, name=f"Take {number}") for number, clip in enumerate(clips)]
    return results(named, TransitionOptions(**options))[0]


def alone(result, take):
    """The frames in which only this take plays."""
    changes = [(0, 0), *result.report.changes, (len(result.clip) - 1,) * 2]
    return result.clip.cut(changes[take][1], changes[take + 1][0])


def test_each_take_plays_in_turn_at_its_own_speed_from_where_the_last_left_off():
    takes = walk(3), run(4, phase=0.6), walk(3, phase=0.4), run(4)
    result = chain(*takes)
    for number, take in enumerate(takes):
        assert speed(alone(result, number)) == pytest.approx(speed(take), rel=0.05)
        assert len(alone(result, number)) > len(take) / 2
    assert accelerations(result.clip).max() < 1.2 * max(accelerations(own).max() for own in takes)
    assert skating(result.clip) < 0.03
    assert degrees(result.clip.wxyz[0], takes[0].wxyz[0]) < 0.01
    assert degrees(result.clip.wxyz[-1, 1:], takes[-1].wxyz[-1, 1:]) < 0.01


def test_the_report_says_where_each_take_lies():
    report = chain(walk(3), run(4), walk(3)).report
    assert [part.name for part in report.parts] == ["Take 0", "Take 1", "Take 2"]
    assert (report.parts[0].start, report.parts[-1].end) == (0, report.frames - 1)
    overlaps = [(later.start, earlier.end) for earlier, later in pairwise(report.parts)]
    assert overlaps == list(report.changes) and report.change == report.changes[0]


def test_a_turn_gives_its_heading_to_the_takes_after_it():
    result = chain(walk(2), walk(4, turn=np.pi / 2), run(3))
    first, last = (np.diff(path_of(alone(result, n), "Hips")[[0, -1], :2], axis=0) for n in (0, 2))
    cosine = (first @ last.T).item() / np.linalg.norm(first) / np.linalg.norm(last)
    assert 65 < np.degrees(np.arccos(cosine)) < 95


@pytest.mark.parametrize("peak", [0.15, 0.5, 0.85])
def test_a_punch_between_two_idles_is_shown_whole_and_once(peak):
    punch = gesture(25, peak)
    hand = path_of(chain(standing(60), punch, standing(60)).clip, "Hand.L")[:, 2]
    low, high = path_of(punch, "Hand.L")[:, 2].min(), path_of(punch, "Hand.L")[:, 2].max()
    assert hand.max() == pytest.approx(high, abs=0.01)
    assert np.abs(np.diff(1 * (hand > (low + high) / 2))).sum() == 2


def test_a_cyclic_chain_ends_as_it_starts_with_no_pop():
    result = chain(walk(3), run(4), walk(3, phase=0.3), cyclic=True)
    assert result.cyclic and len(result.report.changes) == 3
    assert degrees(result.clip.wxyz[0], result.clip.wxyz[-1]) < 0.01
    hand = path_of(result.clip, "Hand.L") - path_of(result.clip, "Hips")
    over_the_seam = np.linalg.norm(hand[1] - 2 * hand[0] + hand[-2])
    assert over_the_seam < np.linalg.norm(np.diff(hand, 2, axis=0), axis=1).max()
    assert skating(result.clip) < 0.03


def test_floors_that_drift_do_not_add_up():
    take = walk(4)
    rise = (
        np.linspace(0, 0.025, len(take))[:, None, None] * np.eye(len(take.skeleton), 1) * [0, 1, 0]
    )
    toe = path_of(chain(*[replace(take, translations=take.translations + rise)] * 5).clip, "Toe.L")
    assert toe[-40:, 2].min() == pytest.approx(toe[:40, 2].min(), abs=0.02)


def test_a_short_cycle_in_the_middle_is_repeated_as_needed():
    result = chain(walk(3), run(1, drift=0), walk(3), seconds=0.6)
    assert speed(alone(result, 1)) == pytest.approx(3, rel=0.05)


def test_a_single_stride_that_is_no_loop_gets_a_note():
    assert "no-overlap" in codes(chain(walk(1.04), run(3)))
    assert not codes(chain(walk(1, drift=0), run(3)))


def test_a_take_too_short_for_both_its_changes_is_named():
    with pytest.raises(InputError, match="Take 1 is too short"):
        chain(walk(4), run(1.3), walk(4), seconds=0.8)


def test_one_change_that_cannot_be_mixed_leaves_the_others_planted():
    spinning = walk(3)
    spinning = turned(spinning, "Hips", np.outer(np.linspace(0, 12 * np.pi, 100), [1, 0, 0]))
    result, free = (
        chain(walk(3), run(4), spinning, seconds=0.6, contacts=own) for own in (True, False)
    )
    ours, unplanted = (
        skating(own.clip.cut(*own.report.change), within=0.01) for own in (result, free)
    )
    assert "opposed" in codes(result) and ours < unplanted / 2
