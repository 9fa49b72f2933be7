"""Sets in every direction, and telling gaits, idles and one-shots apart."""

from dataclasses import replace

import numpy as np
import pytest
from liesrv.core import bvh, sample
from liesrv.core.clip.root import RootTransform, with_root_moved
from liesrv.core.edits.loop.kinds import kind_of
from liesrv.core.options import PackOptions
from motions import analysed, codes, degrees, path_of, results, run, synced, turned, walk


def gait(name, way, pelvis=0):
    """It goes `way` degrees to the left. Its hips are turned by `pelvis`, and its head is not."""
    own = replace(sample.WALK, name=name, stride=0.8, way=np.radians(way - pelvis))
    clip = spun(sample.take(own, 3.2, drift=0.1).clip, pelvis)
    return turned(clip, "Spine", np.tile([0, -np.radians(pelvis), 0], (len(clip), 1)))


def spun(clip, angle):
    return with_root_moved(clip, [0], RootTransform(np.radians(angle), np.zeros(3)))


def way_of(result):
    """In degrees to the left of the way that the sample rests, measured on its hips."""
    x, y, _ = np.diff(path_of(result.clip, "Hips")[[0, -1]], axis=0)[0]
    return np.degrees(np.arctan2(x, -y))


def standing(name, frames=61):
    return replace(walk(phase=0.05).at_frames(np.zeros(frames, int)), name=name)


def idle():
    sway = 0.04 * np.sin(np.linspace(0, 2 * np.pi, 61))
    return turned(standing("Idle"), "Chest", np.outer(sway, [1, 0, 0]))


def jab():
    reach = 1.6 * np.exp(-(((np.arange(61) - 30) / 4) ** 2))
    return turned(standing("Jab"), "UpperArm.R", np.outer(-reach, [1, 0, 0]))


def jump(far=0.0):
    clip, flight = standing("Jump"), np.clip((np.arange(61) - 20) / 18, 0, 1)
    clip.translations[:, 0] += np.outer(1.6 * flight * (1 - flight), [0, 1, 0])
    clip.translations[:, 0, 2] += far * flight
    return clip


def packed(*clips, **options):
    return results(clips, PackOptions(**options), [clip.name for clip in clips])


@pytest.mark.parametrize(("way", "pelvis"), [(90, 0), (90, 70), (-45, -45), (180, 0), (135, 30)])
def test_a_gait_keeps_its_way_however_far_its_hips_turn(way, pelvis):
    _, loop = synced(walk(3), gait("Other", way, pelvis))
    assert np.cos(np.radians(way_of(loop) - way)) > np.cos(np.radians(1))
    assert ("goes-sideways" in codes(loop)) == (way != 180)
    shown = np.diff(path_of(loop.clip, "Hips")[[0, -1]], axis=0)[0] / loop.clip.seconds
    assert loop.report.velocity == pytest.approx(shown, abs=1e-6)


@pytest.mark.parametrize("heading", [45, 90, 160])
def test_a_walk_across_the_room_goes_forwards_unless_its_facing_is_kept(heading):
    takes = run(3), spun(walk(3, drift=0.1), heading)
    assert way_of(synced(*takes)[1]) == pytest.approx(0, abs=1)
    assert way_of(synced(*takes, facing="keep")[1]) == pytest.approx(heading, abs=1)


def test_facing_the_travel_turns_a_strafe_forwards():
    assert way_of(synced(walk(3), gait("Left", 90, 70), facing="travel")[1]) == pytest.approx(
        0, abs=1
    )


def test_an_in_between_goes_the_way_between_and_stays_planted():
    left, between, back = synced(gait("Left", 90, 70), gait("Back", 180), between=1)
    assert way_of(between) == pytest.approx(135, abs=5)
    worse = max(own.report.after.slide for own in (left, back))
    assert between.report.after.slide < worse + 0.05 < between.report.before.slide / 3


def test_kinds_are_read_from_the_motion():
    kinds = [kind_of(analysed(clip)) for clip in (walk(3), run(1, drift=0), idle(), jab(), jump())]
    assert kinds == ["gait", "gait", "loop", "once", "once"]


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("07_01", "gait"),
        ("09_03", "gait"),
        ("16_05", "once"),
        ("16_33", "once"),
        ("127_26", "once"),
    ],
)
def test_kinds_of_real_takes(mocap, name, kind):
    clip = bvh.read(mocap / "cmu" / f"{name}.bvh").clip
    assert kind_of(analysed(clip.cut(1, len(clip) - 1))) == kind


def test_gaits_are_in_phase_and_one_shots_stay_whole():
    takes = jab(), walk(3, phase=0.4), idle(), run(3), jump(1.0)
    made = packed(*takes)
    assert [own.report.name for own in made] == ["Jab", "Walk", "Idle", "Run", "Jump"]
    assert [own.cyclic for own in made] == [False, True, True, True, False]
    firsts = {
        own.report.footsteps[0].limb: own.report.footsteps[0].touch_down for own in made[1::2]
    }
    assert [*firsts.values()] == [0]
    for own, take in zip(made[::2], takes[::2], strict=True):
        assert degrees(own.clip.wxyz[:, 1:], take.wxyz[:, 1:]) < 0.01
    assert made[4].report.velocity == pytest.approx([0, -0.5, 0], abs=0.01)


def test_the_reading_can_be_overruled():
    made = packed(jab(), walk(3), loop=("Jab",), once=("Walk",))
    assert [(own.cyclic, len(own.clip)) for own in made] == [(True, 61), (False, len(walk(3)))]


def test_a_take_without_a_cycle_says_so_and_plays_once():
    (made,) = packed(walk(0.4), loop=("Walk",))
    assert (made.cyclic, codes(made)) == (False, ["no-cycle"])


def test_in_betweens_join_neighbours_in_speed_and_direction():
    takes = gait("Back", 180), run(3), gait("Left", 90), walk(3)
    between = [own.report.name for own in packed(*takes, between=1)[4:]]
    assert between == ["Back+Left 50", "Run+Walk 50", "Left+Walk 50"]


def test_the_root_bone_carries_a_leap_and_keeps_still_under_a_jab():
    header = sample.layout(1 / 30)
    rooted = [bvh.with_root_joint(bvh.Bvh(header, own), "Root").clip for own in (jump(1.0), jab())]
    leap, still = packed(*rooted, root_bone="Root")
    assert path_of(leap.clip, "Root")[-1] == pytest.approx([0, -1, 0], abs=0.01)
    assert (
        np.ptp(path_of(leap.clip, "Root")[:, 2]) < 1e-9 < np.ptp(path_of(leap.clip, "Hips")[:, 2])
    )
    assert np.ptp(path_of(still.clip, "Root"), axis=0).max() < 1e-9
