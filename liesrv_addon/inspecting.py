"""Reading a character in order to show it, and correcting what was read."""

from collections.abc import Sequence
from dataclasses import dataclass

import bpy
import numpy as np

from ..core.arrays import Array
from ..core.character.reading import with_character
from ..core.clip.root import UP
from ..core.commands.inspect import Inspection, inspect
from ..core.corrections import NO_CORRECTIONS, UserCorrections
from ..core.lie import quaternion
from ..core.steps import Steps, part
from .action import reading
from .action.needs import Needs
from .action.takes import Pick, take_of
from .blender import actions, corrections, nla
from .blender.armatures import check_armature
from .rig.evaluator import leaving_no_trace
from .rig.posable import posable


@dataclass(frozen=True)
class Inspected:
    inspection: Inspection
    upright: Array  # (4,): from the scene's axes to those of the motions

    @property
    def to_scene(self) -> Array:
        """The matrix (3, 3) that takes a motion's coordinates to the scene's, as `row @ matrix`."""
        return quaternion.to_matrix(self.upright)

    @property
    def up(self) -> Array:
        return UP @ self.to_scene


def take_to_show(armature: bpy.types.Object) -> Pick | None:
    """Return the active action or a selected strip, or else any of the rig's actions, or None."""
    playing = [*filter(None, [actions.active_action(armature)]), *nla.selected_strips(armature)]
    return next(iter(playing or actions.actions_of(armature)), None)


@leaving_no_trace
def inspect_rig(
    armature: bpy.types.Object,
    picks: Sequence[Pick] = (),
    given: UserCorrections = NO_CORRECTIONS,
    from_file: Array = quaternion.IDENTITY,
) -> Steps[Inspected]:
    """Read the character and its takes. A rig without any action is read from its rest pose.

    `from_file` is the rotation (4,) from the axes that the report is in to the scene's.
    """
    check_armature(armature)
    if not (picks := picks or [*filter(None, [take_to_show(armature)])]):
        posing = posable(armature, given.over(corrections.stored_on(armature)), [])
        model, clip = yield from part(posing, 0, 0.7)
        return _inspected(
            reading.Reading(model, [], with_character([clip]), [], [], model.rig.unkeyed, []),
            from_file,
        )
    takes, needs = (
        [take_of(armature, pick) for pick in picks],
        Needs(on_the_spot=False, given=given),
    )
    read = yield from part(reading.read(armature, takes, needs=needs), 0, 0.7)
    return _inspected(read, from_file)


def _inspected(read: reading.Reading, from_file: Array) -> Inspected:
    upright = np.array(read.upright)
    return Inspected(inspect(read.clips, quaternion.multiply(upright, from_file)), upright)


def correct(armature: bpy.types.Object, given: UserCorrections) -> Steps[Inspected]:
    """Replace the armature's corrections, and put the old ones back if it then cannot be read."""
    check_armature(armature)
    before = corrections.stored_on(armature)
    corrections.store_on(armature, given)
    try:
        return (yield from inspect_rig(armature))
    except BaseException:
        corrections.store_on(armature, before)
        raise
