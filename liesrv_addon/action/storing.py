"""A result as an action of the file: named, recorded, kept on saving, and playing."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Generic

import bpy

from ...core.clip.result import R, Result
from ...core.steps import Steps
from ..blender import actions, curves
from ..blender.records import SOURCE, record_of, write_record
from . import writing
from .reading import Reading

_NAME_BYTES = 48  # for the sources' names, so that a suffix survives the 63 of Blender 4


@dataclass(frozen=True)
class Stored(Generic[R]):
    action: bpy.types.Action
    report: R


def result_name(sources: Sequence[bpy.types.Action], suffix: str) -> str:
    each = _NAME_BYTES // len(sources) - 1
    return "+".join(a.name.encode()[:each].decode(errors="ignore") for a in sources) + f" {suffix}"


def store_result(
    armature: bpy.types.Object,
    read: Reading,
    result: Result[R],
    sources: Sequence[bpy.types.Action],
    name: str,
    options: Any = None,
    into: bpy.types.Action | None = None,
) -> Steps[Stored[R]]:
    """Write the result as a new action, or `into` one of ours, and make it the active one."""
    action = into or bpy.data.actions.new(name)
    try:
        bones = getattr(options, "bones", None)
        written = yield from writing.write(armature, action, read, result, list(sources), bones)
    except BaseException:
        if into is None:
            bpy.data.actions.remove(action)
        raise
    report = replace(written.with_notes(earlier=read.notes), action=action.name)
    if sources:
        keys = curves.fingerprint(actions.curves_of(armature, action))
        write_record(action, report, options=asdict(options), keys=keys)
        action[SOURCE] = sources[0]
    for each in (*sources, action):
        actions.keep(each)
    actions.show(armature, action)
    return Stored(action, report)


def is_as_made(armature: bpy.types.Object, action: bpy.types.Action) -> bool:
    """Whether nobody has edited a result."""
    return record_of(action).get("keys") == curves.fingerprint(actions.curves_of(armature, action))
