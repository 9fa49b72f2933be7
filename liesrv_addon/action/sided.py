"""Left and right among a rig's channels: of bones, properties, shape keys and targets."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

import bpy
import numpy as np

from ...core.arrays import Array
from ...core.character.side_names import flipped_name, partners_among
from ...core.character.sides import sides_from
from ...core.clip.skeleton import Sides
from ..blender.actions import is_animated
from ..blender.armatures import data_of
from ..blender.paths import Channel, bone_in, current_value, resolved, split_path, split_tag, tag_of
from ..parts.owners import Owners
from ..rig.channels import Rig, channels_of, is_location, rotation_property
from ..rig.pose import AT_REST, fixed_pose
from .sampling import Source

_QUOTED = re.compile(r'(?<=\[")((?:[^"\\]|\\.)*)(?="\])')
_BONES = 'pose.bones["'
_ACROSS = np.diag([-1.0, 1, 1])
# The axis that each B-Bone setting shifts along or turns about; their signs flip oppositely.
_ALONG = {"curveinx": 0, "curveoutx": 0, "curveinz": 2, "curveoutz": 2}
_ABOUT = {"rollin": 1, "rollout": 1}


@dataclass(frozen=True)
class Twins:
    """The left and right partners of all the armature's bones, keyed or not, by name."""

    partners: dict[str, str]
    flips: dict[str, Array]  # empty if the rest pose does not tell
    across: Array  # (3, 3), in the armature's axes
    unpaired: tuple[str, ...]
    owners: dict[str, str]  # the partners of props, targets and shape keys, by tag


def twins_of(armature: bpy.types.Object) -> Twins:
    bones = list(data_of(armature).bones)
    names = [bone.name for bone in bones]
    index = {name: i for i, name in enumerate(names)}
    parents = [index[bone.parent.name] if bone.parent else -1 for bone in bones]
    rests = np.array([bone.matrix_local for bone in bones])
    tails, axes = np.array([bone.tail_local for bone in bones]), rests[:, :3, :3]
    sides = sides_from(names, parents, axes, rests[:, :3, 3], tails)
    partners = {name: names[other] for name, other in zip(names, sides.partners, strict=True)}
    owners = _twin_owners(armature)
    if sides.flips is None:
        return Twins(partners, {}, _ACROSS, (), owners)
    across = (axes[sides.partners[0]] @ sides.flips[0] @ axes[0].T).round()
    flips = dict(zip(names, sides.flips, strict=True))
    return Twins(partners, flips, across, sides.unpaired, owners)


def _twin_owners(armature: bpy.types.Object) -> dict[str, str]:
    """Return the partners of the rig's belongings, by tag. Shape keys pair as their objects do."""
    owners, twins = Owners(armature), {}
    objects = {each.name: each for each in owners.all if isinstance(each, bpy.types.Object)}
    for names in partners_among(tuple(objects)).items():
        pair = [objects[name] for name in names]
        for own, other in (pair, [getattr(each.data, "shape_keys", None) for each in pair]):
            if own and other and owners.is_ours(own) and owners.is_ours(other):
                twins[tag_of(own)] = tag_of(other)
    return twins


def _other_path(armature: bpy.types.Object, twins: Twins, path: str) -> str:
    """Return the path with each name flipped to its partner's, or unchanged if it has no twin."""
    tag, own = split_tag(path)
    pieces = _QUOTED.split(own)
    for other in dict.fromkeys([twins.owners.get(tag, tag), tag]):
        here = tag
        for i, piece in enumerate(pieces):
            if i % 2 == 0:
                here, other = here + piece, other + piece
                continue
            name = bpy.utils.unescape_identifier(piece)
            if here == _BONES:
                name = twins.partners.get(name, name)
            else:
                name = _partner_in(armature, here[:-2], other[:-2], name)
            here, other = here + piece, other + bpy.utils.escape_identifier(name)
        if current_value(armature, (other, 0)) is not None:
            return other
    return path


def _partner_in(armature: bpy.types.Object, here: str, there: str, name: str) -> str:
    """Return the partner in `there` of a name in the collection or custom properties `here`."""
    own, others = (
        list(holder.keys()) if hasattr(holder := resolved(armature, path), "keys") else []
        for path in (here, there)
    )
    partner = partners_among(tuple(dict.fromkeys(own + others))).get(name)
    return partner if partner in others else name


def twin_of(armature: bpy.types.Object, twins: Twins, channel: Channel) -> tuple[Channel, float]:
    """Return the channel that this one takes its values from in a mirror image, and their factor.

    For a bone's location and rotation, that holds only if its axes and its partner's lie alike.
    """
    path, index = channel
    other, (_, name, custom) = _other_path(armature, twins, path), split_path(path)
    if _other_path(armature, twins, other) != path:
        other = path
    flip = twins.flips.get(bone_in(path), twins.across)
    has_w = name in ("rotation_quaternion", "rotation_axis_angle")
    name = "" if custom else name.removeprefix("bbone_").removeprefix("delta_")
    if name in _ALONG | _ABOUT:
        sign = flip[_ALONG[name], _ALONG[name]] if name in _ALONG else -flip[1, 1]
        return (other, index), float(np.copysign(1, sign))
    if not name.startswith(("location", "rotation_", "scale")) or index < has_w:
        return (other, index), 1.0
    axis = int(np.abs(flip[:, index - has_w]).argmax())
    sign = np.sign(flip[axis, index - has_w]) * (1 if name == "location" else -1)
    return (other, axis + has_w), 1.0 if name.startswith("scale") else float(sign)


def posed_for_good(armature: bpy.types.Object, twins: Twins) -> list[Channel]:
    """Return the unkeyed channels that are off rest or differ by side, which every take shows."""
    found, pose, bones = list[Channel](), fixed_pose(armature, ()), armature.pose.bones
    for row, bone in enumerate(bones):
        for name in ("location", rotation_property(bone.rotation_mode), "scale"):
            if not np.allclose(pose[name][row], AT_REST[name], atol=1e-4):
                found += [(bone.path_from_id(name), i) for i in range(len(AT_REST[name]))]
        for name, value in bone.items():
            other = bones[twins.partners[bone.name]].get(name, value)
            path = f'{bone.path_from_id()}["{bpy.utils.escape_identifier(name)}"]'
            if isinstance(value, int | float) and value != other and not is_animated(path):
                found.append((path, 0))
    return found


def other_side(armature: bpy.types.Object, twins: Twins, keyed: Iterable[Channel]) -> list[Channel]:
    """Return the channels that a mirror image of the `keyed` ones needs."""
    needed, bones = list[Channel](), armature.pose.bones
    for channel in keyed:
        bone: bpy.types.PoseBone | None = bones.get(bone_in(channel[0]))
        if bone and channel in (own := channels_of(bone)):
            # Partners may differ in roll and in rotation mode, so each needs all of a kind.
            both = own | channels_of(bones[twins.partners[bone.name]])
            translations = is_location(own[channel])
            needed += [c for c, place in both.items() if is_location(place) == translations]
        else:
            needed.append(twin_of(armature, twins, channel)[0])
    return list(dict.fromkeys(needed))


def sides_for(
    armature: bpy.types.Object, twins: Twins, rig: Rig, others: list[Channel], source: Source
) -> Sides:
    """Return the rig's `Sides`. `others` are the columns of a clip's values and switches."""
    joints = list(zip(rig.names, rig.tags, strict=True))
    index = {name if tag is None else tag: joint for joint, (name, tag) in enumerate(joints)}
    partners = [
        index.get(twins.partners[name] if tag is None else twins.owners.get(tag, tag), joint)
        for joint, (name, tag) in enumerate(joints)
    ]
    flips = [twins.flips.get(name) if tag is None else twins.across for name, tag in joints]
    moving = {
        rig.names[rig.cells[c][0]]
        for c, own in source.keyed.items()
        if own.varies and c in rig.cells
    }
    column = {channel: i for i, channel in enumerate(others)}
    pairs = [twin_of(armature, twins, channel) for channel in others]
    return Sides(
        np.array(partners),
        tuple(name for name in twins.unpaired if name in moving),
        np.array(flips) if twins.flips else None,
        columns=np.array([column.get(other, i) for i, (other, _) in enumerate(pairs)], int),
        signs=np.array([sign for _, sign in pairs]),
    )


def mirrored_source(
    armature: bpy.types.Object, twins: Twins, source: Source, unkeyed: dict[Channel, float]
) -> Source:
    """Return the source with its curves moved to the other side, so a result keeps their keys."""
    aliases = {channel: twin_of(armature, twins, channel) for channel in source.keyed}
    aliases = {
        c: own if own[0] in source.keyed else _partner_rotation_curve(c, twins, source)
        for c, own in aliases.items()
    }

    def group(channel: Channel) -> str:
        name = source.keyed[channel].group
        return twins.partners.get(name) or flipped_name(name)

    return replace(
        source,
        samples={c: sign * source.samples[other] for c, (other, sign) in aliases.items()},
        keyed={c: source.keyed[o]._replace(group=group(o)) for c, (o, _) in aliases.items()},
        repaired=frozenset(c for c, (other, _) in aliases.items() if other in source.repaired),
        spare={c: unkeyed[c] for c, (other, _) in aliases.items() if other in source.spare},
        aliases=aliases,
    )


def _partner_rotation_curve(
    channel: Channel, twins: Twins, source: Source
) -> tuple[Channel, float]:
    """Return a rotation curve of a partner in another rotation mode, for the timing of its keys."""
    partner = twins.partners.get(bone_in(channel[0]))
    own = (c for c in source.keyed if bone_in(c[0]) == partner and ".rotation_" in c[0])
    return next(own, channel), 1.0
