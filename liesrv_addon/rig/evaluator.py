"""Asking Blender where a rig's bones go, by playing a copy of it in a scene of its own.

The copy is made when it is first needed and stays until `dismiss`. Whoever hands control back to
Blender calls that first, so the user never sees it, saves it or undoes to it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import ParamSpec

import bpy
import numpy as np

from ...core.arrays import Array
from ...core.errors import InputError
from ...core.steps import Steps, T
from ..blender.paths import Channel, owner_of
from .channels import Rig
from .copying import MOST_FRAMES, Copy
from .plain import PlainRig
from .pose import Curves, Pose

P = ParamSpec("P")


@dataclass(frozen=True, eq=False)
class Evaluator:
    armature: str
    pose: Pose
    others: tuple[str, ...] = ()  # the tags of other objects that are posed with it
    moving: tuple[Channel, ...] = ()  # the channels to be animated; adding a curve later is slow
    bare: bool = False  # without constraints and drivers
    passes: int = 1  # a rig with a dependency cycle settles only if it is evaluated repeatedly
    plain: PlainRig | None = None  # used in place of the copy if the rig needs only kinematics

    def play(self, curves: Curves, frames: Array, rig: Rig) -> Steps[Array]:
        """Return the world matrices (frames, joints, 4, 4) of the joints as the curves play."""
        matrices = np.empty((len(frames), len(rig.names), 4, 4), np.float32)
        for first in range(0, len(frames), MOST_FRAMES):
            some = slice(first, first + MOST_FRAMES)
            values = (
                curves
                if len(frames) <= MOST_FRAMES
                else {c: own[some] for c, own in curves.items()}
            )
            if self.plain:
                matrices[some] = self.plain.play(values, len(frames[some]), rig)
            else:
                (copy := _copy_for(self)).load(self.pose, self.moving, values, frames[some])
                matrices[some] = copy.evaluate(frames[some], rig, self.passes)
            yield min(some.stop / len(frames), 1)
        return matrices


_present: dict[tuple[str, tuple[str, ...], bool], Copy] = {}


def _copy_for(evaluator: Evaluator) -> Copy:
    key = evaluator.armature, evaluator.others, evaluator.bare
    if key not in _present:
        dismiss()
        armature: bpy.types.Object | None = bpy.data.objects.get((evaluator.armature, None))
        if armature is None or not all(owner_of(armature, tag) for tag in evaluator.others):
            raise InputError(
                f"{evaluator.armature} or a part of it was renamed or deleted meanwhile"
            )
        _present[key] = Copy(armature)
        _present[key].build(armature, evaluator.others, evaluator.bare)
    return _present[key]


def dismiss() -> None:
    while _present:
        bpy.data.batch_remove(_present.popitem()[1].made)


def leaving_no_trace(job: Callable[P, Steps[T]]) -> Callable[P, Steps[T]]:
    """Decorate a job so that any copy of a rig is removed when it ends, fails or is stopped."""

    @wraps(job)
    def tidy(*arguments: P.args, **named: P.kwargs) -> Steps[T]:
        try:
            return (yield from job(*arguments, **named))
        finally:
            dismiss()

    return tidy
