from dataclasses import replace

import pytest
from bodies import restored
from liesrv.core import InputError
from liesrv.core.clip.kinematics import world_of
from liesrv.core.lie import quaternion
from liesrv.core.matching.by_name import on_skeleton
from motions import (
    path_of,
    walk,
)
from numpy.testing import assert_allclose


def test_skeletons_are_matched_by_name_and_size():
    take = walk()
    names = tuple(f"rig2:{name.upper()}" for name in take.skeleton.names)
    skeleton = replace(
        take.skeleton,
        names=names,
        offsets=100 * take.skeleton.offsets,
        skin=replace(take.skeleton.skin, offsets=100 * take.skeleton.skin.offsets),
    )
    carried, notes = on_skeleton(
        replace(take, skeleton=skeleton, translations=100 * take.translations), take.skeleton
    )
    assert_allclose(world_of(carried).points, world_of(take).points, atol=1e-9)
    assert notes == []


def test_unsafe_skeletons_are_refused_with_the_bones_that_differ():
    take = walk()
    names = tuple(name.replace("Shin.L", "Calf") for name in take.skeleton.names)
    with pytest.raises(InputError, match=r"Shin\.L, Calf"):
        on_skeleton(take, replace(take.skeleton, names=names))
    offsets = take.skeleton.offsets.copy()
    offsets[take.skeleton.names.index("Forearm.L")] = [0.28, 0, 0]
    with pytest.raises(InputError, match=r"rest pose: UpperArm\.L"):
        on_skeleton(take, replace(take.skeleton, offsets=offsets))


def test_contacts_go_to_the_bones_that_they_are_matched_with():
    take = walk()
    take = replace(take, stances={"Foot.L": take.wxyz[:, 0, 0] > 0})
    other = replace(take.skeleton, names=tuple(f"rig:{name}" for name in take.skeleton.names))
    assert list(on_skeleton(take, other)[0].stances) == ["rig:Foot.L"]


@pytest.mark.parametrize("prefix", ["mixamorig1:", "mixamorig_", "mixamorig", ""])
def test_any_exporters_prefix_matches(prefix):
    take = walk()
    ours, theirs = (
        replace(take.skeleton, names=tuple(own + name for name in take.skeleton.names))
        for own in ("mixamorig:", prefix)
    )
    carried, notes = on_skeleton(replace(take, skeleton=theirs), ours)
    assert_allclose(world_of(carried).points, world_of(take).points, atol=1e-9)
    assert notes == []


def test_an_end_marker_may_sit_anywhere():
    take = walk()
    head = take.skeleton.names.index("Head")
    take.wxyz[:, head] = 1, 0, 0, 0
    offsets = take.skeleton.offsets.copy()
    offsets[head] = [0, 0.2, 0.3]
    carried, _ = on_skeleton(take, replace(take.skeleton, offsets=offsets))
    assert_allclose(path_of(carried, "Hand.L"), path_of(take, "Hand.L"), atol=0.01)


def test_a_file_that_was_saved_in_another_pose_matches():
    take = walk()
    pose = quaternion.multiply(take.skeleton.rest, take.wxyz[8])
    posed = restored(take, rest=quaternion.to_matrix(pose))
    carried, _ = on_skeleton(posed, take.skeleton)
    assert_allclose(world_of(carried).points, world_of(take).points, atol=1e-6)
