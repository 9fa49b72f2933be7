from dataclasses import replace

import numpy as np
import pytest
from bodies import walker, with_bones_along_x, with_other_axes, without_names
from humanoids import degrees_off, humanoid, limb_points
from hypothesis import given, settings
from hypothesis import strategies as st
from liesrv.core.clip.kinematics import world_of
from liesrv.core.commands.inspect import inspect
from liesrv.core.corrections import UserCorrections, parts_given
from liesrv.core.errors import InputError
from liesrv.core.lie import quaternion
from liesrv.core.options import RetargetOptions
from motions import (
    analysed,
    captured,
    codes,
    degrees,
    path_of,
    results,
    run,
    skating,
    speed,
    standing,
    turned,
    walk,
)
from numpy.testing import assert_allclose

BUILDS = st.fixed_dictionaries(
    {
        "legs": st.floats(0.55, 1.4),
        "arms": st.floats(0.75, 1.1),
        "spread": st.floats(0.1, np.pi / 2),
        "spine": st.integers(0, 6),
        "twist": st.booleans(),
        "collar": st.booleans(),
        "fingers": st.booleans(),
        "scale": st.sampled_from([0.01, 1, 100]),
        "facing": st.floats(-3, 3),
    }
)


def retargeted(take, character, **options):
    return results([take], RetargetOptions(**options), character)[0]


@given(BUILDS)
@settings(max_examples=15)
def test_any_build_without_names_walks_as_the_take_does_on_its_own_floor(build):
    take, hero = walk(2.2), humanoid(**build, floor=0.5 * build["scale"]).clip
    names, scale = hero.skeleton.names, build["scale"]
    result = retargeted(take, without_names(hero, None))
    clip = replace(result.clip, skeleton=replace(result.clip.skeleton, names=names))
    off = degrees_off(limb_points(take), limb_points(clip), build["facing"])
    assert off.mean() < 3
    assert result.report.limbs_degrees == pytest.approx(off.mean(), abs=0.01)
    assert speed(clip) == pytest.approx(speed(take) * build["legs"] * scale, rel=0.02)
    assert skating(clip, within=0.003 * scale) < 0.03 * scale
    toes = np.minimum(*(path_of(clip, f"Toe.{side}")[:, 2] for side in "LR")) / scale
    assert_allclose(np.percentile(toes, [5, 75]), 0.52, atol=0.01)
    assert (len(clip), clip.frame_time) == (len(take), take.frame_time)


@given(BUILDS, st.sampled_from([walk, run]))
@settings(max_examples=6)
def test_a_take_on_its_own_skeleton_comes_back_as_it_was(build, gait):
    hero = humanoid(**build).clip
    take = retargeted(gait(2.2), hero).clip
    for character in (take, without_names(hero, None)):
        again = retargeted(take, character).clip
        assert degrees(again.wxyz, take.wxyz) < 0.01
        assert_allclose(world_of(again).points, world_of(take).points, atol=1e-4 * build["scale"])


@given(BUILDS, BUILDS)
@settings(max_examples=6)
def test_there_and_back_stays_close(first, second):
    one, other = humanoid(**first).clip, humanoid(**second).clip
    take = retargeted(walk(2.2), one).clip
    back = retargeted(retargeted(take, other).clip, one).clip
    apart = np.linalg.norm(world_of(back).points - world_of(take).points, axis=-1) / first["scale"]
    assert apart.mean() < 0.025
    assert degrees_off(limb_points(back), limb_points(take)).mean() < 3


@pytest.mark.parametrize("disguise", [with_other_axes, with_bones_along_x])
def test_it_does_not_matter_how_the_take_is_stored(disguise):
    take, hero = walk(2.2, drift=0), humanoid(legs=0.7, spread=1.0).clip
    plain = retargeted(take, hero).clip
    other = retargeted(disguise(take, np.random.default_rng(0)), hero).clip
    assert np.linalg.norm(world_of(other).points - world_of(plain).points, axis=-1).mean() < 0.03


def test_a_foot_is_flat_when_the_take_s_is_and_a_loop_stays_a_loop():
    take = walk(2, drift=0)
    result = retargeted(take, humanoid(legs=0.8, spread=1.5).clip)
    rise, own = (
        path_of(c, "Foot.L")[:, 2] - path_of(c, "Toe.L")[:, 2] for c in (take, result.clip)
    )
    assert_allclose(own[np.abs(rise - 0.06) < 1e-4], 0.06, atol=0.004)
    assert result.cyclic
    assert degrees(result.clip.wxyz[0], result.clip.wxyz[-1]) < 0.01


def test_the_twist_of_a_hand_is_spread_along_the_forearm():
    take = turned(standing(), "Hand.L", np.outer(np.linspace(0, 2.4, 34), [0, 1, 0]))
    clip = retargeted(take, humanoid(twist=True, spread=1.5).clip).clip
    bones = clip.skeleton.indices(("Forearm.L", "Forearm.LTwist", "Hand.L"))
    twists = quaternion.angle(clip.wxyz[-1, bones], clip.wxyz[0, bones])
    assert twists.sum() == pytest.approx(2.4, abs=0.05)
    assert twists.max() < 1.25
    ends = limb_points(clip)[:, 2, 1:]
    assert np.ptp(np.linalg.norm(np.diff(ends, axis=1), axis=-1)) < 1e-6, "it stays straight"


def test_fingers_follow_where_both_have_them():
    take = retargeted(standing(), humanoid(fingers=True, spread=1.5).clip).clip
    take = turned(take, "Index1.R", np.outer(np.linspace(0, 1.2, 34), [0, 0, 1]))
    clip = retargeted(take, humanoid(fingers=True, spread=0.7, arms=0.8, facing=2).clip).clip
    fingers = [name for name in clip.skeleton.names if name[-3] in "123"]
    changes = quaternion.angle(*clip.wxyz[[0, -1]][:, clip.skeleton.indices(tuple(fingers))])
    assert {n: round(c, 2) for n, c in zip(fingers, changes, strict=True) if c > 0.01} == {
        "Index1.R": 1.2
    }


def test_a_take_that_lies_does_so_on_the_floor_of_a_taller_character():
    take = humanoid(spread=0.3).clip.at_frames(np.zeros(30, int)).corrected(UserCorrections(up="z"))
    take = turned(take, "Hips", np.tile([-np.pi / 2, 0, 0], (30, 1)))
    take = turned(take, "Head", np.outer(np.linspace(0, 0.5, 30), [0, 1, 0]))
    clip = retargeted(take, humanoid(legs=1.3, floor=2).clip).clip
    assert_allclose(path_of(clip, "Chest")[:, 2], 2.02, atol=0.03)


def test_a_take_with_no_foot_on_the_ground_is_carried_over():
    take = walk(2.2).corrected(UserCorrections(legs=()))
    clip = retargeted(take, humanoid(legs=0.8).clip).clip
    assert degrees_off(limb_points(take), limb_points(clip)).max() < 0.01


def test_a_pose_and_a_take_of_two_frames_are_carried_over():
    for frames in (1, 2):
        take = walk().cut(5, 4 + frames)
        clip = retargeted(take, humanoid(legs=0.7, spread=1.5).clip).clip
        assert len(clip) == frames
        assert degrees_off(limb_points(take), limb_points(clip)).max() < 1


def test_two_quadrupeds_correspond_and_other_bodies_do_not():
    take, other = walker(3, pairs=2), walker(8, pairs=2).clip
    result = retargeted(take.clip, other)
    found = analysed(result.clip)
    assert len(found.contacts.feet) == 4
    assert result.report.after.slide < 0.05 * speed(result.clip)
    assert speed(result.clip) == pytest.approx(result.report.scale * speed(take.clip), rel=0.03)
    for legs, count in ((2, "four"), (4, "eight")):
        with pytest.raises(InputError, match=f"Walk has two legs and .* has {count}"):
            retargeted(walk(), walker(3, pairs=legs).clip)


def test_a_part_that_is_corrected_is_used_and_shown():
    hero = humanoid(twist=True, spread=1.5).clip
    assert inspect([hero], quaternion.IDENTITY).report.parts["left_forearm"] == "Forearm.L"
    parts = parts_given({"left_forearm": "UpperArm.LTwist", "head": "Neck"})
    hero = hero.corrected(UserCorrections(parts=parts))
    assert inspect([hero], quaternion.IDENTITY).report.parts["head"] == "Neck"
    result = retargeted(run(), hero)
    assert ("left_forearm", "Forearm.L", "UpperArm.LTwist") in [
        (pair.part, pair.source, pair.bone) for pair in result.report.pairs
    ]
    bent = result.clip.wxyz[:, hero.skeleton.names.index("UpperArm.LTwist")]
    assert degrees(bent, quaternion.IDENTITY) > 60
    wrong = parts_given({"left_forearm": "Hand.L", "left_hand": "Forearm.L"})
    with pytest.raises(InputError, match=r"parts\.left_hand: the bones of a limb must hang"):
        retargeted(run(), hero.corrected(UserCorrections(parts=wrong)))


def test_sides_that_are_stated_turn_the_body_round():
    hero = humanoid(spread=1.5).clip
    swapped = hero.corrected(UserCorrections(parts=parts_given({"left_foot": "Foot.R"})))
    assert inspect([swapped], quaternion.IDENTITY).report.parts["left_hand"] == "Hand.R"


def test_hands_that_carry_a_cartwheel_are_on_the_floor_and_a_t_pose_is_kept(mocap):
    (take,) = captured(mocap, "49_06")
    result = retargeted(take, humanoid(legs=0.8, spread=0.8, fingers=True).clip)
    points, skeleton = world_of(result.clip).points, result.clip.skeleton
    left, right = (
        points[240:270][:, skeleton.skin.below[j]] for j in skeleton.indices(("Hand.L", "Hand.R"))
    )
    assert len(result.clip) == len(take)
    assert max(np.abs(hand[..., 2].min(axis=1) - 0.02).max() for hand in (left, right)) < 0.06
    assert np.linalg.norm(np.ptp(right[..., :2], axis=0), axis=-1).min() < 0.03
    assert not codes(result)
