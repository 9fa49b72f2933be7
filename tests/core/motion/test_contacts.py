"""Contacts, the ground and slide, on takes whose truth is known."""

from dataclasses import replace

import numpy as np
import pytest
from bodies import X, Y, Z, restored, walker
from liesrv.core.lie import quaternion
from liesrv.core.motion.slide import slide_of
from motions import analysed, blended, looped, path_of, planted, skating, turned, walk, with_travel


def agreement(made, clip=None):
    """The share of all steps of all feet that have the right label."""
    contacts = analysed(clip or made.clip).contacts
    found = {
        foot.name[:-1]: down for foot, down in zip(contacts.feet, contacts.down.T, strict=True)
    }
    assert found.keys() == {name[:-1] for name in made.feet}
    return np.mean([found[name[:-1]] == down for name, down in made.feet.items()])


def moved(clip, offsets):
    """With these (frames, 3) added in the world."""
    translations = clip.translations.copy()
    translations[:, 0] += offsets @ quaternion.to_matrix(clip.skeleton.rest[0])
    return replace(clip, translations=translations)


def standing(frames):
    clip = walk(1, drift=0, phase=0).at_frames(np.zeros(frames, int))
    return replace(clip, wxyz=np.broadcast_to(quaternion.IDENTITY, clip.wxyz.shape).copy())


@pytest.mark.parametrize("travels", [True, False])
@pytest.mark.parametrize("seed", range(10))
def test_feet_are_down_when_they_are(seed, travels):
    assert agreement(walker(seed, travels=travels)) > 0.9


@pytest.mark.parametrize("ground", ["slope", "stairs", "tilted", "swaying", "too fast"])
@pytest.mark.parametrize("seed", range(4))
def test_the_ground_need_not_be_a_still_level_floor(seed, ground):
    made = walker(seed, pairs=1)
    way = made.step * np.arange(len(made.clip))
    if ground in ("slope", "tilted"):
        tilt = quaternion.exp(-0.2 * X if ground == "slope" else 0.07 * Y)
        clip = restored(made.clip, turn=quaternion.to_matrix(tilt))
    elif ground == "stairs":
        # The body rises while the left foot swings, as on a moving stair.
        swings = ~made.feet["leg0l0"] & (np.arange(len(way) - 1) % 2 < 2)
        clip = moved(made.clip, np.outer(np.append(0, np.cumsum(swings)), 0.004 * Z))
    elif ground == "swaying":
        clip = moved(made.clip, np.outer(np.sin(way * 3), 0.03 * X + 0.015 * Z))
    else:
        clip = moved(made.clip, np.outer(way, -0.5 * Y))
    assert agreement(made, clip) > 0.85


@pytest.mark.parametrize("style", [{}, {"eased": True}, {"lift": 0.01}, {"lift": 0}])
@pytest.mark.parametrize("seed", range(6))
def test_a_walk_on_the_spot_has_the_speed_of_its_steps(seed, style):
    made = walker(seed, travels=False, **style)
    velocity = analysed(made.clip).contacts.treadmill[0]
    assert velocity == pytest.approx(made.step * Y, abs=0.3 * made.step)


def test_a_foot_that_waits_in_the_air_is_not_down():
    lift = np.interp(np.arange(120), [20, 35, 85, 100], [0, 1, 1, 0])
    take = turned(
        turned(standing(120), "Thigh.L", np.outer(lift, -X)), "Shin.L", np.outer(lift, 1.6 * X)
    )
    down = analysed(take).contacts.by_frame
    assert down["Foot.R"].all() and down["Foot.L"][:15].all()
    assert not down["Foot.L"][30:90].any()
    assert path_of(planted(take).clip, "Toe.L")[60] == pytest.approx(
        path_of(take, "Toe.L")[60], abs=0.02
    )


def test_a_pose_that_is_held_at_the_top_of_a_jump_is_not_down():
    rise = np.interp(np.arange(150), [30, 38, 110, 118], [0, 0.6, 0.6, 0])
    contacts = analysed(moved(standing(150), np.outer(rise, Z))).contacts
    assert contacts.down[:25].all() and contacts.down[123:].all()
    assert not contacts.down[33:115].any()


@pytest.mark.parametrize("floor", [-1.6, 0, 2])
def test_a_camera_for_an_origin_changes_nothing(floor):
    take = restored(
        standing(90), turn=quaternion.to_matrix(quaternion.exp(0.06 * X)), shift=floor * Z
    )
    take = moved(take, np.outer(np.sin(np.arange(90) / 7), 0.02 * X))
    result = planted(take)
    assert {name[-1] for name in result.report.contact_bones} == {"L", "R"}
    assert result.report.before.slide == pytest.approx(0.02 * 30 / 7 * 2 / np.pi, rel=0.2)
    assert result.report.after.slide < result.report.before.slide / 3


def test_a_take_with_fixed_hips_is_put_on_the_floor():
    bend = (1 - np.cos(np.arange(61) * np.pi / 30)) / 2
    take = standing(61)
    for side in "LR":
        for bone, angle in (("Thigh", -0.9), ("Shin", 1.8), ("Foot", -0.9)):
            take = turned(take, f"{bone}.{side}", np.outer(bend, angle * X))
    result = planted(take)
    assert np.ptp(path_of(take, "Toe.L")[:, 2]) > 0.25
    assert np.ptp(path_of(result.clip, "Toe.L")[:, 2]) < 0.03
    assert result.report.says("hips-lowered")


def test_a_tip_that_swings_through_the_floor_is_no_sole():
    made = walker(1, pairs=2, has_feet=True)
    skin = made.clip.skeleton.skin
    toe = made.clip.skeleton.names.index("leg1l2")
    offsets = np.where((skin.joints == toe)[:, None], 3 * skin.offsets, skin.offsets)
    clip = replace(
        made.clip, skeleton=replace(made.clip.skeleton, skin=replace(skin, offsets=offsets))
    )
    swings = np.convolve(~made.feet["leg1l0"], np.ones(2) / 2)
    assert agreement(made, turned(clip, "leg1l2", np.outer(swings, X))) > 0.88


@pytest.mark.parametrize("times", [0.5, 1.5, 2])
def test_a_foot_that_skates_counts_as_slide(times):
    take = with_travel(walk(3, drift=0), times)
    assert not analysed(take).contacts.treadmill.any()
    assert slide_of(analysed(take).body) == pytest.approx(skating(take), rel=0.3)


def test_one_foot_cannot_skate_behind_another_that_stands():
    take = turned(standing(60), "Thigh.L", np.outer(np.sin(np.arange(60) / 4), 0.1 * X))
    assert slide_of(analysed(take).body) == pytest.approx(skating(take, ["Foot.L"], 1), rel=0.3)


def test_a_report_gives_the_slide_of_its_result():
    take = with_travel(walk(2.1, drift=0), 1.5)
    for result in (looped(take), planted(take), blended(take, take, cyclic=True)):
        shown = skating(result.clip)
        assert result.report.after.slide == pytest.approx(shown, rel=0.35, abs=0.04)


def test_a_run_that_bounces_high_is_no_flight():
    made = walker(2, pairs=1, travels=False)
    bounce = np.abs(np.sin(np.linspace(0, 6 * np.pi, len(made.clip))))
    contacts = analysed(moved(made.clip, np.outer(bounce, 0.3 * Z))).contacts
    assert len(contacts.feet) == 2 and contacts.down.any(axis=0).all()
