from dataclasses import replace

import numpy as np
import pytest
from liesrv.core import bvh, sample
from liesrv.core.clip.root import RootTransform, with_root_moved
from liesrv.core.errors import InputError
from motions import (
    degrees,
    gesture,
    looped,
    path_of,
    run,
    speed,
    synced,
    turned,
    walk,
    with_travel,
)


def landing(result, foot):
    """The share of the cycle at which the toe comes to rest, from its path alone."""
    path = path_of(result.clip, f"Toe.{foot}")
    still = np.linalg.norm(np.diff(path, axis=0), axis=1) < 0.3 * result.clip.frame_time
    return (still & ~np.roll(still, 1)).argmax() / len(still)


def apart(a, b):
    return abs((a - b + 0.5) % 1 - 0.5)


@pytest.fixture(scope="module")
def takes():
    elsewhere = RootTransform(np.array(2.0), np.array([5.0, 1, 0]))
    return walk(3.3, phase=0.3, fps=60), with_root_moved(
        run(3.3, phase=0.7, fps=60), [0], elsewhere
    )


def test_loops_land_together_face_one_way_and_keep_their_lengths(takes):
    slow, fast = synced(*takes)
    for foot, share in (("L", 0), ("R", 0.5)):
        assert apart(landing(slow, foot), landing(fast, foot)) < 0.05
        assert apart(landing(slow, foot), share) < 0.08
    for result, gait in ((slow, sample.WALK), (fast, sample.RUN)):
        way = path_of(result.clip, "Hips")[[0, -1], :2]
        assert way == pytest.approx(np.array([[0, 0], [0, -gait.stride]]), abs=0.05)
        assert result.report.seconds == pytest.approx(gait.seconds, abs=0.02)
        assert result.report.speed == pytest.approx(speed(result.clip))
        assert result.report.footsteps[0].touch_down == 0
        assert looped(result.clip).report.before.gap_degrees < 0.01


def test_the_order_of_the_takes_does_not_matter(takes):
    for a, b in zip(synced(*takes), synced(*takes[::-1])[::-1], strict=True):
        assert degrees(a.clip.wxyz, b.clip.wxyz) < 0.01


def test_in_betweens_lie_between_and_in_phase(takes):
    made = synced(*takes, between=2, same_length=True)
    assert [r.report.name for r in made[1:3]] == ["Walk+Run 33 Loop", "Walk+Run 67 Loop"]
    assert len({len(result.clip) for result in made}) == 1
    assert (np.diff([result.report.speed for result in made]) > 0.2).all()
    assert max(apart(landing(r, "L"), landing(made[0], "L")) for r in made) < 0.06


def test_a_loop_of_two_strides_gives_one_and_an_idle_stays_whole():
    idle = gesture(40, 0.5)
    made = synced(idle, walk(2, drift=0), run(1, drift=0), root="in-place")
    assert [len(result.clip) for result in made] == [40, 34, 22]
    assert made[0].report.footsteps == ()
    assert [speed(result.clip) for result in made] == pytest.approx([0, 0, 0], abs=1e-6)
    assert made[1].report.speed == pytest.approx(1.2 / 1.1, rel=0.02)


def test_a_turning_loop_reports_its_rate():
    turning = synced(walk(1, drift=0, turn=0.8), run())[0]
    assert turning.report.turn_rate == pytest.approx(np.degrees(0.8) / 1.1, rel=0.01)


def test_a_take_with_no_cycle_is_named():
    rising = turned(
        gesture(30, 0.5).at_frames(np.zeros(30, int)),
        "Spine",
        np.outer(np.arange(30) / 25, [1, 0, 0]),
    )
    for take in (rising, walk(0.4)):
        with pytest.raises(InputError, match="Odd has no cycle"):
            synced(walk(), replace(take, name="Odd"))


@pytest.mark.parametrize("turn", [0, 0.9])
def test_a_root_bone_takes_all_the_travel_evenly(turn):
    take = sample.take(sample.WALK, 3, turn=3 * turn)
    plain = looped(take.clip, find=True, repeat=2).clip
    rooted = looped(
        bvh.with_root_joint(take, "Floor").clip, find=True, repeat=2, root_bone="Floor"
    ).clip
    for name in ("Hips", "Toe.L", "Hand.R"):
        assert np.abs(path_of(rooted, name) - path_of(plain, name)).max() < 1e-5
    steps = np.diff(path_of(rooted, "Floor"), axis=0)
    assert np.ptp(np.linalg.norm(steps, axis=1)) < 1e-6
    assert np.abs(path_of(rooted, "Floor")[:, 2]).max() < 1e-6
    assert np.abs(rooted.translations[:, 1]).max() < 0.12, "the hips only sway"
    assert np.abs(rooted.translations[0, 1] - rooted.translations[-1, 1]).max() < 1e-6


def test_a_root_bone_must_be_above_the_hips():
    with pytest.raises(InputError, match="must be above the hips, Hips"):
        looped(walk(), root_bone="Spine")


def test_a_cycle_on_the_spot_travels_with_the_others():
    made = synced(with_travel(walk(1, drift=0), 0), run(1, drift=0), between=1)
    for result in made:
        assert result.report.speed == pytest.approx(speed(result.clip), rel=0.01)
    assert speed(made[0].clip) == pytest.approx(1.2 / 1.1, rel=0.03)


@pytest.mark.parametrize("root", ["closed", "in-place"])
def test_loops_that_are_to_stay_lose_the_travel_of_their_path(root):
    clips = [with_travel(gait(1, drift=0), 0) for gait in (walk, run)]
    clips = [
        replace(c, values=np.linspace(0, 1, len(c))[:, None], path_channels=(0,)) for c in clips
    ]
    for result in synced(*clips, root=root):
        assert result.clip.values[-1] == pytest.approx(result.clip.values[0])
