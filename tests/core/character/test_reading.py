"""A character is read from its motion, and the way that this is stored changes nothing."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from bodies import DISGUISES, X, Z, clip_of, restored, walker, with_bones_along_x
from liesrv.core.character.reading import with_character
from liesrv.core.clip.kinematics import world_of
from liesrv.core.lie import quaternion
from liesrv.core.options import MirrorOptions
from motions import (
    analysed,
    blended,
    captured,
    looped,
    path_of,
    planted,
    results,
    run,
    turned,
    walk,
)
from numpy.testing import assert_allclose


def legs_of(clip):
    character = analysed(clip).body.character
    return {clip.skeleton.names[leg.chain[0]]: leg.side for leg in character.legs}


@pytest.mark.parametrize("seed", range(24))
def test_every_leg_is_found_on_its_side_and_nothing_else(seed):
    made = walker(seed, travels=seed % 2)
    assert legs_of(made.clip) == {name: 1 if name[-2] == "l" else -1 for name in made.feet}


@pytest.mark.parametrize("disguise", DISGUISES)
@pytest.mark.parametrize("seed", range(8))
def test_storage_changes_nothing(seed, disguise):
    clip = walker(seed).clip
    plain, other = analysed(clip), analysed(disguise(clip, np.random.default_rng(seed)))
    legs = [[(leg.chain[0], leg.side) for leg in m.body.character.legs] for m in (plain, other)]
    assert legs[0] == legs[1]
    assert (plain.body.hips, plain.body.time_unit) == pytest.approx(
        (other.body.hips, other.body.time_unit)
    )
    assert np.mean(plain.contacts.down != other.contacts.down) < 0.01
    heights = [
        (m.body.world.points[..., 2] - m.root.places[:, 2:]) / m.body.size for m in (plain, other)
    ]
    assert_allclose(*heights, atol=1e-3)


def test_a_take_that_never_lands_has_the_legs_of_the_walk():
    hanging = walk(1).at_frames(np.zeros(40, int))
    hanging.translations[:, 0, 1] += 3 + 0.3 * np.sin(np.arange(40) / 3)
    assert not legs_of(hanging)
    together = with_character([hanging, replace(walk(), skeleton=hanging.skeleton)])
    assert legs_of(together[0]) == {"Thigh.L": 1, "Thigh.R": -1}


def test_a_flier_has_no_legs_and_every_command_says_so():
    flight = walker(0, pairs=1).clip.at_frames(np.zeros(61, int))
    flaps = np.sin(np.arange(61) * np.pi / 10)
    flight.translations[:, 0] += (np.outer(0.3 * flaps, Z) + 4 * Z) @ quaternion.to_matrix(
        flight.skeleton.rest[0]
    )
    flight = turned(flight, "arml0", np.outer(flaps, X))
    assert not legs_of(flight)
    for result in (looped(flight), planted(flight), blended(flight, flight)):
        assert result.report.says("no-feet")
        assert not result.report.contact_bones


@pytest.mark.parametrize("height", [0, 1, 1.7, -3])
def test_where_the_origin_is_does_not_tip_a_standing_take_over(height):
    standing = walk(1, drift=0).at_frames(np.zeros(40, int))
    standing = turned(standing, "Chest", np.outer(np.sin(np.arange(40) / 6), 0.1 * X))
    for clip in (standing, with_bones_along_x(standing, None)):
        motion = analysed(restored(clip, shift=-height * Z))
        assert_allclose(motion.body.character.up, Z)
        assert [foot.name for foot in motion.contacts.feet] == ["Foot.L", "Foot.R"]


def test_a_take_that_stands_with_another_axis_up_says_that_it_was_turned():
    standing = run(1, drift=0)
    standing.translations[:, 0, ::2] = 0
    lying = restored(standing, turn=quaternion.to_matrix(quaternion.exp(np.pi * X)))
    result = looped(lying)
    assert result.report.says("up-in-doubt")
    assert (path_of(result.clip, "Head") - path_of(result.clip, "Hips"))[:, 2].min() > 0.4


def test_a_skeleton_with_every_bone_along_x_is_mirrored_as_any_other():
    take = turned(walk(2), "UpperArm.L", -0.8 * X)
    shapes = []
    for clip in (take, with_bones_along_x(take, None)):
        points = world_of(results([clip], MirrorOptions())[0].clip).points
        shapes.append((points - points[:, :1])[:, : len(take.skeleton)])
    assert_allclose(*shapes, atol=0.03)


def test_long_wings_that_droop_to_the_ground_are_no_legs():
    made = walker(3, pairs=2, travels=False)
    clip, count = made.clip, len(made.clip.skeleton)
    world, chest = world_of(clip), clip.skeleton.names.index("spine1")
    rotations, places = [world.rotations], [world.points[:, :count]]
    tips = np.zeros((count + 4, 3))
    tips[clip.skeleton.skin.joints] = clip.skeleton.skin.offsets
    height = world.points[:, chest, 2].mean()
    for i, sign in enumerate((1, -1)):
        base = world.points[:, chest] + [0.2 * sign, -0.6, 0.3]
        places.append(np.stack([base, base + 1.6 * sign * X], axis=1))
        rotations.append(np.tile(np.eye(3), (len(clip), 2, 1, 1)))
        tips[count + 2 * i + 1] = 1.2 * sign, 0, -height - 0.3
    names = (*clip.skeleton.names, "wing0", "wing1", "wing2", "wing3")
    parents = (*clip.skeleton.parents, chest, count, chest, count + 2)
    winged = clip_of(names, parents, tips, *(np.concatenate(own, 1) for own in (rotations, places)))
    assert legs_of(winged).keys() == made.feet.keys()


@pytest.mark.parametrize("take", [walk, run])
def test_a_cycle_on_the_spot_is_found_upright_by_its_strides(take):
    clip = take(1, drift=0)
    clip.translations[:, 0, ::2] = 0
    lying = restored(clip, turn=quaternion.to_matrix(quaternion.exp(np.pi / 2 * X)))
    assert_allclose(np.abs(analysed(lying).body.character.up), [0, 1, 0])
    assert legs_of(lying) == legs_of(clip)


def test_no_short_cut_of_a_real_take_is_tipped_over(mocap):
    for take in captured(mocap, "49_02", "49_03", "144_01", "05_06"):
        for first, count in product(range(1, len(take) - 60, 97), (5, 60)):
            (clip,) = with_character([take.cut(first, first + count)])
            assert_allclose(clip.skeleton.character.up, Z, err_msg=f"{take.name} {first}")
