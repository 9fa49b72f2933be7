from dataclasses import replace

import pytest
from liesrv.core import InputError
from liesrv.core.clip.kinematics import world_of
from liesrv.core.clip.retarget import retargeted
from motions import (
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
    carried, notes = retargeted(
        replace(take, skeleton=skeleton, shifts=100 * take.shifts), take.skeleton
    )
    assert_allclose(world_of(carried).points, world_of(take).points, atol=1e-9)
    assert notes == []


def test_unsafe_skeletons_are_refused_with_the_bones_that_differ():
    take = walk()
    names = tuple(name.replace("Shin.L", "Calf") for name in take.skeleton.names)
    with pytest.raises(InputError, match=r"Shin\.L, Calf"):
        retargeted(take, replace(take.skeleton, names=names))
    offsets = take.skeleton.offsets.copy()
    offsets[take.skeleton.names.index("Forearm.L")] = [0.28, 0, 0]
    with pytest.raises(InputError, match=r"rest pose: UpperArm\.L"):
        retargeted(take, replace(take.skeleton, offsets=offsets))


def test_contacts_go_to_the_bones_that_they_are_matched_with():
    take = walk()
    take = replace(take, stances={"Foot.L": take.wxyz[:, 0, 0] > 0})
    other = replace(take.skeleton, names=tuple(f"rig:{name}" for name in take.skeleton.names))
    assert list(retargeted(take, other)[0].stances) == ["rig:Foot.L"]
