"""What a job needs of a reading beyond the curves that its takes have."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import bpy

from ...core.clip.clip import Clip
from ...core.corrections import NO_CORRECTIONS, UserCorrections
from ...core.errors import InputError
from ...core.options import (
    BlendOptions,
    FollowOptions,
    Options,
    PlantOptions,
    RootOptions,
    SmoothOptions,
)
from ..blender.actions import is_animated, is_muted
from ..blender.armatures import pose_bones
from ..blender.corrections import stored_on
from ..blender.paths import Channel, current_value, split_path, split_tag
from ..rig.pose import AT_REST, fixed_pose
from ..rig.roots import root_bone_channels, root_channels
from .kinds import default_of
from .sided import Twins, other_side, posed_for_good, twins_of
from .takes import Take, curves_in


@dataclass(frozen=True)
class Needs:
    bare: bool = False  # read only the bones' hierarchy and keys, without constraints or drivers
    spare: dict[Channel, float] = field(default_factory=dict)  # channel -> its unkeyed value
    on_the_spot: bool = True  # whether to hold still a path or delta transform that moves the body
    twins: Twins | None = None
    given: UserCorrections = NO_CORRECTIONS  # for this job, over those that the armature has


def needs_of(
    armature: bpy.types.Object, take: Take, options: Options, rises: bool = False
) -> Needs:
    """Return what the command of these `options` needs. `rises` is for a take on uneven ground."""
    channels, twins = list[Channel](), None
    if options.swaps_sides:
        keyed = [channel for channel, curve in curves_in(take.parts).items() if not is_muted(curve)]
        twins = twins_of(armature)
        keyed += posed_for_good(armature, twins)
        channels += [*keyed, *other_side(armature, twins, keyed)]
    if isinstance(options, RootOptions) and options.root_bone:
        channels += root_bone_channels(armature, options.root_bone)
    if (
        rises
        or options.moves_root
        or (isinstance(options, PlantOptions) and _is_lifted(armature, take, options))
    ):
        channels += root_channels(armature, turns=isinstance(options, FollowOptions))
    return Needs(
        spare=_unkeyed_values(armature, channels),
        on_the_spot=not isinstance(options, PlantOptions | SmoothOptions),
        twins=twins,
        given=options.corrections,
    )


def with_known_bones(armature: bpy.types.Object, clip: Clip, options: Any) -> Any:
    """Return the options with their `bones` checked, and narrowed to those that the clip has.

    A bone without keys on its rotation or location may be no joint, yet have other keys.
    """
    if not (bones := getattr(options, "bones", None)):
        return options
    if missing := [bone for bone in bones if bone not in pose_bones(armature)]:
        raise InputError(f"No bone is called {', '.join(map(repr, missing))}")
    if not isinstance(options, BlendOptions):
        joints = tuple(bone for bone in bones if bone in clip.skeleton.names)
        return replace(options, bones=joints or ("",))  # "" is the object; () would be an error
    below = (own.name for bone in bones for own in pose_bones(armature)[bone].children_recursive)
    if not (known := {*bones, *below} & {*clip.skeleton.names, *clip.column_bones}):
        raise InputError(f"Neither action animates {', '.join(bones)}, or any bone below")
    return replace(options, bones=tuple(sorted(known)))


def _is_lifted(armature: bpy.types.Object, take: Take, options: Options) -> bool:
    """Return whether the root may have to rise or fall: a ground is given, or no location keyed."""
    has_location = any(path.endswith("location") for path, _ in curves_in(take.parts))
    return not has_location or options.corrections.over(stored_on(armature)).ground is not None


def _unkeyed_values(
    armature: bpy.types.Object, channels: Iterable[Channel]
) -> dict[Channel, float]:
    values, pose = {}, fixed_pose(armature, ()) if channels else {}
    rows = (
        {bone.path_from_id(): row for row, bone in enumerate(pose_bones(armature))} if pose else {}
    )
    for channel in channels:
        holder, name, _ = split_path(channel[0])
        if holder in rows and name in AT_REST:
            values[channel] = float(pose[name][rows[holder], channel[1]])
        else:
            known = [current_value(armature, channel)]
            if is_animated(split_tag(channel[0])[1]):  # then the current value may be a leftover
                known.insert(0, default_of(armature, channel))
            values[channel] = next((float(v) for v in known if isinstance(v, int | float)), 0.0)
    return values
