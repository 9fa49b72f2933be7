from dataclasses import replace

import numpy as np
import pytest
from liesrv.core import InputError, bvh
from liesrv.core.clip.kinematics import world_of
from liesrv.core.clip.root import RootTransform, with_root_moved
from liesrv.core.lie import quaternion
from liesrv.core.motion.body import body_of
from motions import accelerations, codes, degrees, looped, path_of, run, turned, walk, with_travel
from numpy.testing import assert_allclose


def ramp(clip, vector):
    return np.outer(np.linspace(0, 1, len(clip)), vector)


def standing(frames=90):
    clip = walk(1, drift=0, phase=0.05).at_frames(np.zeros(frames, int))
    return turned(clip, "Spine", np.outer(np.sin(np.linspace(0, 7, frames)), [0.05, 0, 0.02]))


def test_a_loop_comes_back_as_it_was():
    for loop in (walk(1, drift=0), run(2, drift=0, turn=1), looped(walk()).clip):
        again = looped(loop).clip
        assert degrees(again.wxyz, loop.wxyz) < 0.01
        assert_allclose(again.translations, loop.translations, atol=1e-4)


@pytest.mark.parametrize("frame", [0, -1])
def test_a_noisy_end_frame_does_not_throw_the_result(frame):
    take = walk(fps=120)
    spike = np.zeros((len(take), 3))
    spike[frame] = 0.15
    noisy = turned(turned(take, "UpperArm.L", spike), "Spine", spike)
    assert degrees(looped(noisy).clip.wxyz, looped(take).clip.wxyz) < 1


def test_root_modes():
    take = walk(2.04, turn=np.pi / 2)
    modes = ("auto", "turn", "travel", "in-place", "closed")
    results = {mode: looped(take, root=mode, repeat=4) for mode in modes}
    hips = {mode: path_of(result.clip, "Hips") for mode, result in results.items()}
    steps = len(take) - 1
    assert results["auto"].report.root == "turn"
    assert np.linalg.norm(hips["turn"][-1] - hips["turn"][0]) < 0.25
    assert np.linalg.norm(hips["turn"][2 * steps] - hips["turn"][0]) > 2.5
    assert_allclose(np.diff(hips["travel"][::steps], 2, axis=0), 0, atol=1e-9)
    assert np.linalg.norm(hips["travel"][-1] - hips["travel"][0]) > 9
    assert np.ptp(hips["in-place"], axis=0).max() < 0.15
    assert np.ptp(hips["in-place"][:, 2]) > 0.03
    assert_allclose(hips["closed"][steps], hips["closed"][0], atol=1e-9)
    assert codes(results["closed"]) == ["too-far-to-close"]


def test_a_drifting_stand_loops_on_the_spot_with_still_feet():
    take = standing()
    take = with_root_moved(take, [0], RootTransform(np.zeros(len(take)), ramp(take, [0.2, 0.1, 0])))
    result = looped(take)
    assert result.report.root == "closed"
    assert np.ptp(path_of(result.clip, "Toe.L"), axis=0).max() < 0.002


def test_stairs_keep_their_rise():
    take = run(2, drift=0, phase=0.2, fps=60)
    flying = np.minimum(path_of(take, "Toe.L"), path_of(take, "Toe.R"))[:, 2] > 0.03
    take = with_root_moved(
        take,
        [0],
        RootTransform(np.zeros(len(take)), np.outer(flying.cumsum() / flying.sum(), [0, 0, 0.7])),
    )
    hips = path_of(looped(take, repeat=2).clip, "Hips")
    assert hips[-1, 2] - hips[0, 2] == pytest.approx(1.4)


@pytest.mark.parametrize("method", ["smooth", "elastic"])
@pytest.mark.parametrize("axis", range(3))
def test_a_spin_or_flip_still_goes_all_the_way_round(method, axis):
    take = standing(40)
    loop = looped(
        turned(take, "Hips", ramp(take, np.radians(350) * np.eye(3)[axis])), method=method
    ).clip
    assert degrees(loop.wxyz[0], loop.wxyz[-1]) < 0.01
    total = np.linalg.norm(quaternion.between(loop.wxyz[1:, 0], loop.wxyz[:-1, 0]).sum(axis=0))
    assert np.degrees(total) == pytest.approx(360, abs=8)


def test_a_ladder_keeps_its_rise_if_it_loops_already_or_travel_is_asked_for():
    for drift, root, rise in ((0, "auto", 1), (1, "travel", 1), (1, "closed", 0)):
        take = walk(1, drift=drift)
        take = with_root_moved(
            take, [0], RootTransform(np.zeros(len(take)), ramp(take, [0, 1.2, 1]))
        )
        hips = path_of(looped(take, root=root).clip, "Hips")
        assert hips[-1, 2] - hips[0, 2] == pytest.approx(rise, abs=0.03)


def test_markers_are_repeated_with_the_cycles():
    markers = looped(replace(walk(), markers={"step": 4}), repeat=3).clip.markers
    assert sorted(markers.values()) == [4, 38, 72]


def test_the_result_does_not_depend_on_place_heading_units_or_rate():
    take = walk()
    expected = looped(take).clip.wxyz[:, 1:]
    elsewhere = with_root_moved(take, [0], RootTransform(np.array(2.0), np.array([40.0, -7, 0])))
    skeleton = replace(
        take.skeleton,
        offsets=100 * take.skeleton.offsets,
        skin=replace(take.skeleton.skin, offsets=100 * take.skeleton.skin.offsets),
    )
    in_centimetres = replace(take, skeleton=skeleton, translations=100 * take.translations)
    for other in (elsewhere, in_centimetres, replace(take, frame_time=1 / 6)):
        assert degrees(looped(other).clip.wxyz[:, 1:], expected) < 0.01


def test_elastic_closes_further_with_each_iteration():
    gaps = [
        looped(walk(), method="elastic", iterations=n).report.after.gap_degrees for n in (1, 3, 0)
    ]
    assert gaps[0] > gaps[1] > gaps[2]
    assert gaps[2] < 1e-4


def test_only_the_chosen_bones_change():
    take = walk()
    chosen = take.skeleton.indices(("UpperArm.L", "Head"))
    loop = looped(take, bones=("UpperArm.L", "Head")).clip
    assert degrees(loop.wxyz[0, chosen], loop.wxyz[-1, chosen]) < 1e-6
    assert degrees(np.delete(loop.wxyz, chosen, 1), np.delete(take.wxyz, chosen, 1)) < 1e-9
    assert_allclose(loop.translations, take.translations)


def test_named_contact_bones_are_the_only_ones_held():
    report = looped(walk(), contact_bones=("Foot.L",)).report
    assert report.contact_bones == ("Foot.L", "Toe.L")


def test_knees_and_elbows_stay_hinges_and_never_straighten_further():
    take = walk(1.3, drift=2, fps=60)
    joints = take.skeleton.indices(("Shin.L", "Shin.R", "Forearm.L", "Forearm.R"))
    before, after = (quaternion.log(clip.wxyz[:, joints]) for clip in (take, looped(take).clip))
    assert np.abs(after[..., 1:]).max() < 1e-6
    assert (np.abs(after[..., 0]).min(axis=0) > np.abs(before[..., 0]).min(axis=0) - 1e-3).all()


def test_far_ends_point_to_find_loop():
    assert "Find Loop" in str(looped(walk(1.5, phase=0)).report.notes[0])
    assert looped(walk()).report.notes == ()


@pytest.mark.parametrize("method", ["smooth", "elastic"])
@pytest.mark.parametrize("find", [False, True])
@pytest.mark.parametrize("frames", [2, 3, 4, 5, 7, 16])
def test_short_and_still_takes_close(frames, find, method):
    for take in (walk().cut(0, frames - 1), walk().at_frames(np.zeros(frames, int))):
        loop = looped(take, method=method, find=find and frames > 2).clip
        assert np.isfinite(world_of(loop).points).all()
        assert degrees(loop.wxyz[0, 1:], loop.wxyz[-1, 1:]) < 0.01


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"start": 99}, "outside Walk, which runs from 1 to 35"),
        ({"start": 9, "end": 9}, "must end after it starts"),
        ({"contact_bones": ("Paw",)}, "No bone is called 'Paw'"),
        ({"bones": ()}, "No bones are selected"),
        ({"root": "up"}, "root must be one of"),
        ({"repeat": 0}, "repeat must be 1 to 1000"),
    ],
)
def test_bad_options_name_the_cause(options, cause):
    with pytest.raises(InputError, match=cause):
        looped(walk(), **options)


def test_a_real_turn_repeated_four_times_comes_back(mocap):
    take = bvh.read(mocap / "cmu" / "16_17.bvh").clip
    for limits in ({}, {"start": 150, "end": 450}):
        hips = path_of(looped(take, repeat=4, **limits).clip, "Hips")
        assert (
            np.linalg.norm(hips[-1] - hips[0])
            < 0.1 * np.linalg.norm(np.diff(hips, axis=0), axis=1).sum()
        )


def test_a_real_cartwheel_keeps_its_hands_planted(mocap):
    take = bvh.read(mocap / "cmu" / "49_06.bvh").clip
    result = looped(take)
    assert {"LeftHand", "RightHand"} <= {
        name.removesuffix("Index1") for name in result.report.contact_bones
    }
    before, after = (
        np.diff(path_of(c, "LeftHand"), axis=0) for c in (take.cut(1, len(take) - 1), result.clip)
    )
    down = (
        path_of(take, "LeftHand")[2:, 2]
        < path_of(take, "LeftHand")[:, 2].min() + 0.02 * body_of(take).size
    )
    assert (
        np.linalg.norm(after - before, axis=1)[down].mean() / take.frame_time
        < 0.01 * body_of(take).size
    )


def test_every_real_bvh_file_loops(mocap):
    paths = sorted(mocap.rglob("*.bvh"))
    assert len(paths) > 10
    for path in paths:
        result = looped(bvh.read(path).clip)
        assert np.isfinite(world_of(result.clip).points).all(), path
        assert result.report.after.gap_degrees < 0.01, path


@pytest.mark.parametrize("turn", [0, 1.5])
def test_a_long_loop_is_planted_only_around_its_seam(turn):
    take = walk(12.04, turn=turn)
    result, free = looped(take), looped(take, contacts=False)
    assert degrees(result.clip.wxyz[70:-70], take.wxyz[70:-70]) < 1e-4
    assert result.report.after.slide < free.report.after.slide * 0.8
    again = looped(result.clip, repeat=2)
    assert again.report.before.gap_degrees < 1e-3
    assert again.report.before.gap_distance < 1e-5
    assert accelerations(again.clip).max() < 1.3 * accelerations(take).max()


def test_a_cycle_on_a_path_without_its_closing_frame_goes_on():
    whole = with_travel(walk(1, drift=0), 0)
    whole = replace(whole, values=np.linspace(0, 1, len(whole))[:, None], path_channels=(0,))
    twice = looped(whole.cut(0, len(whole) - 2), repeat=2).clip
    assert_allclose(twice.values[:, 0], np.linspace(0, 2, 2 * len(whole) - 1), atol=1e-9)
