"""The alignment behind the slider, kept until something that it was made from changes.

Only arrays are kept in Python: references to Blender's data die on undo.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any
from uuid import uuid4

import bpy
import numpy as np

from ...core.blend import blend
from ...core.options import BlendOptions
from ...core.steps import Steps, part
from ..action import reading
from ..action.reading import Reading
from ..action.takes import Pick, Take, state_of, take_of
from ..blender.armatures import check_armature, data_of, frame_time
from ..blender.dependencies import constraints_of
from ..blender.paths import Channel


@dataclass
class Alignment:
    key: tuple[Any, ...]
    read: Reading
    aligned: blend.Aligned
    token: str = field(default_factory=lambda: uuid4().hex)
    moving: dict[Channel, int] = field(default_factory=dict)  # channel -> its curve's index

    @cached_property
    def keys(self) -> int:
        """Enough for the longest blend that any weights give."""
        return int(np.diff(self.aligned.sources.frames, axis=0).max(axis=1).sum()) + 2


_cache: list[Alignment] = []


def forget() -> None:
    _cache.clear()


def _key(
    armature: bpy.types.Object, takes: Sequence[Take], options: BlendOptions
) -> tuple[Any, ...]:
    bones = armature.pose.bones
    rest = np.empty(16 * len(bones), np.float32)
    data_of(armature).bones.foreach_get("matrix_local", rest)
    # Influences and the like may be animated, by the preview too; what they point at is not.
    wiring = [(c.type, getattr(c, "subtarget", "")) for c in constraints_of(armature)]
    rig = armature.name, rest.tobytes(), [(bone.name, bone.rotation_mode) for bone in bones], wiring
    each = [
        (
            [(tag, own.action.name_full, own.slot) for tag, own in take.parts.items()],
            take.strip
            and (take.strip.action_frame_start, take.strip.action_frame_end, take.strip.scale),
            state_of(take.parts),
        )
        for take in takes
    ]
    return rig, each, options, frame_time(armature)


def alignment_of(
    armature: bpy.types.Object,
    sources: Sequence[Pick],
    options: BlendOptions,
    unchanged: bool = False,
) -> Steps[Alignment]:
    """Made again only if a source, the rig or an option has changed; `unchanged` says none has."""
    if unchanged and _cache:
        return _cache[0]
    check_armature(armature)
    takes = [take_of(armature, source) for source in sources]
    key = _key(armature, takes, options)
    if not _cache or _cache[0].key != key:
        read = yield from part(reading.read(armature, takes), 0, 0.5)
        aligned = yield from part(blend.align(read.clips, options), 0.5, 1)
        _cache[:] = [Alignment(key, read, aligned)]
    return _cache[0]
