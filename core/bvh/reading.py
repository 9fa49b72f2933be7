"""BVH file -> Clip, with the layout that writes it back as it was."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..clip.clip import Clip
from ..clip.skeleton import turned_skeleton
from ..errors import InputError
from ..lie import euler
from ..limits import MOST_BYTES
from .channels import Y_TO_Z, columns_of, joints_by_order, skeleton_of
from .syntax import Layout, parse


@dataclass(frozen=True)
class Bvh:
    layout: Layout
    clip: Clip


def read(path: Path) -> Bvh:
    try:
        if (size := path.stat().st_size) > MOST_BYTES:
            raise InputError(f"{path}: {size:,} bytes are over the limit of {MOST_BYTES:,}")
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    bvh = from_bytes(content, str(path))
    return replace(bvh, clip=replace(bvh.clip, name=path.name))


def from_bytes(content: bytes, source: str = "BVH") -> Bvh:
    layout, table = parse(content, source)
    skeleton, frames = skeleton_of(layout), len(table)
    angles, translations = np.zeros((2, frames, len(skeleton), 3))
    for target, kind in ((angles, "rotation"), (translations, "position")):
        columns, joints, axes = columns_of(layout, kind)
        target[:, joints, axes] = table[:, columns]
    translations -= skeleton.offsets * skeleton.can_shift
    wxyz = np.empty((frames, len(skeleton), 4))
    for order, members in joints_by_order(layout).items():
        wxyz[:, members] = euler.to_quaternion(np.radians(angles[:, members]), order)
    nothing = np.zeros((frames, 0))
    clip = Clip(
        turned_skeleton(skeleton, Y_TO_Z),
        wxyz,
        translations,
        layout.frame_time,
        nothing,
        nothing,
        first_frame=1,
    )
    return Bvh(layout, clip)
