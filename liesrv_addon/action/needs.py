"""What a job needs of a reading beyond the curves that its takes have."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import bpy

from ...core.corrections import NO_CORRECTIONS, UserCorrections
from ...core.options import FollowOptions, Options, PlantOptions, RootOptions, SmoothOptions
from ..blender.actions import is_animated, is_muted
from ..blender.corrections import stored_on
from ..blender.paths import Channel, current_value, split_path, split_tag
from ..rig.pose import AT_REST, fixed_pose
from ..rig.roots import root_bone_channels, root_channels
from .kinds import default_of
from .sided import Twins, other_side, posed_for_good, twins_of
from .takes import Take, curves_in


@dataclass(frozen=True)
class Needs:
    bare: bool = False  # the bones' own hierarchy and keys, as a file for another rig would have
    spare: dict[Channel, float] = field(default_factory=dict)  # to move, and what each is unkeyed
    on_the_spot: bool = True  # not where a path or a delta transform carries the body
    twins: Twins | None = None
    given: UserCorrections = NO_CORRECTIONS  # for this job, over those that the armature has


def needs_of(armature: bpy.types.Object, take: Take, options: Options) -> Needs:
    channels, twins = list[Channel](), None
    if options.swaps_sides:
        keyed = [channel for channel, curve in curves_in(take.parts).items() if not is_muted(curve)]
        twins = twins_of(armature)
        keyed += posed_for_good(armature, twins)
        channels += [*keyed, *other_side(armature, twins, keyed)]
    if isinstance(options, RootOptions) and options.root_bone:
        channels += root_bone_channels(armature, options.root_bone)
    if options.moves_root or (
        isinstance(options, PlantOptions) and _is_lifted(armature, take, options)
    ):
        channels += root_channels(armature, turns=isinstance(options, FollowOptions))
    return Needs(
        spare=_unkeyed_values(armature, channels),
        on_the_spot=not isinstance(options, PlantOptions | SmoothOptions),
        twins=twins,
        given=options.corrections,
    )


def _is_lifted(armature: bpy.types.Object, take: Take, options: Options) -> bool:
    """Whether it may have to go up or down: onto a given ground, or since its hips are fixed."""
    has_location = any(path.endswith("location") for path, _ in curves_in(take.parts))
    return not has_location or options.corrections.over(stored_on(armature)).ground is not None


def _unkeyed_values(
    armature: bpy.types.Object, channels: Iterable[Channel]
) -> dict[Channel, float]:
    values, pose = {}, fixed_pose(armature, ()) if channels else {}
    rows = (
        {bone.path_from_id(): row for row, bone in enumerate(armature.pose.bones)} if pose else {}
    )
    for channel in channels:
        holder, name, _ = split_path(channel[0])
        if holder in rows and name in AT_REST:
            values[channel] = float(pose[name][rows[holder], channel[1]])
        else:
            known = [current_value(armature, channel)]
            if is_animated(split_tag(channel[0])[1]):  # then that may be a leftover
                known.insert(0, default_of(armature, channel))
            values[channel] = next((float(v) for v in known if isinstance(v, int | float)), 0.0)
    return values
