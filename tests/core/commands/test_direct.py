from dataclasses import replace

import numpy as np
import pytest
from liesrv.core import bvh
from liesrv.core.character.side_names import flipped_name
from liesrv.core.clip.kinematics import world_of
from liesrv.core.errors import InputError
from liesrv.core.options import MirrorOptions
from motions import (
    accelerations,
    degrees,
    followed,
    gesture,
    looped,
    path_of,
    results,
    run,
    skating,
    speed,
    turned,
    walk,
    with_travel,
)


def mirrored(clip):
    return results([clip], MirrorOptions())[0]


def assert_closed(clip):
    before = looped(clip).report.before
    assert before.gap_degrees < 0.01
    assert before.gap_distance < 1e-4


@pytest.mark.parametrize("named", [True, False])
def test_a_mirror_image_swaps_sides_travel_and_turn(named):
    take = walk(turn=1.0)
    partners = [take.skeleton.names.index(flipped_name(n)) for n in take.skeleton.names]
    if not named:
        names = tuple(f"Bone{i}" for i in range(len(partners)))
        take = replace(take, skeleton=replace(take.skeleton, names=names))
    result = mirrored(take)
    image = world_of(take).points[:, partners] * [-1, 1, 1]
    assert np.abs(world_of(result.clip).points[:, : len(partners)] - image).max() < 1e-9
    assert result.report.notes == ()
    assert degrees(mirrored(result.clip).clip.wxyz, take.wxyz) < 1e-4


def test_a_skeleton_whose_zero_pose_is_no_stance_is_mirrored(mocap):
    take = bvh.read(mocap / "styles" / "happy_walk.bvh").clip
    image, names = mirrored(take).clip, take.skeleton.names
    partners = [names.index(flipped_name(name)) for name in names]
    wanted = world_of(take).points[:, partners] * [-1, 1, 1]
    assert np.abs(world_of(image).points[:, : len(names)] - wanted).max() < 1, "cm"
    assert degrees(mirrored(image).clip.wxyz, take.wxyz) < 1e-4


def limp(clip):
    """How far the left hand and foot are from the right's image half a cycle on."""
    hips, half = path_of(clip, "Hips"), (len(clip) - 1) // 2
    left, right = (
        np.array([(path_of(clip, f"{part}.{side}") - hips)[:-1] for part in ("Hand", "Toe")])
        for side in "LR"
    )
    return np.abs(left - np.roll(right, half, axis=1) * [-1, 1, 1]).max()


def test_symmetric_takes_the_limp_out():
    take = walk(1, drift=0, fps=60)
    swing = np.sin(np.linspace(0, 2 * np.pi, len(take)))
    take = turned(take, "UpperArm.L", np.outer(swing, [0.4, 0, 0]))
    result = looped(take, symmetric=True).clip
    assert limp(result) < limp(take) / 10
    assert speed(result) == pytest.approx(speed(take), rel=0.01)
    assert skating(result) < 0.03
    assert_closed(result)


def test_average_loses_quirks_and_leaves_out_a_glitch():
    clean = walk(6.2, drift=0)
    quirks = 0.15 * np.sin(np.arange(len(clean)) * 2 * np.pi / 33 * 1.5)
    take = turned(clean, "Head", np.outer(quirks, [1, 0, 0]))
    result = looped(take, average=True)
    head = take.skeleton.names.index("Head")
    assert result.report.strides == 6
    assert np.ptp(result.clip.wxyz[:, head, 1]) < np.ptp(take.wxyz[:, head, 1]) / 3
    assert result.report.seconds == pytest.approx(1.1, abs=0.04)
    assert_closed(result.clip)
    take.translations[100, 0, 1] += 0.2
    result = looped(take, average=True)
    assert result.report.strides == 5
    assert accelerations(result.clip).max() < 1.3 * accelerations(clean).max()


@pytest.mark.parametrize("gait", [walk, run])
@pytest.mark.parametrize("times", [0.7, 1.3])
def test_speed_is_exact_and_shared_between_cadence_and_stride(gait, times):
    loop = gait(1, drift=0, fps=60)
    result = looped(loop, speed=times * speed(loop))
    assert speed(result.clip) == pytest.approx(times * speed(loop), rel=1e-4)
    assert result.report.speed == pytest.approx(speed(result.clip))
    assert result.clip.seconds == pytest.approx(loop.seconds / np.sqrt(times), rel=0.02)
    assert skating(result.clip) < 0.06
    assert_closed(result.clip)


def test_frames_and_speed_combine_with_the_root_modes():
    result = looped(walk(3), find=True, frames=40, speed=1.0, repeat=2)
    assert (len(result.clip), speed(result.clip)) == (81, pytest.approx(1.0, rel=1e-4))
    on_the_spot = with_travel(walk(1, drift=0), 0)
    assert speed(looped(on_the_spot, speed=1.3).clip) == pytest.approx(1.3, rel=1e-4)
    kept = looped(on_the_spot, speed=1.3, root="in-place")
    assert (speed(kept.clip), kept.report.speed) == pytest.approx((0, 1.3), abs=1e-4)


def test_a_speed_out_of_reach_gets_the_range():
    with pytest.raises(InputError, match=r"reach speeds from 0\.1\d+ to 2\.\d+, not 9"):
        looped(walk(), speed=9)
    with pytest.raises(InputError, match=r"in 30 frames, not 0\.1"):
        looped(walk(), speed=np.float32(0.1), frames=30.0)
    with pytest.raises(InputError, match="has no speed"):
        looped(gesture(30, 0.5), speed=1)


def test_a_loop_follows_a_rising_curve_with_planted_feet():
    angles = np.linspace(0, np.pi, 50)
    points = np.stack([2 * np.cos(angles), 2 * np.sin(angles), 0.2 * angles], axis=1)
    loop = walk(1, drift=0)
    result, bent = followed(loop, points, speed=1.3), followed(loop, points, contacts=False)
    hips = path_of(result.clip, "Hips")
    assert np.abs(np.linalg.norm(hips[:, :2], axis=1) - 2).max() < 0.06
    assert hips[-1] - hips[0] == pytest.approx(points[-1] - points[0], abs=0.08)
    assert result.clip.seconds == pytest.approx(2 * np.pi / 1.3, abs=0.03)
    assert result.report.after.slide < bent.report.after.slide / 4
    for step in result.report.footsteps[2:-2]:
        toe = path_of(result.clip, step.limb.replace("Foot", "Toe"))[step.touch_down + 5]
        assert toe[2] - 0.2 * np.arctan2(toe[1], toe[0]) == pytest.approx(0.02, abs=0.02)


@pytest.mark.parametrize(
    ("points", "cause"),
    [
        (np.zeros((0, 3)), "Path is empty"),
        ([(1, 1, 0), (1, 1, 0)], "Path is empty"),
        ([(0, 0, 0), (0, 0.1, 5)], "goes up more than along"),
        ([(0, 0, 0), (3, 0, 0), (6, 0, 0), (3, 1, 0)], r"at its point 3, \(6, 0, 0\)"),
    ],
)
def test_a_bad_path_gets_a_message_that_says_where(points, cause):
    with pytest.raises(InputError, match=cause):
        followed(walk(), points)


@pytest.mark.parametrize("strides", [2, 3, 4])
def test_symmetric_keeps_the_swing_of_a_loop_of_several_strides(strides):
    take = walk(strides, drift=0)
    swings = [
        np.ptp((path_of(clip, "Toe.L") - path_of(clip, "Hips"))[:, 1])
        for clip in (take, looped(take, symmetric=True).clip)
    ]
    assert swings[1] == pytest.approx(swings[0], rel=0.05)


def test_the_reported_slide_is_the_result_s_also_without_planting():
    take = walk(1, drift=0, fps=60)
    faster = looped(take, speed=1.6, contacts=False)
    assert faster.report.after.slide == pytest.approx(skating(faster.clip), rel=0.3)
    usual, quick = looped(take, symmetric=True), looped(take, symmetric=True, frames=20)
    assert max(usual.report.after.slide, quick.report.after.slide) < faster.report.after.slide / 5


def test_a_mirrored_loop_is_reported_as_one():
    assert mirrored(walk(1, drift=0)).report.cyclic
    assert not mirrored(walk(1.3)).report.cyclic


def test_markers_come_along_a_path_in_every_cycle():
    loop = replace(walk(1, drift=0), markers={"hit": 5.0})
    clip = followed(loop, [(0, 0, 0), (0, -4, 0)]).clip
    assert sorted(clip.markers.values()) == list(range(5, len(clip), len(loop) - 1))
