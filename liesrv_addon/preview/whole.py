"""A finished result as a preview, which the next one replaces and Cancel takes away."""

from collections.abc import Sequence
from typing import Any

import bpy

from ...core.clip.result import Result
from ...core.steps import finish
from ..action import writing
from ..action.reading import Reading
from ..action.takes import Take
from ..blender import actions
from ..blender.paths import owner_of
from ..blender.records import write_record
from ..parts.listing import own_parts, parts_as_stored
from . import restoring


def show(
    armature: bpy.types.Object,
    command: str,
    read: Reading,
    result: Result[Any],
    takes: Sequence[Take],
    bones: tuple[str, ...] | None,
) -> None:
    action = restoring.preview_for(armature, command)
    restoring.remember(armature, action, writing.rows_of(read))
    for each in parts_as_stored(armature, action).values():
        if each.holder:
            actions.clear(each.holder)
    for marker in list(action.pose_markers)[::-1]:
        action.pose_markers.remove(marker)
    write_record(action, finish(writing.write(armature, action, read, result, takes, bones)))
    for tag, each in own_parts(armature, action).items():
        actions.assign(owner_of(armature, tag), each.action, each.slot)
        each.action.update_tag()
    armature.update_tag(refresh={"TIME"})
