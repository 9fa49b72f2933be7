"""What a command reports, what its root does and what its feet do are one and the same."""

import ast
from dataclasses import replace
from string import Formatter

import numpy as np
import pytest
from bodies import restored
from liesrv.core import bvh, sample
from liesrv.core.clip.kinematics import world_of
from liesrv.core.json_data import as_json
from liesrv.core.lie import so3
from liesrv.core.notes import TEXTS
from motions import (
    ROOT,
    accelerations,
    blended,
    captured,
    changed,
    codes,
    degrees,
    followed,
    looped,
    path_of,
    planted,
    run,
    skating,
    speed,
    standing,
    synced,
    turned,
    walk,
    with_travel,
)


def stride(clip):
    return speed(clip) * clip.seconds


def test_the_root_bone_goes_at_the_speed_asked_for_round_a_corner():
    take = bvh.with_root_joint(sample.take(sample.WALK, 1, drift=0, turn=1.3), "Root").clip
    result = looped(take, speed=1.3, root_bone="Root")
    way = np.linalg.norm(np.diff(path_of(result.clip, "Root"), axis=0), axis=1).sum()
    assert way / result.clip.seconds == pytest.approx(1.3, rel=0.005)
    assert result.report.speed == pytest.approx(1.3, rel=0.005)


@pytest.mark.parametrize("contacts", [True, False])
def test_a_set_reports_its_travel_where_that_outruns_the_steps(contacts):
    takes = [with_travel(gait(3.3), 1.4) for gait in (walk, run)]
    made = synced(*takes, between=1, contacts=contacts)
    for result in made:
        assert result.report.speed == pytest.approx(speed(result.clip), rel=0.01)
    assert made[0].report.speed < made[1].report.speed < made[2].report.speed


def test_a_set_on_the_spot_reports_the_speed_that_it_would_travel_at():
    takes = [with_travel(gait(1, drift=0, fps=60), 0) for gait in (walk, run)]
    pairs = zip(synced(*takes), synced(*takes, root="travel"), strict=True)
    for (still, going), gait in zip(pairs, (sample.WALK, sample.RUN), strict=True):
        assert speed(still.clip) < 1e-3
        assert still.report.speed == pytest.approx(speed(going.clip), rel=0.01)
        assert still.report.speed == pytest.approx(gait.stride / gait.seconds, rel=0.03)


def test_asking_for_travel_on_the_spot_gives_it():
    take = walk(1, drift=0)
    take.translations[:, 0, 2] = 0
    result = looped(take, root="travel")
    assert stride(result.clip) == pytest.approx(sample.WALK.stride, rel=0.03)
    assert skating(result.clip) < 0.05


def test_a_source_of_weight_0_changes_nothing():
    pair = walk(2.2), walk(2.4, phase=0.3, turn=0.3)
    alone, three = blended(*pair), blended(pair[0], run(1.5), pair[1], weights=[1, 0, 1])
    assert degrees(alone.clip.wxyz, three.clip.wxyz) < 1e-4
    assert alone.clip.translations == pytest.approx(three.clip.translations)
    one = blended(*pair, run(1.5), weights=[1, 0, 0]).clip
    assert degrees(one.wxyz, blended(*pair, weights=[1, 0]).clip.wxyz) < 1e-4
    assert [source.name for source in three.report.sources] == ["Walk", "Run", "Walk"]


@pytest.mark.parametrize("share", [0.25, 0.5, 0.75])
@pytest.mark.parametrize("other", [standing, lambda: run(1, drift=0)])
def test_a_blend_keeps_each_source_s_share_of_the_stride(other, share):
    sources = walk(1, drift=0), other()
    result = blended(*sources, weights=[1 - share, share]).clip
    wanted = np.dot([1 - share, share], [*map(stride, sources)])
    assert stride(result) == pytest.approx(wanted, rel=0.03)
    assert skating(result) < 0.12


def test_a_transition_goes_on_climbing():
    ramp = [(0, 0, 0), (0, -4, 1)]
    up, running = (followed(gait(1, drift=0), ramp).clip for gait in (walk, run))
    for second, least in ((running, 1.4), (walk(3), 0.5)):
        heights = path_of(changed(up, second).clip, "Hips")[:, 2]
        assert (np.maximum.accumulate(heights) - heights).max() < 0.12
        assert heights[-1] - heights[0] > least


@pytest.mark.parametrize("height", [-0.95, 0, 3])
def test_a_path_is_the_ground_wherever_the_origin_is(height):
    loop = restored(walk(1, drift=0), shift=np.array([0, 0, height]))
    toes = path_of(followed(loop, [(0, 0, 2), (0, -3, 2)]).clip, "Toe.L")
    assert toes[:, 2].min() == pytest.approx(2.02, abs=0.03)


@pytest.mark.parametrize(("whole", "hips"), [(0.5, 0), (0, np.pi / 2), (np.pi, 0)])
def test_symmetric_does_not_depend_on_the_way_that_the_zero_pose_faces(whole, hips):
    def distances(clip):
        points = world_of(looped(clip, symmetric=True).clip).points
        return np.linalg.norm(points[:, :, None] - points[:, None], axis=-1)

    take = walk(1.04)
    angles = whole + hips * (np.arange(len(take.skeleton)) == 0)
    axes = so3.exp(np.outer(angles, [0, 1, 0]))
    rest = np.tile(np.eye(3), (len(axes), 1, 1))
    rest[0] = take.skeleton.rest_matrices[0]
    assert distances(restored(take, axes, rest)) == pytest.approx(distances(take), abs=0.02)


def test_symmetric_says_when_the_sides_do_different_things():
    kick = np.sin(np.linspace(0, np.pi, 41)) ** 0.5
    take = turned(standing(41), "Thigh.R", np.outer(kick, [-1.2, 0, 0]))
    assert "one-sided" in codes(looped(take, symmetric=True))
    assert "one-sided" not in codes(looped(walk(), symmetric=True))


@pytest.mark.parametrize("first", [1, 2, 3])
def test_average_adds_no_hitch(mocap, first):
    (take,) = captured(mocap, "07_04")
    take = replace(take.at_frames(slice(first, None, 4)), frame_time=1 / 30)
    mean = looped(take, average=True, repeat=2).clip
    assert accelerations(mean).max() < 1.5 * accelerations(take).max()


def test_plant_feet_keeps_the_end_poses_of_a_one_shot():
    take, there_and_back = standing(40), np.sin(np.linspace(0, 0.8 * np.pi, 40)) ** 2
    take.translations[:, 0, 0] += 0.06 * there_and_back
    result = planted(take).clip
    assert degrees(result.wxyz[[0, -1]], take.wxyz[[0, -1]]) < 1e-6
    assert (result.translations[[0, -1]] == take.translations[[0, -1]]).all()
    assert np.ptp(path_of(result, "Toe.L")[:, 0]) < 0.035


def test_a_walk_more_than_half_way_round_a_circle_keeps_its_turn():
    take = walk(8, drift=0, turn=np.radians(200))
    report = looped(take).report
    assert (report.turn_degrees, report.speed) == pytest.approx((200, 1.09), rel=0.01)
    assert np.ptp(path_of(looped(take, root="in-place").clip, "Hips"), axis=0).max() < 0.1
    assert stride(looped(take, root="travel").clip) == pytest.approx(9.6, rel=0.02)


@pytest.mark.parametrize("travel", [0, 1])
def test_a_closed_loop_with_a_speed_stays_on_the_spot(travel):
    result = looped(with_travel(walk(1, drift=0), travel), root="closed", speed=1.5)
    assert (speed(result.clip), result.report.speed) == pytest.approx((0, 1.5), abs=1e-3)


def test_a_cycle_on_the_spot_meets_one_that_travels():
    spot, going = walk(1, drift=0), run(1, drift=0)
    spot.translations[:, 0, 2] = 0
    assert skating(changed(spot, going).clip) < 0.05
    assert codes(blended(spot, going)) == ["part-travel"]


def test_a_loop_found_on_a_ramp_goes_on_climbing():
    ramp = followed(walk(1, drift=0), [(0, 0, 0), (6, 0, 1.5)]).clip
    for result in (looped(ramp, find=True), synced(ramp, run(1, drift=0))[0]):
        hips = path_of(result.clip, "Hips")
        assert hips[-1, 2] - hips[0, 2] == pytest.approx(stride(result.clip) / 4, rel=0.15)


def test_a_root_that_is_not_among_the_bones_keeps_its_travel():
    result = looped(take := walk(), bones=("UpperArm.L",), root="in-place")
    assert (result.clip.translations == take.translations).all()


def test_notes_come_with_their_codes():
    report = as_json(looped(walk(1.5)).report)
    assert report["note_codes"] == ["far-ends"]
    assert report["notes"][0].startswith("The ends are too far apart")


def test_every_note_is_given_somewhere_with_all_that_its_text_needs():
    folders = (ROOT / name for name in ("core", "batch", "liesrv_addon"))
    source = "".join(path.read_text() for folder in folders for path in folder.rglob("*.py"))
    calls = [n for n in ast.walk(ast.parse(source)) if getattr(n, "func", None)]
    given = {
        (call.args[0].value, frozenset(each.arg for each in call.keywords))
        for call in calls
        if getattr(call.func, "id", "") == "note"
    }
    assert {code for code, _ in given} == set(TEXTS)
    for code, values in given:
        assert {name for _, name, *_ in Formatter().parse(TEXTS[code]) if name} <= values
