"""BVH files <-> Clip. A file's hierarchy, channel order and frame time survive the round trip."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from .arrays import Array
from .bvh_syntax import Joint, Layout, parse
from .errors import InputError
from .files import write_bytes
from .lie import euler, quaternion
from .limits import MOST_BYTES
from .motion.clip import Clip, Skeleton
from .motion.upright import turned, upright

Y_TO_Z = quaternion.exp(np.array([np.pi / 2, 0, 0]))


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
    angles, shifts = np.zeros((2, frames, len(skeleton), 3))
    for target, kind in ((angles, "rotation"), (shifts, "position")):
        columns, joints, axes = _columns(layout, kind)
        target[:, joints, axes] = table[:, columns]
    shifts -= skeleton.offsets * skeleton.can_shift
    wxyz = np.empty((frames, len(skeleton), 4))
    for order, members in _by_order(layout).items():
        wxyz[:, members] = euler.to_quaternion(np.radians(angles[:, members]), order)
    nothing = np.zeros((frames, 0))
    clip = Clip(
        turned(skeleton, Y_TO_Z), wxyz, shifts, layout.frame_time, nothing, nothing, first_frame=1
    )
    return Bvh(layout, upright([clip])[0])


def skeleton_of(layout: Layout) -> Skeleton:
    """The skeleton in the file's own axes."""
    joints = layout.joints

    def has(kind: str) -> Array:
        return np.array([[axis + kind in joint.channels for axis in "XYZ"] for joint in joints])

    return Skeleton(
        names=tuple(joint.name for joint in joints),
        parents=tuple(joint.parent for joint in joints),
        offsets=np.array([joint.offset for joint in joints], float),
        rest=np.tile(quaternion.IDENTITY, (len(joints), 1)),
        tips=np.array([joint.ends[0] if joint.ends else (0, 0, 0) for joint in joints], float),
        can_turn=has("rotation"),
        can_shift=has("position"),
    )


def _columns(layout: Layout, kind: str) -> Array:
    """(3, n): column, joint and axis of each channel of one kind."""
    channels = [(j, name) for j, joint in enumerate(layout.joints) for name in joint.channels]
    found = [
        (c, j, "XYZ".index(name[0])) for c, (j, name) in enumerate(channels) if name[1:] == kind
    ]
    return np.array(found, int).reshape(-1, 3).T


def _by_order(layout: Layout) -> dict[str, list[int]]:
    """Joints by Euler order. The channel listed last is applied first."""
    groups: dict[str, list[int]] = {}
    for index, joint in enumerate(layout.joints):
        listed = "".join(name[0] for name in joint.channels if name.endswith("rotation"))
        missing = "".join(axis for axis in "XYZ" if axis not in listed)
        # An axis that is always 0 goes in the middle, where it rules out gimbal lock.
        groups.setdefault((listed[:1] + missing + listed[1:])[::-1], []).append(index)
    return groups


def write(path: Path, layout: Layout, clip: Clip) -> None:
    write_bytes(path, to_text(layout, clip).encode())


def to_text(layout: Layout, clip: Clip) -> str:
    angles = np.empty_like(clip.shifts)
    for order, members in _by_order(layout).items():
        angles[:, members] = np.degrees(euler.from_quaternion(clip.wxyz[:, members], order))
    positions = clip.shifts + np.array([joint.offset for joint in layout.joints])
    table = np.empty((len(clip), sum(len(joint.channels) for joint in layout.joints)))
    for source, kind in ((angles, "rotation"), (positions, "position")):
        columns, joints, axes = _columns(layout, kind)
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
