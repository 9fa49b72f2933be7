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

from ...core.commands import blend
from ...core.commands.common.layers import Layered
from ...core.options import BlendOptions
from ...core.steps import Steps, part
from ..action import reading
from ..action.needs import with_known_bones
from ..action.reading import Reading
from ..action.takes import Pick, Take, state_of, strip_and_action, take_of
from ..blender.actions import holders_in
from ..blender.armatures import check_object, frame_time, pose_bones, rest_matrices
from ..blender.corrections import stored_on
from ..blender.dependencies import constraints_of
from ..blender.paths import owner_of, split_tag
from . import kept


@dataclass
class Alignment:
    made_from: tuple[Any, ...]
    read: Reading
    aligned: blend.Aligned | Layered
    token: str = field(default_factory=lambda: uuid4().hex)
    row_of_curve: dict[int, int] = field(default_factory=dict)  # curve index -> row, if it moves
    curve_count: int = 0

    @cached_property
    def key_count(self) -> int:
        """The number of keys on each moving curve: enough for the longest blend of any weights."""
        return self.aligned.most_frames

    @cached_property
    def _tags(self) -> set[str]:
        return {split_tag(path)[0] for source in self.read.sources for path, _ in source.keyed}

    def has_its_owners(self, armature: bpy.types.Object) -> bool:
        """Whether no prop or target has been renamed or deleted since."""
        return all(owner_of(armature, tag) for tag in self._tags)


def _outline(
    armature: bpy.types.Object, sources: Sequence[Pick], options: BlendOptions
) -> tuple[Any, ...]:
    """Return the state that each slider step must compare, since `kept.note_updates` misses it."""
    # Influences and the like may be animated, by the preview too; what they point at is not.
    wiring = [(c.type, getattr(c, "subtarget", "")) for c in constraints_of(armature)]
    modes = np.empty(len(pose_bones(armature)), np.int32)
    pose_bones(armature).foreach_get("rotation_mode", modes)
    rest = rest_matrices(armature)
    rig = armature.name, pose_bones(armature).keys(), rest.tobytes(), modes.tobytes(), wiring
    picks = []
    for pick in sources:
        strip, action = strip_and_action(pick)
        timing = strip and (strip.action_frame_start, strip.action_frame_end, strip.scale)
        markers = [(marker.name, marker.frame) for marker in action.pose_markers]
        curves = (curve for holder in holders_in(action) for curve in holder.fcurves)
        modifiers = [len(own) for curve in curves if (own := curve.modifiers)]
        picks.append((action.name_full, timing, markers, modifiers))
    return rig, picks, options, frame_time(armature), stored_on(armature)


def _contents(take: Take) -> tuple[Any, ...]:
    parts = [(tag, own.action.name_full, own.slot, own.timing) for tag, own in take.parts.items()]
    return parts, state_of(take.parts)


def alignment_of(
    armature: bpy.types.Object, sources: Sequence[Pick], options: BlendOptions
) -> Steps[Alignment]:
    """Return the kept alignment, made again only if a source, the rig or an option has changed."""
    check_object(armature)
    bpy.context.view_layer.update()  # so that edits since the last update are heard of
    outline = _outline(armature, sources, options)
    if kept.now.outline == outline and kept.now.alignment.has_its_owners(armature):
        return kept.now.alignment
    takes = [take_of(armature, source) for source in sources]
    made_from = outline, [*map(_contents, takes)]
    if not kept.now.alignment or kept.now.alignment.made_from != made_from:
        read = yield from part(reading.read(armature, takes), 0, 0.5)
        known = with_known_bones(armature, read.clips[0], options)
        aligned = yield from part(blend.align(read.clips, known), 0.5, 1)
        kept.now.alignment = Alignment(made_from, read, aligned)
    kept.now.outline = outline
    return kept.now.alignment
