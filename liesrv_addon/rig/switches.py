"""A rig's switches, and the controls that they move from one space to another."""

from collections.abc import Sequence
from dataclasses import replace

import bpy
import numpy as np

from ...core.arrays import norm
from ...core.clip.clip import Clip, evaluated
from ...core.clip.scales import rest_size
from ...core.lie import quaternion
from ...core.steps import Steps, part
from ..blender.dependencies import drivers_of

_ELSEWHERE = 0.02  # sizes


def switch_paths(armature: bpy.types.Object) -> set[str]:
    """Return the paths of the properties that drive constraints, such as IK/FK switches.

    Such a value means nothing half way, so it must not be blended.
    """
    return {
        target.data_path
        for driver in drivers_of(armature)
        if ".constraints[" in driver.data_path
        for variable in driver.driver.variables
        for target in variable.targets
        if variable.type == "SINGLE_PROP" and target.id == armature
    }


def switched_controls(clips: Sequence[Clip]) -> Steps[tuple[int, ...]]:
    """Return the controls that some clip keys outside their parent's space, by a space switch."""
    skeleton = clips[0].skeleton
    if skeleton.evaluation is None or all(
        (c.switches == clips[0].switches[0]).all() for c in clips
    ):
        return ()
    # A parent that stays at rest in one clip hides its switch there, but may move in a blend.
    states, shown = np.array([clip.switches[0] for clip in clips]), [*clips]
    for clip in clips if len(clips) > 1 else ():
        crossed = replace(clip.at_frames(np.full(len(clips), -1)), switches=states)
        shown.append((yield from part(evaluated(crossed), 1, 1)))
    added = np.max([norm(clip.constraints.translations).max(axis=0) for clip in shown], axis=0)
    own_master = skeleton.evaluation.shift_holds.diagonal() & ~skeleton.evaluation.driven
    free = skeleton.can_shift.all(axis=1) & own_master
    return tuple(np.flatnonzero(free & (added > _ELSEWHERE * rest_size(skeleton))).tolist())


def in_one_space(clip: Clip, joints: Sequence[int]) -> Clip:
    """Return the same motion, with what switches add to `joints` made part of their poses."""
    added, own = clip.constraints, np.isin(np.arange(len(clip.skeleton)), joints)[:, None]
    translations = added.translations + quaternion.rotated(added.wxyz, clip.translations)
    return replace(
        clip,
        wxyz=np.where(own, quaternion.multiply(added.wxyz, clip.wxyz), clip.wxyz),
        translations=np.where(own, translations, clip.translations),
        constraints=replace(
            added,
            wxyz=np.where(own, quaternion.IDENTITY, added.wxyz),
            translations=added.translations * ~own,
        ),
    )
