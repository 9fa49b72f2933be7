"""What kind each channel of the sources is, and what they all do to the rig."""

from typing import Any

import bpy
import numpy as np

from ...core.arrays import Array
from ..blender.paths import Channel, current_value, resolved, split_path
from ..rig.channels import ROW, Rig
from ..rig.pose import Curves
from ..rig.probe import Played
from .sampling import Source


def with_all_channels(
    armature: bpy.types.Object, rig: Rig, sources: list[Source], keyed: list[Channel]
) -> list[Curves]:
    """Return each source's samples, with the channels that only other sources key held at rest."""
    partly = [c for c in keyed if any(c not in source.samples for source in sources)]
    rests = {
        c: rig.unkeyed[rig.cells[c]] if c in rig.cells else _at_rest(armature, c, sources)
        for c in partly
    }
    return [
        dict(zip(rests, np.outer([*rests.values()], np.ones(len(source.frames))), strict=True))
        | source.samples
        for source in sources
    ]


def played_by(
    rig: Rig,
    sources: list[Source],
    every: list[Curves],
    values: list[Channel],
    switches: list[Channel],
) -> Played:
    changeable, varying = np.zeros((len(rig.names), ROW), bool), set()
    for source in sources:
        for channel, keyed in source.keyed.items():
            if keyed.varies or any(own[channel][0] != every[0][channel][0] for own in every[1:]):
                varying.add(channel)
            if channel in rig.cells:
                # A locked channel that is animated all the same must still loop.
                changeable[rig.cells[channel]] |= keyed.varies or not rig.locked[rig.cells[channel]]
    # The rig is studied with its switches and scales as they mostly are.
    states = as_columns(every[0], switches, len(sources[0].frames))
    scales = as_columns(every[0], [c for c in values if c[0].endswith("scale")], len(states))
    oddness = np.abs(states - np.median(states, axis=0)).sum(axis=1)
    typical = int((oddness + np.abs(scales - np.median(scales, axis=0)).sum(axis=1)).argmin())
    tried = [(every[0], typical)]
    tried += [
        (own, len(s.frames) * k // 3)
        for own, s in zip(every[:2], sources, strict=False)
        for k in (1, 2)
    ]
    tables = {id(own): np.array([own[c] for c in every[0]]) for own in every}
    some = np.array([tables[id(own)][:, frame] for own, frame in tried]).T
    furthest = np.max([np.abs(own - some[:, :1]).max(axis=1) for own in tables.values()], axis=0)
    curves = dict(zip(every[0], some, strict=True))
    spreads = {
        c: own
        for c, own in zip(curves, furthest, strict=True)
        if c in varying and c not in rig.cells
    }
    rising = tuple(
        c
        for c in values
        if c in spreads
        and not c[0].endswith("scale")
        and any(2 * abs(own[c][-1] - own[c][0]) > np.ptp(own[c]) for own in every)
    )
    return Played(curves, changeable, frozenset(varying), spreads, rising, values + switches)


def as_columns(curves: Curves, channels: list[Channel], frames: int) -> Array:
    return np.array([curves[channel] for channel in channels], float).reshape(-1, frames).T


def is_switch(
    armature: bpy.types.Object, channel: Channel, sources: list[Source], switching: set[str]
) -> bool:
    if any(
        source.keyed[channel].stepped and source.keyed[channel].varies
        for source in sources
        if channel in source.keyed
    ):
        return True
    if channel[0].endswith("scale"):
        return False
    own = [source.samples[channel] for source in sources if channel in source.samples]
    snaps = all(np.isin(each, (0, 1)).all() for each in own) and any(np.ptp(each) for each in own)
    stepped = all(source.keyed[channel].stepped for source in sources if channel in source.keyed)
    whole = isinstance(current_value(armature, channel), int | str)
    return snaps or stepped or whole or channel[0] in switching


def _at_rest(armature: bpy.types.Object, channel: Channel, sources: list[Source]) -> float:
    """Return the rest value of a channel that only some sources key.

    Its current value will not do, since that may be left over from one of them.
    """
    if (default := default_of(armature, channel)) is not None:
        return default
    return float(
        next(source.samples[channel][0] for source in sources if channel in source.samples)
    )


def default_of(armature: bpy.types.Object, channel: Channel) -> float | None:
    """Return the default of a custom property, or of a bone's or shape key's property, or None."""
    to_holder, name, custom = split_path(channel[0])
    default: Any = None
    if current_value(armature, channel) is not None:
        holder = resolved(armature, to_holder)
        if custom:
            default = holder.id_properties_ui(name).as_dict().get("default")
        elif isinstance(holder, bpy.types.PoseBone | bpy.types.ShapeKey):
            definition: Any = holder.bl_rna.properties[name]
            default = (
                definition.default_array
                if getattr(definition, "is_array", False)
                else definition.default
            )
    if hasattr(default, "__len__") and not isinstance(default, str):
        default = default[channel[1]]
    return float(default) if isinstance(default, int | float) else None
