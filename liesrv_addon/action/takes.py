"""A source as the animator means it: an action or an NLA strip, with all that goes along."""

from dataclasses import dataclass
from typing import cast

import bpy

from ..blender import actions, curves, nla
from ..blender.cast import Part, parts_with
from ..blender.paths import Channel
from ..blender.records import RECORD
from ..blender.stances import is_stance

Pick = bpy.types.Action | bpy.types.NlaStrip


@dataclass(frozen=True)
class Take:
    parts: dict[str, Part]  # by their owners' tags; the armature's own, which has none, is first
    strip: bpy.types.NlaStrip | None
    notes: list[str]
    contacts: Part | None = None  # where its contacts were edited, if not in it
    markers: bpy.types.Action | None = None  # the same for its markers

    @property
    def action(self) -> bpy.types.Action:
        return self.parts[""].action

    @property
    def first_frame(self) -> float:
        return self.strip.action_frame_start if self.strip else self.action.frame_range[0]


def take_of(armature: bpy.types.Object, pick: Pick) -> Take:
    strip = pick if isinstance(pick, bpy.types.NlaStrip) else None
    action = actions.action_named(strip.action if strip else cast(bpy.types.Action, pick))
    slot = (strip and nla.slot_of(strip)) or actions.slot_name_for(armature, action)
    parts, left = parts_with(armature, action, strip)
    notes = []
    if left:
        notes.append(f"The animation of {', '.join(left)} was not taken along with {action.name}")
    if strip and (strip.use_reverse or strip.use_animated_time):
        notes.append(f"The strip {strip.name} was read forwards and evenly, not as it is retimed")
    return Take({"": Part(action, slot), **parts}, strip, notes)


def curves_in(parts: dict[str, Part]) -> dict[Channel, bpy.types.FCurve]:
    """Those of the motion, without the contacts."""
    return {
        (tag + curve.data_path, curve.array_index): curve
        for tag, part in parts.items()
        for curve in (part.holder.fcurves if part.holder else ())
        if not is_stance(curve.data_path)
    }


def state_of(parts: dict[str, Part]) -> list[object]:
    """Changes with any edit of the parts; its items are for motion, contacts and the rest."""
    action, holder = parts[""].action, parts[""].holder
    return [
        curves.fingerprint(curves_in(parts).values()),
        curves.fingerprint(c for c in (holder.fcurves if holder else ()) if is_stance(c.data_path)),
        [action.use_frame_range, action.use_cyclic, action.frame_start, action.frame_end],
        [[marker.name, marker.frame] for marker in action.pose_markers],
        sorted(name for name, _ in action.items() if not name.startswith(RECORD)),
    ]
