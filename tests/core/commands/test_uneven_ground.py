"""Follow Path and Plant Feet on a mesh."""

from dataclasses import replace

import numpy as np
import pytest
from liesrv.core.clip.kinematics import world_of
from liesrv.core.edits.path import Route
from liesrv.core.edits.terrain import Terrain
from liesrv.core.errors import InputError
from liesrv.core.options import FollowOptions, PlantOptions
from motions import analysed, path_of, results, walk

LINE = Route(np.array([[0, 0, 0], [0, -6, 0.0]]), "Path")
GROUNDS = {
    "hills": lambda x, y: 0.12 * np.sin(1.5 * y) + 0.05 * np.sin(2 * x + y),
    "downhill": lambda x, y: 0.3 * y,
    "across a slope": lambda x, y: 0.25 * x + 0.4,
    "steps": lambda x, y: 0.12 * np.floor(-y / 0.6 + 0.45),
}


def terrain(height, far=8):
    x, y = np.meshgrid(np.linspace(-1, 1, 21), np.linspace(-far, 1, 901), indexing="ij")
    at = np.arange(x.size).reshape(x.shape)
    a, b, c, d = at[:-1, :-1], at[1:, :-1], at[1:, 1:], at[:-1, 1:]
    triangles = np.stack([a, b, c, a, c, d], axis=-1).reshape(-1, 3)
    return Terrain(np.stack([x, y, height(x, y)], axis=-1).reshape(-1, 3), triangles, "Ground")


def onto(command, ground):
    if command == "follow":
        return results([walk(1, drift=0)], FollowOptions(), LINE, ground)[0]
    return results([walk(5, drift=0)], PlantOptions(), ground)[0]


def above(height, points):
    return points[..., 2] - height(points[..., 0], points[..., 1])


@pytest.mark.parametrize("command", ["follow", "plant"])
@pytest.mark.parametrize("name", GROUNDS)
def test_feet_stand_still_on_the_ground_and_swing_clear_of_it(command, name):
    result, height = onto(command, terrain(GROUNDS[name])), GROUNDS[name]
    for side in "LR":
        toe = path_of(result.clip, f"Toe.{side}")
        steps = [own for own in result.report.footsteps if own.limb.endswith(side)][1:-1]
        assert len(steps) >= 3
        for step in steps:
            stance = toe[int(step.touch_down) + 2 : int(step.lift_off) - 3]
            assert np.ptp(stance, axis=0).max() < 0.012
            assert above(height, stance) == pytest.approx(0.02, abs=0.015)
    assert above(height, world_of(result.clip).points).min() > -0.01
    hips = path_of(result.clip, "Hips")
    assert np.abs(np.diff(hips[:, 2], 2)).max() < 9.81 * result.clip.frame_time**2
    assert result.report.after.slide < 0.05


def test_a_foot_lies_along_the_slope():
    flat, slope = (
        onto("follow", terrain(own)) for own in (lambda x, y: 0 * y, GROUNDS["downhill"])
    )
    step = slope.report.footsteps[3]
    frame, side = int(step.touch_down) + 4, step.limb[-1]
    feet = [
        (path_of(own.clip, f"Toe.{side}") - path_of(own.clip, f"Foot.{side}"))
        for own in (flat, slope)
    ]
    pitches = [np.arctan2(own[frame, 2], -own[frame, 1]) for own in feet]
    assert pitches[0] - pitches[1] == pytest.approx(np.arctan(0.3), abs=0.05)


def test_a_roof_is_no_ground():
    floor, roof = (terrain(lambda x, y, z=z: z + 0 * y) for z in (0.2, 2.6))
    both = replace(
        floor,
        vertices=np.vstack([floor.vertices, roof.vertices]),
        triangles=np.vstack([floor.triangles, roof.triangles + len(floor.vertices)]),
    )
    assert path_of(onto("follow", both).clip, "Toe.L")[:, 2].min() == pytest.approx(0.22, abs=0.01)


def test_planting_twice_on_one_ground_changes_little():
    ground = terrain(GROUNDS["hills"])
    once = onto("plant", ground).clip
    twice = results([once], PlantOptions(), ground)[0].clip
    assert np.abs(world_of(twice).points - world_of(once).points).max() < 0.04
    assert len(analysed(twice).contacts.stances) == len(analysed(once).contacts.stances)


@pytest.mark.parametrize("command", ["follow", "plant"])
def test_the_place_where_the_ground_ends_is_named(command):
    with pytest.raises(InputError, match=r"leaves Ground at \(\S+ -3(\.0\d)?, "):
        onto(command, terrain(GROUNDS["hills"], far=3))


def test_a_range_does_not_go_with_a_ground():
    with pytest.raises(InputError, match="give no range"):
        results([walk(5)], PlantOptions(start=10, end=50), terrain(GROUNDS["hills"]))
