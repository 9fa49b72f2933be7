import numpy as np
import pytest
from liesrv.core import InputError
from motions import looped, run, walk


@pytest.mark.parametrize(
    ("take", "seconds"),
    [(walk(4.3, fps=60), 1.1), (run(5.4, fps=30), 0.7), (walk(4, drift=0), 1.1)],
)
def test_find_loop_picks_one_stride_and_not_the_standing(take, seconds):
    waiting = take.at_frames(np.concatenate([np.zeros(200, int), np.arange(len(take))]))
    report = looped(waiting, find=True).report
    assert report.seconds == pytest.approx(seconds, rel=0.05)
    assert report.start >= 199
    assert len(report.candidates) > 1
    assert looped(waiting, find=True, candidate=2).report.start == report.candidates[1].start


def test_find_loop_keeps_to_its_limits():
    assert looped(
        walk(5), find=True, min_seconds=1.8, max_seconds=2.5
    ).report.seconds == pytest.approx(2.2, abs=0.07)
    with pytest.raises(InputError, match="No loop fits"):
        looped(walk(2), find=True, min_seconds=9)
