"""Inputs of the sizes that the rows ask for, made from CMU clips."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from liesrv.core import bvh
from liesrv.core.bvh.syntax import Joint
from liesrv.core.clip.clip import Clip
from liesrv.core.clip.result import Result
from liesrv.core.clip.skeleton import turned_skeleton
from liesrv.core.clip.trimming import usable_range
from liesrv.core.commands import command_for
from liesrv.core.lie import quaternion
from liesrv.core.options import Options
from liesrv.core.steps import finish


def take(folder: Path, name: str, frames: int | None = None) -> Clip:
    """A clip without its T-pose. For more frames than it has, it plays forth and back."""
    clip = usable_range(bvh.read(folder / f"{name}.bvh").clip)[0]
    steps = len(clip) - 1
    return clip.at_frames(steps - np.abs(np.arange(frames or len(clip)) % (2 * steps) - steps))


def with_bones(folder: Path, name: str, frames: int, bones: int) -> bvh.Bvh:
    """The clip with swaying chains of three short bones, like fingers, added to its last joint."""
    layout, clip = bvh.read(folder / f"{name}.bvh").layout, take(folder, name, frames)
    joints, own = list(layout.joints), len(layout.joints)
    for extra in range(bones - own):
        parent = len(joints) - 1 if extra % 3 else own - 1
        ends = ((0.3, 0.0, 0.0),) if extra % 3 == 2 or own + extra == bones - 1 else ()
        joints.append(
            Joint(f"Extra{extra}", parent, (0.3, 0.0, 0.01 * extra), joints[1].channels, ends)
        )
    if bones > own:
        joints[own - 1] = replace(joints[own - 1], ends=())
    layout = replace(layout, joints=tuple(joints))
    phases = np.random.default_rng(0).uniform(0, 6, (bones - own, 3))
    sway = quaternion.exp(0.2 * np.sin(np.arange(frames)[:, None, None] / 40 + phases))
    clip = replace(
        clip,
        skeleton=turned_skeleton(bvh.skeleton_of(layout), bvh.Y_TO_Z),
        wxyz=np.concatenate([clip.wxyz, sway], axis=1),
        translations=np.pad(clip.translations, ((0, 0), (0, bones - own), (0, 0))),
    )
    return bvh.Bvh(layout, clip)


def made(clips: list[Clip], options: Options, *more: object) -> Result:
    """The first result of the command that the options are for."""
    return finish(command_for(options).run(clips, options, *more))[0]
