"""The end of every command: a motion as the clip that is written."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...arrays import norm
from ...clip.clip import Clip
from ...clip.kinematics import with_world_places, world_places
from ...clip.markers import repeated_markers
from ...clip.result import Result
from ...clip.root import unrolled, without_path_travel
from ...clip.scales import STILL, UNSEEN
from ...edits.placing import in_place, root_called, with_root_on
from ...lie import quaternion
from ...motion.body import Body
from ...motion.ends import move_between_ends
from ...motion.motion import Motion
from ...options import RootOptions, SyncOptions
from ...reports import Report
from .takes import TakeRange


def baked(motion: Motion, report: Report, repeat: int = 1, **more: Any) -> Result[Any]:
    """Return a motion as a result, with a loop played `repeat` times. `more` are further fields."""
    clip, frames, cycle = with_followers(motion.body), motion.source_frames, motion.root.cycle
    if repeat > 1:
        steps = repeat * (len(clip) - 1)
        again = unrolled(clip, motion.body.root_joints, cycle, np.arange(steps + 1))
        clip = replace(again, markers=repeated_markers(clip, steps))
        frames = np.concatenate([*[frames[:-1]] * repeat, frames[-1:]])
    turns = motion.cyclic and replace(cycle, turn=repeat * cycle.turn).turns
    followers = [each.joint for each in motion.body.character.followers]
    root_joints = *motion.body.root_joints, *followers
    return Result(clip, report, frames, motion.cyclic, root_joints, motion.body.size, turns, **more)


def over_the_take(asked: TakeRange, body: Body, report: Report, cyclic: bool) -> Result[Any]:
    """Return a changed take on its own frames: with any skipped T-pose, and no added frame."""
    take, new, own = asked.take, with_followers(body), slice(len(asked.take) - asked.skipped)
    clip = replace(
        take,
        wxyz=np.concatenate([take.wxyz[: asked.skipped], new.wxyz[own]]),
        translations=np.concatenate([take.translations[: asked.skipped], new.translations[own]]),
    )
    return Result(
        clip,
        report,
        take.labels(np.arange(len(take)))[:, None],
        cyclic,
        (*body.root_joints, *travelling_joints(clip, body.size)),
        body.size,
        turns=cyclic and move_between_ends(body).turns,
        first_frame=round(take.first_frame),
        changed=asked.changed,
        own_seam=True,
    )


def travelling_joints(clip: Clip, size: float) -> tuple[int, ...]:
    """Return the joints whose location ends elsewhere than it starts."""
    moves = norm(clip.translations[-1] - clip.translations[0])
    return tuple(np.flatnonzero(moves > STILL * size).tolist())


def with_root_as_asked(loop: Motion, options: RootOptions) -> Motion:
    """Take the loop's travel out, or put it on a root bone, as the options ask."""
    if options.stays:
        loop = loop.with_clip(without_path_travel(loop.clip))
    if options.root == "in-place":
        loop = in_place(loop)
    if not options.root_bone:
        return loop
    facing = "keep" if isinstance(options, SyncOptions) else "auto"  # a set is turned already
    return with_root_on(loop, root_called(loop, options.root_bone), facing)


def with_followers(body: Body) -> Clip:
    """Put each bone that follows a foot or a hand back on it, wherever edits have parted them."""
    clip = body.clip
    for each in body.character.followers:
        wxyz, places = world_places(clip, [each.joint, each.leader])
        turned = wxyz[:, :1] if each.wxyz is None else quaternion.multiply(wxyz[:, 1:], each.wxyz)
        apart = norm(places[:, :1] - places[:, 1:])[..., None] > UNSEEN * body.size
        apart |= quaternion.angle(turned, wxyz[:, :1])[..., None] > UNSEEN
        if apart.any():
            wxyz = np.where(apart, turned, wxyz[:, :1])
            places = np.where(apart, places[:, 1:], places[:, :1])
            clip = with_world_places(clip, [each.joint], wxyz, places)
    return clip
