"""Clip -> BVH file, with the hierarchy and channel order of a given layout."""

from pathlib import Path

import numpy as np

from ..clip.clip import Clip
from ..files import write_bytes
from ..lie import euler
from .channels import columns_of, joints_by_order
from .syntax import Joint, Layout


def write(path: Path, layout: Layout, clip: Clip) -> None:
    write_bytes(path, to_text(layout, clip).encode())


def to_text(layout: Layout, clip: Clip) -> str:
    angles = np.empty_like(clip.translations)
    for order, members in joints_by_order(layout).items():
        angles[:, members] = np.degrees(euler.from_quaternion(clip.wxyz[:, members], order))
    positions = clip.translations + np.array([joint.offset for joint in layout.joints])
    table = np.empty((len(clip), sum(len(joint.channels) for joint in layout.joints)))
    for source, kind in ((angles, "rotation"), (positions, "position")):
        columns, joints, axes = columns_of(layout, kind)
        table[:, columns] = source[:, joints, axes]
    row = " ".join(["%.6f"] * table.shape[1])
    lines = [
        "HIERARCHY",
        *_hierarchy(layout.joints),
        "MOTION",
        f"Frames: {len(clip)}",
        f"Frame Time: {_number(clip.frame_time)}",
        *(row % tuple(values) for values in (table.round(6) + 0.0).tolist()),
    ]
    return "\n".join(lines) + "\n"


def _number(value: float) -> str:
    return np.format_float_positional(value, trim="0")


def _hierarchy(joints: tuple[Joint, ...]) -> list[str]:
    lines: list[str] = []
    open_joints: list[int] = []

    def add(*texts: str) -> None:
        lines.extend("\t" * len(open_joints) + text for text in texts)

    def close_down_to(parent: int) -> None:
        while open_joints and open_joints[-1] != parent:
            for end in joints[open_joints[-1]].ends:
                add("End Site", "{", f"\tOFFSET {' '.join(map(_number, end))}", "}")
            open_joints.pop()
            add("}")

    for index, joint in enumerate(joints):
        close_down_to(joint.parent)
        add(f"{'JOINT' if open_joints else 'ROOT'} {joint.name}", "{")
        open_joints.append(index)
        add(f"OFFSET {' '.join(map(_number, joint.offset))}")
        add(" ".join(["CHANNELS", str(len(joint.channels)), *joint.channels]))
    close_down_to(-1)
    return lines
